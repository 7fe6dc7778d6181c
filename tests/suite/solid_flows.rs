//! The physics of flows among solids. `validation_of_solids.rs` repeats the exact cases at full statistics.

use std::f64::consts::PI;

use serde_json::Value;

use crate::flows::CONFIGS;
use crate::harness::{Sandbox, assert_agrees, measured, number, sets};
use crate::states::READ_FIELDS;

/// Runs an example into `out`. An `@` in `overrides` stands for `solid.`.
pub fn example(sandbox: &Sandbox, name: &str, overrides: &str) -> Value {
    let overrides = sets(&overrides.replace('@', "solid."));
    sandbox.succeed(1, &format!("{CONFIGS}/examples/{name}.toml --out out --overwrite {overrides}"));
    sandbox.summary("out")
}

/// Checks that an estimate with a relative error below `error` is within 5% of `exact`.
pub fn assert_near(what: &str, estimate: &Value, exact: f64, error: f64) {
    let (value, own) = measured(estimate);
    let line =
        format!("{what}: {value:.4} ± {own:.4} against {exact:.4} ({:+.1}%)", 100.0 * (value / exact - 1.0));
    println!("{line}");
    assert!((value / exact - 1.0).abs() < 0.05 && own < error * value.abs(), "{line}");
}

/// The forces on all solids, summed here, against the body force.
pub fn assert_balance(summary: &Value) {
    let (force, solids) = (&summary["config"]["force"], summary["solids"].as_object().unwrap());
    let direction: Vec<_> = force["direction"].as_array().unwrap().iter().map(number).collect();
    let whole = number(&force["acceleration"]) * number(&summary["particles"]);
    for (axis, part) in direction.iter().enumerate() {
        let forces = solids.values().map(|solid| measured(&solid["force"][axis]));
        let (sum, error) =
            forces.fold((0.0, 0.0), |(sum, error), (value, own)| (sum + value, own.hypot(error)));
        let expected = whole * part / direction.iter().map(|part| part * part).sum::<f64>().sqrt();
        assert!(
            (sum - expected).abs() < 3.0 * error && error < 0.05 * whole.abs(),
            "axis {axis}: {sum} ± {error} against {expected}"
        );
    }
    assert_agrees("drag", &summary["flow"]["drag"], (whole, 0.0), 3.0);
}

/// The torque, and the profile in rings of a cell's width, between a spinning inner surface and an outer one at rest.
pub fn assert_taylor_couette(sandbox: &Sandbox, summary: &Value, error: f64) {
    let (solids, flow) = (&summary["config"]["solid"], &summary["flow"]);
    let [inner, outer, spin] =
        [&solids["inner"]["radius"], &solids["outer"]["radius"], &solids["inner"]["spin"]].map(number);
    let b = spin * (inner * outer).powi(2) / (outer * outer - inner * inner);
    let length = summary["config"]["fluid"]["cells"][2].as_f64().unwrap_or(1.0);
    let torque = 4.0 * PI * 10.0 * number(&flow["permeability_viscosity"]["value"]) * b * length;
    for (name, sign) in [("inner", -1.0), ("outer", 1.0)] {
        let about_z = summary["solids"][name]["torque"].as_array().unwrap().last().unwrap();
        assert_near(&format!("torque on the {name} one"), about_z, sign * torque, error);
    }
    assert_near("flow.torque", &flow["torque"], -torque, error);
    let [x, y] = [0, 1].map(|axis| number(&solids["inner"]["centre"][axis]));
    let printed = sandbox.python(&format!(
        "{READ_FIELDS}
fields = read('out/mean_fields.vti')
_, y, x = np.indices(fields['porosity'].shape) + 0.5
x, y = x - {x}, y - {y}
r = np.hypot(x, y)
around = (x * fields['velocity'][..., 1] - y * fields['velocity'][..., 0]) / r
gap, whole = around - {b} * (1 / r - r / {outer} ** 2), fields['porosity'] == 1
worst = max(abs(gap[whole & (r.astype(int) == ring)].mean()) for ring in np.unique(r[whole].astype(int))) / ({spin} * {inner})
print(f'the profile is off by at most {{100 * worst:.1f}}% of the inner speed')
assert worst < 0.05"
    ));
    print!("{printed}");
}

/// Density and temperature are flat within 2%, in bins by their porosity, and nothing flows.
pub fn assert_at_rest(sandbox: &Sandbox, summary: &Value) {
    assert_agrees("U", &summary["flow"]["superficial_velocity"], (0.0, 0.0), 3.5);
    let samples = number(&summary["steps"]) / 20.0;
    let printed = sandbox.python(&format!(
        "{READ_FIELDS}
fields = read('out/mean_fields.vti')
porosity, worst = fields['porosity'], [0, 0]
for low, high in (0.02, 0.25), (0.25, 0.5), (0.5, 0.75), (0.75, 0.999), (0.999, 1):
    own = (low < porosity) & (porosity <= high)
    means = [np.average(fields[name][own], weights=porosity[own]) / exact for name, exact in (('density', 10), ('temperature', 0.01))]
    worst = np.maximum(worst, np.abs(np.subtract(means, 1)))
print(f'density and temperature are flat within {{100 * worst[0]:.2f}}% and {{100 * worst[1]:.2f}}%')
assert worst.max() < 0.02
# Each component of a bin's velocity has the thermal variance kT/n. Successive samples share under a tenth of it.
own, dimension = porosity > 0.02, 2 + (len(porosity) > 1)
squares = (fields['velocity'][own] ** 2).sum(1) * 10 * porosity[own] * {samples} / 0.01 / dimension
assert squares.mean() < 1.2 + 4 * np.sqrt(2 / dimension / own.sum()), squares.mean()"
    ));
    print!("{printed}");
}

