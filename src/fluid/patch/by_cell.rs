//! Work on one whole cell at a time: the general collision rules, and reading particles out.

use nalgebra::Vector3;

use super::contents::Patch;
use crate::fluid::cells::{BOX, FINE_BITS};
use crate::fluid::collision::add_virtual_particles;
use crate::fluid::particles::{Particle, PhasePoint};
use crate::fluid::random::StreamKey;

impl Patch {
    /// Lists the particles of each cell. Their cells must be up to date.
    fn list_cells(&mut self) {
        self.list.group(self.particles.cells(), self.tables.domain.slots());
        self.list.order(&self.particles, self.model.grid.dimension);
    }

    /// Collides every cell by the model's rule, at once.
    pub(super) fn collide_by_cell(&mut self, key: StreamKey) {
        self.list_cells();
        let (domain, quantum, shift) =
            (self.tables.domain, self.tables.quantum, Vector3::from(self.shift.in_cells(&self.model.grid)));
        let (model, dimension) = (self.model, self.dimension());
        let scales = model.grid.cells.map(|cells| cells as f64 / BOX);
        let columns = self.particles.columns();
        for (slot, cell) in domain.cells() {
            let indices = self.list.cell(slot);
            if indices.is_empty() {
                continue;
            }
            let mut random = key.with(domain.cell_number(cell) as u64).stream();
            let corner = Vector3::from(cell.map(|index| index as f64));
            self.members.clear();
            self.members.extend(indices.iter().map(|&i| {
                let mut member = PhasePoint::default();
                for axis in 0..dimension {
                    member.position[axis] = f64::from(columns.words[axis * columns.stride + i as usize])
                        * scales[axis]
                        - corner[axis];
                    member.velocity[axis] = columns.velocity[axis * columns.stride + i as usize];
                }
                member
            }));
            if let Some(geometry) = model.boundary.walls() {
                add_virtual_particles(&mut self.members, &model, geometry, &(corner - shift), &mut random);
            }
            self.rule.collide(&mut self.members, &mut random);
            for (&i, member) in indices.iter().zip(&self.members) {
                for axis in 0..dimension {
                    columns.velocity[axis * columns.stride + i as usize] =
                        quantum.round(member.velocity[axis]);
                }
            }
        }
    }

    /// Hands `visit` the particles of each cell of the shifted grid, at the end of `step`. Their order
    /// within a cell is the same on any layout. None may be in a margin.
    pub fn visit_cells<E>(
        &mut self,
        step: u64,
        mut visit: impl FnMut([usize; 3], &[Particle]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.rebin();
        self.list_cells();
        let (grid, fine, shift) =
            (self.model.grid, self.model.grid.fine_columns(), self.shift.in_cells(&self.model.grid));
        let sides = self.model.sides();
        let mut particles = Vec::new();
        for (slot, cell) in self.tables.domain.cells() {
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
