//! Fits and flows that judge themselves: no wrong number comes without a word.

use serde_json::Value;

use crate::harness::{Sandbox, assert_agrees, measured, number, sets, simulate};

pub const THERMOSTAT: &str = "collision.thermostat=maxwell";
/// The fluids of the literature, in which collisions carry the transport.
const LIQUID: &str = "fluid.kT=1 collision.angle=130";

fn assert_no_value(estimate: &Value, because: &str) {
    assert!(
        estimate["value"].is_null() && estimate["reason"].as_str().unwrap().contains(because),
        "{estimate}"
    );
}

#[test]
fn a_flow_that_is_not_steady_and_laminar_gives_no_viscosity() {
    let sine = "force.kind=sine fluid.density=10";
    let cases = [
        (
            format!("{THERMOSTAT} {sine} fluid.cells=[32,16] force.acceleration=0.03 run.steps=3000"),
            "unstable",
        ),
        (format!("{sine} fluid.cells=[8,8] force.acceleration=0.05 run.steps=5000"), "times fluid.kT"),
        (
            format!(
                "{THERMOSTAT} {sine} fluid.cells=[16,16] force.acceleration=0.02 run.warmup=0 run.steps=100 run.replicas=16"
            ),
            "not settled",
        ),
        (
            format!(
                "{THERMOSTAT} {sine} fluid.cells=[8,8] force.acceleration=0.05 run.steps=3000 collision.angle=15"
            ),
            "hydrodynamic",
        ),
    ];
    for (flow, because) in cases {
        assert_no_value(&simulate(1, "", &flow)["flow"]["viscosity"], because);
    }
    // By the formula this flow is at its threshold, but the fluid's viscosity is higher.
    let doubtful = "fluid.cells=[32,16] collision.angle=90 fluid.mean_free_path=0.5 force.acceleration=0.00095 run.steps=8000";
    let viscosity = &simulate(1, "", &format!("{THERMOSTAT} {sine} {doubtful}"))["flow"]["viscosity"];
    assert!(viscosity["caveat"].as_str().unwrap().contains("may be unstable"), "{viscosity}");
}

#[test]
fn a_flow_from_a_state_is_judged_by_what_it_shows() {
    let cases = [
        ("v[:, 1] += 0.02", "fluid.cells=[16,16] shear.rate=0.02 run.steps=3000", "moves along y"),
        // Swept across the force, the profile lags behind it.
        (
            "v[:, 1] += 0.1",
            "fluid.cells=[16,16] force.kind=sine force.acceleration=0.02 run.steps=4000",
            "not the laminar one",
        ),
        (
            "",
            "fluid.cells=[16,16] force.kind=sine force.acceleration=0.02 run.warmup=0 run.steps=80 measure.every=1 run.replicas=60",
            "not steady",
        ),
        // A wave along the long box that the shear does not drive, and viscosity has no time to damp.
        (
            "r[:, 2] *= 16; v[:, 0] += 0.5 * np.sin(2 * np.pi * r[:, 2] / 256)",
            "fluid.cells=[1,16,256] shear.rate=0.04 run.warmup=100 run.steps=700",
            "not laminar",
        ),
    ];
    for (change, flow, because) in cases {
        let (sandbox, d) = (Sandbox::new(), flow.split(']').next().unwrap().split(',').count());
        sandbox.python(&format!(
            "import numpy as np
random = np.random.default_rng(1)
r, v = random.uniform(0, 16, ({0}, {d})), random.normal(0, 1, ({0}, {d}))
v -= v.mean(0)
{change}
np.save('start.npy', np.hstack([r, v]))",
            if d == 2 { 4000 } else { 30_000 }
        ));
        sandbox.succeed(
            1,
            &format!(
                "--out out {}",
                sets(&format!("{THERMOSTAT} run.replicas=1 run.initial_state=start.npy {flow}"))
            ),
        );
        assert_no_value(&sandbox.summary("out")["flow"]["viscosity"], because);
    }
}

