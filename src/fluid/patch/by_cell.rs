//! Work on one whole cell at a time: telling copies apart, and reading particles out.

use std::ops::Range;

use super::contents::Patch;
use crate::fluid::cells::{BOX, CellList, FINE_BITS};
use crate::fluid::particles::Particle;

impl Patch {
    /// Lists the particles of each cell. None may be in a margin.
    pub fn list_cells(&mut self) {
        self.rebin();
        self.list.group(self.particles.cells(), 0.., self.tables.domain.slots());
        self.list.order(&self.particles);
    }

    /// Makes exact copies of a particle differ, so that each draws a fresh velocity of its own. Their v_x
    /// are spread by two quanta each, which keeps their momentum. None may be in a margin.
    pub(super) fn part_copies(&mut self) {
        self.list_cells();
        let (spacing, mut changes) = (self.tables.quantum.spacing, Vec::new());
        for (slot, _) in self.tables.domain.cells() {
            let state = |i: u32| self.particles.phase_point(i as usize);
            for copies in
                self.list.cell(slot).chunk_by(|&i, &j| state(i) == state(j)).filter(|copies| copies.len() > 1)
            {
                let quanta = (1 - copies.len() as i64..).step_by(2);
                changes.extend(copies.iter().zip(quanta).map(|(&i, quanta)| (i, quanta as f64 * spacing)));
            }
        }
        let columns = self.particles.columns();
        changes.into_iter().for_each(|(i, change)| columns.velocity[i as usize] += change);
        self.list = CellList::default();
    }

    /// Hands `visit` the particles of each cell of the shifted grid, at the end of `step`. Their order
    /// within a cell is the same on any layout. None may be in a margin.
    pub fn visit_cells<E>(
        &mut self,
        step: u64,
        visit: impl FnMut([usize; 3], &[Particle]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.list_cells();
        self.visit_layers(step, self.tables.domain.layers.own(), visit)
    }

    /// The same for some of its own `layers`, once the cells are listed.
    pub fn visit_layers<E>(
        &self,
        step: u64,
        layers: Range<usize>,
        mut visit: impl FnMut([usize; 3], &[Particle]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (grid, fine, shift) =
            (self.model.grid, self.model.grid.fine_columns(), self.shift.in_cells(&self.model.grid));
        let sides = self.model.sides();
        let mut particles = Vec::new();
        for (slot, cell) in self.tables.domain.cells_in(layers) {
            particles.clear();
            particles.extend(self.list.cell(slot).iter().map(|&i| {
                let Particle { mut position, mut velocity } =
                    Particle { position: [0.0; 3], velocity: [0.0; 3] };
                for axis in 0..grid.dimension {
                    let extra = fine[axis].map_or(0.0, |column| {
                        f64::from(self.particles.word(column)[i as usize]) / f64::from(1 << FINE_BITS)
                    });
                    position[axis] = (f64::from(self.particles.word(axis)[i as usize]) + extra) / BOX
                        * grid.cells[axis] as f64
                        - shift[axis];
                    velocity[axis] = self.particles.velocity(axis)[i as usize];
                }
                if let Some(shear) = self.model.boundary.shear() {
                    let images = (position[1] / sides[1]).floor();
                    shear.fold(images, shear.slide(self.model.tau, step), &mut position[0], &mut velocity[0]);
                }
                // A tiny negative number wraps to the length itself, and the second wrap to zero.
                Particle {
                    position: [0, 1, 2].map(|axis| position[axis].rem_euclid(sides[axis]) % sides[axis]),
                    velocity,
                }
            }));
            visit(cell, &particles)?;
        }
        Ok(())
    }
}
