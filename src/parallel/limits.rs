//! The limits on memory and CPU time that Linux's control groups set, at any depth.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::comm::Comm;

/// An amount that the processes of a group have between them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Limit {
    /// The inode of the control group, or 0 for the whole node.
    group: u64,
    amount: f64,
}

/// Ranks that need more than a limit that they share.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shortage {
    pub ranks: usize,
    pub needed: f64,
    pub allowed: f64,
}

impl Limit {
    /// `None` for zero, which means that the system doesn't say, or sets no limit.
    pub fn of_node(amount: u64) -> Option<Self> {
        (amount > 0).then_some(Self { group: 0, amount: amount as f64 })
    }

    /// In bytes, for this process.
    pub fn on_memory() -> Vec<Self> {
        limits(&own_groups("memory"), memory)
    }

    /// In CPUs, for this process.
    pub fn on_cpu_time() -> Vec<Self> {
        limits(&own_groups("cpu"), cpu_time)
    }
}

impl Shortage {
    /// The worst among the ranks of `node`, on the first of them. This one needs `need`.
    pub fn find(node: &Comm, need: f64, limits: Vec<Limit>) -> Option<Self> {
        Self::worst(&node.gather((need, limits)))
    }

    fn worst(ranks: &[(f64, Vec<Limit>)]) -> Option<Self> {
        let mut groups = BTreeMap::new();
        for (need, limits) in ranks {
            for &Limit { group, amount } in limits {
                let none_yet = Self { ranks: 0, needed: 0.0, allowed: amount };
                let shared = groups.entry((group, amount.to_bits())).or_insert(none_yet);
                shared.ranks += 1;
                shared.needed += need;
            }
        }
        let excess = |group: &Self| group.needed / group.allowed;
        groups
            .into_values()
            .filter(|group| excess(group) > 1.0)
            .max_by(|a, b| excess(a).total_cmp(&excess(b)))
    }
}

fn limits(groups: &[PathBuf], read: fn(&Path) -> Option<f64>) -> Vec<Limit> {
    let limit =
        |group: &PathBuf| Some(Limit { amount: read(group)?, group: fs::metadata(group).ok()?.ino() });
    groups.iter().filter_map(limit).collect()
}

fn text(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// `None` for "max" and −1, which stand for no limit.
fn positive(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|&amount| amount > 0.0)
}

fn memory(group: &Path) -> Option<f64> {
    // Version 1 also tells of groups above those that a container can see.
    let inherited = || {
        let statistics = text(group.join("memory.stat"));
        positive(statistics.lines().find_map(|line| line.strip_prefix("hierarchical_memory_limit "))?)
    };
    let own = |file| positive(&text(group.join(file)));
    own("memory.max").or_else(inherited).or_else(|| own("memory.limit_in_bytes"))
}

fn cpu_time(group: &Path) -> Option<f64> {
    let [both, quota, period] =
        ["cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"].map(|file| text(group.join(file)));
    let (quota, period) = both.split_once(' ').unwrap_or((&quota, &period));
    Some(positive(quota)? / positive(period)?)
}

fn own_groups(controller: &str) -> Vec<PathBuf> {
    groups(controller, &text("/proc/self/cgroup"), &text("/proc/self/mountinfo"))
}

/// The folders of a process's group and of those above it, from its `cgroup` and `mountinfo` files.
fn groups(controller: &str, memberships: &str, mounts: &str) -> Vec<PathBuf> {
    let lists_it = |list: &str| list.split(',').any(|name| name == controller);
    let member_of = |is_wanted: &dyn Fn(&str) -> bool| {
        let mut lines = memberships.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
        lines.find(|(controllers, _)| is_wanted(controllers)).map(|(_, path)| Path::new(path))
    };
    // A controller that version 1 doesn't have is version 2's, whose line lists none.
    let (version_1, version_2) = (member_of(&lists_it), member_of(&str::is_empty));
    let through = |mount: &str| {
        let fields: Vec<_> = mount.split(' ').collect();
        let group = match fields[..] {
            [.., "-", "cgroup", _, options] if lists_it(options) => version_1?,
            [.., "-", "cgroup2", _, _] if version_1.is_none() => version_2?,
            _ => return None,
        };
        let path = |index: usize| Some(fields.get(index)?.replace("\\040", " ").replace("\\134", "\\"));
        let (below, folder) = (group.strip_prefix(path(3)?).ok()?, PathBuf::from(path(4)?));
        (!below.starts_with(".."))
            .then(|| below.ancestors().map(|part| folder.join(part)).collect::<Vec<_>>())
    };
    // Of several mounts, the one that shows the most.
    mounts.lines().filter_map(through).max_by_key(Vec::len).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_and_those_above_it_are_found_in_either_version() {
        let mounts = "1 0 8:1 / / rw - ext4 /dev/sda1 rw\n\
                      2 1 0:2 / /c/cpu rw shared:5 - cgroup cgroup rw,cpu,cpuacct\n\
                      3 1 0:3 /box /c/my\\040memory rw - cgroup cgroup rw,memory\n\
                      4 1 0:4 / /c/unified rw - cgroup2 cgroup2 rw";
        let both = "3:cpuset:/other\n2:cpu,cpuacct:/job\n1:memory:/box/job\n0::/a:b/c";
        let cases: [(_, _, &[_]); 5] = [
            ("cpu", both, &["/c/cpu/job", "/c/cpu"]),
            ("memory", both, &["/c/my memory/job", "/c/my memory"]),
            ("memory", "0::/a:b/c", &["/c/unified/a:b/c", "/c/unified/a:b", "/c/unified"]),
            ("memory", "0::/../outside", &[]),
            ("memory", "", &[]),
        ];
        for (controller, memberships, expected) in cases {
            let expected: Vec<_> = expected.iter().map(PathBuf::from).collect();
            assert_eq!(groups(controller, memberships, mounts), expected);
        }
    }

    #[test]
    fn only_the_ranks_in_a_group_count_against_its_limit() {
        let rank =
            |task, job| (3.0, vec![Limit { group: task, amount: 4.0 }, Limit { group: 9, amount: job }]);
        assert_eq!(Shortage::worst(&[rank(1, 6.0), rank(2, 6.0)]), None);
        let shortage = |allowed| Some(Shortage { ranks: 2, needed: 6.0, allowed });
        assert_eq!(Shortage::worst(&[rank(1, 5.0), rank(2, 5.0)]), shortage(5.0));
        assert_eq!(Shortage::worst(&[rank(1, 5.0), rank(1, 5.0)]), shortage(4.0));
    }
}
