//! Adding the virtual particles to the sums of each cut cell, before the cell pass.

use nalgebra::Vector3;

use super::simd::Simd;
use super::tables::{CellTask, TableView};
use crate::fluid::cells::{Domain, GridShift};
use crate::fluid::collision::virtual_crowd;
use crate::fluid::geometry::Geometry;
use crate::fluid::model::Model;
use crate::fluid::random::StreamKey;

pub struct VirtualSums<'a, G> {
    pub model: &'a Model,
    pub geometry: G,
    pub key: StreamKey,
    pub shift: GridShift,
}

impl<G: Geometry> CellTask for VirtualSums<'_, G> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize, const W: usize>(self, cells: TableView<W>) {
        let Self { model, geometry, key, shift } = self;
        let TableView { domain, quantum, sums, .. } = cells;
        let (row_cells, shift) = (domain.grid.cells[0], shift.in_cells(&domain.grid)[1]);
        let Domain { rows, layers, .. } = domain;
        // In 2D a layer is one row. In 3D the same rows are cut in every layer.
        for along_y in 0..if D == 2 { layers.covered() } else { rows.covered() } {
            let (y, row, locals) = match D {
                2 => (layers.global(along_y), 0, along_y..along_y + 1),
                _ => (rows.global(along_y), along_y, 0..layers.covered()),
            };
            let Some(solid) = geometry.solid(&(Vector3::y() * (y as f64 - shift))) else { continue };
            for local in locals {
                let mut random =
                    key.with((layers.global(local) * rows.total + rows.global(row)) as u64).stream();
                for cell in &mut sums[local * domain.layer_stride + row * row_cells..][..row_cells] {
                    let (count, momentum) = virtual_crowd::<D>(model, &solid, &mut random);
                    quantum.add_crowd(cell, count, momentum);
                }
            }
        }
    }
}
