//! Whether ranks have to share CPUs.

use std::collections::BTreeSet;

use sysinfo::{CpuRefreshKind, RefreshKind, System};

use super::comm::Comm;
use super::limits::{Limit, Shortage};

type Cpus = BTreeSet<u32>;

/// Ranks of one node that outnumber the CPUs that they may use. All ranks get the same answer.
pub fn find(world: &Comm) -> Option<Shortage> {
    if world.size() == 1 {
        return None;
    }
    let node = world.node();
    let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
    let mut limits = Limit::on_cpu_time();
    limits.extend(Limit::of_node(system.cpus().len() as u64));
    let by_limit = Shortage::find(&node, 1.0, limits).filter(|shortage| shortage.ranks > 1);
    let by_affinity = confined(&node.gather(affinity()));
    world.agree(by_affinity.or(by_limit).map_or(Ok(()), Err)).err()
}

/// The CPUs that this process may run on, after any binding and cpuset. Empty where the system
/// doesn't say.
fn affinity() -> Cpus {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().find_map(|line| parse(line.strip_prefix("Cpus_allowed_list:")?)).unwrap_or_default()
}

/// Reads a list such as `0-3,8`.
fn parse(list: &str) -> Option<Cpus> {
    list.trim().split(',').try_fold(Cpus::new(), |mut cpus, range| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        cpus.extend(first.parse::<u32>().ok()?..=last.parse().ok()?);
        Some(cpus)
    })
}

/// Ranks that are confined to fewer CPUs than they are: to the set of one of them, or that of all.
fn confined(ranks: &[Cpus]) -> Option<Shortage> {
    if ranks.iter().any(Cpus::is_empty) {
        return None;
    }
    let union = ranks.iter().flatten().copied().collect();
    let sets: BTreeSet<_> = ranks.iter().chain([&union]).collect();
    sets.into_iter().find_map(|set| {
        let within = ranks.iter().filter(|cpus| cpus.is_subset(set)).count();
        (within > set.len()).then_some(Shortage {
            ranks: within,
            needed: within as f64,
            allowed: set.len() as f64,
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_are_crowded_if_they_cannot_each_have_a_cpu() {
        let cases = [
            ("0 1 2 3", None),
            ("0-1,8-9 0-1,8-9 0-1,8-9 0-1,8-9", None),
            ("0 0-1", None),
            ("1 1", Some((2, 1.0))),
            ("0 0 1-7", Some((2, 1.0))),
            ("0-1 1-2 0,2 0-1", Some((4, 3.0))),
        ];
        for (lists, expected) in cases {
            let ranks: Vec<_> = lists.split(' ').map(|list| parse(list).unwrap()).collect();
            assert_eq!(confined(&ranks).map(|found| (found.ranks, found.allowed)), expected, "{lists}");
        }
    }
}
