//! What released versions stored stays readable.

use std::fs;

use crate::harness::{Sandbox, assert_agrees, measured, number};
use crate::layouts::results;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// It was written on two ranks, and stopped between two samples.
#[test]
fn a_stored_flow_among_solids_opens_and_resumes() {
    let (sandbox, fixture) = (Sandbox::new(), format!("{ROOT}/tests/fixtures/format-2/solids"));
    sandbox.execute(&["cp", "-r", &fixture, "old"]);
    let stored = sandbox.summary("old");
    sandbox.succeed(1, "analyze old");
    for place in ["/flow/permeability/value", "/flow/temperature/value", "/solids/ball/force/1/value"] {
        let [before, now] =
            [&stored, &sandbox.summary("old")].map(|summary| number(summary.pointer(place).unwrap()));
        assert!((now / before - 1.0).abs() < 1e-6, "{place}");
    }
    sandbox.succeed(3, &format!("{fixture}.toml --out old --resume --set run.steps=900"));
    sandbox.succeed(1, &format!("{fixture}.toml --out new --set run.steps=900"));
    assert_eq!(results(sandbox.summary("old")), results(sandbox.summary("new")));
}

/// Likewise.
#[test]
fn stored_solutes_open_and_resume() {
    let (sandbox, fixture) = (Sandbox::new(), format!("{ROOT}/tests/fixtures/format-2/solutes"));
    sandbox.execute(&["cp", "-r", &fixture, "old"]);
    let stored = sandbox.summary("old");
    sandbox.succeed(1, "analyze old");
    assert_eq!(sandbox.summary("old")["state_hash"], stored["state_hash"]);
    assert!(sandbox.column("old/solutes_msd.csv", "value")[8] > 0.0);
    sandbox.succeed(3, &format!("{fixture}.toml --out old --resume --set run.steps=900"));
    sandbox.succeed(1, &format!("{fixture}.toml --out new --set run.steps=900"));
    assert_eq!(results(sandbox.summary("old")), results(sandbox.summary("new")));
    assert_eq!(sandbox.read("old/solutes_rouse.csv"), sandbox.read("new/solutes_rouse.csv"));
}

/// The fixtures were written on two ranks. Never regenerate them: add new ones beside them.
#[test]
fn stored_folders_open_and_resume() {
    for (name, section, estimate, hash) in [
        ("format-1/plain", "transport", "shear_viscosity", "3bc1f9bbc00411932de2120b87aca166"),
        ("format-1/channel", "flow", "viscosity", "6ceb3175dacca6c18c6be0c1638099a1"),
        ("format-2/plain", "transport", "shear_viscosity", "3bc1f9bbc00411932de2120b87aca166"),
    ] {
        let (sandbox, fixture) = (Sandbox::new(), format!("{ROOT}/tests/fixtures/{name}"));
        sandbox.execute(&["cp", "-r", &fixture, "old"]);
        let stored = sandbox.summary("old");
        sandbox.succeed(1, "analyze old");
        let [before, now] =
            [&stored, &sandbox.summary("old")].map(|summary| number(&summary[section][estimate]["value"]));
        assert!((now / before - 1.0).abs() < 1e-6);

        // The channel's first 3000 steps had other draws of the thermostat than a new run's, so its
        // reference is the same resume on another layout. The plain hash is that of the first release.
        let reference = if name.ends_with("plain") { "--out new" } else { "--out new --resume" };
        if !name.ends_with("plain") {
            sandbox.execute(&["cp", "-r", &fixture, "new"]);
        }
        let extended = "--set run.steps=3500 --set measure.shells=false";
        sandbox.succeed(3, &format!("{fixture}.toml --out old --resume {extended}"));
        sandbox.succeed(1, &format!("{fixture}.toml {reference} {extended}"));
        assert_eq!(sandbox.summary("old")["state_hash"], hash);
        assert_agrees(
            name,
            &sandbox.summary("old")[section][estimate],
            measured(&stored[section][estimate]),
            1.0,
        );
        assert_eq!(sandbox.summary("old")["conservation"]["particles_lost"], 0);
        assert_eq!(sandbox.summary("old")["performance"]["steps"], 500);
        let warnings = sandbox.summary("old")["warnings"].to_string();
        assert_eq!(warnings.contains("`thermostat` changed from version 1 to 2"), name.ends_with("channel"));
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
        sandbox.succeed(1, "analyze old");
        sandbox.succeed(
            3,
            &format!("{fixture}.toml --out old --resume --set run.steps=500 --set measure.shells=false"),
        );
        sandbox
            .succeed(1, &format!("{fixture}.toml --out new --set run.steps=500 --set measure.shells=false"));
        let [old, new] = ["old", "new"].map(|folder| sandbox.summary(folder));
        let is_kept = |summary: &serde_json::Value| {
            sampling
                .as_object()
                .unwrap()
                .iter()
                .all(|(key, value)| summary["config"]["measure"][key] == *value)
        };
        assert!(is_kept(&old) && !is_kept(&new), "{name}");
        assert!(old["state_hash"] == hash && new["state_hash"] == hash, "{name}");
    }
}

