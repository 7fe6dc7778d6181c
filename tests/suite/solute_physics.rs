//! Solutes against reference values and exact laws. The long runs are those of scripts/validate.sh.

use serde_json::Value;

use crate::flows::CONFIGS;
use crate::harness::{Sandbox, assert_agrees, measured, number, sets};

const FENE: &str = "solutes.bond.kind=fene solutes.bond.k=30 solutes.bond.r0=1.5 solutes.pair.kind=wca";

const RULES: [&str; 6] = [
    "collision.thermostat=none",
    "collision.thermostat=maxwell",
    "collision.thermostat=none collision.rule=andersen",
    "collision.thermostat=none collision.rule=andersen collision.angular_momentum=true",
    "collision.angular_momentum=true",
    "collision.angular_momentum=true collision.thermostat=none",
];

fn example(name: &str, overrides: &str) -> Value {
    let sandbox = Sandbox::for_long_runs();
    sandbox.succeed(1, &format!("{CONFIGS}/examples/{name}.toml --out out {}", sets(overrides)));
    sandbox.summary("out")
}

/// Within three combined errors, of which its own is under that share.
fn assert_meets(summary: &Value, name: &str, reference: (f64, f64), share: f64) {
    assert_agrees(name, &summary["solutes"][name], reference, 3.0);
    assert!(
        measured(&summary["solutes"][name]).1 < share * reference.0.abs(),
        "{}",
        summary["solutes"][name]
    );
}

fn assert_tracers(steps: u64) {
    let summary = example("tracers", &format!("run.steps={steps}"));
    assert_meets(&summary, "diffusion", (0.01947, 0.00005), 0.02);
    assert_meets(&summary, "temperature", (1.0 - 10.0 / 5520.0, 0.0), 0.002);
    assert!((number(&summary["solutes"]["finite_size_correction"]) / 0.00216 - 1.0).abs() < 0.01);
}

fn assert_chain(steps: u64, shares: [f64; 2]) {
    let summary = example("chain", &format!("run.steps={steps}"));
    assert_meets(&summary, "diffusion", (0.00397, 0.00003), shares[0]);
    assert_meets(&summary, "gyration_radius_squared", (1.65, 0.0), shares[0]);
    assert_meets(&summary, "bond_length", (0.9213, 0.0), shares[0]);
    assert_meets(&summary, "relaxation_time", (148.0, 4.0), shares[1]);
}

#[test]
fn tracers_and_a_gaussian_chain_have_the_reference_values() {
    assert_tracers(60_000);
    assert_chain(200_000, [0.08, 0.15]);
}

#[test]
#[ignore = "a long run"]
fn solutes_have_the_reference_values() {
    assert_tracers(600_000);
    assert_chain(3_000_000, [0.02, 0.05]);
    // Structure doesn't depend on the solvent, and a thin one lets light beads relax soonest. The reference
    // is from independent chains, drawn bond by bond and kept with the Boltzmann factor of their pair energy.
    let thin = "fluid.cells=[24,24,24] fluid.density=0.02 collision.thermostat=none collision.rule=andersen solutes.mass=1";
    let summary = example(
        "chain",
        &format!("{thin} {FENE} solutes.length=20 solutes.md_steps=40 run.steps=1500000 run.warmup=20000"),
    );
    assert_meets(&summary, "gyration_radius_squared", (7.105, 0.004), 0.02);
    assert_meets(&summary, "bond_length", (0.97089, 0.00001), 0.001);
}

fn assert_conserves(steps: u64) {
    let summary = example(
        "chain",
        &format!("{FENE} collision.thermostat=none solutes.count=10 run.warmup=0 run.steps={steps}"),
    );
    println!("{}", summary["conservation"]);
    assert!(
        number(&summary["conservation"]["energy_drift"]) < 1e-4
            && number(&summary["conservation"]["momentum_drift"]) < 1e-9
    );
}

#[test]
fn a_solution_keeps_its_energy_and_its_momentum() {
    assert_conserves(10_000);
}

