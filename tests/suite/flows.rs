//! Driven flows, walls, and the other collision rules.

use serde_json::Value;

use crate::harness::{Sandbox, assert_agrees, assert_fails_once, measured, number, sets, simulate};
use crate::layouts::results;

pub const CONFIGS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/configs");
/// The equilibrium viscosity of case D, from an independent program.
pub const CASE_D: (f64, f64) = (0.0871, 0.0010);

/// Runs an example into `out`, in a box that is narrow across the flow's own direction.
fn example(name: &str, overrides: &str) -> (Sandbox, Value) {
    let sandbox = Sandbox::new();
    sandbox.succeed(1, &format!("{CONFIGS}/examples/{name}.toml --out out {}", sets(overrides)));
    let summary = sandbox.summary("out");
    (sandbox, summary)
}

#[test]
fn periodic_flows_give_the_equilibrium_viscosity() {
    for name in ["kolmogorov", "lees-edwards"] {
        let (sandbox, summary) = example(name, "fluid.cells=[8,16,8] run.steps=30000");
        assert_agrees(name, &summary["flow"]["viscosity"], CASE_D, 3.0);
        assert!(measured(&summary["flow"]["viscosity"]).1 < 0.03 * CASE_D.0);
        // No kink anywhere: every bin lies on the fitted line or sine.
        let [value, error, fit] =
            ["value", "error", "fit"].map(|title| sandbox.column("out/profile_velocity.csv", title));
        assert!((0..value.len()).all(|bin| (value[bin] - fit[bin]).abs() < 4.5 * error[bin]), "{name}");
        assert!(
            summary["transport"]["shear_viscosity"]["reason"].as_str().unwrap().contains("nothing drives")
        );
    }
}

#[test]
fn channel_flows_do_not_slip_and_stay_uniform_up_to_the_wall() {
    for name in ["poiseuille", "couette"] {
        let (sandbox, summary) = example(name, "fluid.cells=[8,16,8] run.steps=50000");
        assert_agrees(name, &summary["flow"]["viscosity"], CASE_D, 3.0);
        let (slip, error) = measured(&summary["flow"]["slip_length"]);
        assert!(slip.abs() + error < 0.1, "{name}: a slip length of {slip} ± {error}");
        assert!(
            sandbox
                .column("out/profile_density.csv", "value")
                .iter()
                .all(|density| (density / 10.0 - 1.0).abs() < 0.02)
        );
    }
}

#[test]
fn fast_shear_keeps_a_straight_profile() {
    // The images slide by more than a box length in a step.
    let (sandbox, _) =
        example("lees-edwards", "fluid.cells=[6,8] shear.rate=1 fluid.mean_free_path=2 run.steps=20000");
    let [value, error, theory] =
        ["value", "error", "theory"].map(|title| sandbox.column("out/profile_velocity.csv", title));
    assert!((0..value.len()).all(|bin| (value[bin] - theory[bin]).abs() < 4.5 * error[bin]), "{value:?}");
}

#[test]
fn no_particle_ends_a_step_inside_a_wall() {
    // Up to a dozen bounces a step. Wrapping into the box would hide a stray, so look at the cells.
    for (cells, boundary) in [("[6,2]", "no-slip"), ("[3,1,4]", "slip")] {
        let sandbox = Sandbox::new();
        let fluid = format!(
            "fluid.cells={cells} fluid.mean_free_path=6 walls.boundary={boundary} collision.grid_shift=false"
        );
        sandbox.succeed(
            2,
            &format!(
                "--out out {}",
                sets(&format!("{fluid} run.replicas=1 run.warmup=0 run.steps=200 output.fields_every=1"))
            ),
        );
        sandbox.python(&format!(
            "{}
for step in range(1, 201):
    density = read(f'out/fields/replica-0-{{step}}.vti')['density']
    assert density.sum() == 180 and not density[:, -1].any()",
            crate::states::READ_FIELDS
        ));
        assert!(number(&sandbox.summary("out")["conservation"]["energy_drift"]) < 1e-9);
    }
}

