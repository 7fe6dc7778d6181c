//! Extreme input: it is simulated exactly or refused, and no sound run is failed.

use crate::harness::{Sandbox, assert_agrees, assert_fails_once, measured, number, sets, simulate};
use crate::judgement::THERMOSTAT;

#[test]
fn a_state_that_would_stay_frozen_is_refused() {
    let sandbox = Sandbox::new();
    let run = sets("fluid.cells=[8,8] run.replicas=1 run.steps=600 run.initial_state=start.npy");
    for velocity in [0.0, 0.3] {
        sandbox.python(&format!(
            "import numpy as np; np.save('start.npy', np.hstack([np.random.default_rng(1).uniform(0, 8, (600, 2)), np.full((600, 2), {velocity})]))"
        ));
        for rule in ["", THERMOSTAT] {
            sandbox.refuse(2, &format!("{run} {}", sets(rule)), "no thermal motion");
        }
    }
    sandbox.succeed(1, &format!("--out out {run} --set collision.rule=andersen"));
    assert_agrees("kT", &sandbox.summary("out")["modes"][3]["sum_rules"]["momentum"], (1.0, 0.0), 4.0);
}

#[test]
fn copies_of_one_particle_come_apart_alike_on_any_layout() {
    let sandbox = Sandbox::new();
    sandbox.python("import numpy as np; np.save('start.npy', np.tile([1.5, 2.5, 3.5, 0, 0, 0], (900, 1)))");
    let fluid = "fluid.cells=[3,8,12] fluid.mean_free_path=0.2 collision.rule=andersen collision.angular_momentum=true";
    let run = "run.replicas=1 run.warmup=0 run.steps=3 run.initial_state=start.npy output.final_state=true";
    for ranks in [1, 4] {
        sandbox.succeed(
            ranks,
            &format!("--out out{ranks} {}", sets(&format!("{fluid} {run} run.slabs={ranks}"))),
        );
    }
    sandbox.python(
        "import numpy as np
one, four = (np.load(f'out{ranks}/final_state.npy') for ranks in [1, 4])
assert (one == four).all() and len(np.unique(one[:, :3], axis=0)) == 900
assert abs(one[:, 3:].mean(axis=0)).max() < 1e-10",
    );
}

#[test]
fn a_dense_fast_fluid_keeps_its_sum_rules() {
    for (cells, velocity) in [("[4,4]", "[16.2,0]"), ("[4,2,2]", "[0,-20,20]")] {
        let fluid = format!(
            "fluid.cells={cells} fluid.density=1000 fluid.mean_free_path=0.3 fluid.mean_velocity={velocity}"
        );
        let summary = simulate(2, "", &format!("{fluid} run.warmup=100 run.steps=3000"));
        assert_agrees(
            cells,
            &summary["modes"][0]["sum_rules"]["entropy"],
            (number(&summary["modes"][0]["sum_rules"]["entropy"]["theory"]), 0.0),
            4.0,
        );
        assert!(measured(&summary["modes"][0]["sum_rules"]["entropy"]).1 < 0.003);
    }
}

#[test]
fn input_that_would_overflow_a_sum_is_refused_and_what_is_allowed_is_exact() {
    let dense = "fluid.cells=[2,2] fluid.density=1e5 force.acceleration=100 run.warmup=0";
    let cases = [
        (format!("{dense} run.steps=15"), "this many particles in a cell"),
        ("fluid.density=1e5 walls.velocity=900".into(), "this many particles in a cell"),
        (
            "fluid.cells=[1,4] fluid.mean_free_path=1e4 fluid.mean_velocity=[9e5,0]".into(),
            "a mean free path this long",
        ),
        (
            format!("{THERMOSTAT} fluid.cells=[4,2] fluid.density=100 shear.rate=400"),
            "differ too much in velocity",
        ),
    ];
    for (input, expected) in cases {
        Sandbox::new().refuse(2, &sets(&input), expected);
    }
    let gain = number(&simulate(1, "", &format!("{dense} run.steps=6"))["conservation"]["momentum_drift"]);
    assert!((gain - 600.0).abs() < 1e-6, "{gain}");

    // Σv² of one bin passes 2⁶³ of its units.
    let sandbox = Sandbox::new();
    let racing = "fluid.cells=[1200,1200] fluid.density=20 force.acceleration=1000 measure.profile_bins=4 measure.every=9";
    sandbox.succeed(
        1,
        &format!("--out out {}", sets(&format!("{racing} run.replicas=1 run.warmup=0 run.steps=9"))),
    );
    assert!(sandbox.column("out/profile_temperature.csv", "value").iter().all(|kt| (kt - 1.0).abs() < 2e-3));
}

#[test]
fn a_cell_too_full_for_its_sums_ends_the_run() {
    let sandbox = Sandbox::new();
    sandbox.python("import numpy as np; np.save('start.npy', np.random.default_rng(1).normal([3.5, 3.5, 0, 0], [0, 0, 1e-3, 1e-3], (400_000, 4)))");
    let outcome = sandbox.launch(2, &sets("run.replicas=1 run.steps=5 run.initial_state=start.npy"));
    assert_fails_once(&outcome, "one cell holds");
    assert_eq!(outcome.stderr.matches("one cell holds").count(), 1);
}

#[test]
fn snapshots_stay_inside_the_box_after_rounding() {
    let sandbox = Sandbox::new();
    sandbox.python(
        "import numpy as np
state = np.random.default_rng(1).normal(0, 1, (200, 6))
state[:, :3] = 64 - 1e-7
state[:99, 3:] = 0
state[99:, :3] = 30
state[99:, 3:] -= state[99:, 3:].mean(0)
np.save('start.npy', state)",
    );
    let run = "fluid.cells=[64,64,64] run.replicas=1 run.warmup=0 run.steps=1 output.snapshot_every=1 run.initial_state=start.npy";
    sandbox.succeed(1, &format!("--out out {}", sets(run)));
    sandbox.python(
        "import gsd.hoomd
r = gsd.hoomd.open('out/snapshots.gsd')[0].particles.position
assert -32 <= r.min() and 31.9999 < r.max() < 32, r.max()",
    );
}

#[test]
fn idle_lanes_never_count_as_a_runaway() {
    let flow =
        format!("{THERMOSTAT} fluid.cells=[8,8] fluid.density=2 force.acceleration=0.05 run.steps=18000");
    assert_eq!(simulate(2, "", &flow)["state_hash"], simulate(1, "", &flow)["state_hash"]);
    let runaway = Sandbox::new().launch(1, &sets(&format!("{flow} force.acceleration=100")));
    let error = runaway.stderr.lines().last().unwrap();
    assert!(
        error.contains("has run away") && error.contains("no-slip walls") && !error.contains("thermostat"),
        "{error}"
    );
}

#[test]
fn the_rounding_of_a_long_run_passes_the_conservation_check() {
    let sandbox = Sandbox::new();
    sandbox.succeed(
        1,
        &format!("--out out {}", sets("fluid.cells=[4,4] fluid.density=3 run.replicas=1 run.steps=3e6")),
    );
    assert!(number(&sandbox.summary("out")["conservation"]["energy_drift"]) > 1e-9);
    let page = sandbox.read("out/report.html");
    assert!(page.matches("passed").count() == 3 && !page.contains("FAILED"));
}
