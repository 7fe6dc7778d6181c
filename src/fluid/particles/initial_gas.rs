//! The ideal gas that a run starts from.

use std::iter::repeat_with;

use rand::RngExt;

use super::storage::Particles;
use crate::error::Result;
use crate::fluid::cells::Domain;
use crate::fluid::kernels::VelocityQuantum;
use crate::fluid::model::Model;
use crate::fluid::random::{Purpose, StreamKey, binomial, normal};

/// The number of particles in each of the patch's layers, drawn multinomially over the whole box.
///
/// Equal counts would suppress the very density modes that are measured, for L²/D_T steps.
fn layer_counts(model: &Model, domain: &Domain, total: u64, key: StreamKey) -> Vec<usize> {
    let mut random = key.purpose(Purpose::LayerCounts).stream();
    let (layers, mut left) = (model.sides()[domain.grid.dimension - 1], total);
    let counts = (0..domain.layers.own().end).map(|layer| {
        // The layer that covers a wall comes last, when no particle is left.
        let chance = 1.0 / (layers - layer as f64).max(1.0);
        let count = binomial(left, chance, &mut random);
        left -= count;
        count as usize
    });
    counts.collect::<Vec<_>>().split_off(domain.layers.first)
}

/// Adds to `particles` the domain's share of `total` uniform positions and Maxwellian velocities.
///
/// Each layer has one stream, which gives its columns one after another. A pencil draws them all, and
/// keeps the particles of its own rows.
pub fn draw_gas(
    particles: &mut Particles,
    model: &Model,
    domain: &Domain,
    total: u64,
    key: StreamKey,
) -> Result<()> {
    let (grid, quantum) = (domain.grid, VelocityQuantum::new(model.kt));
    for (layer, count) in domain.layers.own().zip(layer_counts(model, domain, total, key)) {
        let mut random = key.purpose(Purpose::Particles).with(layer as u64).stream();
        let is_kept: Vec<bool> = if domain.rows.is_whole() {
            vec![true; count]
        } else {
            let mut ahead = random.clone();
            (0..count).for_each(|_| _ = coordinate(model, layer, 0, &mut ahead));
            (0..count)
                .map(|_| domain.rows.owns(grid.cell(1, coordinate(model, layer, 1, &mut ahead))))
                .collect()
        };
        let first = particles.len();
        particles.resize(first + is_kept.iter().filter(|&&is_kept| is_kept).count())?;
        let (end, mut columns) = (particles.len(), particles.columns());
        let (velocity, words) = columns.each();
        for (axis, column) in words.enumerate() {
            let draw = || if axis < grid.dimension { coordinate(model, layer, axis, &mut random) } else { 0 };
            keep(&mut column[first..end], &is_kept, draw);
        }
        for column in velocity {
            keep(&mut column[first..end], &is_kept, || quantum.round(model.kt.sqrt() * normal(&mut random)));
        }
    }
    Ok(())
}

/// A uniform coordinate in the fluid of one layer.
fn coordinate(model: &Model, layer: usize, axis: usize, random: &mut impl RngExt) -> u32 {
    let grid = &model.grid;
    let drawn = if axis == grid.dimension - 1 {
        random.random_range(grid.cell_start(axis, layer)..grid.cell_start(axis, layer + 1)) as u32
    } else if axis == 1 && model.boundary.walls().is_some() {
        random.random_range(0..grid.cell_start(1, grid.cells[1] - 1)) as u32
    } else {
        random.random()
    };
    if axis == 1 { model.clear_of_walls(drawn.into()) as u32 } else { drawn }
}

/// Draws a value for each entry of `is_kept`, and fills `column` with those that are.
fn keep<T>(column: &mut [T], is_kept: &[bool], draw: impl FnMut() -> T) {
    let kept = is_kept.iter().zip(repeat_with(draw)).filter(|&(&is_kept, _)| is_kept);
    kept.enumerate().for_each(|(index, (_, value))| column[index] = value);
}