#[test]
fn stored_shells_go_on_from_their_histories() {
    let (sandbox, fixture) = (Sandbox::new(), format!("{ROOT}/tests/fixtures/format-2/shells"));
    sandbox.execute(&["cp", "-r", &fixture, "old"]);
    sandbox.succeed(1, "analyze old");
    sandbox.succeed(3, &format!("{fixture}.toml --out old --resume --set run.steps=400"));
    sandbox.succeed(1, &format!("{fixture}.toml --out new --set run.steps=400"));
    assert_eq!(sandbox.summary("old")["dispersion"]["steps"], 400);
    assert_eq!(sandbox.read("old/shells_vorticity.csv"), sandbox.read("new/shells_vorticity.csv"));
}

#[test]
fn stored_sweeps_open_and_resume() {
    for name in ["format-1/sweep", "format-2/sweep"] {
        let (sandbox, fixture) = (Sandbox::new(), format!("{ROOT}/tests/fixtures/{name}"));
        sandbox.execute(&["cp", "-r", &fixture, "old"]);
        let table = sandbox.read("old/sweep.csv");
        sandbox.succeed(1, "analyze old --out again");
        sandbox.succeed(1, &format!("{fixture}.toml --out old --resume"));
        let runs =
            |table: &str| table.lines().map(|row| row.split(',').take(6).collect()).collect::<Vec<String>>();
        assert_eq!(runs(&sandbox.read("old/sweep.csv")), runs(&table), "{name}");
        assert_eq!(sandbox.read("again/sweep.csv"), sandbox.read("old/sweep.csv"), "{name}");

        sandbox.succeed(
            3,
            &format!("{fixture}.toml --out old --resume --set run.steps=60 --set measure.shells=false"),
        );
        sandbox
            .succeed(1, &format!("{fixture}.toml --out new --set run.steps=60 --set measure.shells=false"));
        assert_eq!(sandbox.read("old/sweep.csv"), sandbox.read("new/sweep.csv"), "{name}");
    }
}

#[test]
fn a_resume_under_other_dynamics_carries_on_and_says_so_from_then_on() {
    const WARNING: &str = "`andersen` changed from version 99";
    let (sandbox, run) = (
        Sandbox::new(),
        "--out out --resume --set fluid.cells=[4,4] --set run.replicas=2 --set collision.rule=andersen",
    );
    sandbox.succeed(1, &format!("{run} --set run.steps=10"));
    assert!(sandbox.summary("out")["dynamics"]["andersen"].is_u64());
    for replica in 0..2 {
        let path = sandbox.path(format!("out/checkpoints/replica-{replica}/step-1010/manifest.bin"));
        let mut bytes = fs::read(&path).unwrap();
        let version = bytes.windows(9).position(|name| name == b"\x08andersen").unwrap() + 9;
        bytes[version] = 99;
        let checksum = xxhash_rust::xxh3::xxh3_64(&bytes[16..]);
        bytes[8..16].copy_from_slice(&checksum.to_le_bytes());
        fs::write(path, bytes).unwrap();
    }
    for (ranks, steps) in [(3, 20), (1, 30)] {
        let outcome = sandbox.succeed(ranks, &format!("{run} --set run.steps={steps}"));
        let summary = sandbox.summary("out");
        let mentions = [sandbox.read("out/run.log"), outcome.stdout, summary["warnings"].to_string()];
        assert_eq!(mentions.map(|text| text.matches(WARNING).count()), [1; 3]);
        assert_eq!(summary["steps"], steps);
    }
}
