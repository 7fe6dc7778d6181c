//! Checkpoints, stops, kills and damage.

use std::fs;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::harness::{BINARY, Sandbox, mpirun, sets};
use crate::layouts::results;
use crate::reports::SWEEP;

const FLUID: &str = "fluid.cells=[10,9] fluid.density=5 run.replicas=1 run.warmup=50 measure.green_kubo=true output.save_modes=true";
const SHELF: &str = "out/checkpoints/replica-0";

fn run(steps: u64, more: &str) -> String {
    format!("--out out --resume {}", sets(&format!("{FLUID} run.steps={steps} {more}")))
}

/// Checks the folder `out` against a run of its length that was never broken.
fn assert_unbroken(sandbox: &Sandbox, more: &str) {
    let without_config = |summary: Value| {
        let mut results = results(summary);
        results["config"].take();
        results
    };
    let (summary, other) = (sandbox.summary("out"), Sandbox::new());
    other.succeed(1, &run(summary["steps"].as_u64().unwrap(), more));
    assert!(without_config(summary) == without_config(other.summary("out")));
    assert!(
        fs::read(sandbox.path("out/modes.npy")).unwrap() == fs::read(other.path("out/modes.npy")).unwrap()
    );
}

/// A job in the background, whose ranks each leave their process id in `pids`.
pub struct Running<'a> {
    sandbox: &'a Sandbox,
    launcher: Child,
}

impl<'a> Running<'a> {
    pub fn start(sandbox: &'a Sandbox, ranks: usize, arguments: &str) -> Self {
        sandbox.write("pids", "");
        let mut command = sandbox.command(&mpirun());
        command
            .args(["-n", &ranks.to_string(), "sh", "-c", "echo $$ >> pids; exec \"$@\"", "sh", BINARY])
            .args(arguments.split_whitespace());
        Self { sandbox, launcher: command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap() }
    }

