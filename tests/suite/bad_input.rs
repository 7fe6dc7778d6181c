//! One clear message and the right status, on any rank count.

use crate::harness::{BINARY, Sandbox, mpirun};

const SHORT: &str = "--set run.warmup=0 --set run.steps=5";

#[test]
fn bad_input_is_refused_once_before_any_work() {
    let sandbox = Sandbox::new();
    sandbox.write("typo.toml", "[fluid]\ndensty = 5\n");
    let cases = [
        ("typo.toml", "typo.toml:2: unknown key `fluid.densty`"),
        ("absent.toml", "cannot read the config absent.toml"),
        ("--set fluid.density=-1", "fluid.density = -1: must be positive"),
        ("--set fluid.density", "expected KEY=VALUE"),
        ("--set fluid.cells=[4000,4000,4000]", "does not fit in memory"),
        ("--kernel sse", "no kernel `sse`"),
        ("--no-such-flag", "--no-such-flag"),
        ("theory --set fluid.tau=0", "fluid.tau = 0"),
        ("bench --set run.replicas=0", "run.replicas = 0"),
    ];
    for ranks in [1, 3] {
        for (arguments, expected) in cases {
            sandbox.refuse(ranks, arguments, expected);
        }
    }
    sandbox.refuse(
        5,
        "--set fluid.cells=[8,2] --set run.slabs=3",
        "run.slabs = 3 can't be met with 5 rank(s)",
    );
    assert!(!sandbox.path("results").exists());
}

#[test]
fn a_capital_m_is_not_taken_for_months() {
    Sandbox::new().refuse(2, "--dry-run --set run.wall_time=30M", "write \"30m\" for minutes");
}

#[test]
fn the_words_of_other_codes_are_translated() {
    let sandbox = Sandbox::new();
    for (key, advice) in [("fluid.dt", "`fluid.tau`"), ("fluid.mass", "divide kT and forces by m")] {
        sandbox.refuse(1, &format!("--dry-run --set {key}=1"), advice);
    }
}

#[test]
fn an_unwritable_folder_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "");
    for (ranks, folder) in [(1, "file"), (2, "file/below"), (2, "/proc/srd-mpi")] {
        sandbox.refuse(
            ranks,
            &format!("--out {folder}"),
            &format!("cannot write to the output folder {folder}"),
        );
    }
}

#[test]
fn a_used_folder_is_kept_unless_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.succeed(1, &format!("--out out {SHORT}"));
    sandbox.write("out/density_notes.csv", "mine");
    let first = sandbox.read("out/summary.json");
    sandbox.refuse(2, "--out out", "already used");
    assert_eq!(sandbox.read("out/summary.json"), first);

    sandbox.refuse(1, "--out out --overwrite --set fluid.kT=0", "must be positive");
    assert_eq!(sandbox.read("out/summary.json"), first);

    sandbox.succeed(2, &format!("--out out --overwrite {SHORT} --set measure.modes=[[3,0]]"));
    assert!(sandbox.path("out/density_3_0.csv").exists() && !sandbox.path("out/density_1_0.csv").exists());
    assert_eq!(sandbox.read("out/density_notes.csv"), "mine");
}

#[test]
fn runs_without_a_named_folder_never_collide() {
    let sandbox = Sandbox::new();
    for (ranks, folder) in [(1, "results/run-001"), (2, "results/run-002")] {
        sandbox.succeed(ranks, SHORT);
        assert_eq!(sandbox.summary(folder)["performance"]["ranks"], ranks);
    }
}

#[test]
fn a_failure_on_one_rank_ends_the_job() {
    // Rank 1 alone is denied the address space for its slab.
    let run = format!("exec '{BINARY}' --set run.replicas=1 --set fluid.cells=[4000,2000]");
    let limited = format!("ulimit -v 1000000; {run}");
    let outcome = Sandbox::new().execute(&[
        &mpirun(),
        "-n",
        "1",
        "sh",
        "-c",
        &run,
        ":",
        "-n",
        "1",
        "sh",
        "-c",
        &limited,
    ]);
    assert_eq!(outcome.status, Some(1), "{}", outcome.stderr);
    assert_eq!(outcome.stderr.matches("cannot allocate").count(), 1, "{}", outcome.stderr);
}
