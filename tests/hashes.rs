//! The states that each rule, thermostat and flow lead to. This file also runs in a build without MPI.
//!
//! Each row of fixtures/hashes.txt names a box, a collision and a flow below, and gives the `state_hash`
//! of a run of them with one replica and no warm-up. A change of any hash changes users' results.

use srd_mpi::{Config, Simulation};

const PINNED: &str = include_str!("fixtures/hashes.txt");

/// Neither is a power of two, so that a missing factor shows.
const UNITS: &str = "fluid.kT = 0.7; fluid.tau = 0.6";

/// The first two take every collision and flow.
const BOXES: &[(&str, &str)] = &[
    ("2d", "fluid.cells = [12, 9]; fluid.density = 6; run.steps = 150"),
    ("3d", "fluid.cells = [5, 6, 7]; fluid.density = 5; run.steps = 60"),
    ("long-x", "fluid.cells = [4100, 3]; fluid.density = 2; run.steps = 5"),
    ("long-y", "fluid.cells = [2, 4100]; fluid.density = 2; run.steps = 5"),
    ("long-z", "fluid.cells = [2, 3, 4100]; fluid.density = 1; run.steps = 5"),
    ("dense-2d", "fluid.cells = [4, 4]; fluid.density = 300; run.steps = 20"),
    ("dense-3d", "fluid.cells = [3, 3, 3]; fluid.density = 200; run.steps = 20"),
    ("dilute-2d", "fluid.cells = [24, 20]; fluid.density = 0.4; run.steps = 100"),
    ("dilute-3d", "fluid.cells = [8, 9, 10]; fluid.density = 0.3; run.steps = 100"),
    ("large", "fluid.cells = [20, 20, 20]; fluid.density = 5; run.steps = 20"),
];

const COLLISIONS: &[(&str, &str)] = &[
    ("srd", "collision.angle = 130"),
    ("srd-maxwell", "collision.thermostat = 'maxwell'"),
    ("srd+a", "collision.angular_momentum = true"),
    ("srd+a-maxwell", "collision.angular_momentum = true; collision.thermostat = 'maxwell'"),
    ("andersen", "collision.rule = 'andersen'"),
    ("andersen+a", "collision.rule = 'andersen'; collision.angular_momentum = true"),
];

/// Vectors are cut to the box's dimension.
const FLOWS: &[(&str, &str)] = &[
    ("none", ""),
    ("mean-velocity", "fluid.mean_velocity = [0.3, -0.2, 0.1]"),
    ("no-shift", "collision.grid_shift = false"),
    ("constant-force", "force.acceleration = 0.002"),
    ("sine-force", "force.kind = 'sine'; force.acceleration = 0.01"),
    ("slip-walls", "walls.boundary = 'slip'"),
    ("slip-walls-force", "walls.boundary = 'slip'; force.acceleration = 0.002"),
    ("no-slip-walls", "walls.boundary = 'no-slip'"),
    ("walls-no-shift", "walls.boundary = 'no-slip'; collision.grid_shift = false"),
    ("sliding-walls", "walls.velocity = 0.2"),
    ("poiseuille", "walls.boundary = 'no-slip'; force.acceleration = 0.005"),
    ("poiseuille-sliding", "walls.velocity = 0.2; force.acceleration = 0.005"),
    ("lees-edwards", "shear.rate = 0.03"),
    ("lees-edwards-no-shift", "shear.rate = 0.03; collision.grid_shift = false"),
    (
        "ball",
        "solid.a.shape = 'sphere'; solid.a.radius = 2.2; force.acceleration = 0.002; force.direction = [1, -2, 3]",
    ),
    (
        "rod-and-block",
        "solid.a.shape = 'cylinder'; solid.a.axis = 'z'; solid.a.radius = 1.3; solid.a.spin = 0.1; solid.b.shape = 'box'; \
         solid.b.lower = [-1, 2, 3]; solid.b.upper = [0.7, 4, 9]; solid.b.boundary = 'slip'; walls.velocity = 0.2",
    ),
    (
        "mask",
        "solid.a.shape = 'voxels'; solid.a.file = 'tests/fixtures/mask-{dimension}d.npy'; force.acceleration = 0.002",
    ),
    (
        "rings-in-shear",
        "solutes.count = 3; solutes.length = 5; solutes.ring = true; solutes.mass = 2.5; solutes.bond.kind = 'fene'; \
         solutes.bond.k = 20; solutes.bond.r0 = 1.5; solutes.pair.kind = 'lj'; solutes.bend.k = 1; solutes.md_steps = 90; \
         shear.rate = 0.03",
    ),
    (
        "sinking-chains",
        "solutes.count = 3; solutes.length = 4; solutes.bond.kind = 'harmonic'; solutes.bond.k = 3; solutes.bond.r0 = 0.5; \
         solutes.force = [0.1, -0.3, 0]; solutes.md_steps = 10; walls.velocity = 0.2",
    ),
];

fn rows() -> Vec<[&'static str; 4]> {
    PINNED.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().try_into().unwrap()).collect()
}

fn cut_vectors(table: &mut toml::Table, dimension: usize) {
    for (_, value) in table {
        match value {
            toml::Value::Table(inner) => cut_vectors(inner, dimension),
            toml::Value::Array(vector) => vector.truncate(dimension),
            _ => {}
        }
    }
}

fn state_hash(names: [&str; 3]) -> String {
    let parts = [BOXES, COLLISIONS, FLOWS].into_iter().zip(names);
    let parts = parts.map(|(table, name)| table.iter().find(|row| row.0 == name).expect(name).1);
    let lines: Vec<_> = parts.chain([UNITS]).flat_map(|part| part.split("; ")).collect();
    let mut toml: toml::Table = lines.join("\n").parse().unwrap();
    let dimension = toml["fluid"]["cells"].as_array().unwrap().len();
    cut_vectors(&mut toml, dimension);
    let config = Config::parse(&toml.to_string().replace("{dimension}", &dimension.to_string()))
        .unwrap_or_else(|error| panic!("{names:?}: {error}"));
    let mut fluid = Simulation::new(&config).unwrap();
    fluid.advance(toml["run"]["steps"].as_integer().unwrap() as u64).unwrap();
    fluid.state_hash()
}

#[test]
fn every_pinned_state_is_reached() {
    let changes = rows().into_iter().filter_map(|[size, collision, flow, pinned]| {
        let hash = state_hash([size, collision, flow]);
        (hash != pinned).then(|| format!("{size} {collision} {flow} gives {hash}, not {pinned}\n"))
    });
    let changes: String = changes.collect();
    assert!(changes.is_empty(), "{changes}");
}

#[test]
fn every_combination_is_pinned_to_a_state_of_its_own() {
    let rows = rows();
    for (index, &(size, _)) in BOXES.iter().enumerate() {
        for &(collision, _) in COLLISIONS {
            for &(flow, _) in if index < 2 { FLOWS } else { &FLOWS[..1] } {
                assert!(
                    rows.iter().any(|row| row[..3] == [size, collision, flow]),
                    "{size} {collision} {flow}"
                );
            }
        }
    }
    let hashes: std::collections::HashSet<_> = rows.iter().map(|row| row[3]).collect();
    assert_eq!(hashes.len(), rows.len());
}
