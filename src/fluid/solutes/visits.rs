//! A bead's visit to the cell in which it collides, which may be another rank's.

use bytemuck::{Pod, Zeroable};

use super::beads::Beads;
use super::space::Space;
use crate::fluid::cells::GridShift;
use crate::fluid::kernels::Visitor;

/// What a collision has done to a [`Visitor`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Answer {
    pub change: [f64; 3],
    /// Its index on its own rank.
    pub index: u64,
}

impl Beads {
    /// Each bead as the shifted grid has it. Under shear, that is its image within the grid. `rank` is this one.
    pub fn visitors(&self, shift: GridShift, rank: usize) -> impl Iterator<Item = Visitor> {
        let (space, grid, shift) = (self.state.space, self.grid, shift.in_cells(&self.grid));
        let shift = [0, 1, 2].map(|axis| space.coordinate(axis, shift[axis]));
        self.identities.iter().zip(&self.state.places).enumerate().map(move |(index, (identity, place))| {
            let place = [0, 1, 2].map(|axis| place.0[axis].wrapping_add(shift[axis]));
            let (point, mut velocity) = (space.point(place), self.velocity(index));
            velocity[0] -= Space::image(place[1]) as f64 * space.jump();
            let cell = [0, 1, 2].map(|axis| (point[axis] as u32).min(grid.cells[axis] as u32 - 1));
            Visitor {
                velocity,
                place: [0, 1, 2].map(|axis| point[axis] - f64::from(cell[axis]) - 0.5),
                mass: identity.mass,
                cell,
                id: identity.id,
                home: [rank as u32, index as u32],
            }
        })
    }

    pub fn take_answer(&mut self, Answer { change, index }: Answer) {
        self.add_velocity(index as usize, change);
    }
}
