use nalgebra::Vector3;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::config::Config;
use crate::fluid::cells::Domain;
use crate::fluid::collision::{AnyRule, Rotation};
use crate::fluid::kernels::{
    Collisions, Kernel, MixedCells, MixedStep, PackedRotation, TableShape, Tables, VelocityQuantum, Visitor,
};
use crate::fluid::model::Model;
use crate::fluid::random::StreamKey;
use crate::testing::{config, seeded};

type Vector = Vector3<f64>;

/// The potential energy of one bead with all others, by a search over the images of each.
fn energy_of(config: &Config, points: &[Vector], id: usize, slide: f64) -> f64 {
    let (solution, cells) = (config.solution.as_ref().unwrap(), &config.fluid.cells);
    let (field, length) = (&solution.field, solution.census.largest as usize);
    let is_ring = config.solutes.as_ref().unwrap().beads.ring;
    let member = |place: usize| points[id / length * length + place % length];
    let way = |place: usize| member(place + 1) - member(place);
    let bonds =
        (0..length - usize::from(!is_ring)).map(|place| field.bonds[0].unwrap().energy(way(place).norm()));
    let angles = (0..length - 2 * usize::from(!is_ring))
        .map(|place| field.bends[0] * (1.0 - way(place).normalize().dot(&way(place + 1).normalize())));
    let nearest = |way: Vector, images: f64| {
        let mut way = way - Vector::new(slide, cells[1] as f64, 0.0) * images;
        for axis in [0, 2].into_iter().filter(|&axis| axis < cells.len()) {
            way[axis] -= cells[axis] as f64 * (way[axis] / cells[axis] as f64).round();
        }
        way.norm()
    };
    let images = if config.walls.is_some() { 0..=0 } else { -4..=4 };
    let pairs = (0..points.len()).filter(|&other| other != id).flat_map(|other| {
        images.clone().map(move |images| {
            field.pairs[0][0].unwrap().energy(nearest(points[other] - points[id], images.into()))
        })
    });
    bonds.chain(angles).chain(pairs).sum()
}

proptest! {
    #![proptest_config(seeded(60))]
    #[test]
    fn the_kicks_are_the_gradient_of_the_energy(
        cells in select(&["[9,7]", "[5,30]", "[4,4,6]", "[9,12,5]"][..]), boundary in select(&["run.seed=1", "shear.rate=0.1", "walls.velocity=0"][..]),
        bond in select(&["fene solutes.bond.r0=1.5", "harmonic solutes.bond.r0=0.9", "harmonic"][..]),
        pair in select(&["wca", "lj solutes.pair.cutoff=1.9"][..]), is_ring: bool, length in 3..8usize, seed: u64,
    ) {
        let overrides = format!(
            "fluid.cells={cells} {boundary} solutes.count=4 solutes.length={length} solutes.ring={is_ring} solutes.bond.k=30 \
             solutes.bond.kind={bond} solutes.pair.kind={pair} solutes.pair.sigma=0.8 solutes.bend.k=2"
        );
        let config = config(&overrides.split_whitespace().collect::<Vec<_>>());
        let (model, kernels) = (Model::new(&config, &[]), Kernel::available());
        let lineup = Lineup::new(&config, config.solution.as_ref().unwrap(), None, StreamKey::new(seed, 0)).unwrap();
        let mut beads = Beads::new(&config, &model, kernels[seed as usize % kernels.len()]).unwrap();
        beads.admit(&lineup.packed(&model, 0..4 * length).0, |_| true);
        // A slide may bring beads too close, which the kicks need not survive.
        beads.state.space.slide_to(1.0, seed % 50, 0.0);
        beads.arrange();
        prop_assert!(beads.make_lists());
        prop_assume!(beads.push_afresh().is_ok());

        let (space, mut points) = (beads.state.space, vec![Vector::zeros(); beads.len()]);
        beads.each().for_each(|(identity, place, ..)| points[identity.id as usize] = space.in_cells(place).into());
        for (identity, kick) in beads.identities.iter().zip(&beads.state.kicks) {
            for axis in 0..space.dimension {
                let (id, nudge) = (identity.id as usize, 1e-6);
                let [before, after] = [-nudge, nudge].map(|nudge| {
                    let mut points = points.clone();
                    points[id][axis] += nudge;
                    energy_of(&config, &points, id, space.slide as f64 * space.units[0])
                });
                let (force, exact) = (kick.0[axis] as i64 as f64 * beads.laws.quantum * 2.0 / beads.laws.md_step(), (before - after) / (2.0 * nudge));
                prop_assert!((force - exact).abs() < 1e-5 * (1.0 + exact.abs()), "{force} for {exact} with {overrides}");
            }
        }
        for axis in 0..3 {
            prop_assert_eq!(beads.state.kicks[..beads.len()].iter().fold(0, |sum: u64, kick| sum.wrapping_add(kick.0[axis])), 0);
        }
    }

    #[test]
    fn beads_of_any_masses_keep_what_their_rule_keeps(
        is_flat: bool, is_andersen: bool, keeps_spin: bool,
        drawn in prop::collection::vec((select(&[0.01, 0.7, 1.0, 2.5, 100.0][..]), prop::array::uniform6(-0.5..0.5f64)), 3..12),
    ) {
        let config = config(&[
            if is_flat { "fluid.cells=[2,2]" } else { "fluid.cells=[2,2,2]" },
            if is_andersen { "collision.rule=andersen" } else { "collision.rule=srd" },
            &format!("collision.angular_momentum={keeps_spin}"),
            "solutes.mass=100",
        ]);
        let (model, quantum) = (Model::new(&config, &[]), VelocityQuantum::new(1.0));
        let flat = |x: f64, y: f64, z: f64| [x, y, if is_flat { 0.0 } else { z }];
        let mut mixed = MixedCells::default();
        mixed.visitors.extend(drawn.iter().zip(0..).map(|(&(mass, [x, y, z, u, v, w]), id)| {
            Visitor { velocity: flat(u, v, w), place: flat(x, y, z), mass, cell: [1, 1, 0], id, home: [0; 2] }
        }));
        let plain = Collisions::Srd(PackedRotation::new(Rotation::new(model.angle), &quantum), false);
        let collisions = AnyRule::of(&model).map_or(plain, |rule| Collisions::Rule(rule, Default::default()));
        let mut tables = Tables::new(Domain::whole(model.grid), quantum, TableShape::of(&model)).unwrap();
        let step = MixedStep { key: StreamKey::new(1, 0), step: drawn.len() as u64, kt: 1.0, is_scaled: false };
        mixed.collide(Kernel::available()[0], collisions, step, tables.view());

        let (mut momentum, mut angular, mut energy, mut motion) = (Vector::zeros(), Vector::zeros(), 0.0, 0.0);
        for (visitor, &change) in mixed.visitors.iter().zip(&mixed.changes) {
            let (push, change) = (Vector::from(change) * visitor.mass, Vector::from(change));
            (momentum, angular) = (momentum + push, angular + Vector::from(visitor.place).cross(&push));
            (energy, motion) = (energy + push.dot(&(Vector::from(visitor.velocity) + change / 2.0)), motion + change.norm());
        }
        prop_assert!(momentum.norm() < 1e-7 && (!keeps_spin || angular.norm() < 1e-6) && (is_andersen || energy.abs() < 1e-6), "{momentum} {angular} {energy}");
        prop_assert!(motion > 1e-4);
    }
}