#[test]
fn thermostats_hold_kt_with_the_canonical_spread_of_cell_energy() {
    let rules = ["collision.thermostat=maxwell", "collision.rule=andersen"];
    for (rule, angular, cells) in [
        (0, false, "[40,40]"),
        (0, false, "[12,12,12]"),
        (0, true, "[12,12,12]"),
        (1, false, "[40,40]"),
        (1, true, "[12,12,12]"),
    ] {
        let sandbox = Sandbox::new();
        let fluid = format!(
            "{} collision.angular_momentum={angular} fluid.cells={cells} fluid.density=5 fluid.kT=0.3",
            rules[rule]
        );
        sandbox.succeed(
            1,
            &format!(
                "--out out {}",
                sets(&format!("{fluid} run.replicas=1 run.warmup=50 run.steps=500 output.fields_every=5"))
            ),
        );
        // 2E/kT of a cell is χ² with f = d (n − 1) degrees of freedom: mean f, variance 2f.
        sandbox.python(&format!(
            "{}
frames = [read(f'out/fields/replica-0-{{step}}.vti') for step in range(5, 501, 5)]
n, kt = (np.concatenate([frame[name].ravel() for frame in frames]).astype(float) for name in ['density', 'temperature'])
f = {} * (n[n > 1] - 1)
score = (kt[n > 1] / 0.3 - 1) * np.sqrt(f / 2)
for excess in [score, score**2 - 1]:
    assert abs(excess.mean()) < 4 * excess.std() / np.sqrt(excess.size), excess.mean()
assert abs(np.average(kt[n > 1], weights=f) / 0.3 - 1) < 0.005",
            crate::states::READ_FIELDS,
            cells.split(',').count()
        ));
        assert!(
            sandbox.summary("out")["transport"]["bulk_viscosity"]["reason"]
                .as_str()
                .unwrap()
                .contains("thermostat")
        );
    }
}

#[test]
fn each_rule_has_the_viscosity_of_its_cell_by_cell_form() {
    assert_rules(3, "[3,24,3]", 90_000, 0.03);
}

#[test]
fn the_theory_of_a_rule_with_angular_momentum_says_that_it_is_sampled() {
    for (rule, viscosity) in
        [("andersen", 0.01 * (1.0 / 0.863 - 0.5) + 0.0336), ("srd", 0.01 * (1.0 / 0.968 - 0.5) + 0.0368)]
    {
        let fluid = "fluid.cells=[4,4,4] fluid.density=10 fluid.mean_free_path=0.1 collision.angle=130";
        let flags = sets(&format!("{fluid} collision.rule={rule} collision.angular_momentum=true"));
        let sandbox = Sandbox::new();
        assert!(sandbox.succeed(1, &format!("theory {flags}")).stdout.contains("sampled single cells"));
        let theory: Value =
            serde_json::from_str(&sandbox.succeed(1, &format!("theory --json {flags}")).stdout).unwrap();
        assert!((number(&theory["shear_viscosity"]["total"]) / viscosity - 1.0).abs() < 0.006, "{theory}");
    }
}

/// A rule and the force that drives it, with its ν in 2D and in 3D at M = 10 and λ = 0.1. Those are from
/// Kolmogorov flow in release 0fcee3c, which collided each cell's particles side by side.
const RULES: [(&str, [(f64, f64); 2]); 3] = [
    ("collision.rule=andersen force.acceleration=1e-4", [(0.08168, 0.00032), (0.08082, 0.00035)]),
    (
        "collision.rule=andersen collision.angular_momentum=true force.acceleration=5e-5",
        [(0.04366, 0.00023), (0.04101, 0.00020)],
    ),
    (
        "collision.angle=130 collision.thermostat=maxwell collision.angular_momentum=true force.acceleration=5e-5",
        [(0.06222, 0.00044), (0.04240, 0.00033)],
    ),
];

