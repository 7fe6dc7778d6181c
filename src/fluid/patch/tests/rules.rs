//! Andersen's rule, and both rules with angular momentum.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::Vector3;
use proptest::sample::select;
use rand::RngExt;

use super::*;
use crate::config::{Collision, Rule};
use crate::fluid::particles::Particle;
use crate::fluid::random::normal;
use crate::testing::{assert_mean, config, mean_and_error};

#[path = "../../../../tests/reference/rules.rs"]
mod reference;

/// Every collision but plain SRD.
fn collisions() -> Vec<Collision> {
    let plain = config(&[]).collision;
    let variants = Rule::CHOICES.iter().flat_map(|&(_, rule)| {
        let thermostats = [Thermostat::None, Thermostat::Maxwell].into_iter();
        thermostats.take(if rule.traits().is_thermostat { 1 } else { 2 }).flat_map(move |thermostat| {
            [false, true].map(|angular_momentum| Collision { rule, thermostat, angular_momentum, ..plain })
        })
    });
    variants.filter(|collision| !collision.is_plain_srd()).collect()
}

fn rule_models() -> impl Strategy<Value = Model> {
    (models(), select(collisions())).prop_map(|(model, collision)| Model { collision, ..model })
}

/// The indices of each cell's particles.
fn members(states: &[State]) -> BTreeMap<[usize; 3], Vec<usize>> {
    let mut cells: BTreeMap<_, Vec<_>> = BTreeMap::new();
    (0..states.len()).for_each(|i| cells.entry(states[i].0.map(|r| r as usize)).or_default().push(i));
    cells
}

fn velocities(states: &[State], indices: &[usize]) -> Vec<Vector3<f64>> {
    indices.iter().map(|&i| states[i].1.into()).collect()
}

/// The particles before and after the collision of `step`.
fn collide(patch: &mut Patch, step: u64, watched: Watched) -> [Vec<State>; 2] {
    patch.shift_grid(step);
    patch.collide_and_stream(step, watched, &mut Outbox::default()).unwrap();
    let before = particles(patch);
    patch.prepare_collisions(step, None::<&mut ()>).unwrap();
    patch.settle();
    [before, particles(patch)]
}

const SEEN: Watched = Watched { cells: true, velocities: true };

