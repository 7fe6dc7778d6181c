//! The ideal gas that a run starts from.

use std::cmp::Ordering;

use rand::RngExt;

use super::storage::Particles;
use crate::error::Result;
use crate::fluid::cells::Domain;
use crate::fluid::kernels::VelocityQuantum;
use crate::fluid::model::Model;
use crate::fluid::random::{Purpose, StreamKey, binomial, normal};

/// The number of particles in each of the slab's layers, drawn multinomially over the whole box.
///
/// Equal counts would suppress the very density modes that are measured, for L²/D_T steps.
fn layer_counts(model: &Model, domain: &Domain, key: StreamKey) -> Vec<usize> {
    let mut random = key.purpose(Purpose::LayerCounts).stream();
    let (layers, mut left) = (model.sides()[domain.grid.dimension - 1], model.particles);
    let counts = (0..domain.first_layer + domain.layers).map(|layer| {
        // The layer that covers a wall comes last, when no particle is left.
        let chance = 1.0 / (layers - layer as f64).max(1.0);
        let count = binomial(left, chance, &mut random);
        left -= count;
        count as usize
    });
    counts.collect::<Vec<_>>().split_off(domain.first_layer)
}

/// Replaces `particles` by the slab's share of uniform positions and Maxwellian velocities.
pub fn draw_gas(particles: &mut Particles, model: &Model, domain: &Domain, key: StreamKey) -> Result<()> {
    let (grid, quantum, last) = (domain.grid, VelocityQuantum::new(model.kt), domain.grid.dimension - 1);
    let counts = layer_counts(model, domain, key);
    particles.resize(counts.iter().sum())?;
    let columns = particles.columns();
    let mut first = 0;
    for (layer, count) in (domain.first_layer..).zip(counts) {
        let mut random = key.purpose(Purpose::Particles).with(layer as u64).stream();
        for (index, column) in columns.words.chunks_exact_mut(columns.stride).enumerate() {
            let column = &mut column[first..first + count];
            match index.cmp(&last) {
                Ordering::Less if index == 1 && model.boundary.walls().is_some() => {
                    column.fill_with(|| random.random_range(0..grid.cell_start(1, grid.cells[1] - 1)) as u32);
                }
                Ordering::Less => column.fill_with(|| random.random()),
                Ordering::Equal => column.fill_with(|| {
                    random.random_range(grid.cell_start(last, layer)..grid.cell_start(last, layer + 1)) as u32
                }),
                Ordering::Greater => column.fill(0),
            }
        }
        for y in &mut columns.words[columns.stride + first..][..count] {
            *y = model.clear_of_walls((*y).into()) as u32;
        }
        for column in columns.velocity.chunks_exact_mut(columns.stride) {
            column[first..first + count].fill_with(|| quantum.round(model.kt.sqrt() * normal(&mut random)));
        }
        first += count;
    }
    Ok(())
}
