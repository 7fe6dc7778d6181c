//! Giving a patch its first particles.

use nalgebra::Vector3;

use super::contents::Patch;
use crate::error::Result;
use crate::fluid::cells::{BOX, FINE_BITS, GridShift};
use crate::fluid::particles::{Particle, Totals, draw_gas};
use crate::fluid::random::{Purpose, StreamKey};

impl Patch {
    /// Empties the patch for the replica whose random streams branch from `key`.
    pub fn reset(&mut self, key: StreamKey) {
        (self.key, self.collision_pending, self.fresh) = (key, false, Default::default());
        self.set_shift(GridShift::default());
        self.particles.clear();
    }

    /// Sets the grid shift that the coordinates of the coming particles include.
    pub fn set_shift(&mut self, shift: GridShift) {
        (self.shift, self.next_shift) = (shift, shift);
    }

    /// Adds the patch's part of an ideal gas of that many particles, less those that fall into a solid. Each
    /// `round` draws others.
    pub fn populate(&mut self, total: u64, round: u64) -> Result<()> {
        let key = if round == 0 { self.key } else { self.key.purpose(Purpose::Refills).with(round) };
        let first = self.particles.len();
        draw_gas(&mut self.particles, &self.model, &self.tables.domain, total, key)?;
        let (Some(obstacles), grid) = (&self.obstacles, self.model.grid) else { return Ok(()) };
        for index in (first..self.particles.len()).rev() {
            let place =
                |axis: usize| f64::from(self.particles.word(axis)[index]) * (grid.cells[axis] as f64 / BOX);
            let point = Vector3::from_fn(|axis, _| if axis < grid.dimension { place(axis) } else { 0.0 });
            if obstacles.solids.at(&point).is_some() {
                self.particles.remove(index..index + 1);
            }
        }
        Ok(())
    }

    /// Gives the box, whose totals are `whole`, exactly the model's temperature and mean velocity.
    /// Under shear, also gives it the steady profile. It recoils from any momentum that the `beads` have beside that.
    pub fn set_temperature(&mut self, whole: &Totals, beads: [f64; 3]) {
        let (model, quantum, count) = (self.model, self.tables.quantum, self.particles.len());
        let mean = whole.mean_velocity(&quantum);
        let factor = (model.kt / whole.temperature(&quantum, self.dimension())).sqrt();
        let columns = self.particles.columns();
        for (axis, column) in columns.velocity.chunks_exact_mut(columns.stride).enumerate() {
            let shear = model.boundary.shear().filter(|_| axis == 0);
            for (v, &y) in column[..count].iter_mut().zip(&columns.words[columns.stride..]) {
                let flow =
                    model.mean_velocity[axis] + shear.map_or(0.0, |shear| shear.profile(f64::from(y) / BOX));
                *v = quantum.round((*v - mean[axis]) * factor + (flow - beads[axis] / whole.count as f64));
            }
        }
    }

    /// Takes in a particle if it lies in this patch, once wrapped into the box. The grid must be unshifted.
    pub fn insert(&mut self, particle: &Particle) -> Result<()> {
        let (grid, domain, fine) = (self.model.grid, self.tables.domain, self.model.grid.fine_columns());
        let sides = self.model.sides();
        let mut units = [0, 1, 2]
            .map(|axis| particle.position[axis].rem_euclid(sides[axis]) / grid.cells[axis] as f64 * BOX);
        units[1] = self.model.clear_of_walls(units[1]);
        let bits = |axis: usize| if fine[axis].is_some() { FINE_BITS } else { 0 };
        let fixed = [0, 1, 2].map(|axis| (units[axis] * f64::from(1 << bits(axis))).round() as u64);
        let last = grid.dimension - 1;
        if !domain.holds((fixed[1] >> bits(1)) as u32, (fixed[last] >> bits(last)) as u32) {
            return Ok(());
        }
        let index = self.particles.len();
        self.particles.resize(index + 1)?;
        let mut columns = self.particles.columns();
        columns.each().1.for_each(|column| column[index] = 0);
        for axis in 0..grid.dimension {
            columns.velocity[axis * columns.stride + index] =
                self.tables.quantum.round(particle.velocity[axis]);
            columns.words[axis * columns.stride + index] = (fixed[axis] >> bits(axis)) as u32;
            if let Some(column) = fine[axis] {
                columns.words[column * columns.stride + index] = fixed[axis] as u32 % (1 << FINE_BITS);
            }
        }
        Ok(())
    }
}
