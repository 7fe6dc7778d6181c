//! From positions to cells.

use super::simd::Simd;
use crate::fluid::cells::{Cut, Domain};

/// Four times the table slot of each position, and a mask of those that the tables don't cover.
///
/// The slot is below [`Domain::slots`] for any position at all. `is_binary` and `cuts` are those of the
/// domain, which a loop may know when it is compiled.
#[inline(always)]
pub fn cell_offsets<S: Simd, const D: usize>(
    domain: &Domain,
    position: [S::Coord; D],
    is_binary: bool,
    cuts: usize,
) -> (S::Coord, u16) {
    let spare = S::coord(domain.layers.covered() as u32);
    let mut layer = match cuts {
        0 => index::<S>(position[D - 1], domain.layers.total, is_binary),
        _ => local_index::<S>(position[D - 1], &domain.layers, is_binary),
    };
    let mut offset = index::<S>(position[0], domain.grid.cells[0], is_binary) * S::coord(4);
    if D == 3 {
        let row = if cuts < 2 {
            index::<S>(position[1], domain.rows.total, is_binary)
        } else {
            let row = local_index::<S>(position[1], &domain.rows, is_binary);
            let covered = S::min_coord(row, S::coord(domain.rows.covered() as u32 - 1));
            layer = layer + S::min_coord(row - covered, S::coord(1)) * spare;
            covered
        };
        offset = offset + row * S::coord(4 * domain.grid.cells[0] as u32);
    }
    let mut outside = 0;
    if cuts > 0 {
        layer = S::min_coord(layer, spare);
        outside = S::equal_mask(layer, spare);
    }
    (offset + layer * S::coord(4 * domain.layer_stride as u32), outside)
}

/// The cell along an axis of that many.
#[inline(always)]
fn index<S: Simd>(coordinate: S::Coord, cells: usize, is_binary: bool) -> S::Coord {
    if is_binary {
        S::shift_coord(coordinate, 32 - (cells as u32).trailing_zeros())
    } else {
        S::mul_high(coordinate, S::coord(cells as u32))
    }
}

/// The same, counted from the lowest that is covered, round the box.
#[inline(always)]
fn local_index<S: Simd>(coordinate: S::Coord, cut: &Cut, is_binary: bool) -> S::Coord {
    let (total, lowest) = (cut.total as u32, cut.lowest as u32);
    if is_binary {
        index::<S>(coordinate - S::coord(lowest.wrapping_shl(32 - total.trailing_zeros())), cut.total, true)
    } else {
        let cell = index::<S>(coordinate, cut.total, false) - S::coord(lowest);
        S::min_coord(cell, cell + S::coord(total))
    }
}