    pub fn wait_until(&mut self, condition: impl Fn() -> bool) {
        let start = Instant::now();
        while !condition() {
            assert!(
                self.launcher.try_wait().unwrap().is_none() && start.elapsed().as_secs() < 120,
                "the job ended or hangs"
            );
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Returns the job's status.
    pub fn wait(mut self) -> Option<i32> {
        self.launcher.wait().unwrap().code()
    }

    /// Signals the last `count` ranks, and returns the job's status.
    pub fn signal(self, signal: &str, count: usize) -> Option<i32> {
        let pids = self.sandbox.read("pids").lines().rev().take(count).collect::<Vec<_>>().join(" ");
        self.sandbox.execute(&["sh", "-c", &format!("kill -{signal} {pids}")]);
        self.wait()
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        if self.launcher.try_wait().unwrap().is_none() {
            self.sandbox.execute(&["sh", "-c", "kill -KILL $(cat pids)"]);
        }
    }
}

fn latest_step(sandbox: &Sandbox) -> u64 {
    let names =
        fs::read_dir(sandbox.path(SHELF)).into_iter().flatten().flatten().map(|entry| entry.file_name());
    names.filter_map(|name| name.to_str()?.strip_prefix("step-")?.parse().ok()).max().unwrap_or(0)
}

#[test]
fn a_run_stopped_on_3_ranks_and_resumed_on_2_then_1_is_unbroken() {
    let sandbox = Sandbox::new();
    for (ranks, signal) in [(3, "USR1"), (2, "TERM"), (1, "INT")] {
        let before = latest_step(&sandbox);
        let mut job = Running::start(&sandbox, ranks, &run(100_000_000, "run.checkpoint_every=700"));
        job.wait_until(|| latest_step(&sandbox) > before + 700);
        assert_eq!(job.signal(signal, 1), Some(75));
        let summary = sandbox.summary("out");
        assert_eq!(
            (&summary["status"], &summary["steps"]),
            (&"stopped".into(), &(latest_step(&sandbox) - 50).into())
        );
    }
    sandbox.succeed(1, &run(latest_step(&sandbox) + 333, ""));
    assert_unbroken(&sandbox, "");
}

/// `SRD_MPI_TEST_KILLS` sets how many times.
#[test]
fn a_run_killed_at_random_moments_is_unbroken() {
    let sandbox = Sandbox::new();
    let kills: u64 = std::env::var("SRD_MPI_TEST_KILLS").map_or(5, |count| count.parse().unwrap());
    for kill in 0..kills {
        let before = latest_step(&sandbox);
        let mut job =
            Running::start(&sandbox, 1 + kill as usize % 3, &run(100_000_000, "run.checkpoint_every=13"));
        job.wait_until(|| latest_step(&sandbox) > before);
        std::thread::sleep(Duration::from_micros(kill * 7919 % 40_000));
        assert_ne!(job.signal("KILL", if kill % 2 == 0 { 3 } else { 1 }), Some(0));
        sandbox.succeed(1, &run(latest_step(&sandbox) + 40, ""));
        assert_unbroken(&sandbox, "");
    }
}

#[test]
fn a_run_killed_at_each_stage_of_a_checkpoint_is_unbroken() {
    let (template, every) = (Sandbox::new(), "run.checkpoint_every=20");
    template.succeed(1, &run(30, every));
    // Among these syncs are those of the checkpoint's folder, its part, its manifest and its names. At
    // the last call, an old checkpoint is half removed.
    let stages = (3..=10)
        .map(|nth| format!("fsync:signal=KILL:when={nth}"))
        .chain(["rmdir:signal=KILL:when=1".into()]);
    let mut in_checkpoint = 0;
    for stage in stages {
        let sandbox = Sandbox::new();
        sandbox.execute(&["cp", "-r", template.path("out").to_str().unwrap(), "out"]);
        let line = format!("strace -o trace -e inject={stage} {BINARY} {}", run(100, every));
        assert_ne!(sandbox.execute(&line.split_whitespace().collect::<Vec<_>>()).status, Some(0));
        let partials = || sandbox.execute(&["find", SHELF, "-name", "*.partial-*"]).stdout;
        in_checkpoint += usize::from(!partials().is_empty());
        sandbox.succeed(2, &run(100, every));
        assert_unbroken(&sandbox, "");
        assert_eq!(partials(), "");
    }
    assert!(in_checkpoint >= 5, "only {in_checkpoint} kills came in the middle of a checkpoint");
}

#[test]
fn a_job_goes_by_the_timing_that_the_one_before_left() {
    let (sandbox, job) = (Sandbox::new(), run(1000, "run.wall_time=1h"));
    assert_eq!(sandbox.launch(1, &run(1000, "run.wall_time=1ms")).status, Some(75));
    let mut timing: Value = serde_json::from_str(&sandbox.read("out/.srd-mpi-timing")).unwrap();
    (timing["checkpoint"]["seconds"], timing["got_nowhere"]) = (2000.into(), false.into());
    sandbox.write("out/.srd-mpi-timing", timing.to_string());
    assert_eq!((sandbox.launch(1, &job).status, latest_step(&sandbox)), (Some(75), 2));
    sandbox.succeed(1, &job);
    assert!(!sandbox.path("out/.srd-mpi-timing").exists());
}

#[test]
fn a_chain_of_jobs_that_gets_nowhere_ends() {
    let (sandbox, hopeless) = (Sandbox::new(), run(1000, "run.wall_time=1ms"));
    let first = sandbox.launch(2, &hopeless);
    assert!(first.status == Some(75) && first.stderr.contains("leaves no room for work"), "{}", first.stderr);
    sandbox.refuse(2, &hopeless, "two jobs in a row got nowhere");
    sandbox.succeed(1, &run(1000, "run.wall_time=1h"));
    assert_unbroken(&sandbox, "");
}

#[test]
fn a_wall_time_stops_every_replica_and_a_longer_run_extends_them() {
    let sandbox = Sandbox::new();
    let outcome = sandbox.launch(2, &run(100_000_000, "run.replicas=3 run.wall_time=00:00:01"));
    assert_eq!(outcome.status, Some(75), "{}", outcome.stderr);
    assert!(outcome.stdout.contains("stopped early"));
    let steps = 3 * sandbox.summary("out")["steps"].as_u64().unwrap() + 100;
    sandbox.succeed(3, &run(steps, "run.replicas=3"));
    sandbox.succeed(2, &run(steps + 777, "run.replicas=3"));
    sandbox.succeed(1, &run(steps + 777, "run.replicas=3"));
    assert_unbroken(&sandbox, "run.replicas=3");
}

#[test]
fn a_damaged_checkpoint_is_named_and_the_one_before_is_used() {
    type Damage = fn(&mut Vec<u8>);
    let damages: [(&str, Damage, &str); 4] = [
        ("part-1.bin", |bytes| bytes.truncate(100), "is truncated"),
        ("part-0.bin", |bytes| bytes[77] ^= 4, "is damaged"),
        ("part-1.bin", Vec::clear, "is missing"),
        ("manifest.bin", |bytes| bytes[40] ^= 1, "is truncated or damaged"),
    ];
    for (file, damage, verdict) in damages {
        let sandbox = Sandbox::new();
        sandbox.succeed(2, &run(150, "run.checkpoint_every=100"));
        let spoil = |step: u64| {
            let path = sandbox.path(format!("{SHELF}/step-{step}/{file}"));
            let mut bytes = fs::read(&path).unwrap();
            damage(&mut bytes);
            if bytes.is_empty() { fs::remove_file(path) } else { fs::write(path, bytes) }.unwrap();
        };
        spoil(200);
        let stderr = sandbox.succeed(3, &run(250, "")).stderr;
        assert_eq!(stderr.matches(&format!("step-200/{file} {verdict}")).count(), 1, "{stderr}");
        assert_unbroken(&sandbox, "");

        spoil(100);
        spoil(300);
        sandbox.refuse(2, &run(400, ""), &format!("step-100/{file} {verdict}"));
        assert_eq!(latest_step(&sandbox), 300);
    }
}

#[test]
fn a_failed_write_leaves_the_last_checkpoint_whole() {
    let sandbox = Sandbox::new();
    let large = "fluid.cells=[300,300] fluid.density=8 run.warmup=0";
    sandbox.succeed(1, &run(2, large));
    // Files may have 5 to 10 MB, by the shell's block size: enough for MPI, but not for a part.
    let outcome = sandbox.execute(&[
        "sh",
        "-c",
        &format!("ulimit -f 10000; set -f; exec '{BINARY}' {}", run(4, large)),
    ]);
    assert_eq!(outcome.status, Some(1));
    assert!(outcome.stderr.contains("error: cannot write the checkpoint"), "{}", outcome.stderr);
    assert_eq!(fs::read_dir(sandbox.path(SHELF)).unwrap().count(), 1);
    sandbox.succeed(2, &run(4, large));
    assert_unbroken(&sandbox, large);
}

#[test]
fn a_resume_that_would_change_or_lose_something_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.succeed(1, &run(100, ""));
    let summary = sandbox.read("out/summary.json");
    sandbox.refuse(2, &run(200, "collision.angle=90"), "collision.angle was 120.0 and is now 90.0");
    sandbox.refuse(1, &run(100, "run.seed=2"), "run.seed");
    sandbox.refuse(2, &run(50, ""), "run.steps = 50 is less than the 100 steps already done");
    sandbox.refuse(1, &run(100, "sweep.run.seed=[1,2]"), "holds a single run");
    fs::remove_dir_all(sandbox.path("out/checkpoints")).unwrap();
    sandbox.refuse(1, &run(200, ""), "checkpoints are missing");
    assert_eq!(sandbox.read("out/summary.json"), summary);
}

#[test]
fn a_second_job_on_a_folder_is_refused_and_the_clock_makes_checkpoints() {
    let sandbox = Sandbox::new();
    let mut job = Running::start(&sandbox, 2, &run(100_000_000, "run.checkpoint_interval=200ms"));
    job.wait_until(|| latest_step(&sandbox) > 0);
    for arguments in [&run(100_000_000, ""), "--out out --overwrite"] {
        sandbox.refuse(1, arguments, "in use by another job");
    }
    assert_eq!(job.signal("USR1", 2), Some(75));
}

#[test]
fn a_killed_sweep_keeps_its_finished_points_and_resumes() {
    let sandbox = Sandbox::new();
    sandbox.write("sweep.toml", SWEEP.replace("2000", "30000"));
    let mut job = Running::start(&sandbox, 2, "sweep.toml --out out --resume");
    job.wait_until(|| sandbox.path("out/sweep.csv").exists());
    job.signal("KILL", 2);
    let table = sandbox.read("out/sweep.csv");
    assert!(table.contains("pending"), "{table}");
    let finished = format!("out/{}", &table.lines().find(|row| row.contains("finished")).unwrap()[..10]);
    let before = sandbox.summary(&finished);

    sandbox.succeed(3, "sweep.toml --out out --resume");
    assert!(sandbox.summary(&finished) == before, "a finished point ran again");
    sandbox.succeed(1, "sweep.toml --out whole");
    assert_eq!(sandbox.read("out/sweep.csv"), sandbox.read("whole/sweep.csv"));
}
