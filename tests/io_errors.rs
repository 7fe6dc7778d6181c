//! An error in each file operation of a run in turn, through `strace`. The build without MPI makes
//! the same calls in every run, so the nth of them can be aimed at.
#![cfg(not(feature = "mpi"))]

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

const BINARY: &str = env!("CARGO_BIN_EXE_srd-mpi");
const ERRORS: [&str; 3] = ["EIO", "ESTALE", "ENOSPC"];

const RUN: &str = "
fluid = { cells = [4, 4], density = 3 }
run = { warmup = 0, steps = 8, checkpoint_every = 2 }
measure = { modes = [[1, 0]], max_lag = 2 }
output = { save_modes = true, final_state = true, snapshot_every = 3, fields_every = 4 }";

const SWEEP: &str = "
fluid = { cells = [4, 4], density = 3 }
run = { warmup = 0, steps = 8 }
measure.modes = []
sweep.collision.angle = [60, 90]";

const RESUME: [&str; 4] = ["my.toml", "--out", "out", "--resume"];

fn execute(place: &Path, words: &[&str]) -> Output {
    Command::new("timeout").arg("60").args(words).current_dir(place).output().unwrap()
}

fn succeed(place: &Path, arguments: &[&str], context: &str) {
    let output = execute(place, &[&[BINARY], arguments].concat());
    assert!(output.status.success(), "{context}: {}", String::from_utf8_lossy(&output.stderr));
}

/// Every file below `folder`, less the timings in it.
fn files(root: &Path, folder: &Path, found: &mut BTreeMap<PathBuf, Vec<u8>>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let content = match path.file_name().unwrap().to_str().unwrap() {
            _ if path.is_dir() => {
                files(root, &path, found);
                Vec::new()
            }
            "run.log" | "report.html" | "correlations.bin" => {
                vec![u8::from(fs::metadata(&path).unwrap().len() > 0)]
            }
            "summary.json" => {
                fs::read_to_string(&path).unwrap().split("\"performance\"").next().unwrap().into()
            }
            _ => fs::read(&path).unwrap(),
        };
        found.insert(path.strip_prefix(root).unwrap().into(), content);
    }
}

fn outcome(place: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut found = BTreeMap::new();
    files(place, &place.join("out"), &mut found);
    found
}

/// Whether a line of `strace -y` is a call on the config, the result folder or the folder above.
fn is_ours(line: &str, place: &Path) -> bool {
    let named = line.replace(&format!("AT_FDCWD<{}>", place.display()), "");
    let is_output = line.starts_with("write(1<") || line.starts_with("write(2<");
    !is_output
        && ["\"out", "\"my.toml", "\".\"", place.to_str().unwrap()].iter().any(|mark| named.contains(mark))
}

/// Breaks every `stride`th operation of a job in a folder that a run of `earlier` steps has used, with
/// `errors` of the errors. Returns how many jobs that made, and how many of them failed.
fn break_each(config: &str, earlier: Option<u32>, stride: usize, errors: usize) -> [usize; 2] {
    let (template, scratch) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    fs::write(template.path().join("my.toml"), config).unwrap();
    let (place, trace) = (scratch.path().join("job"), scratch.path().join("trace"));
    let reset = || {
        fs::remove_dir_all(&place).ok();
        assert!(Command::new("cp").arg("-r").args([template.path(), &place]).status().unwrap().success());
    };
    reset();
    succeed(&place, &RESUME, "the unbroken run");
    let unbroken = outcome(&place);
    if let Some(steps) = earlier {
        succeed(
            template.path(),
            &[&RESUME[..], &["--set", &format!("run.steps={steps}")]].concat(),
            "the earlier run",
        );
    }
    let traced = |options: &[&str]| {
        reset();
        let output = execute(
            &place,
            &[&["strace", "-y", "-o", trace.to_str().unwrap()], options, &[BINARY], &RESUME].concat(),
        );
        (output, fs::read_to_string(&trace).unwrap())
    };
    let (_, calls) = traced(&["-e", "trace=%file,%desc"]);
    let expected = outcome(&place);
    // Checkpoints hold the config, whose `run.steps` the earlier run had otherwise.
    assert!(
        unbroken
            .iter()
            .all(|(name, content)| name.to_str().unwrap().contains("checkpoints")
                || expected[name] == *content)
    );

    let mut seen = HashMap::new();
    let operations = calls.lines().filter_map(|line| {
        let call = line.split_once('(')?.0;
        let count = *seen.entry(call).and_modify(|count| *count += 1).or_insert(1);
        (is_ours(line, &place) && !["execve", "getcwd", "fcntl"].contains(&call)).then_some((call, count))
    });
    let [mut jobs, mut failures] = [0; 2];
    for (index, (call, count)) in operations.step_by(stride).enumerate() {
        for error in ERRORS.iter().cycle().skip(index).take(errors) {
            let (output, calls) = traced(&[
                "-e",
                &format!("trace={call}"),
                "-e",
                &format!("inject={call}:error={error}:when={count}"),
            ]);
            // A slow job also looks for a stop file, which moves the count.
            let Some(hit) = calls.lines().find(|line| line.ends_with("(INJECTED)") && is_ours(line, &place))
            else {
                continue;
            };
            let stderr = String::from_utf8_lossy(&output.stderr);
            let errors: Vec<_> = stderr.lines().filter(|line| line.starts_with("error: ")).collect();
            match output.status.code() {
                Some(0) => {
                    let now = outcome(&place);
                    assert!(
                        errors.is_empty()
                            && expected.iter().all(|(name, content)| now.get(name) == Some(content)),
                        "{hit}"
                    );
                }
                Some(1) => assert!(
                    errors.len() == 1 && errors[0].contains("os error") && !stderr.contains("finished;"),
                    "{hit}: {stderr}"
                ),
                status => panic!("{hit}: status {status:?}, {stderr}"),
            }
            succeed(&place, &RESUME, hit);
            let now = outcome(&place);
            let differing: Vec<_> = expected
                .keys()
                .chain(now.keys())
                .filter(|name| now.get(*name) != expected.get(*name))
                .collect();
            assert!(differing.is_empty(), "{hit}: {differing:?}");
            (jobs, failures) = (jobs + 1, failures + errors.len());
        }
    }
    [jobs, failures]
}

const JOBS: [(&str, &str, Option<u32>); 4] = [
    ("a run", RUN, None),
    ("its resume", RUN, Some(5)),
    ("a sweep", SWEEP, None),
    ("its resume", SWEEP, Some(5)),
];

#[test]
fn after_an_error_in_a_run_the_next_resume_ends_as_an_unbroken_one() {
    for (_, config, earlier) in &JOBS[..2] {
        let [jobs, failures] = break_each(config, *earlier, 11, 1);
        assert!(jobs > 30 && failures > jobs / 3, "{failures} of {jobs}");
    }
}

#[test]
fn so_it_does_in_a_sweep() {
    for (_, config, earlier) in &JOBS[2..] {
        let [jobs, failures] = break_each(config, *earlier, 17, 1);
        assert!(jobs > 15 && failures > jobs / 3, "{failures} of {jobs}");
    }
}

#[test]
#[ignore = "long: scripts/validate.sh runs it"]
fn so_it_does_for_every_error_in_every_operation() {
    std::thread::scope(|scope| {
        for (name, config, earlier) in JOBS {
            scope.spawn(move || {
                let [jobs, failures] = break_each(config, earlier, 1, ERRORS.len());
                println!("{name}: of {jobs} errors, {failures} ended the job and the rest were coped with; every resume was right");
                assert!(jobs > 600);
            });
        }
    });
}
