//! A run removes or replaces only what it wrote, and takes no read error for an answer.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::harness::{BINARY, Outcome, Sandbox, assert_fails_once, mpirun, sets};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
const SHORT: &str =
    "fluid.cells=[6,6] fluid.density=4 run.replicas=2 run.warmup=0 run.steps=20 run.checkpoint_every=10";
const FILES: &str =
    "output.snapshot_every=5 output.fields_every=10 output.save_modes=true output.final_state=true";

/// Names that look like a run's, though none of the runs here writes them.
const LOOKALIKES: [&str; 17] = [
    "study-notes",
    "study-2024/summary.json",
    "point-0077/report.html",
    "plots/fig_thesis.svg",
    "plots/sweep_mine.svg",
    "plots/density_9_9.svg",
    "density_9_9.csv",
    "stress.csv.partial",
    "summary.json.partial-notes",
    "modes-7.npy",
    "manifest.bin",
    "fields/replica-0-11.vti",
    "checkpoints/notes.txt",
    "checkpoints/replica-9/step-1/part-0.bin",
    "checkpoints/replica-0/step-10.partial-mine/part-0.bin",
    "checkpoints/replica-0/step-10/notes.txt",
    "checkpoints/replica-0/step-3000/notes.txt",
];

/// The content of every file below `folder`, but for its log and its lock.
fn contents(sandbox: &Sandbox, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let list = sandbox
        .execute(&["find", folder, "-type", "f", "!", "-name", "run.log", "!", "-name", ".lock"])
        .stdout;
    list.lines()
        .map(|name| (name[folder.len() + 1..].into(), fs::read(sandbox.path(name)).unwrap()))
        .collect()
}

/// Plants the lookalikes in `out`, overwrites it with a run that writes little, and checks that they
/// are all there and that nothing of an earlier run is.
fn assert_overwrites_only_its_own(sandbox: &Sandbox) {
    LOOKALIKES.iter().for_each(|name| sandbox.write(&format!("out/{name}"), "mine"));
    let run = sets(&format!("{SHORT} run.replicas=1 measure.modes=[] run.steps=50"));
    sandbox.succeed(2, &format!("--out out --overwrite {run}"));
    let mut left = contents(sandbox, "out");
    for name in LOOKALIKES {
        assert_eq!(left.remove(name).as_deref(), Some(&b"mine"[..]), "{name}");
    }
    left.retain(|name, _| !name.starts_with("checkpoints/replica-0/step-"));
    assert_eq!(
        left.into_keys().collect::<Vec<_>>(),
        [".srd-mpi-digest", ".srd-mpi-files", "correlations.bin", "report.html", "summary.json"]
    );
}

#[test]
fn overwriting_removes_all_that_runs_wrote_and_nothing_else() {
    let earlier = [
        String::new(),
        sets(&format!("{SHORT} {FILES} measure.green_kubo=true")),
        sets(&format!("{SHORT} run.steps=2000 sweep.shear.rate=[0,0.01]")),
        format!("paper --quick {}", sets("run.warmup=0 run.steps=2 fluid.density=2")),
    ];
    for arguments in earlier {
        // Without its ledger, a folder is as the first release left it.
        for has_ledger in [true, false] {
            let sandbox = Sandbox::new();
            if !arguments.is_empty() {
                sandbox.succeed(1, &format!("{arguments} --out out"));
            }
            if !has_ledger {
                sandbox.execute(&["find", ".", "-name", ".srd-mpi-files", "-delete"]);
            }
            assert_overwrites_only_its_own(&sandbox);
        }
    }
    for fixture in ["format-1/plain", "ledger-1/stopped"] {
        let sandbox = Sandbox::new();
        sandbox.execute(&["cp", "-r", &format!("{FIXTURES}/{fixture}"), "out"]);
        assert_overwrites_only_its_own(&sandbox);
    }
}