/// Each rule's ν, to within that `share` of error. Returns them over their theory values.
pub fn assert_rules(dimension: usize, cells: &str, steps: u64, share: f64) -> [f64; 3] {
    RULES.map(|(rule, references)| {
        let fluid =
            format!("fluid.cells={cells} fluid.density=10 fluid.mean_free_path=0.1 run.steps={steps}");
        let estimate =
            &simulate(1, "", &format!("{fluid} {rule} force.kind=sine run.replicas=1"))["flow"]["viscosity"];
        let ((value, error), theory) = (measured(estimate), number(&estimate["theory"]));
        assert_agrees(
            &format!("{dimension}D, {rule}: theory {theory:.5}, ν"),
            estimate,
            references[dimension - 2],
            3.0,
        );
        assert!(error < share * value, "{estimate}");
        value / theory
    })
}

/// Checks the exact laws of a run of 160 steps. `is_isolated` tells whether its rule keeps the energy.
fn assert_conserves(summary: &Value, flow: &str, is_isolated: bool) {
    let [energy, momentum] =
        ["energy_drift", "momentum_drift"].map(|name| number(&summary["conservation"][name]));
    assert_eq!(summary["conservation"]["particles_lost"], 0);
    // A constant force adds a·t to each velocity, and so (a·t)² to the d·kT that each particle has.
    let (gain, d) = (0.16 / 0.7, summary["config"]["fluid"]["cells"].as_array().unwrap().len() as f64);
    let (exact_energy, exact_momentum) = match flow {
        "" => (Some(0.0), Some(0.0)),
        "force.acceleration=1e-3" => (Some(gain * gain / d), Some(gain)),
        "walls.boundary=slip" => (Some(0.0), None),
        _ => (None, None),
    };
    // The kick is rounded to the lattice of velocities, alike in each of the steps.
    let tolerance = if flow.is_empty() { 1e-9 } else { 3e-9 };
    assert!(exact_momentum.is_none_or(|exact| (momentum - exact).abs() < tolerance), "{flow}: {momentum}");
    match exact_energy {
        Some(exact) if is_isolated => assert!((energy - exact).abs() < tolerance, "{flow}: {energy}"),
        _ => assert!(energy > 1e-6 && energy < 3.0, "{flow}: {energy}"),
    }
}

#[test]
fn every_combination_matches_on_1_and_3_ranks_or_is_refused_by_name() {
    let flows = [
        "",
        "force.acceleration=1e-3",
        "force.kind=sine force.acceleration=1e-2",
        "walls.boundary=slip",
        "walls.velocity=0.3",
        "walls.velocity=0.1 force.acceleration=1e-2",
        "shear.rate=0.07",
    ];
    for (rule, thermostat, angular) in
        (0..8).map(|bits| (["srd", "andersen"][bits & 1], ["none", "maxwell"][bits >> 1 & 1], bits >> 2 == 1))
    {
        let collision = format!(
            "collision.rule={rule} collision.thermostat={thermostat} collision.angular_momentum={angular}"
        );
        if (rule, thermostat) == ("andersen", "maxwell") {
            Sandbox::new().refuse(3, &sets(&collision), "collision.rule = \"andersen\"");
            continue;
        }
        // As a sweep, one launch runs both dimensions, in thin slabs and in slabs with margins.
        for flow in flows {
            let sandbox = Sandbox::new();
            let fluid = sets(&format!(
                "{collision} {flow} sweep.fluid.cells=[[5,7],[3,4,6],[4,24],[3,3,24]] fluid.mean_free_path=0.7 fluid.density=2.5 run.replicas=1 run.warmup=10 run.steps=150"
            ));
            sandbox.succeed(1, &format!("--out one {fluid}"));
            sandbox.succeed(3, &format!("--out three --kernel portable --set run.slabs=3 {fluid}"));
            for (point, mode) in [
                ("point-0000", "1_0"),
                ("point-0001", "1_0_0"),
                ("point-0002", "1_0"),
                ("point-0003", "1_0_0"),
            ] {
                let [one, mut three] =
                    ["one", "three"].map(|folder| results(sandbox.summary(&format!("{folder}/{point}"))));
                three["config"]["run"]["slabs"] = 1.into();
                assert!(one == three, "{collision} {flow} {point}");
                assert_conserves(&one, flow, rule == "srd" && thermostat == "none");
                let curve =
                    if flow.is_empty() { format!("density_{mode}") } else { "profile_temperature".into() };
                assert!(
                    sandbox
                        .column(&format!("one/{point}/{curve}.csv"), "value")
                        .iter()
                        .all(|value| value.is_finite())
                );
            }
        }
    }
    let refused = [
        ("walls.velocity=0 shear.rate=1", "[walls] and [shear]"),
        ("force.acceleration=1 shear.rate=1", "[force] and [shear]"),
        ("force.kind=sine force.acceleration=1 walls.velocity=0", "\"sine\" and [walls]"),
        ("walls.boundary=slip walls.velocity=1", "walls.boundary = \"slip\""),
        ("force.kind=sine", "force.acceleration: must be set"),
    ];
    for (flow, expected) in refused {
        Sandbox::new().refuse(1, &sets(flow), expected);
    }
}