#[test]
fn a_fluid_that_moves_off_is_no_hotter_for_it() {
    let fluid = format!(
        "{THERMOSTAT} {LIQUID} fluid.density=5 fluid.tau=0.1 fluid.cells=[8,8] force.acceleration=0.2"
    );
    for kind in ["sine", "constant"] {
        let flow = &simulate(2, "", &format!("{fluid} force.kind={kind} run.steps=30000"))["flow"];
        // One particle's share of the motion is that of the whole.
        assert_agrees(kind, &flow["temperature"], (1.0 - 1.0 / 320.0, 0.0), 4.0);
        assert!(measured(&flow["temperature"]).1 < 0.005, "{flow}");
        let expected =
            if kind == "sine" { 0.2 / (measured(&flow["viscosity"]).0 * 0.617) } else { 0.02 * 16_000.0 };
        assert!((number(&flow["mach_number"]) * 2f64.sqrt() / expected - 1.0).abs() < 0.02, "{flow}");
    }
}

#[test]
fn wide_bins_add_nothing_to_the_temperature() {
    let flow = format!("{THERMOSTAT} fluid.cells=[8,32] shear.rate=0.02 run.steps=6000");
    let [coarse, fine] = [4, 128].map(|bins| {
        simulate(1, "", &format!("{flow} measure.profile_bins={bins}"))["flow"]["temperature"].clone()
    });
    // The same particles, so the two share their noise.
    assert!(
        (measured(&coarse).0 - measured(&fine).0).abs() < 0.3 * measured(&fine).1,
        "{coarse} against {fine}"
    );
}

#[test]
fn overdamped_sound_gives_the_true_diffusivity_and_spectrum() {
    let sandbox = Sandbox::new();
    let fluid = "fluid.cells=[8,4,4] fluid.density=10 fluid.tau=0.02 measure.modes=[[1,0,0],[2,0,0]]";
    sandbox.succeed(
        1,
        &format!("--out out {}", sets(&format!("{LIQUID} {fluid} run.replicas=1 run.steps=200000"))),
    );
    let summary = sandbox.summary("out");
    assert_agrees("D_T", &summary["transport"]["thermal_diffusivity"], (0.50, 0.005), 3.0);
    assert!(measured(&summary["transport"]["thermal_diffusivity"]).1 < 0.05);
    assert_no_value(&summary["density_fits"]["small_k"]["sound_speed"], "small-k");

    let [omega, value, error, theory] =
        ["omega", "value", "error", "theory"].map(|title| sandbox.column("out/spectrum_2_0_0.csv", title));
    for row in (0..omega.len()).filter(|&row| (0.5..3.0).contains(&omega[row])) {
        assert!(
            (value[row] - theory[row]).abs() < 4.0 * error[row],
            "{} ± {} against {}",
            value[row],
            error[row],
            theory[row]
        );
    }
}

#[test]
fn overdamped_heat_that_is_gone_between_two_samples_gives_no_value() {
    let fluid = "fluid.cells=[6,6] fluid.density=5 fluid.tau=0.02 measure.every=50 run.steps=40000";
    assert_no_value(
        &simulate(1, "", &format!("{LIQUID} {fluid}"))["transport"]["thermal_diffusivity"],
        "measure.every",
    );
}

#[test]
fn a_spectrum_that_the_sampling_cannot_give_is_left_empty() {
    for (sampling, because) in
        [("measure.max_lag=20", "measure.max_lag"), ("measure.every=10", "measure.every")]
    {
        let sandbox = Sandbox::new();
        sandbox.succeed(
            1,
            &format!(
                "--out out {}",
                sets(&format!("fluid.cells=[16,16] run.replicas=1 run.steps=3000 {sampling}"))
            ),
        );
        assert!(sandbox.summary("out")["modes"][0]["spectrum_reason"].as_str().unwrap().contains(because));
        assert!(sandbox.column("out/spectrum_1_0.csv", "value").iter().all(|value| value.is_nan()));
    }
}

