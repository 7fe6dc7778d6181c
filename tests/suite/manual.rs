//! The promises of the manual: its tutorial runs as written, and stored formats stay readable.

use std::path::Path;

use crate::harness::{BINARY, Sandbox, assert_agrees, measured, number};
use crate::layouts::results;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_tutorial_runs_as_written() {
    let (sandbox, page) =
        (Sandbox::new(), std::fs::read_to_string(format!("{ROOT}/docs/tutorial.md")).unwrap());
    let path =
        format!("PATH={}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("toml", config) => sandbox.write("fluid.toml", config),
            ("python", code) => sandbox.python(code),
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
        sandbox.path("fluid.png").exists()
            && sandbox.summary("channel")["flow"]["viscosity"]["value"].is_number()
    );
    sandbox.succeed(1, "everything.toml --dry-run");
    assert!(sandbox.succeed(1, "completions bash").stdout.contains("--resume"));
}

/// The fixtures were written on two ranks. Never regenerate them: add new ones beside them.
#[test]
fn folders_of_format_1_open_and_resume() {
    for (name, section, estimate, hash) in [
        ("plain", "transport", "shear_viscosity", "3bc1f9bbc00411932de2120b87aca166"),
        ("channel", "flow", "viscosity", "830d6678a3302283f37c0ac130f0b3bb"),
    ] {
        let (sandbox, fixture) = (Sandbox::new(), format!("{ROOT}/tests/fixtures/format-1/{name}"));
        sandbox.execute(&["cp", "-r", &fixture, "old"]);
        let stored = sandbox.summary("old");
        sandbox.succeed(1, "analyze old");
        let [before, now] =
            [&stored, &sandbox.summary("old")].map(|summary| number(&summary[section][estimate]["value"]));
        assert!((now / before - 1.0).abs() < 1e-6);

        // The channel's first 3000 steps had other draws of the thermostat than a new run's, so its
        // reference is the same resume on another layout. The hashes are those of the first release.
        let reference = if name == "plain" { "--out new" } else { "--out new --resume" };
        if name != "plain" {
            sandbox.execute(&["cp", "-r", &fixture, "new"]);
        }
        sandbox.succeed(3, &format!("{fixture}.toml --out old --resume --set run.steps=3500"));
        sandbox.succeed(1, &format!("{fixture}.toml {reference} --set run.steps=3500"));
        assert_eq!(sandbox.summary("old")["state_hash"], hash);
        assert_agrees(
            name,
            &sandbox.summary("old")[section][estimate],
            measured(&stored[section][estimate]),
            1.0,
        );
        assert_eq!(sandbox.summary("old")["conservation"]["particles_lost"], 0);
        assert_eq!(sandbox.summary("old")["performance"]["steps"], 500);
        assert!(results(sandbox.summary("old")) == results(sandbox.summary("new")), "{name}");
    }
}

#[test]
fn a_run_goes_on_with_the_sampling_that_it_began_with() {
    let fixtures = [
        ("format-1/at-rest", "79ea2c6d84430a63e8ca27060c6783bc"),
        ("format-1/viscous", "3e9ab940b9c3d5a948f42cb236984aef"),
    ];
    for (name, hash) in fixtures {
        let (sandbox, fixture) = (Sandbox::new(), format!("{ROOT}/tests/fixtures/{name}"));
        sandbox.execute(&["cp", "-r", &fixture, "old"]);
        let sampling = sandbox.summary("old")["config"]["measure"].clone();
        sandbox.succeed(2, &format!("{fixture}.toml --out old --resume --set run.steps=500"));
        sandbox.succeed(1, &format!("{fixture}.toml --out new --set run.steps=500"));
        let [old, new] = ["old", "new"].map(|folder| sandbox.summary(folder));
        assert!(old["config"]["measure"] == sampling && new["config"]["measure"] != sampling, "{name}");
        assert!(old["state_hash"] == hash && new["state_hash"] == hash, "{name}");
    }
}