#[test]
fn a_users_file_with_a_name_that_the_run_needs_is_in_the_way() {
    let names = [
        "summary.json",
        "report.html",
        "run.log",
        "stop",
        "plots",
        "plots/density_1_0.svg",
        "snapshots-1.gsd",
        "fields/replica-1-10.vti",
    ];
    for (name, flag) in names.into_iter().flat_map(|name| [(name, "--overwrite"), (name, "--resume")]) {
        let sandbox = Sandbox::new();
        sandbox.write(&format!("out/{name}"), "mine");
        sandbox.refuse(
            1,
            &format!("--out out {flag} {}", sets(&format!("{SHORT} {FILES}"))),
            &format!("out/{name} is in the way"),
        );
        assert_eq!(sandbox.read(&format!("out/{name}")), "mine");
        assert_eq!(fs::read_dir(sandbox.path("out")).unwrap().count(), 1);
    }

    let sandbox = Sandbox::new();
    sandbox.succeed(1, &format!("--out out {}", sets(SHORT)));
    ["final_state.npy", "sweep.csv"]
        .iter()
        .for_each(|name| sandbox.write(&format!("out/{name}"), "point,mine\n"));
    sandbox.refuse(
        2,
        &format!("--out out --resume {} --set output.final_state=true", sets(SHORT)),
        "is in the way",
    );
    sandbox.succeed(1, "analyze out");
    assert_eq!(sandbox.read("out/sweep.csv"), "point,mine\n");

    sandbox.execute(&["cp", "-r", &format!("{FIXTURES}/format-1/plain"), "old"]);
    sandbox.write("old/report.html", "mine");
    sandbox.refuse(1, "analyze old", "old/report.html is in the way");
}

#[test]
fn after_a_kill_only_what_the_job_had_written_is_its_own() {
    let run = format!("--out out {}", sets(&format!("{SHORT} {FILES} run.checkpoint_every=1000")));
    for has_ledger in [true, false] {
        let sandbox = Sandbox::new();
        // The second frame's rename comes before the first checkpoint.
        sandbox.execute(
            &format!("strace -o trace -e inject=rename,renameat,renameat2:signal=KILL:when=5 {BINARY} {run}")
                .split_whitespace()
                .collect::<Vec<_>>(),
        );
        assert!(
            sandbox.path("out/fields/replica-0-10.vti").exists() && !sandbox.path("out/checkpoints").exists()
        );
        if !has_ledger {
            fs::remove_file(sandbox.path("out/.srd-mpi-files")).unwrap();
        }
        sandbox.write("out/final_state.npy", "mine");
        sandbox.refuse(1, &format!("{run} --overwrite"), "final_state.npy is in the way");
        fs::remove_file(sandbox.path("out/final_state.npy")).unwrap();
        sandbox.succeed(1, &format!("{run} --resume"));
    }
}

#[test]
fn a_stop_file_with_a_note_in_it_is_kept() {
    let sandbox = Sandbox::new();
    sandbox.succeed(1, &format!("--out out {}", sets(SHORT)));
    sandbox.write("out/stop", "why I stopped it");
    sandbox.succeed(1, &format!("--out out --resume {} --set run.steps=30", sets(SHORT)));
    assert_eq!(sandbox.read("out/stop.done"), "why I stopped it");
}

/// Runs on one rank, with `strace` options.
fn traced(sandbox: &Sandbox, options: &str, arguments: &str) -> Outcome {
    let line = format!("strace -f -o trace {options} {BINARY} {arguments}");
    let outcome = sandbox.execute(&line.split_whitespace().collect::<Vec<_>>());
    assert!(sandbox.read("trace").contains("INJECTED"), "{options}: {}", outcome.stderr);
    outcome
}

