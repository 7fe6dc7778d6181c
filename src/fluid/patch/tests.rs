use std::collections::HashMap;
use std::f64::consts::PI;

use proptest::prelude::*;
use rand::Rng;

use super::contents::Patch;
use super::step::Watched;
use crate::config::Thermostat;
use crate::fluid::cells::{BOX, Domain, FINE_BITS, Grid};
use crate::fluid::kernels::{
    COMPACT, Kernel, MAX_COMPACT_DENSITY, Outbox, TableShape, Tables, VelocityQuantum, WIDE,
};
use crate::fluid::model::Model;
use crate::fluid::random::{Purpose, StreamKey};
use crate::testing::seeded;

#[path = "../../../tests/reference/srd.rs"]
mod reference;
mod rules;
mod solids;

/// A particle's position in cells on the shifted grid, and its velocity.
type State = ([f64; 3], [f64; 3]);

fn model(cells: &[usize], density: f64, kt: f64, angle: f64) -> Model {
    let particles = ((density * cells.iter().product::<usize>() as f64) as u64).max(2);
    Model { grid: Grid::new(cells), particles, kt, angle, ..Model::new(&crate::testing::config(&[]), &[]) }
}

fn models() -> impl Strategy<Value = Model> {
    (prop::collection::vec(1..12usize, 2..=3), 0.1..20.0f64, -6.0..3.0f64, -6.3..6.3f64)
        .prop_map(|(cells, density, decades, angle)| model(&cells, density, 10f64.powf(decades), angle))
}

fn whole_box(model: &Model, kernel: Kernel, seed: u64) -> Patch {
    let mut patch = Patch::new(model, Domain::whole(model.grid), kernel).unwrap();
    patch.reset(StreamKey::new(seed, 0));
    patch.populate(model.particles, 0).unwrap();
    patch
}

fn fastest() -> Kernel {
    Kernel::available()[0]
}

fn particles(patch: &Patch) -> Vec<State> {
    let (grid, store) = (patch.model.grid, &patch.particles);
    let particle = |i: usize| {
        let (mut position, mut velocity) = ([0.0; 3], [0.0; 3]);
        for axis in 0..grid.dimension {
            let fine = grid.fine_columns()[axis]
                .map_or(0.0, |c| f64::from(store.word(c)[i]) / f64::from(1 << FINE_BITS));
            position[axis] = (f64::from(store.word(axis)[i]) + fine) / BOX * grid.cells[axis] as f64;
            velocity[axis] = store.velocity(axis)[i];
        }
        (position, velocity)
    };
    (0..store.len()).map(particle).collect()
}

/// The particles in the laboratory frame.
fn as_reference(patch: &Patch) -> Vec<reference::Particle> {
    let shift = patch.shift().in_cells(&patch.model.grid);
    let unshifted = |(position, velocity): State| reference::Particle {
        position: [0, 1, 2].map(|axis| position[axis] - shift[axis]),
        velocity,
    };
    particles(patch).into_iter().map(unshifted).collect()
}

/// The axis that the random streams give a cell, in plain arithmetic. In 2D it is ±z.
fn drawn_axis(grid: Grid, seed: u64, step: u64, cell: [usize; 3]) -> [f64; 3] {
    let (layer, within) =
        if grid.dimension == 2 { (cell[1], cell[0]) } else { (cell[2], cell[1] * grid.cells[0] + cell[0]) };
    let (strips, place) =
        (grid.padded_layer_cells().div_ceil(grid.strip_cells()), within % grid.strip_cells());
    let strip = layer * strips + within / grid.strip_cells();
    let mut random =
        StreamKey::new(seed, 0).purpose(Purpose::Rotations).with(step).with(strip as u64).stream();
    let mut words = std::iter::repeat_with(|| random.next_u64());
    if grid.dimension == 2 {
        return [0.0, 0.0, if words.nth(place / 64).unwrap() >> (place % 64) & 1 == 1 { -1.0 } else { 1.0 }];
    }
    let word = words.nth(place).unwrap();
    let z = ((word >> 32) as f64 + 0.5) / 2f64.powi(31) - 1.0;
    let azimuth = PI * ((f64::from(word as u32 >> 1) + 0.5) / 2f64.powi(31) - 0.5 + (word & 1) as f64);
    [(1.0 - z * z).sqrt() * azimuth.cos(), (1.0 - z * z).sqrt() * azimuth.sin(), z]
}

