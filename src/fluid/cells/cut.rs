//! One rank's stretch of one axis.

use std::ops::Range;

/// The cells that a rank owns along a periodic axis, and a margin of its neighbours' on either side,
/// which its particles may stray into. Local indices count from the start of the lower margin.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    /// Cells along the whole axis.
    pub total: usize,
    pub first: usize,
    pub count: usize,
    pub margin: usize,
    /// The cell with the local index 0.
    pub lowest: usize,
}

impl Cut {
    /// No cell may be covered twice, or lie in both margins of other ranks.
    pub fn new(total: usize, own: Range<usize>, margin: usize) -> Self {
        assert!(2 * margin <= own.len().min(total - own.len()));
        Self {
            total,
            first: own.start,
            count: own.len(),
            margin,
            lowest: (own.start + total - margin) % total,
        }
    }

    #[cfg(test)]
    pub fn whole(total: usize) -> Self {
        Self::new(total, 0..total, 0)
    }

    #[inline(always)]
    pub fn is_whole(&self) -> bool {
        self.count == self.total
    }

    pub fn own(&self) -> Range<usize> {
        self.first..self.first + self.count
    }

    #[inline(always)]
    pub fn owns(&self, cell: usize) -> bool {
        cell.wrapping_sub(self.first) < self.count
    }

    pub fn overlaps(&self, cells: &Range<usize>) -> bool {
        cells.start < self.first + self.count && self.first < cells.end
    }

    /// Its own cells and the margins.
    #[inline(always)]
    pub fn covered(&self) -> usize {
        self.count + 2 * self.margin
    }

    /// The cell with that local index.
    #[inline(always)]
    pub fn global(&self, local: usize) -> usize {
        let cell = self.lowest + local;
        cell.checked_sub(self.total).unwrap_or(cell)
    }

    /// The inverse, for a cell that it covers.
    pub fn local(&self, cell: usize) -> usize {
        cell.checked_sub(self.lowest).unwrap_or_else(|| cell + self.total - self.lowest)
    }

    /// The local indices that are also covered by the rank below (−1) or above (+1): a margin, and as
    /// many cells again. A rank at the same place (0) covers them all.
    pub fn shared(&self, side: isize) -> Range<usize> {
        match side {
            ..0 => 0..2 * self.margin,
            0 => 0..self.covered(),
            _ => self.count..self.covered(),
        }
    }
}
