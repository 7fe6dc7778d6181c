//! The virtual particles of no-slip walls, which join the sums of each cut cell before the cell pass.

use nalgebra::Vector3;
use rand::RngExt;

use super::geometry::{Geometry, Slit};
use super::model::Model;
use super::random::Key;
use super::sample::normal;
use super::simd::Simd;

use super::tables::{CellTask, Cells};

/// The density of virtual particles, over the fluid's.
///
/// Virtual particles move with the wall, where a flow without slip would already have reversed. At
/// the fluid's own density they therefore grip too little. More of them grip harder, and are still
/// an exact heat bath. Solving the shift-averaged collision for steady Couette flow gives a slip
/// length of 0.2 cells at a ratio of 1, and under 0.03 at this one for 5 to 30 particles a cell.
const VIRTUAL_DENSITY: f64 = 2.25;

/// The number of virtual particles in that volume of solid: its mean, rounded up or down at random.
#[inline(always)]
pub fn virtual_count(model: &Model, volume: f64, random: &mut impl RngExt) -> f64 {
    (VIRTUAL_DENSITY * model.density() * volume + random.random::<f64>()).floor()
}

pub struct Bath<'a> {
    pub model: &'a Model,
    pub slit: Slit,
    pub key: Key,
    /// In cells.
    pub shift: [f64; 3],
}

impl CellTask for Bath<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize, const W: usize>(self, cells: Cells<W>) {
        let Self { model, slit, key, shift } = self;
        let Cells { domain, lattice, sums, .. } = cells;
        let row_cells = domain.grid.cells[0];
        let rows = domain.grid.layer_cells() / row_cells;
        for local in 0..domain.covered() {
            let layer = domain.layer(local);
            for row in 0..rows {
                let y = if D == 2 { layer } else { row } as f64 - shift[1];
                let Some(solid) = slit.solid(&Vector3::new(0.0, y, 0.0)) else { continue };
                let mut random = key.with((layer * rows + row) as u64).stream();
                for cell in &mut sums[local * domain.layer_stride + row * row_cells..][..row_cells] {
                    let count = virtual_count(model, solid.volume, &mut random);
                    let mut momentum = [0.0; D];
                    for axis in 0..D {
                        momentum[axis] =
                            count * solid.velocity[axis] + (count * model.kt).sqrt() * normal(&mut random);
                    }
                    lattice.add_crowd(cell, count as u64, momentum);
                }
            }
        }
    }
}
