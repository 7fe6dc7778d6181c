//! The cells that one slab owns, and where it keeps them.

use std::ops::Range;

use super::grid::Grid;
use crate::fluid::kernels::MAX_WIDTH;

/// A face of a slab.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

/// The layers that one slab owns, and their places in its cell tables.
///
/// The tables cover a margin of the neighbours' layers on either side too, which the slab's
/// particles may stray into. They end in one spare layer, which takes the sums of those that have left.
#[derive(Clone, Copy, Debug)]
pub struct Domain {
    pub grid: Grid,
    pub first_layer: usize,
    pub layers: usize,
    /// Layers in each margin. The tables never cover a layer twice.
    pub margin: usize,
    /// Table slots from one layer to the next.
    pub layer_stride: usize,
    /// The layer that the tables start with.
    pub lowest: u32,
    /// Whether every side is a power of two, so that a shift finds the cell.
    pub binary: bool,
}

impl Domain {
    pub fn new(grid: Grid, layers: Range<usize>, margin: usize) -> Self {
        assert!(2 * margin <= layers.len().min(grid.layers() - layers.len()));
        // Layers a multiple of 4 KiB apart would fight over the same cache sets.
        let cells = grid.padded_layer_cells();
        let layer_stride = if cells.is_multiple_of(128) { cells + 3 * MAX_WIDTH } else { cells };
        Self {
            grid,
            first_layer: layers.start,
            layers: layers.len(),
            margin,
            layer_stride,
            lowest: ((layers.start + grid.layers() - margin) % grid.layers()) as u32,
            binary: grid.cells.iter().all(|n| n.is_power_of_two()),
        }
    }

    /// The layers that the tables cover.
    #[inline(always)]
    pub fn covered(&self) -> usize {
        self.layers + 2 * self.margin
    }

    /// The box's layer for the tables' layer `local`.
    #[inline(always)]
    pub fn layer(&self, local: usize) -> usize {
        let layer = self.lowest as usize + local;
        layer.checked_sub(self.grid.layers()).unwrap_or(layer)
    }

    /// Whether the slab owns the box's layer `layer`.
    #[inline(always)]
    pub fn owns(&self, layer: usize) -> bool {
        layer.wrapping_sub(self.first_layer) < self.layers
    }

    /// The slots that the neighbour on that side covers too: a margin, and as many layers again.
    pub fn shared_slots(&self, side: Side) -> Range<usize> {
        let first = if side == Side::Lower { 0 } else { self.layers };
        first * self.layer_stride..(first + 2 * self.margin) * self.layer_stride
    }

    /// Slots in a cell table, the spare layer included.
    pub fn slots(&self) -> usize {
        (self.covered() + 1) * self.layer_stride
    }

    /// Whether the tables outgrow the second-level cache, so that sorting and prefetching pay.
    pub fn is_large(&self) -> bool {
        self.layers * self.layer_stride * (self.grid.dimension - 1) > 10_000
    }

    /// Each owned cell's slot and its indices in the whole grid, x fastest.
    pub fn cells(&self) -> impl Iterator<Item = (usize, [usize; 3])> + use<> {
        let Self { grid, first_layer, layer_stride, layers, margin, .. } = *self;
        (0..layers).flat_map(move |layer| {
            (0..grid.layer_cells()).map(move |within| {
                let mut cell = [within % grid.cells[0], within / grid.cells[0], 0];
                cell[grid.dimension - 1] = first_layer + layer;
                ((margin + layer) * layer_stride + within, cell)
            })
        })
    }

    /// A number for the cell in `slot` of a slab without margins, which is the same on any such slab.
    pub fn global_slot(&self, slot: usize) -> usize {
        self.first_layer * self.layer_stride + slot
    }
}