/// Each cell's count, momentum and Σv².
fn cell_sums(patch: &Patch) -> HashMap<[usize; 3], [f64; 5]> {
    let mut cells: HashMap<_, [f64; 5]> = HashMap::new();
    for (position, [x, y, z]) in particles(patch) {
        let sums = cells.entry(position.map(|r| r as usize)).or_default();
        sums.iter_mut().zip([1.0, x, y, z, x * x + y * y + z * z]).for_each(|(sum, term)| *sum += term);
    }
    cells
}

fn scaled(mut model: Model, is_scaled: bool) -> Model {
    model.collision.thermostat = if is_scaled { Thermostat::Maxwell } else { Thermostat::None };
    model
}

fn stream(patch: &mut Patch, step: u64, outbox: &mut Outbox) {
    patch.shift_grid(step);
    patch.collide_and_stream(step, Watched::default(), outbox).unwrap();
}

fn advance(patch: &mut Patch, steps: std::ops::RangeInclusive<u64>) {
    for step in steps {
        stream(patch, step, &mut Outbox::default());
        patch.prepare_collisions(step, None::<&mut ()>).unwrap();
    }
}

/// The largest distance, in cells, between a particle and where free flight should take it.
fn flight_error(model: &Model, steps: u64) -> f64 {
    let mut patch = whole_box(model, fastest(), 1);
    let before = particles(&patch);
    for step in 1..=steps {
        stream(&mut patch, step, &mut Outbox::default());
    }
    let mut worst = 0.0f64;
    for ((start, velocity), (end, _)) in before.into_iter().zip(particles(&patch)) {
        for axis in 0..model.grid.dimension {
            let side = model.grid.cells[axis] as f64;
            let gap = end[axis]
                - patch.shift().in_cells(&model.grid)[axis]
                - start[axis]
                - steps as f64 * model.tau * velocity[axis];
            worst = worst.max((gap - side * (gap / side).round()).abs());
        }
    }
    worst
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn collision_conserves_cell_momentum_and_unless_scaled_energy(model in models(), seed: u64, thermostat: bool) {
        let model = scaled(model, thermostat);
        let mut patch = whole_box(&model, fastest(), seed);
        advance(&mut patch, 1..=3);
        let (before, old) = (cell_sums(&patch), particles(&patch));
        patch.settle();
        for (cell, after) in cell_sums(&patch) {
            let rounding = 64.0 * after[0] * VelocityQuantum::new(model.kt).spacing;
            for field in 0..5 - usize::from(thermostat) {
                let scale = if field == 4 { 4.0 * model.kt.sqrt() } else { 1.0 };
                prop_assert!((after[field] - before[&cell][field]).abs() <= rounding * scale);
            }
        }
        let shared = before.values().any(|sums| sums[0] > 1.0);
        prop_assert!(!shared || particles(&patch) != old, "nothing collided");
    }

    #[test]
    fn a_step_of_every_kernel_is_the_reference_step(model in models(), seed: u64) {
        for kernel in Kernel::available() {
            let mut patch = whole_box(&model, kernel, seed);
            advance(&mut patch, 1..=2);
            patch.settle();
            let (mut plain, dimension) = (as_reference(&patch), model.grid.dimension);
            advance(&mut patch, 3..=3);
            let fluid = reference::Fluid { cells: model.grid.cells, tau: model.tau, angle: model.angle };
            fluid.step(&mut plain, patch.shift().in_cells(&model.grid), |cell| drawn_axis(model.grid, seed, 3, cell));
            patch.settle();

            // An axis is stored to 2⁻³⁶, which each term of Rodrigues' formula passes on to v − u.
            let speed = plain.iter().flat_map(|particle| particle.velocity).fold(model.kt.sqrt(), |top, v| top.max(v.abs()));
            for (fast, plain) in as_reference(&patch).iter().zip(&plain) {
                for axis in 0..dimension {
                    let (side, gap) = (model.grid.cells[axis] as f64, fast.position[axis] - plain.position[axis]);
                    prop_assert!((gap - side * (gap / side).round()).abs() <= side / BOX);
                    prop_assert!((fast.velocity[axis] - plain.velocity[axis]).abs() <= 32.0 * speed * 2f64.powi(-36));
                }
            }
        }
    }

    #[test]
    fn particles_fly_straight_and_wrap(model in models()) {
        prop_assert!(flight_error(&model, 5) <= 5.0 * 12.0 / BOX);
    }

    #[test]
    fn kernel_order_and_pauses_change_no_bit(model in models(), seed: u64, thermostat: bool, forced: bool) {
        let force = crate::testing::config(&["force.acceleration=1e-3"]).force.filter(|_| forced);
        let model = Model { force, ..scaled(model, thermostat) };
        let mut plain = whole_box(&model, fastest(), seed);
        advance(&mut plain, 1..=6);
        for kernel in Kernel::available() {
            let mut patch = whole_box(&model, kernel, seed);
            advance(&mut patch, 1..=2);
            patch.sort();
            advance(&mut patch, 3..=4);
            patch.settle();
            advance(&mut patch, 5..=6);
            prop_assert_eq!(patch.totals(), plain.totals());
        }
    }

    #[test]
    fn a_run_starts_at_its_temperature_and_at_rest(model in models(), seed: u64) {
        let mut patch = whole_box(&model, fastest(), seed);
        let drawn = patch.totals();
        patch.set_temperature(&drawn, [0.0; 3]);
        let (totals, quantum) = (patch.totals(), VelocityQuantum::new(model.kt));
        prop_assert_eq!(totals.count, i128::from(model.particles));
        prop_assert!((totals.temperature(&quantum, model.grid.dimension) / model.kt - 1.0).abs() < 1e-9);
        prop_assert!(totals.mean_velocity(&quantum).iter().all(|u| u.abs() <= quantum.spacing));
    }
}