#[test]
#[ignore = "a long run"]
fn solutes_keep_the_energy_for_100_000_steps() {
    assert_conserves(100_000);
}

/// The beads' temperature over its theory, and its error.
fn temperature(overrides: &str) -> (f64, f64) {
    let estimate = &example("tracers", overrides)["solutes"]["temperature"];
    let ((value, error), theory) = (measured(estimate), number(&estimate["theory"]));
    println!("{overrides}: {:.4} ± {error:.4}", value / theory);
    (value / theory, error)
}

#[test]
fn light_and_heavy_beads_reach_the_temperature_with_each_rule() {
    for (rule, mass, cells) in RULES.iter().flat_map(|rule| [(rule, 0.4, "[16,16]"), (rule, 40.0, "[6,6,6]")])
    {
        let (ratio, error) =
            temperature(&format!("{rule} solutes.mass={mass} fluid.cells={cells} run.steps=20000"));
        assert!(error < 0.01 && (ratio - 1.0).abs() < 0.01 + 3.0 * error);
    }
}

/// The last rule doesn't keep a Maxwellian in 3D, and has 2%: see docs/validation.md.
#[test]
#[ignore = "a long run"]
fn solutes_reach_the_temperature_within_a_percent() {
    for (index, rule) in RULES.iter().enumerate() {
        for mass in [1, 10, 100] {
            let (ratio, error) = temperature(&format!("{rule} solutes.mass={mass} run.steps=100000"));
            assert!(error < 0.0025 && (ratio - 1.0).abs() < if index == 5 { 0.02 } else { 0.01 });
        }
    }
}

/// Einstein's relation: a bead that is pulled by F moves at DF/kT through the box.
#[test]
fn a_bead_sinks_as_fast_as_it_diffuses() {
    let summary = example("tracers", "solutes.count=1 solutes.force=[0,0,-1.5] run.steps=60000");
    assert_agrees("sinking", &summary["solutes"]["velocity"][2], (-1.5 * 0.01947, 1.5 * 0.00005), 3.0);
    assert!(measured(&summary["solutes"]["velocity"][2]).1 < 0.004);
    assert_eq!(summary["solutes"]["diffusion_axes"], serde_json::json!(["x", "y"]));
}

#[test]
fn the_solids_bear_the_weight_of_the_beads() {
    let scene = "fluid.cells=[10,8] solutes.count=20 solutes.force=[0,-0.5] walls.velocity=0 solid.a.shape=sphere solid.a.radius=2";
    let summary = example("tracers", &format!("{scene} solutes.pair.sigma=0.5 run.steps=40000"));
    let forces = ["a", "lower_wall", "upper_wall"].map(|name| measured(&summary["solids"][name]["force"][1]));
    let (total, error) = (
        forces.iter().map(|force| force.0).sum::<f64>(),
        forces.iter().map(|force| force.1.powi(2)).sum::<f64>().sqrt(),
    );
    assert!((total + 10.0).abs() < 3.0 * error && error < 2.0, "{forces:?}");
}

/// For a Gaussian dumbbell in any fluid, G_xy = γ̇ τ G_yy, where τ is half the time in which its bond relaxes.
#[test]
fn a_dumbbell_leans_in_shear() {
    let dumbbells = "solutes.count=20 solutes.length=2 solutes.bond.k=0.75 shear.rate=0.03 solutes.md_steps=2 run.steps=100000";
    let solutes = &example("chain", dumbbells)["solutes"];
    assert_agrees("G_zz", &solutes["gyration_tensor"][2][2], (1.0 / 3.0, 0.0), 3.0);
    let ((lean, error), (time, _)) =
        (measured(&solutes["gyration_tensor"][0][1]), measured(&solutes["relaxation_time"]));
    // That holds for one exponential, from which hydrodynamics departs by some percent.
    assert!(
        (lean / (0.03 * time / 6.0) - 1.0).abs() < 0.15 + 3.0 * error / lean && error < 0.1 * lean,
        "{lean} ± {error} for {time}"
    );
}