#[test]
fn a_ballistic_fluid_has_no_coefficients() {
    let summary = simulate(
        1,
        "",
        "fluid.cells=[16,16] collision.angle=15 run.steps=5000 measure.green_kubo=true measure.green_kubo_lags=4",
    );
    for name in ["shear_viscosity", "thermal_diffusivity"] {
        assert_no_value(&summary["transport"][name], "too small for this fluid");
    }
    assert_no_value(&summary["green_kubo"]["kinetic_viscosity"], "measure.green_kubo_lags");
}

#[test]
fn the_papers_figures_ring_the_points_whose_box_is_too_small() {
    let sandbox = Sandbox::new();
    let short = sets("run.steps=1500 run.warmup=0 fluid.cells=[32,2] measure.modes=[[1,0]]");
    let outcome = sandbox.succeed(1, &format!("paper --quick --out out {short}"));
    let estimate = &sandbox.summary("out/study-angles/point-0010")["transport"]["thermal_diffusivity"];
    assert!(
        estimate["value"].is_number() && estimate["caveat"].as_str().unwrap().contains("too small"),
        "{}",
        outcome.stderr
    );
    assert!(sandbox.read("out/plots/fig_DT.svg").contains("too small to be hydrodynamic"));
    assert!(sandbox.read("out/report.html").contains("ringed points"));
    assert!(sandbox.read("out/study-angles/sweep.csv").contains("caveats"));
    assert!(
        sandbox.succeed(1, "analyze out/study-angles/point-0010").stdout.contains("] the box is too small")
    );
}

#[test]
fn what_is_known_before_the_first_step_is_said_then() {
    let cases = [
        ("fluid.cells=[512,512] measure.shells=false", "too short"),
        ("fluid.cells=[512,512] run.steps=100", "too short"),
        (
            "fluid.cells=[8,256] shear.rate=1e-4 collision.thermostat=maxwell run.steps=5000",
            "for ν from the flow",
        ),
        ("collision.angle=15", "too small for this fluid"),
        ("fluid.cells=[64,32] force.kind=sine force.acceleration=0.004", "unstable"),
        ("fluid.tau=0.1", "kT = 100"),
    ];
    for (input, expected) in cases {
        let stderr = Sandbox::new().succeed(1, &format!("--dry-run {}", sets(input))).stderr;
        assert_eq!(stderr.matches(expected).count(), 1, "{input}: {stderr}");
    }
    assert_eq!(
        Sandbox::new()
            .succeed(1, &format!("--dry-run {}", sets("fluid.tau=0.1 fluid.kT=1 run.steps=2e5")))
            .stderr,
        ""
    );
    let stderr = Sandbox::new().succeed(1, &sets("run.steps=5 run.warmup=0")).stderr;
    assert!(stderr.find("too short").unwrap() < stderr.find("1 run(s)").unwrap(), "{stderr}");
}

#[test]
fn a_drive_of_zero_is_the_fluid_at_rest() {
    let fluid = "fluid.cells=[12,12] run.warmup=100 run.steps=4000";
    let plain = simulate(1, "", fluid);
    for drive in ["shear.rate=0", "force.acceleration=0", "force.kind=sine force.acceleration=0"] {
        let summary = simulate(2, "", &format!("{fluid} {drive}"));
        let [driven, plain] = [&summary, &plain].map(|summary| &summary["transport"]["shear_viscosity"]);
        // A flight through the sliding boundary rounds otherwise than a free one.
        assert!(drive.starts_with("shear") || driven == plain);
        assert_agrees(drive, driven, measured(plain), 3.0);
    }
    let sandbox = Sandbox::new();
    sandbox.succeed(
        1,
        &format!(
            "--out out {}",
            sets(&format!("{fluid} {THERMOSTAT} run.replicas=1 sweep.shear.rate=[0,0.03]"))
        ),
    );
    assert!(
        sandbox.column("out/sweep.csv", "shear_viscosity")[0] > 0.0
            && sandbox.column("out/sweep.csv", "viscosity")[1] > 0.0
    );
}
