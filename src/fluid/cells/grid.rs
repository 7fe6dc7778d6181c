//! The collision grid.
//!
//! A coordinate is a `u32` fraction of the box, so it wraps by itself. It is held in the frame of
//! the shifted grid, where the cell is just `⌊coordinate · cells / 2³²⌋`.

use crate::fluid::kernels::MAX_WIDTH;

/// One box length, in coordinate units.
pub const BOX: f64 = (1u64 << 32) as f64;

/// Coordinate units by which a particle stays clear of a boundary: more than streaming can round.
pub const CLEARANCE: f64 = 3.0;

/// Longest axis on which a coordinate alone resolves 2⁻²⁰ of a cell.
const LONGEST_PLAIN_AXIS: usize = 4096;

/// Extra position bits on a long axis, held in a column of their own.
pub const FINE_BITS: u32 = 12;

/// Cells to a strip, where rows are short enough to choose.
const STRIP_CELLS: usize = 256;

/// The whole box. Layers are the planes (in 2D, rows) normal to the last axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    pub dimension: usize,
    /// Cells along each axis; 1 beyond `dimension`.
    pub cells: [usize; 3],
}

impl Grid {
    pub fn new(cells: &[usize]) -> Self {
        let mut padded = [1; 3];
        padded[..cells.len()].copy_from_slice(cells);
        Self { dimension: cells.len(), cells: padded }
    }

    #[inline(always)]
    pub fn layers(&self) -> usize {
        self.cells[self.dimension - 1]
    }

    /// Rows in a layer. A row runs along x.
    #[inline(always)]
    pub fn rows(&self) -> usize {
        if self.dimension == 3 { self.cells[1] } else { 1 }
    }

    /// Where a y coordinate and a last coordinate lie. In 2D they are one and the same.
    #[inline(always)]
    pub fn row_and_layer(&self, y: u32, last: u32) -> [usize; 2] {
        [(y, self.rows()), (last, self.layers())]
            .map(|(coordinate, cells)| ((u64::from(coordinate) * cells as u64) >> 32) as usize)
    }

    /// The same for the indices of a cell.
    #[inline(always)]
    pub fn row_and_layer_of(&self, [_, y, z]: [usize; 3]) -> [usize; 2] {
        if self.dimension == 2 { [0, y] } else { [y, z] }
    }

    #[inline(always)]
    pub fn layer_cells(&self) -> usize {
        self.cells[..self.dimension - 1].iter().product()
    }

    #[inline(always)]
    pub fn cell(&self, axis: usize, coordinate: u32) -> usize {
        ((u64::from(coordinate) * self.cells[axis] as u64) >> 32) as usize
    }

    /// The lowest coordinate in `cell`; 2³² for the cell past the end.
    pub fn cell_start(&self, axis: usize, cell: usize) -> u64 {
        ((cell as u64) << 32).div_ceil(self.cells[axis] as u64)
    }

    /// Whether positions along `axis` carry extra low bits.
    pub fn is_long(&self, axis: usize) -> bool {
        self.cells[axis] > LONGEST_PLAIN_AXIS
    }

    /// The `u32` column with the extra position bits of each long axis. They follow the coordinates.
    pub fn fine_columns(&self) -> [Option<usize>; 3] {
        let mut next = self.dimension..;
        [0, 1, 2].map(|axis| if self.is_long(axis) { next.next() } else { None })
    }

    /// Cells to a strip: whole rows of one layer, rounded up to whole vectors.
    ///
    /// A strip has its own random stream and its own rounding in the mode sums, so its size depends on
    /// the box alone.
    pub fn strip_cells(&self) -> usize {
        let row = self.cells[0];
        let fewest_rows = MAX_WIDTH >> row.trailing_zeros().min(MAX_WIDTH.ilog2());
        let rows = (STRIP_CELLS / row / fewest_rows).max(1) * fewest_rows;
        (rows * row).min(self.padded_layer_cells())
    }

    /// At least all the rows, where a layer is one strip.
    #[inline(always)]
    pub fn strip_rows(&self) -> usize {
        self.strip_cells() / self.cells[0]
    }

    #[inline(always)]
    pub fn padded_layer_cells(&self) -> usize {
        self.layer_cells().next_multiple_of(MAX_WIDTH)
    }
}