#[test]
fn a_very_long_axis_keeps_a_fine_resolution() {
    for cells in [&[3, 100_000][..], &[100_000, 2, 1]] {
        assert!(flight_error(&model(cells, 0.05, 1e-4, 2.0), 8) < 2f64.powi(-20));
    }
}

#[test]
fn compact_and_wide_sums_give_the_same_fluid() {
    let model = model(&[6, 5], MAX_COMPACT_DENSITY, 1.9, 2.0);
    let [mut compact, mut wide] = [0, 1].map(|_| whole_box(&model, fastest(), 1));
    assert_eq!(compact.tables.shape.sum_words, COMPACT);
    let shape = TableShape { sum_words: WIDE, observed_words: WIDE, ..wide.tables.shape };
    wide.tables = Tables::new(wide.tables.domain, wide.tables.quantum, shape).unwrap();
    advance(&mut compact, 1..=50);
    advance(&mut wide, 1..=50);
    assert_eq!(compact.totals(), wide.totals());
}

#[test]
fn sorting_groups_a_large_patch_by_tile() {
    // The second is one band, which is too large to sort at once.
    for cells in [[32, 32, 32], [64, 64, 8]] {
        let mut patch = whole_box(&model(&cells, 5.0, 4.0, 2.0), fastest(), 1);
        advance(&mut patch, 1..=10);
        let before = patch.totals();
        patch.sort();
        assert_eq!(patch.totals(), before);
        assert!(
            particles(&patch)
                .iter()
                .map(|([x, y, z], _)| [z / 8.0, y / 2.0, x / 8.0].map(|r| r as usize))
                .is_sorted()
        );
    }
}

#[test]
fn layer_counts_fluctuate_like_an_ideal_gas() {
    let layers = 4000;
    let mut counts = vec![0.0; layers];
    for (position, _) in particles(&whole_box(&model(&[4, layers], 5.0, 1.0, 2.0), fastest(), 1)) {
        counts[position[1] as usize] += 1.0;
    }
    let variance = counts.iter().map(|n: &f64| (n - 20.0).powi(2)).sum::<f64>() / layers as f64;
    assert!((variance / 20.0 - 1.0).abs() < 4.0 * (2.0 / layers as f64).sqrt(), "{variance}");
}
