//! The random shift of the grid, which makes the collisions Galilean invariant.

use rand::RngExt;

use super::grid::{BOX, Grid};

/// How far the particles are moved against the grid, in coordinate units. Coordinates are stored
/// with it: a stored one less the shift is the laboratory's.
#[derive(Clone, Copy, Debug, Default)]
pub struct GridShift(pub [u32; 3]);

impl GridShift {
    /// Uniform in [−½, ½) cells along each axis. Between walls it is in [0, 1) along y, where the
    /// grid has a spare cell at the top to shift into.
    pub fn draw(grid: &Grid, has_walls: bool, random: &mut impl RngExt) -> Self {
        let mut shift = [0; 3];
        for axis in 0..grid.dimension {
            let cells = random.random::<f64>() - if axis == 1 && has_walls { 0.0 } else { 0.5 };
            shift[axis] = (cells * BOX / grid.cells[axis] as f64).floor() as i64 as u32;
        }
        Self(shift)
    }

    /// Along one axis, with its sign.
    pub fn along(&self, axis: usize) -> f64 {
        f64::from(self.0[axis] as i32)
    }

    /// In cells: cell ξ is centred on ξ + ½ − shift.
    pub fn in_cells(&self, grid: &Grid) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.along(axis) / BOX * grid.cells[axis] as f64)
    }

    /// What going from `earlier` to this shift adds to the stored coordinates.
    pub fn since(&self, earlier: &Self) -> [u32; 3] {
        [0, 1, 2].map(|axis| self.0[axis].wrapping_sub(earlier.0[axis]))
    }
}
