//! What the solids take up in a step, in whole quanta, and so the same in any order.

use nalgebra::Vector3;

use super::fixed_point::{VelocityQuantum, quanta};
use crate::fluid::model::Model;

/// The words of one solid: its momentum and its angular momentum.
pub const IMPULSE_WORDS: usize = 6;

#[derive(Clone)]
pub struct Impulses {
    /// Those of each solid. One more row takes what is another patch's to count.
    rows: Vec<[i64; IMPULSE_WORDS]>,
    /// What bounces have added to the particles' displacements, over those of straight flights at their final
    /// velocities, and divided by τ.
    pub detours: [i64; 3],
    pub units: [f64; 2],
}

impl Impulses {
    /// The quanta of momentum and of angular momentum. The second grows with the box, as levers do.
    pub fn units(model: &Model) -> [f64; 2] {
        let momentum = libm::scalbn(VelocityQuantum::new(model.kt).unit, -16);
        let longest = model.grid.cells.into_iter().max().unwrap_or(1);
        [momentum, momentum * longest.div_ceil(64).next_power_of_two() as f64]
    }

    pub fn new(model: &Model, solids: usize) -> Self {
        Self { rows: vec![[0; IMPULSE_WORDS]; solids + 1], detours: [0; 3], units: Self::units(model) }
    }

    /// The row for what isn't counted.
    pub fn waste(&self) -> usize {
        self.rows.len() - 1
    }

    /// The words of a momentum p that acts at a lever r: p and r × p.
    #[inline(always)]
    pub fn words([linear, angular]: [f64; 2], r: [f64; 3], p: [f64; 3]) -> [i64; IMPULSE_WORDS] {
        let turn = |i: usize, j: usize| quanta(r[i] * p[j] - r[j] * p[i], angular);
        [quanta(p[0], linear), quanta(p[1], linear), quanta(p[2], linear), turn(1, 2), turn(2, 0), turn(0, 1)]
    }

    #[inline(always)]
    pub fn add_words(&mut self, solid: usize, words: [i64; IMPULSE_WORDS]) {
        let row = &mut self.rows[solid];
        for word in 0..IMPULSE_WORDS {
            row[word] = row[word].wrapping_add(words[word]);
        }
    }

    #[inline(always)]
    pub fn add(&mut self, solid: usize, lever: &Vector3<f64>, momentum: &Vector3<f64>) {
        self.add_words(solid, Self::words(self.units, (*lever).into(), (*momentum).into()));
    }

    #[inline(always)]
    pub fn add_detour(&mut self, velocity: &Vector3<f64>) {
        for axis in 0..3 {
            self.detours[axis] = self.detours[axis].wrapping_add(quanta(velocity[axis], self.units[0]));
        }
    }

    /// The detours, and then the words of each solid.
    pub fn all(&self) -> impl Iterator<Item = i64> {
        self.detours.iter().chain(self.rows[..self.waste()].as_flattened()).copied()
    }

    /// Adds what the solids have taken up in `other`, and clears that.
    pub fn take_over(&mut self, other: &mut Self) {
        other
            .rows
            .iter_mut()
            .enumerate()
            .for_each(|(solid, words)| self.add_words(solid, std::mem::take(words)));
    }

    pub fn clear(&mut self) {
        self.detours = [0; 3];
        self.rows.fill([0; IMPULSE_WORDS]);
    }
}