/// A ball across the box's faces, a slip rod, a block that overlaps the ball, and walls.
pub const CLUTTER: &str = "force.acceleration=0 walls.velocity=0 @ball.radius=2.3 @rod.shape=cylinder @rod.axis=z @rod.radius=1.4 \
    @rod.boundary=slip @block.shape=box";
pub const CLUTTER_2D: &str =
    "fluid.cells=[14,12] @ball.centre=[0.4,3.1] @block.lower=[1.3,2.2] @block.upper=[4.6,3.9]";

#[test]
fn a_pipe_carries_poiseuilles_flow() {
    let summary = example(
        &Sandbox::new(),
        "pipe",
        "fluid.cells=[18,18,3] @pipe.axis=z @pipe.centre=[0.3,8.8,0] force.direction=[0,0,-2] run.steps=30000",
    );
    assert_near("permeability", &summary["flow"]["permeability"], PI * 8f64.powi(4) / (8.0 * 324.0), 0.02);
    assert_balance(&summary);
    assert_eq!(summary["warnings"], serde_json::json!([]));
}

#[test]
fn a_spinning_disc_drives_taylor_couette_flow() {
    let sandbox = Sandbox::new();
    let small = "fluid.cells=[26,26] @inner.radius=7 @outer.radius=12 @inner.centre=[13.3,12.8] @outer.centre=[13.3,12.8] @inner.spin=3.5e-3";
    let summary = example(&sandbox, "taylor-couette", &format!("{small} run.steps=20000"));
    assert_taylor_couette(&sandbox, &summary, 0.02);
}

#[test]
fn a_fluid_at_rest_stays_uniform_up_to_every_surface_and_a_driven_one_balances() {
    let sandbox = Sandbox::new();
    assert_at_rest(
        &sandbox,
        &example(&sandbox, "sphere-array", &format!("{CLUTTER} {CLUTTER_2D} run.steps=100000")),
    );
    let driven = "force.acceleration=3e-4 force.direction=[3,1] collision.rule=andersen collision.thermostat=none run.steps=20000";
    assert_balance(&example(&sandbox, "sphere-array", &format!("{CLUTTER} {CLUTTER_2D} {driven}")));
}

/// Against a wall the density is barometric, ∝ exp(−gy/kT), and a free fluid gains g t.
#[test]
fn a_force_acts_in_any_direction() {
    let sandbox = Sandbox::new();
    let fluid = "fluid.density=10 fluid.mean_free_path=0.5 collision.thermostat=maxwell run.replicas=1";
    sandbox.succeed(2, &format!("--out heap {}", sets(&format!("{fluid} fluid.cells=[24,10] walls.velocity=0 force.acceleration=0.025 force.direction=[0,-1] run.steps=8000"))));
    sandbox.succeed(1, &format!("--out free {}", sets(&format!("{fluid} fluid.cells=[4,4,4] force.acceleration=1e-3 force.direction=[1,-2,2] run.warmup=0 run.steps=300 output.final_state=true"))));
    sandbox.succeed(1, &format!("--out fields {}", sets(&format!("{fluid} fluid.cells=[24,10] walls.velocity=0 force.acceleration=0.025 force.direction=[0,-1] run.steps=8000 output.mean_fields=true"))));
    assert!(!sandbox.path("heap/mean_fields.vti").exists());
    assert_balance(&sandbox.summary("heap"));
    assert!(sandbox.summary("heap")["warnings"].to_string().contains("not incompressible"));
    assert!(
        sandbox.summary("free")["flow"]["permeability"]["reason"]
            .as_str()
            .unwrap()
            .contains("only accelerates")
    );
    sandbox.python(&format!(
        "{READ_FIELDS}
logs = np.log(read('fields/mean_fields.vti')['density'][0])
slopes = np.polyfit(np.arange(10), logs, 1)[0]
assert abs(slopes.mean() + 0.1) < 4 * slopes.std(ddof=1), slopes
assert np.allclose(np.load('free/final_state.npy')[:, 3:].mean(0), [0.1, -0.2, 0.2], atol=1e-7)"
    ));
}

#[test]
fn a_flow_that_is_fast_or_still_starting_gets_a_warning() {
    let sandbox = Sandbox::new();
    let warnings = |overrides: &str| {
        let summary = example(
            &sandbox,
            "sphere-array",
            &format!("fluid.cells=[16,16] @ball.centre=[8,8] @ball.radius=3 {overrides}"),
        );
        assert_eq!(
            summary["flow"]["permeability"]["caveat"].is_string(),
            summary["warnings"].to_string().contains(" not ")
        );
        summary["warnings"].to_string()
    };
    assert_eq!(warnings("force.acceleration=3e-5 run.steps=10000"), "[]");
    let fast = warnings("force.acceleration=6e-4 run.steps=10000");
    assert!(fast.contains("not Stokes flow") && fast.contains("reached Mach"), "{fast}");
    let starting = warnings("force.acceleration=1e-4 run.steps=600 run.warmup=0 run.replicas=40");
    assert!(starting.contains("not steady"), "{starting}");
}
