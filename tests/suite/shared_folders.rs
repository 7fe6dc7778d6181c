//! Two nodes' views of one file system, as two `bindfs` mounts of one folder. Each has locks of its
//! own, as GPFS gives, and remembers failed lookups, as NFS does.

use std::fs;
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::harness::{BINARY, Outcome, Sandbox, mpirun, sets};
use crate::layouts::results;
use crate::resume::Running;

const NODES: [&str; 2] = ["node-1", "node-2"];
const FLUID: &str = "fluid.cells=[8,8] fluid.density=4 run.warmup=0";

/// A sandbox whose folder `disk` is mounted at each of the [`NODES`].
struct Cluster(Sandbox);

impl Cluster {
    /// `None` on a machine without FUSE.
    fn new() -> Option<Self> {
        if fs::File::options().write(true).open("/dev/fuse").is_err() {
            eprintln!("skipped: this machine offers no /dev/fuse");
            return None;
        }
        let cluster = Self(Sandbox::new());
        cluster.0.execute(&["mkdir", "disk", NODES[0], NODES[1]]);
        for node in NODES {
            // Far longer than any test may take.
            let mounted = cluster.0.execute(&[
                "bindfs",
                "--no-allow-other",
                "-o",
                "negative_timeout=3600",
                "disk",
                node,
            ]);
            assert_eq!(mounted.status, Some(0), "{}", mounted.stderr);
        }
        Some(cluster)
    }

    /// Runs one rank on each node.
    fn launch(&self, arguments: &str) -> Outcome {
        let ranks =
            NODES.map(|node| format!("-n 1 -wdir {} {BINARY} {arguments}", self.0.path(node).display()));
        self.0.execute(&format!("{} {}", mpirun(), ranks.join(" : ")).split_whitespace().collect::<Vec<_>>())
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        NODES.iter().for_each(|node| drop(self.0.execute(&["fusermount", "-uz", node])));
    }
}

#[test]
fn a_node_that_has_looked_for_the_folder_in_vain_still_writes_to_it() {
    let Some(cluster) = Cluster::new() else { return };
    let files = "output.snapshot_every=10 output.fields_every=10 output.final_state=true";
    for (out, layout) in
        [("slabs", "run.replicas=1"), ("replicas", "run.replicas=2"), ("sweep", "sweep.run.seed=[1,2]")]
    {
        // The second job has another node's checkpoints to find, where it has looked before.
        for steps in [20, 40] {
            assert!(!cluster.0.path(NODES[1]).join(out).join("checkpoints/replica-0/step-40").exists());
            let run = format!(
                "--out {out} --resume {}",
                sets(&format!("{FLUID} {files} run.replicas=1 {layout} run.steps={steps}"))
            );
            let outcome = cluster.launch(&run);
            assert_eq!(outcome.status, Some(0), "{run}: {}", outcome.stderr);
            if steps == 40 {
                cluster.0.succeed(1, &run);
            }
        }
        let run = if out == "sweep" { "sweep/point-0001" } else { out };
        assert!(results(cluster.0.summary(&format!("disk/{run}"))) == results(cluster.0.summary(run)));
    }
}

#[test]
fn a_job_keeps_another_node_out_and_sees_its_stop_file() {
    let Some(Cluster(sandbox)) = &Cluster::new() else { return };
    let run = |node: &str| {
        format!(
            "--out {node}/out --resume {}",
            sets(&format!("{FLUID} run.replicas=1 run.steps=1e9 run.wall_time=60s"))
        )
    };
    let mut job =
        Running::start(sandbox, 1, &format!("{} --set run.checkpoint_interval=1200ms", run(NODES[0])));
    // By its first checkpoint it has looked for a stop file.
    job.wait_until(|| sandbox.path("disk/out/checkpoints").exists());
    sandbox.refuse(1, &run(NODES[1]), "in use by another job");

    let start = Instant::now();
    sandbox.write("node-2/out/stop", "");
    assert_eq!(job.wait(), Some(75));
    assert!(start.elapsed() < Duration::from_secs(40), "the wall time stopped it, and not the file");
}

#[test]
fn a_lock_that_outlives_its_job_is_waited_for() {
    let sandbox = Sandbox::new();
    let run = |steps: u32| format!("--out out --resume {}", sets(&format!("{FLUID} run.steps={steps}")));
    sandbox.succeed(1, &run(10));
    let stale = fs::File::open(sandbox.path("out/.lock")).unwrap();
    stale.lock().unwrap();
    let mut job = sandbox
        .command(BINARY)
        .args(run(20).split_whitespace())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = std::io::BufRead::lines(std::io::BufReader::new(job.stderr.take().unwrap()));
    assert!(lines.any(|line| line.unwrap().contains("waiting to see")));
    drop(stale);
    assert!(job.wait().unwrap().success());
    assert_eq!(sandbox.summary("out")["steps"], 20);
}
