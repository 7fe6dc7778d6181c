use nalgebra::Vector3;
use proptest::prelude::*;
use proptest::sample::select;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::particles;
use crate::config::Config;
use crate::fluid::cells::{Domain, GridShift};
use crate::fluid::geometry::Solids;
use crate::fluid::kernels::{CutCells, Kernel, Outbox, Simd, Task, VelocityQuantum};
use crate::fluid::model::Model;
use crate::fluid::particles::PhasePoint;
use crate::fluid::patch::{Patch, Watched};
use crate::fluid::random::StreamKey;
use crate::fluid::streaming::{Kicks, fly_among};
use crate::testing::{Scene, assert_mean, seeded};

const RULES: &[&str] = &[
    "",
    "collision.thermostat=maxwell",
    "collision.rule=andersen",
    "collision.rule=andersen collision.angular_momentum=true",
    "collision.angular_momentum=true collision.thermostat=maxwell",
];

fn filled(config: &Config, kernel: Kernel) -> Patch {
    let (model, solids) = (Model::new(config, &[]), Solids::new(config, config.read_masks().unwrap()));
    let mut patch =
        Patch::new(&model, Domain::whole(model.grid), kernel).unwrap().with_solids(solids).unwrap();
    patch.reset(StreamKey::new(1, 0));
    (0..4).for_each(|round| patch.populate(model.particles - patch.len() as u64, round).unwrap());
    patch
}

/// In the laboratory's frame, once the last collision is applied.
fn phase_points(patch: &mut Patch) -> Vec<PhasePoint> {
    patch.settle();
    let (shift, cells) = (patch.shift.in_cells(&patch.model.grid), patch.model.grid.cells);
    let point = |(r, v): ([f64; 3], [f64; 3])| PhasePoint {
        position: Vector3::from_fn(|axis, _| (r[axis] - shift[axis]).rem_euclid(cells[axis] as f64)),
        velocity: v.into(),
    };
    particles(patch).into_iter().map(point).collect()
}

fn fly(patch: &mut Patch, step: u64) {
    patch.shift_grid(step);
    patch
        .collide_and_stream(step, Watched { velocities: true, cells: false }, &mut Outbox::default())
        .unwrap();
}

/// The momentum and the angular momentum that all solids have taken up in the last step.
fn taken(patch: &Patch) -> [Vector3<f64>; 2] {
    let impulses = patch.impulses().unwrap();
    let words: Vec<_> = impulses.all().skip(3).collect();
    [0, 1].map(|kind| {
        Vector3::from_fn(|axis, _| {
            words.iter().skip(3 * kind + axis).step_by(6).sum::<i64>() as f64 * impulses.units[kind]
        })
    })
}

fn force(dimension: usize) -> String {
    format!("force.acceleration=0.003 force.direction={}", if dimension == 2 { "[-1,2]" } else { "[-1,2,3]" })
}

fn boxes() -> impl Strategy<Value = Vec<usize>> {
    prop_oneof![9 => prop::collection::vec(1..14usize, 2..=3), 1 => select(vec![vec![4100, 2], vec![1, 4100], vec![1, 1, 4100]])]
}

proptest! {
    #![proptest_config(seeded(100))]
    /// No screen may hide a contact, and no shortcut may change one.
    #[test]
    fn a_step_flies_each_particle_as_it_would_fly_alone(cells in boxes(), seed: u64, path in select(&[0.03, 0.1, 0.4, 3.0][..])) {
        let scene = Scene::random(&cells, seed);
        let Some(config) = scene.config(&format!("fluid.density=3 fluid.mean_free_path={path} {}", force(cells.len()))) else { return Ok(()) };
        let kernels = Kernel::available();
        let mut patch = filled(&config, kernels[seed as usize / 4 % kernels.len()]);
        let (quantum, solids) = (VelocityQuantum::new(config.fluid.kt), Solids::new(&config, config.read_masks().unwrap()));
        let half_kick = Vector3::from(Kicks::new(&patch.model, &quantum).constant) / 2.0;
        for step in 1..4 {
            let before = phase_points(&mut patch);
            fly(&mut patch, step);
            let mut reversals = 0;
            for (start, end) in before.into_iter().zip(phase_points(&mut patch)) {
                let mut alone = PhasePoint { velocity: start.velocity + half_kick, ..start };
                let way = match fly_among(&solids, None, &mut alone, 1.0, |_, _, _| ()) {
                    crate::fluid::streaming::Course::Bounced(way) => way,
                    _ => start.velocity + half_kick,
                };
                let gap = Vector3::from_fn(|axis, _| solids.period.nearest(axis, start.position[axis] + way[axis] - end.position[axis]));
                let is_alike = gap.norm() < 1e-5 && (alone.velocity + half_kick - end.velocity).norm() < 1e-9;
                prop_assert!(is_alike || end.velocity == -start.velocity && (end.position - start.position).norm() < 1e-9, "{:?}", scene.settings);
                reversals += usize::from(!is_alike);
            }
            prop_assert!(reversals <= 1);
            patch.tables.clear_sums();
        }
    }

    #[test]
    fn the_solids_take_up_the_momentum_that_the_fluid_loses(cells in boxes(), seed: u64, rule in select(RULES), path in 0.05..2.0f64) {
        let scene = Scene::random(&cells, seed);
        let Some(config) = scene.config(&format!("{rule} fluid.density=4 fluid.mean_free_path={path} {}", force(cells.len()))) else { return Ok(()) };
        let mut patch = filled(&config, Kernel::available()[0]);
        let momentum = |patch: &mut Patch| phase_points(patch).iter().map(|point| point.velocity).sum::<Vector3<f64>>();
        let push = Vector3::from(config.force_direction()) * config.acceleration() * patch.len() as f64;
        for step in 1..4 {
            let before = momentum(&mut patch);
            fly(&mut patch, step);
            patch.prepare_collisions(step, None::<&mut ()>).unwrap();
            let gap = momentum(&mut patch) + taken(&patch)[0] - before - push;
            // Each of fewer than 20 terms a particle, and as many a cell, is rounded to one unit.
            let rounding = patch.impulses().unwrap().units[0] * (20.0 * (patch.len() as f64 + config.fluid.volume())).sqrt();
            prop_assert!(gap.norm() < 3.0 * rounding, "{gap} with {:?}", scene.settings);
        }
    }
}

