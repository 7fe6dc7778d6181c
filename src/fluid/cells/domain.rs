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
    /// Whether every side is 2, 4, 8 and so on, so that a shift finds the cell.
    pub binary: bool,
}

/// A run of a domain's cells in one layer. A pencil's strips start at its lowest covered row, and so are
/// not those of the box.
pub struct Strip {
    /// That of the box.
    pub layer: usize,
    /// Its place among the layer's strips, and that of its first cell among the layer's cells.
    pub index: usize,
    pub first: usize,
    pub slot: usize,
    /// With those that pad a layer to whole vectors.
    pub cells: usize,
}

impl Domain {
    pub fn new(grid: Grid, rows: Cut, layers: Cut) -> Self {
        assert!((rows.total, layers.total) == (grid.rows(), grid.layers()));
        let layer_stride = layer_stride(rows.covered() * grid.cells[0]);
        let binary = grid.cells[..grid.dimension].iter().all(|&n| n > 1 && n.is_power_of_two());
        Self { grid, rows, layers, layer_stride, binary }
    }

    #[cfg(test)]
    pub fn whole(grid: Grid) -> Self {
        Self::new(grid, Cut::whole(grid.rows()), Cut::whole(grid.layers()))
    }

    /// 0 for the whole box, 1 for a slab and 2 for a pencil.
    #[inline(always)]
    pub fn cuts(&self) -> usize {
        if self.rows.is_whole() { usize::from(!self.layers.is_whole()) } else { 2 }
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

    /// The laboratory cells along an axis that its particles are in, at any grid shift. They may reach past the box.
    pub fn laboratory_span(&self, axis: usize) -> Range<i64> {
        let cut = if axis == self.grid.dimension - 1 {
            Some(self.layers)
        } else {
            (axis == 1).then_some(self.rows)
        };
        match cut.filter(|cut| cut.covered() + 2 < cut.total) {
            Some(Cut { first, count, margin, .. }) => {
                first as i64 - margin as i64 - 1..(first + count + margin) as i64 + 1
            }
            None => 0..self.grid.cells[axis] as i64,
        }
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

    /// That of a slot in the spare layer.
    #[inline(always)]
    pub fn spare_offset(&self) -> u32 {
        4 * (self.slots() - 1) as u32
    }

    /// The strips that its tables cover, in their order.
    #[inline(always)]
    pub fn strips(&self) -> impl Iterator<Item = Strip> + use<> {
        let (Self { layers, layer_stride, .. }, length) = (*self, self.grid.strip_cells());
        let (cells, mut local, mut index) = (self.layer_cells().next_multiple_of(MAX_WIDTH), 0, 0);
        std::iter::from_fn(move || {
            if index * length >= cells {
                (local, index) = (local + 1, 0);
            }
            let first = index * length;
            index += 1;
            (local < layers.covered()).then(|| Strip {
                layer: layers.global(local),
                index: index - 1,
                first,
                slot: local * layer_stride + first,
                cells: length.min(cells - first),
            })
        })
    }

    /// As [`Domain::cells`], with the margins, and whether each is owned.
    pub fn covered_cells(&self) -> impl Iterator<Item = (usize, [usize; 3], bool)> + use<> {
        let (Self { grid, rows, layers, layer_stride, .. }, row_cells) = (*self, self.grid.cells[0]);
        (0..layers.covered()).flat_map(move |local| {
            (0..rows.covered() * row_cells).map(move |within| {
                let (row, layer) = (rows.global(within / row_cells), layers.global(local));
                let mut cell = [within % row_cells, row, 0];
                cell[grid.dimension - 1] = layer;
                (local * layer_stride + within, cell, rows.owns(row) && layers.owns(layer))
            })
        })
    }

    /// Each owned cell's slot and its indices in the whole grid, x fastest.
    pub fn cells(&self) -> impl Iterator<Item = (usize, [usize; 3])> + use<> {
        self.cells_in(self.layers.own())
    }

    /// Those in some of its own layers.
    pub fn cells_in(&self, own: Range<usize>) -> impl Iterator<Item = (usize, [usize; 3])> + use<> {
        let Self { grid, rows, layers, layer_stride, .. } = *self;
        let row_cells = grid.cells[0];
        own.flat_map(move |layer| {
            (0..rows.count * row_cells).map(move |within| {
                let mut cell = [within % row_cells, rows.first + within / row_cells, 0];
                cell[grid.dimension - 1] = layer;
                (
                    (layers.margin + layer - layers.first) * layer_stride + rows.margin * row_cells + within,
                    cell,
                )
            })
        })
    }

    /// A number for the cell with those indices, which is the same in any domain.
    pub fn cell_number(&self, cell: [usize; 3]) -> usize {
        let [row, layer] = self.grid.row_and_layer_of(cell);
        layer * layer_stride(self.grid.layer_cells()) + row * self.grid.cells[0] + cell[0]
    }

    /// That of a cell which the tables cover.
    pub fn slot(&self, cell: [usize; 3]) -> usize {
        let [row, layer] = self.grid.row_and_layer_of(cell);
        self.layers.local(layer) * self.layer_stride + self.rows.local(row) * self.grid.cells[0] + cell[0]
    }
}

/// Whole vectors, and no multiple of 4 KiB, which would make layers fight over the same cache sets.
/// It is part of [`Domain::cell_number`], and so of what checkpoints hold for Green-Kubo sums.
fn layer_stride(cells: usize) -> usize {
    let padded = cells.next_multiple_of(MAX_WIDTH);
    if padded.is_multiple_of(128) { padded + 3 * MAX_WIDTH } else { padded }
}