/// Checks what the rule conserves in each cell, within the bounds of docs/flows.md. `slack` is that of
/// the angular momentum.
fn assert_conserves(model: &Model, [before, after]: &[Vec<State>; 2], slack: f64) {
    for (cell, indices) in members(before) {
        let [old, new] = [before, after].map(|states| velocities(states, &indices));
        let (mut momentum, mut angular, mut energy) = (Vector3::zeros(), Vector3::zeros(), 0.0);
        let mean = old.iter().sum::<Vector3<f64>>() / old.len() as f64;
        let (mut internal, unit) = (0.0, model.kt.sqrt() * indices.len() as f64);
        for ((&i, old), new) in indices.iter().zip(&old).zip(&new) {
            let place = Vector3::from(before[i].0) - Vector3::from(cell.map(|index| index as f64 + 0.5));
            (momentum, angular) = (momentum + (new - old), angular + place.cross(&(new - old)));
            energy += ((new - mean).norm_squared() - (old - mean).norm_squared()) / 2.0;
            internal += (old - mean).norm_squared() / 2.0;
            assert!(model.grid.dimension == 3 || new.z == 0.0);
            assert!((new - mean).norm() < 20.0 * model.kt.sqrt(), "a burst to {new:?}");
        }
        let spin = if model.grid.dimension == 2 { angular.z.abs() } else { angular.norm() };
        assert!(momentum.norm() <= 1e-10 * unit, "{momentum:?} in {cell:?}");
        assert!(!model.collision.angular_momentum || spin <= slack * unit, "{angular:?} in {cell:?}");
        let bound = 2e-6 * internal + 1e-9 * unit * model.kt.sqrt();
        assert!(
            model.collision.is_thermostatted() || energy.abs() <= bound,
            "{energy} of {internal} in {cell:?}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_collision_of_every_kernel_is_the_reference_collision(model in rule_models(), seed: u64) {
        for kernel in Kernel::available() {
            let [before, after] = collide(&mut whole_box(&model, kernel, seed), 1, SEEN);
            // Where nothing watches, the fresh velocities take the place of the old ones.
            let [fresh, unwatched] = collide(&mut whole_box(&model, kernel, seed), 1, Watched::default());
            prop_assert!(after == unwatched);
            for (index, indices) in members(&before) {
                let cell = reference::Cell {
                    positions: indices.iter().map(|&i| before[i].0.into()).collect(),
                    velocities: velocities(&before, &indices),
                    keeps_angular_momentum: model.collision.angular_momentum,
                };
                let found = velocities(&after, &indices);
                let expected = match model.collision.rule {
                    Rule::Andersen => cell.andersen(&velocities(&fresh, &indices)),
                    Rule::Srd => {
                        let energy = cell.internal_energy(if model.is_scaled() { &found } else { &cell.velocities });
                        cell.srd(drawn_axis(model.grid, seed, 1, index).into(), model.angle, energy)
                    }
                };
                for (found, expected) in found.iter().zip(expected) {
                    prop_assert!((found - expected).norm() < 1e-6 * model.kt.sqrt(), "{found:?} against {expected:?}");
                }
            }
        }
    }

    #[test]
    fn each_rule_conserves_what_it_claims_in_every_cell(model in rule_models(), seed: u64, flow in select(&[0.0, 100.0][..])) {
        let model = Model { mean_velocity: [flow * model.kt.sqrt(), 0.0, 0.0], ..model };
        let mut patch = whole_box(&model, fastest(), seed);
        let drawn = patch.totals();
        patch.set_temperature(&drawn, [0.0; 3]);
        for step in 1..=4 {
            assert_conserves(&model, &collide(&mut patch, step, SEEN), 1e-8);
        }
    }

    #[test]
    fn kernel_order_and_pauses_change_no_bit_of_any_rule(model in rule_models(), seed: u64) {
        let mut plain = whole_box(&model, fastest(), seed);
        advance(&mut plain, 1..=5);
        for kernel in Kernel::available() {
            let mut patch = whole_box(&model, kernel, seed);
            advance(&mut patch, 1..=2);
            patch.sort();
            collide(&mut patch, 3, SEEN);
            advance(&mut patch, 4..=5);
            prop_assert_eq!(patch.totals(), plain.totals());
        }
    }

    /// Each cell has up to six particles near a line, whose length and thickness run from a cell to nothing.
    #[test]
    fn cells_near_a_point_or_a_line_stay_sound(
        collision in select(collisions()), dimension in 2..=3usize, seed: u64,
        angle in prop_oneof![Just(PI / 2.0), Just(PI), 0.0..6.3],
    ) {
        let collision = Collision { grid_shift: false, ..collision };
        let model = Model { collision, tau: 0.0, ..model(&[4, 16, 8][..dimension], 4.0, 0.3, angle) };
        let mut patch = Patch::new(&model, Domain::whole(model.grid), fastest()).unwrap();
        let mut random = StreamKey::new(seed, 0).stream();
        for (_, cell) in patch.domain().cells() {
            let [length, thickness] = [0; 2].map(|_| 0.02 * 2f64.powf(random.random_range(-36.0..8.0f64).min(0.0)));
            let count = random.random_range(1..=6);
            let mut vector = || Vector3::from_fn(|axis, _| if axis < dimension { normal(&mut random) } else { 0.0 });
            let (centre, line) = (Vector3::from(cell.map(|index| index as f64)).add_scalar(0.4) + vector() / 20.0, vector());
            for i in 0..count {
                let position = (centre + line * (length * f64::from(i)) + vector() * thickness.min(length)).into();
                patch.insert(&Particle { position, velocity: (vector() * model.kt.sqrt()).into() }).unwrap();
            }
        }
        let states = collide(&mut patch, 1, SEEN);
        assert_conserves(&model, &states, 2e-5);
        prop_assert!(states[0].iter().zip(&states[1]).filter(|(old, new)| old != new).count() > states[0].len() / 3);
    }
}

#[test]
fn identical_particles_come_apart_and_keep_their_momentum() {
    for collision in collisions().into_iter().filter(|collision| collision.rule == Rule::Andersen) {
        for cells in [&[4, 4][..], &[4, 4, 4]] {
            let model = Model { collision, imported: true, ..model(cells, 30.0, 0.5, 2.0) };
            let mut patch = Patch::new(&model, Domain::whole(model.grid), fastest()).unwrap();
            (0..model.particles)
                .for_each(|_| patch.insert(&Particle { position: [1.5; 3], velocity: [0.0; 3] }).unwrap());
            let [before, after] = collide(&mut patch, 1, SEEN);
            assert_eq!(before.iter().map(|(_, v)| v[0]).sum::<f64>(), 0.0);
            assert_eq!(
                after.iter().map(|(_, v)| v.map(f64::to_bits)).collect::<BTreeSet<_>>().len(),
                after.len()
            );
            assert_mean(
                "kT",
                after.iter().flat_map(|(_, v)| v[..cells.len()].to_vec()).map(|v| v * v),
                model.kt,
            );
        }
    }
}

/// Of the standard normal distribution: the moments of order 2, 4 and 6, and the chances beyond 3 and 4.
const MAXWELLIAN: [f64; 5] = [1.0, 3.0, 15.0, 2.699_796e-3, 6.334_248e-5];

/// Those numbers for each of some independent boxes, `steps` after they were drawn from the canonical ensemble.
fn distributions(
    collision: Collision,
    (dimension, density): (usize, f64),
    particles: f64,
    boxes: u64,
    steps: u64,
) -> Vec<[f64; 5]> {
    let side = (particles / density).powf(1.0 / dimension as f64) as usize;
    let model = Model { collision, ..model(&vec![side; dimension], density, 0.7, 130f64.to_radians()) };
    let of_box = |seed: u64| {
        let mut patch = whole_box(&model, fastest(), seed);
        advance(&mut patch, 1..=steps);
        patch.settle();
        let squares =
            (0..dimension).flat_map(|axis| patch.particles.velocity(axis)).map(|v| v * v / model.kt);
        let sums = squares.fold([0.0; 5], |sums, x| {
            let terms = [x, x * x, x * x * x, f64::from(x > 9.0), f64::from(x > 16.0)];
            std::array::from_fn(|i| sums[i] + terms[i])
        });
        sums.map(|sum| sum / (dimension * patch.len()) as f64)
    };
    (0..boxes).map(of_box).collect()
}

/// Prints the mean of each number over Maxwell's.
fn print_ratios(name: &str, numbers: &[[f64; 5]]) {
    let ratios = [0, 1, 2, 3, 4]
        .map(|i| numbers.iter().map(|own| own[i] / MAXWELLIAN[i]).sum::<f64>() / numbers.len() as f64);
    println!("{name}: over Maxwell's, {ratios:.4?}");
}

fn assert_maxwellian(particles: f64, boxes: u64) {
    for collision in collisions().into_iter().filter(|collision| collision.rule == Rule::Andersen) {
        for fluid in [2, 3].into_iter().flat_map(|dimension| [1.0, 3.0, 10.0].map(|m| (dimension, m))) {
            let numbers = distributions(collision, fluid, particles, boxes, 10);
            let name =
                format!("Andersen, angular momentum {}, (d, M) = {fluid:?}", collision.angular_momentum);
            print_ratios(&name, &numbers);
            for (i, exact) in MAXWELLIAN.into_iter().enumerate() {
                assert_mean(&format!("{name}: number {i}"), numbers.iter().map(|own| own[i]), exact);
            }
        }
    }
}

#[test]
fn andersens_rule_keeps_velocities_maxwellian() {
    assert_maxwellian(1e4, 64);
}

#[test]
#[ignore = "long: scripts/validate.sh runs it"]
fn andersens_rule_keeps_velocities_maxwellian_at_full_statistics() {
    assert_maxwellian(1e5, 400);
}

/// ⟨v⁴⟩/(3⟨v²⟩²) of SRD with angular momentum for some (d, M), without and with the thermostat. They are from
/// release 0fcee3c, which collided each cell's particles side by side.
const KURTOSES: [((usize, f64), [f64; 2]); 3] =
    [((2, 3.0), [0.9986, 0.9997]), ((3, 3.0), [1.0249, 1.0177]), ((3, 10.0), [1.0114, 1.0085])];
const KURTOSIS_ERROR: f64 = 0.0004;

fn kurtosis(numbers: &[f64; 5]) -> f64 {
    numbers[1] / (3.0 * numbers[0] * numbers[0])
}

/// Scaling what a rotation leaves beside rigid motion ties its direction to the spin, and so doesn't
/// quite keep Maxwell's distribution. The references' errors are a third of those here.
#[test]
fn srd_with_angular_momentum_departs_from_maxwell_as_its_cell_by_cell_form_does() {
    for collision in collisions().into_iter().filter(|collision| collision.rule == Rule::Srd) {
        for (fluid, references) in KURTOSES {
            assert_mean(
                &format!("{collision:?} {fluid:?}"),
                distributions(collision, fluid, 1e4, 64, 30).iter().map(kurtosis),
                references[usize::from(collision.is_thermostatted())],
            );
        }
    }
}

#[test]
#[ignore = "long: scripts/validate.sh runs it"]
fn srd_with_angular_momentum_departs_from_maxwell_at_full_statistics() {
    let collision = Collision { angular_momentum: true, ..config(&[]).collision };
    for fluid in [2, 3].into_iter().flat_map(|dimension| [1.0, 3.0, 10.0].map(|m| (dimension, m))) {
        let numbers = distributions(collision, fluid, 1e5, 300, 30);
        print_ratios(&format!("SRD with angular momentum, (d, M) = {fluid:?}"), &numbers);
        if let Some((_, [reference, _])) = KURTOSES.into_iter().find(|(own, _)| *own == fluid) {
            let (mean, error) = mean_and_error(numbers.iter().map(kurtosis));
            assert!(
                (mean - reference).abs() < 3.0 * error.hypot(KURTOSIS_ERROR),
                "{fluid:?}: {mean} ± {error} against {reference}"
            );
        }
    }
}
