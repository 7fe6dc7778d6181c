//! From positions to cells.

use super::simd::Simd;
use crate::fluid::cells::Domain;

/// Four times the table slot of each position, and a mask of those that the tables don't cover.
///
/// The slot is below [`Domain::slots`] for any position at all.
#[inline(always)]
pub fn cell_offsets<S: Simd, const D: usize>(domain: &Domain, position: [S::Coord; D]) -> (S::Coord, u16) {
    let (mut cell, lowest) = (position, domain.lowest);
    // Layers count from the lowest that is covered, round the box.
    if domain.binary {
        let bits = |axis: usize| 32 - (domain.grid.cells[axis] as u32).trailing_zeros();
        cell[D - 1] = cell[D - 1] - S::coord(lowest.unbounded_shl(bits(D - 1)));
        for axis in 0..D {
            cell[axis] = S::shift_coord(cell[axis], bits(axis));
        }
    } else {
        for axis in 0..D {
            cell[axis] = S::mul_high(cell[axis], S::coord(domain.grid.cells[axis] as u32));
        }
        let layer = cell[D - 1] - S::coord(lowest);
        cell[D - 1] = S::min_coord(layer, layer + S::coord(domain.grid.cells[D - 1] as u32));
    }
    let spare = S::coord(domain.covered() as u32);
    let layer = S::min_coord(cell[D - 1], spare);
    let mut offset = layer * S::coord(4 * domain.layer_stride as u32) + cell[0] * S::coord(4);
    if D == 3 {
        offset = offset + cell[1] * S::coord(4 * domain.grid.cells[0] as u32);
    }
    (offset, S::equal_mask(layer, spare))
}