#[test]
fn a_flow_resumes_with_the_same_results_and_files() {
    for flow in ["shear.rate=0.1 collision.thermostat=maxwell", "walls.velocity=0.2 collision.rule=andersen"]
    {
        let sandbox = Sandbox::new();
        let files = "output.snapshot_every=20 output.fields_every=300 output.final_state=true";
        let fluid = sets(&format!(
            "{flow} {files} fluid.cells=[6,7] run.replicas=1 run.warmup=5 run.checkpoint_every=250"
        ));
        sandbox.succeed(3, &format!("--out broken {fluid} --set run.steps=337"));
        // As if killed: the files are ahead of the last checkpoint.
        std::fs::remove_dir_all(sandbox.path("broken/checkpoints/replica-0/step-342")).unwrap();
        sandbox.succeed(2, &format!("--out broken --resume {fluid} --set run.steps=700"));
        sandbox.succeed(1, &format!("--out whole {fluid} --set run.steps=700"));
        assert!(results(sandbox.summary("broken")) == results(sandbox.summary("whole")));
        for file in [
            "snapshots.gsd",
            "final_state.npy",
            "fields.pvd",
            "fields/replica-0-600.vti",
            "profile_velocity.csv",
        ] {
            let [broken, whole] =
                ["broken", "whole"].map(|folder| std::fs::read(sandbox.path(folder).join(file)).unwrap());
            assert!(broken == whole, "{file} of {flow}");
        }
    }
}

#[test]
fn a_hot_or_fast_flow_is_warned_of() {
    let outcome = Sandbox::new()
        .succeed(1, &sets("fluid.cells=[8,8] shear.rate=0.2 run.replicas=1 run.warmup=0 run.steps=300"));
    assert!(
        outcome.stderr.contains("Mach") && outcome.stderr.contains("heats up without a thermostat"),
        "{}",
        outcome.stderr
    );
    assert!(outcome.stdout.contains("heated the fluid by"), "{}", outcome.stdout);
    let runaway = Sandbox::new().launch(2, &sets("fluid.cells=[8,8] force.acceleration=100 run.replicas=1"));
    assert_fails_once(&runaway, "has run away");
    assert_eq!(runaway.stderr.matches("has run away").count(), 1);
}

#[test]
fn every_shipped_config_runs() {
    let folders = ["", "examples", "paper", "validation"]
        .map(|folder| std::fs::read_dir(format!("{CONFIGS}/{folder}")).unwrap());
    let configs: Vec<_> = folders
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
        .collect();
    assert!(configs.len() > 20);
    for config in configs {
        Sandbox::new().succeed(
            1,
            &format!("{} {}", config.display(), sets("run.steps=20 run.warmup=0 run.replicas=1")),
        );
    }
}