/// No cell and no flight crosses the box's faces, so the fluid's angular momentum has one value.
#[test]
fn the_solids_take_up_the_angular_momentum_that_the_fluid_loses() {
    for (cells, spin) in [(&[14, 14][..], "0.05"), (&[12, 12, 12], "[0.02,0.05,-0.03]")] {
        for rule in &RULES[3..] {
            let solids = format!(
                "@a.shape=sphere @a.radius=2 @a.spin={spin} @b.shape=sphere @b.radius=4.7 @b.hollow=true"
            );
            let config = Scene::empty(cells)
                .config(&format!("{rule} fluid.mean_free_path=0.3 {}", solids.replace('@', "solid.")))
                .unwrap();
            let (mut patch, centre) = (
                filled(&config, Kernel::available()[0]),
                Vector3::from_fn(|axis, _| cells.get(axis).map_or(0.0, |&side| side as f64 / 2.0)),
            );
            let angular = |patch: &mut Patch| {
                phase_points(patch)
                    .iter()
                    .map(|point| (point.position - centre).cross(&point.velocity))
                    .sum::<Vector3<f64>>()
            };
            let before = angular(&mut patch);
            fly(&mut patch, 1);
            patch.prepare_collisions(1, None::<&mut ()>).unwrap();
            let (change, torque) = (angular(&mut patch) - before, taken(&patch)[1]);
            assert!(change.norm() > 0.5 && (change + torque).norm() < 1e-3, "{change} against {torque}");
        }
    }
}

#[test]
fn a_wedge_beside_a_spinning_surface_makes_no_fast_particle() {
    let solids =
        "solid.a.shape=sphere solid.a.radius=3 solid.a.centre=[4,2.99] solid.a.spin=0.1 walls.velocity=0";
    let config = Scene::empty(&[8, 8]).config(&format!("{solids} collision.thermostat=maxwell")).unwrap();
    let mut patch = filled(&config, Kernel::available()[0]);
    for step in 1..3000 {
        fly(&mut patch, step);
        assert!(phase_points(&mut patch).iter().all(|point| point.velocity.norm() < 15.0), "step {step}");
        patch.prepare_collisions(step, None::<&mut ()>).unwrap();
    }
}

/// The interpolated share of each tabulated cell, by its slot.
struct Shares<'a>(&'a CutCells, &'a Model, GridShift);

impl Task for Shares<'_> {
    type Output = Vec<(usize, f64)>;

    fn run<S: Simd, const D: usize>(self) -> Self::Output {
        let phase = self.0.phase(self.1, &self.2);
        let lanes = (0..self.0.len())
            .flat_map(|bundle| self.0.slots[bundle].into_iter().zip(phase.shares::<S, D>(bundle)));
        lanes
            .map(|(slot, share)| (slot as usize, f64::from(share) / 255.0))
            .filter(|&(_, share)| share > 0.0)
            .collect()
    }
}

#[test]
fn a_cut_cell_has_the_solid_share_of_its_shifted_place() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let rock =
        Scene::empty(&[5, 6, 4]).with_mask(&[20, 12, 16], |[x, y, z]| (x / 3 + y * y + z / 5) % 3 == 0);
    let ball = "solid.a.shape=sphere solid.a.radius=2.4 solid.a.centre=[0.3,1.2] walls.velocity=0";
    for (scene, overrides) in [(rock, ""), (Scene::empty(&[7, 6]), ball)] {
        let config = scene.config(overrides).unwrap();
        let (model, solids) = (Model::new(&config, &[]), Solids::new(&config, config.read_masks().unwrap()));
        let (domain, mut gaps) = (Domain::whole(model.grid), Vec::new());
        let cut = CutCells::new(&model, &solids, &domain);
        for _ in 0..40 {
            let shift = GridShift::draw(&model.grid, config.walls.is_some(), &mut random);
            let shares: std::collections::HashMap<_, _> = Kernel::available()[0]
                .run(model.grid.dimension, Shares(&cut, &model, shift))
                .into_iter()
                .collect();
            for (slot, cell) in domain.cells() {
                let corner =
                    Vector3::from_fn(|axis, _| cell[axis] as f64 - shift.in_cells(&model.grid)[axis]);
                let mut is_solid = || {
                    solids
                        .at(&solids.period.wrapped(
                            corner + solids.period.cube(1.0).map(|side| side * random.random::<f64>()),
                        ))
                        .is_some()
                };
                let sampled = (0..400).filter(|_| is_solid()).count() as f64 / 400.0;
                // A cell that is never cut has no entry, and is all fluid or all solid.
                gaps.push(shares.get(&slot).map_or(sampled.min(1.0 - sampled), |share| share - sampled));
            }
        }
        assert!(gaps.iter().all(|gap| gap.abs() < 5.0 * 0.5 / 20.0));
        assert_mean("share", gaps.into_iter(), 0.0);
    }
}
