//! The long statistical runs of scripts/validate.sh. Each prints its values beside their references.

use serde_json::Value;

use crate::flows::{CASE_D, CONFIGS, assert_rules};
use crate::harness::{Sandbox, assert_agrees, measured, number, sets};
use crate::physics::{CASE_A, CASE_E, References, assert_reference_case, assert_small_box};
use crate::shells::HEAT_OF_D;

pub const CASES: [(&str, References); 5] = [
    ("paper/case-a", CASE_A),
    ("paper/case-b", [(0.0944, 0.0010), (0.1567, 0.0017), (0.7079, 0.0001), (0.250, 0.003)]),
    ("paper/case-c", [(0.0434, 0.0008), (0.0228, 0.0006), (0.1415, 0.0001), (0.0614, 0.0012)]),
    ("validation/case-d", [CASE_D, HEAT_OF_D, (0.1281, 0.0001), (0.103, 0.002)]),
    ("validation/case-e", CASE_E),
];

/// The summary of a shipped config, which must run without a warning.
fn shipped(name: &str, overrides: &str) -> (Sandbox, Value) {
    let sandbox = Sandbox::for_long_runs();
    let stderr = sandbox.succeed(1, &format!("{CONFIGS}/{name}.toml --out out {}", sets(overrides))).stderr;
    assert!(!stderr.contains("WARN"), "{name}: {stderr}");
    let summary = sandbox.summary("out");
    assert_eq!(summary["warnings"], serde_json::json!([]), "{name}");
    (sandbox, summary)
}

fn assert_case((name, references): (&str, References)) {
    let summary = shipped(name, "").1;
    let modes = summary["modes"].as_array().unwrap();
    for (place, estimate) in
        modes.iter().chain([&summary["transport"]]).flat_map(|fits| fits.as_object().unwrap())
    {
        assert!(estimate["reason"].is_null() && place != "spectrum_reason", "{name}: {place} has {estimate}");
    }
    assert_reference_case(name, &summary, references);
}

macro_rules! long {
    ($($name:ident $body:block)*) => {$(
        #[test]
        #[ignore = "long: scripts/validate.sh runs it"]
        fn $name() $body
    )*};
}
pub(crate) use long;

long! {
    case_a { assert_case(CASES[0]) }
    case_b { assert_case(CASES[1]) }
    case_c { assert_case(CASES[2]) }
    case_d { assert_case(CASES[3]) }
    case_e { assert_case(CASES[4]) }
    a_small_box { assert_small_box(2_000_000) }
    the_rules_in_2d { assert_rules(2, "[32,24]", 500_000, 0.01); }
    the_rules_in_3d { assert!(assert_rules(3, "[6,24,6]", 500_000, 0.01).iter().all(|ratio| (ratio - 1.0).abs() < 0.03)) }
    the_flows { ["kolmogorov", "lees-edwards", "poiseuille", "couette"].into_iter().for_each(assert_flow) }
    the_liquids { [0.1, 0.02, 0.01].into_iter().for_each(assert_liquid) }
    the_other_examples { assert_examples() }
}

fn assert_flow(name: &str) {
    let flow = &shipped(&format!("examples/{name}"), "").1["flow"];
    assert_agrees(&format!("{name}: ν"), &flow["viscosity"], CASE_D, 3.0);
    assert_agrees(&format!("{name}: kT"), &flow["temperature"], (0.01, 0.0), 4.0);
    if let Some(slip) = flow["slip_length"]["value"].as_f64() {
        let error = number(&flow["slip_length"]["error"]);
        println!("{name}: slip length {slip:.3} ± {error:.3}, to be within 0.1 of 0");
        assert!(slip.abs() + error < 0.1);
    }
}

/// Collisions carry the momentum of these fluids, and the formula for that is exact. The formula
/// for D_T is an expansion to 1/M², and for k → 0: that is 1/M² + k²/30, or 3%, of doubt.
fn assert_liquid(tau: f64) {
    let fluid = format!("fluid.cells=[8,8,8] fluid.kT=1 fluid.tau={tau} run.steps=200000 run.replicas=1");
    let transport = &shipped("validation/case-d", &fluid).1["transport"];
    for (symbol, name, doubt) in [("ν", "shear_viscosity", 0.02), ("D_T", "thermal_diffusivity", 0.03)] {
        let formula = number(&transport[name]["theory"]);
        assert_agrees(&format!("τ = {tau}: {symbol}"), &transport[name], (formula, doubt * formula), 3.0);
    }
}

fn assert_examples() {
    for name in ["andersen", "andersen-angular", "srd-angular", "thermostat"] {
        let (value, error) =
            measured(&shipped(&format!("examples/{name}"), "").1["transport"]["shear_viscosity"]);
        println!("{name}: ν {value:.4} ± {error:.4}, and no warning");
    }
    assert_agrees(
        "slip-walls: kT",
        &shipped("examples/slip-walls", "").1["flow"]["temperature"],
        (0.01, 0.0),
        4.0,
    );
}