#[test]
fn a_read_error_ends_a_resume_and_changes_nothing() {
    let (sandbox, run) =
        (Sandbox::new(), format!("my.toml --out out --resume {}", sets(&format!("{SHORT} {FILES}"))));
    sandbox.write("my.toml", "run.seed = 2");
    sandbox.succeed(1, &run);
    // As if it had been killed before its results.
    sandbox.execute(&["rm", "out/correlations.bin", "out/summary.json"]);
    let before = contents(&sandbox, "out");
    let cases = [
        ("out/checkpoints/replica-0", "openat,open:error=ESTALE", "Stale file handle"),
        ("out/checkpoints/replica-1/step-20/manifest.bin", "read:error=EIO", "Input/output error"),
        ("out/checkpoints/replica-0/step-20/part-0.bin", "pread64:error=EIO", "Input/output error"),
        ("my.toml", "read:error=EIO", "Input/output error"),
    ];
    for (path, fault, cause) in cases {
        let outcome =
            traced(&sandbox, &format!("-P {path} -e inject={fault}"), &format!("{run} --set run.steps=30"));
        assert_fails_once(&outcome, cause);
        assert!(contents(&sandbox, "out") == before, "{path}");
    }
}

#[test]
fn an_error_on_another_rank_is_reported_once_and_loses_nothing() {
    let run = format!("--out out --resume {}", sets(&format!("{SHORT} {FILES} run.replicas=1")));
    let whole = Sandbox::new();
    whole.succeed(1, &run);
    // Rank 1 syncs its stretch of a snapshot twice for each frame, then a field, then its part.
    for nth in [1, 5, 6] {
        let sandbox = Sandbox::new();
        let line = format!(
            "{} -n 1 {BINARY} {run} : -n 1 strace -o trace -e inject=fsync:error=EDQUOT:when={nth} {BINARY} {run}",
            mpirun()
        );
        assert_fails_once(&sandbox.execute(&line.split_whitespace().collect::<Vec<_>>()), "quota");
        sandbox.succeed(3, &run);
        for name in ["snapshots.gsd", "fields/replica-0-10.vti", "final_state.npy", "density_1_0.csv"] {
            assert!(
                fs::read(sandbox.path("out").join(name)).unwrap()
                    == fs::read(whole.path("out").join(name)).unwrap()
            );
        }
    }
}

#[test]
fn results_that_cannot_be_synced_are_an_error() {
    let sandbox = Sandbox::new();
    sandbox.succeed(1, &format!("--out out {}", sets(SHORT)));
    let before = contents(&sandbox, "out");
    for command in ["analyze out".into(), format!("--out out --resume {}", sets(SHORT))] {
        // The first sync is that of the lock's owner file.
        assert_fails_once(
            &traced(&sandbox, "-e inject=fsync,fdatasync:error=EDQUOT:when=2+", &command),
            "quota",
        );
        assert!(contents(&sandbox, "out") == before);
    }
}

#[test]
fn a_file_system_that_cannot_sync_folders_is_no_error() {
    let sandbox = Sandbox::new();
    let folders = ["out", "out/checkpoints", "out/checkpoints/replica-0"]
        .map(|name| format!("-P {}", sandbox.path(name).display()));
    let outcome = traced(
        &sandbox,
        &format!("{} -e inject=fsync:error=EINVAL", folders.join(" ")),
        &format!("--out out {}", sets(SHORT)),
    );
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
}

#[test]
fn files_of_a_newer_format_are_refused_and_left_alone() {
    type Change = fn(&Path);
    let sealed: Change = |path| {
        let mut bytes = fs::read(path).unwrap();
        bytes[16] = 99;
        let checksum = xxhash_rust::xxh3::xxh3_64(&bytes[16..]);
        bytes[8..16].copy_from_slice(&checksum.to_le_bytes());
        fs::write(path, bytes).unwrap();
    };
    let json: Change = |path| {
        fs::write(path, fs::read_to_string(path).unwrap().replacen("\"format\": 1", "\"format\": 99", 1))
            .unwrap()
    };
    for (name, change) in [("correlations.bin", sealed), ("summary.json", json), (".srd-mpi-files", json)] {
        let sandbox = Sandbox::new();
        sandbox.succeed(1, &format!("--out out {}", sets(SHORT)));
        change(&sandbox.path("out").join(name));
        let before = contents(&sandbox, "out");
        sandbox.refuse(
            2,
            &format!("--out out --resume {} --set run.steps=30", sets(SHORT)),
            &format!("{name} has format version 99"),
        );
        sandbox.refuse(1, "analyze out", "version 99");
        assert!(contents(&sandbox, "out") == before);
    }
}
