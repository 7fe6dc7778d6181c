//! The tutorial's commands run as written. tests/python runs its Python path.

use std::path::Path;

use crate::harness::{BINARY, Sandbox};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_tutorial_runs_as_written() {
    let (sandbox, page) =
        (Sandbox::new(), std::fs::read_to_string(format!("{ROOT}/docs/tutorial.md")).unwrap());
    let path =
        format!("PATH={}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    for block in page.split_once("## From Python").unwrap().0.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("toml", config) => sandbox.write("fluid.toml", config),
            (_, commands) => {
                let outcome = sandbox.execute(&["env", &path, "sh", "-ec", commands]);
                assert!(
                    outcome.status == Some(0) && !outcome.stderr.contains("WARN"),
                    "{commands}{}",
                    outcome.stderr
                );
            }
        }
    }
    assert!(
        sandbox.path("angles/sweep.csv").exists()
            && sandbox.summary("channel")["flow"]["viscosity"]["value"].is_number()
    );
    sandbox.succeed(1, "everything.toml --dry-run");
    assert!(sandbox.succeed(1, "completions bash").stdout.contains("--resume"));
}
