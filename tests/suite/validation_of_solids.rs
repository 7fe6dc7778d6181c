//! The exact flows among solids, at full statistics. All obstacles sit off the grid.

use std::f64::consts::PI;

use serde_json::Value;

use crate::harness::{Sandbox, measured};
use crate::solid_flows::{
    CLUTTER, CLUTTER_2D, assert_at_rest, assert_balance, assert_near, assert_taylor_couette, example,
};
use crate::validation::long;

const OTHER_RULES: [&str; 3] = [
    "collision.rule=andersen collision.thermostat=none",
    "collision.rule=andersen collision.thermostat=none collision.angular_momentum=true",
    "collision.angular_momentum=true",
];

/// Also checks the forces, and that there is no warning.
fn permeability(what: &str, name: &str, overrides: &str, exact: f64) -> Value {
    let summary = example(&Sandbox::for_long_runs(), name, overrides);
    assert_near(what, &summary["flow"]["permeability"], exact, 0.015);
    assert_balance(&summary);
    assert_eq!(summary["warnings"], serde_json::json!([]));
    summary["flow"]["permeability"].clone()
}

/// `drag` is F/(6πηRU) of Zick and Homsy, J. Fluid Mech. 115, 13 (1982).
fn spheres(share: f64, drag: f64, overrides: &str) -> Value {
    let radius = 16.0 * (0.75 * share / PI).cbrt();
    let exact = 16f64.powi(3) / (6.0 * PI * radius * drag);
    permeability(
        &format!("spheres at {share}"),
        "sphere-array",
        &format!("@ball.radius={radius} {overrides}"),
        exact,
    )
}

/// `drag` is F/(ηU) of Sangani and Acrivos, Int. J. Multiphase Flow 8, 193 (1982).
fn discs(side: usize, share: f64, drag: f64, overrides: &str) {
    let (area, middle) = ((side * side) as f64, side as f64 / 2.0);
    let shape = format!(
        "fluid.cells=[{side},{side}] @ball.radius={} @ball.centre=[{},{}]",
        (share * area / PI).sqrt(),
        middle + 0.3,
        middle - 0.2
    );
    permeability(&format!("discs at {share}"), "sphere-array", &format!("{shape} {overrides}"), area / drag);
}

long! {
    solids_pipe {
        let exact = PI * 8f64.powi(4) / (8.0 * 324.0);
        permeability("pipe", "pipe", "", exact);
        OTHER_RULES.iter().for_each(|rule| _ = permeability(&format!("pipe, {rule}"), "pipe", &format!("{rule} fluid.cells=[4,18,18]"), exact));
    }
    solids_spheres {
        spheres(0.064, 2.810, "force.acceleration=2e-5");
        spheres(0.216, 7.442, "force.acceleration=5e-5 run.steps=80000");
    }
    solids_discs {
        discs(24, 0.1, 24.83, "force.acceleration=2e-5 run.steps=400000");
        discs(28, 0.3, 102.90, "force.acceleration=3.5e-5 run.steps=600000");
    }
    solids_voxels { assert_voxel_sphere() }
    solids_taylor_couette {
        let sandbox = Sandbox::for_long_runs();
        assert_taylor_couette(&sandbox, &example(&sandbox, "taylor-couette", ""), 0.015);
        let cylinders = "fluid.cells=[34,34,3] @inner.radius=8 @outer.radius=16 @inner.spin=2.5e-3 run.steps=60000".to_owned()
            + &["inner", "outer"].map(|name| format!(" @{name}.shape=cylinder @{name}.axis=z @{name}.centre=[17.3,16.8,0]")).concat();
        for rule in &OTHER_RULES[1..] {
            assert_taylor_couette(&sandbox, &example(&sandbox, "taylor-couette", &format!("{cylinders} {rule}")), 0.015);
        }
    }
    solids_at_rest {
        let sandbox = Sandbox::for_long_runs();
        let in_3d = "fluid.cells=[10,10,8] @ball.centre=[0.4,3.1,7.7] @block.lower=[1.3,2.2,-1.1] @block.upper=[3.1,3.9,2.4] run.steps=60000";
        // The density of the thinnest bins scatters by 1% over 60,000 steps, and so here by a sixth of the limit.
        let in_2d = &format!("{CLUTTER_2D} run.steps=600000")[..];
        for (rule, shapes) in [""].iter().chain(&OTHER_RULES).flat_map(|rule| [(rule, in_2d), (rule, in_3d)]) {
            assert_at_rest(&sandbox, &example(&sandbox, "sphere-array", &format!("{CLUTTER} {shapes} {rule}")));
        }
    }
    solids_other_examples {
        let sandbox = Sandbox::for_long_runs();
        let porous = example(&sandbox, "porous", "");
        assert_balance(&porous);
        assert_eq!(porous["warnings"], serde_json::json!([]));
        let street = example(&sandbox, "vortex-street", "output.fields_every=50000");
        assert_balance(&street);
        assert!(street["warnings"].to_string().contains("vortices are shed"), "{}", street["warnings"]);
    }
}

/// Four voxels to a cell.
fn assert_voxel_sphere() {
    let (sandbox, steps) = (Sandbox::for_long_runs(), "run.steps=120000");
    let (analytic, _) = measured(&spheres(0.125, 4.292, steps));
    sandbox.python(
        "import numpy as np
places = (np.indices((64, 64, 64)).T + 0.5) / 4 - [8.3, 7.7, 8.1]
np.save('ball.npy', (np.linalg.norm(places, axis=-1) < 16 * (0.75 * 0.125 / np.pi) ** (1 / 3)).T)",
    );
    let mask = format!(
        "@rock.file={:?} fluid.cells=[16,16,16] force.acceleration=3e-5 force.direction=[1,0,0] {steps}",
        sandbox.path("ball.npy")
    );
    let (value, error) = measured(&example(&sandbox, "porous", &mask)["flow"]["permeability"]);
    println!("as voxels: {value:.3} ± {error:.3} against {analytic:.3}");
    assert!((value / analytic - 1.0).abs() < 0.03 && error < 0.01 * value);
}
