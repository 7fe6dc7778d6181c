//! The cells that one rank owns, and where it keeps them.

use std::ops::Range;

use super::cut::Cut;
use super::grid::Grid;
use crate::fluid::kernels::MAX_WIDTH;

/// From a domain to one that touches it: −1, 0 or +1 along the rows, and along the layers.
pub type Direction = [isize; 2];

/// Whole rows of cells: some of them in each of some layers. That is a *slab* if it has all the rows
/// of its layers, as it always does in 2D, and else a *pencil*.
///
/// The cell tables cover the margins too. They end in one spare layer, which takes the sums of the
/// particles that have left.
#[derive(Clone, Copy, Debug)]
pub struct Domain {
    pub grid: Grid,
    pub rows: Cut,
    pub layers: Cut,
    /// Table slots from one layer to the next.
    pub layer_stride: usize,
    /// Whether every side is a power of two, so that a shift finds the cell.
    pub binary: bool,
}

impl Domain {
    pub fn new(grid: Grid, rows: Cut, layers: Cut) -> Self {
        assert!((rows.total, layers.total) == (grid.rows(), grid.layers()));
        let layer_stride = layer_stride(rows.covered() * grid.cells[0]);
        Self { grid, rows, layers, layer_stride, binary: grid.cells.iter().all(|n| n.is_power_of_two()) }
    }

    #[cfg(test)]
    pub fn whole(grid: Grid) -> Self {
        Self::new(grid, Cut::whole(grid.rows()), Cut::whole(grid.layers()))
    }

    /// The cells that the tables cover in one layer.
    #[inline(always)]
    pub fn layer_cells(&self) -> usize {
        self.rows.covered() * self.grid.cells[0]
    }

    /// Whether it owns the place with that y coordinate and that last coordinate.
    #[inline(always)]
    pub fn holds(&self, y: u32, last: u32) -> bool {
        let [row, layer] = self.grid.row_and_layer(y, last);
        self.rows.owns(row) && self.layers.owns(layer)
    }

    /// The runs of slots that the domain in that direction covers too. It has runs of the same lengths.
    pub fn shared_slots(
        &self,
        [along_rows, along_layers]: Direction,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let (rows, layers) = (self.rows.shared(along_rows), self.layers.shared(along_layers));
        let (stride, row_cells) = (self.layer_stride, self.grid.cells[0]);
        let (runs, length) = match along_rows {
            0 => (1, layers.len() * stride),
            _ => (layers.len(), rows.len() * row_cells),
        };
        let first = layers.start * stride + rows.start * row_cells;
        (0..if length > 0 { runs } else { 0 })
            .map(move |run| first + run * stride..first + run * stride + length)
    }

    /// Slots in a cell table, the spare layer included.
    pub fn slots(&self) -> usize {
        (self.layers.covered() + 1) * self.layer_stride
    }

    /// Whether the tables outgrow the second-level cache, so that sorting and prefetching pay.
    pub fn is_large(&self) -> bool {
        self.layers.count * self.layer_stride * (self.grid.dimension - 1) > 10_000
    }

    /// Each owned cell's slot and its indices in the whole grid, x fastest.
    pub fn cells(&self) -> impl Iterator<Item = (usize, [usize; 3])> + use<> {
        let Self { grid, rows, layers, layer_stride, .. } = *self;
        let row_cells = grid.cells[0];
        (0..layers.count).flat_map(move |layer| {
            (0..rows.count * row_cells).map(move |within| {
                let mut cell = [within % row_cells, rows.first + within / row_cells, 0];
                cell[grid.dimension - 1] = layers.first + layer;
                ((layers.margin + layer) * layer_stride + rows.margin * row_cells + within, cell)
            })
        })
    }

    /// A number for the cell with those indices, which is the same in any domain. It keys random streams.
    pub fn cell_number(&self, cell: [usize; 3]) -> usize {
        let (grid, [x, y, z]) = (self.grid, cell);
        let (row, layer) = if grid.dimension == 2 { (0, y) } else { (y, z) };
        layer * layer_stride(grid.layer_cells()) + row * grid.cells[0] + x
    }
}

/// Whole vectors, and no multiple of 4 KiB, which would make layers fight over the same cache sets.
/// It is part of [`Domain::cell_number`], and so of the results.
fn layer_stride(cells: usize) -> usize {
    let padded = cells.next_multiple_of(MAX_WIDTH);
    if padded.is_multiple_of(128) { padded + 3 * MAX_WIDTH } else { padded }
}
