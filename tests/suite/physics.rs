//! The fluid against exact laws, and against an independent double-precision SRD program.

use serde_json::Value;

use crate::harness::{assert_agrees, measured, number, simulate};

/// ν, D_T, and c and Γ from the small-k line shape, each with its error.
pub type References = [(f64, f64); 4];

pub const CASE_A: References = [(0.331, 0.003), (0.2811, 0.0013), (1.4129, 0.0003), (0.601, 0.004)];
pub const CASE_E: References = [(0.2470, 0.0016), (0.424, 0.003), (0.7726, 0.0004), (0.600, 0.006)];

/// Checks the coefficients, then the sum rules and the drifts.
pub fn assert_reference_case(case: &str, summary: &Value, references: References) {
    let (transport, sound) = (&summary["transport"], &summary["density_fits"]["small_k"]);
    let estimates = [
        &transport["shear_viscosity"],
        &transport["thermal_diffusivity"],
        &sound["sound_speed"],
        &sound["sound_attenuation"],
    ];
    for ((name, estimate), reference) in ["ν", "D_T", "c", "Γ"].into_iter().zip(estimates).zip(references) {
        assert_agrees(&format!("{case}: {name}"), estimate, reference, 3.0);
        assert!(measured(estimate).1 < 0.1 * reference.0, "{name} is too uncertain to test anything");
    }
    assert_sum_rules(summary);
    assert_eq!(summary["conservation"]["particles_lost"], 0);
    for drift in ["energy_drift", "momentum_drift"] {
        assert!(number(&summary["conservation"][drift]) < 1e-9);
    }
}

/// Four standard errors, since a dozen values are compared at once.
fn assert_sum_rules(summary: &Value) {
    let fluid = &summary["config"]["fluid"];
    let (kt, d) = (number(&fluid["kT"]), fluid["cells"].as_array().unwrap().len() as f64);
    for mode in summary["modes"].as_array().unwrap() {
        for (field, exact) in [("density", 1.0), ("momentum", kt), ("entropy", (d + 2.0) / 2.0 * kt * kt)] {
            assert_agrees(
                &format!("{field} at {}", mode["mode"]),
                &mode["sum_rules"][field],
                (exact, 0.0),
                4.0,
            );
        }
    }
}

#[test]
fn case_a_matches_the_reference() {
    assert_reference_case("A", &simulate(1, "", "run.steps=100000"), CASE_A);
}

#[test]
fn case_e_matches_the_reference_in_3d() {
    let overrides =
        "fluid.cells=[20,20,20] fluid.density=5 fluid.mean_free_path=0.6 collision.angle=90 run.steps=15000";
    assert_reference_case("E", &simulate(1, "", overrides), CASE_E);
}

#[test]
fn a_small_box_shows_its_own_offset_from_the_formulas() {
    assert_small_box(250_000);
}

pub fn assert_small_box(steps: u64) {
    let summary = simulate(
        1,
        "",
        &format!("fluid.cells=[16,16] fluid.mean_free_path=0.5 collision.angle=90 run.steps={steps}"),
    );
    assert_agrees("case B on 16²: ν", &summary["transport"]["shear_viscosity"], (0.0914, 0.0006), 3.0);
    assert_agrees("case B on 16²: D_T", &summary["transport"]["thermal_diffusivity"], (0.1395, 0.0010), 3.0);
    // Right angles put many velocities exactly between two lattice points.
    assert!(number(&summary["conservation"]["energy_drift"]) < 1e-9);
}

#[test]
fn only_the_grid_shift_makes_the_fluid_galilean_invariant() {
    let viscosity = |flow: &str, shift: bool| {
        let fluid = "fluid.cells=[10,10] fluid.density=8 fluid.mean_free_path=0.1 collision.angle=90 run.steps=300000";
        let summary = simulate(
            1,
            "",
            &format!("{fluid} measure.max_lag=3000 fluid.mean_velocity={flow} collision.grid_shift={shift}"),
        );
        if shift {
            assert_sum_rules(&summary);
        }
        summary["transport"]["shear_viscosity"].clone()
    };
    assert_agrees(
        "moving against resting",
        &viscosity("[0.37,-0.29]", true),
        measured(&viscosity("[0,0]", true)),
        3.0,
    );
    let [(moving, moving_error), (resting, error)] =
        ["[0.37,-0.29]", "[0,0]"].map(|flow| measured(&viscosity(flow, false)));
    assert!((moving - resting).abs() > 10.0 * moving_error.hypot(error), "{moving} against {resting}");
}

#[test]
fn the_time_step_only_sets_the_unit_of_time() {
    let [slow, fast] = ["1", "0.25"].map(|tau| {
        simulate(
            1,
            "",
            &format!("fluid.cells=[12,12] fluid.mean_free_path=0.5 fluid.tau={tau} run.steps=20000"),
        )
    });
    for (name, estimate) in slow["transport"].as_object().unwrap() {
        for part in ["value", "error", "theory"] {
            let (slow, fast) = (number(&estimate[part]), number(&fast["transport"][name][part]));
            assert!((fast - 4.0 * slow).abs() <= 1e-6, "{name}.{part}: {fast} against 4 × {slow}");
        }
    }
}

#[test]
fn the_scatter_over_30_seeds_is_the_quoted_error() {
    let fluid =
        "fluid.cells=[12,12] fluid.density=6 fluid.mean_free_path=0.5 collision.angle=90 run.steps=40000";
    let runs: Vec<_> = (1..=30).map(|seed| simulate(1, "", &format!("{fluid} run.seed={seed}"))).collect();
    for name in ["shear_viscosity", "thermal_diffusivity"] {
        let (values, errors): (Vec<_>, Vec<_>) =
            runs.iter().map(|run| measured(&run["transport"][name])).unzip();
        let mean = values.iter().sum::<f64>() / 30.0;
        let scatter = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 29.0).sqrt();
        let ratio = scatter / (errors.iter().map(|error| error * error).sum::<f64>() / 30.0).sqrt();
        assert!((0.7..1.4).contains(&ratio), "{name}: the scatter is {ratio} times the error");
    }
}
