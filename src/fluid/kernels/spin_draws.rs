//! The spins that SRD with angular momentum borrows, drawn for many cells at a time.

use super::fast_math::in_step;
use super::gamma_lanes::{BATCH, draw_energies};
use super::normal_lanes::normals_of;
use super::simd::Simd;
use crate::fluid::collision::spin_axes;
use crate::fluid::random::StreamKey;

/// The branches of a cell's key that these draws take. Those below are the thermostat's.
const BRANCHES: [u64; 3] = [4, 5, 6];

/// For each cell t = g/χ: a normal number for each axis of spin, over the length of one for each degree of freedom.
pub struct SpinDraws(pub [[f32; BATCH]; 3]);

impl SpinDraws {
    pub const NONE: Self = Self([[0.0; BATCH]; 3]);

    #[inline(always)]
    pub fn new<const D: usize>(freedoms: [i32; BATCH], mut keys: [StreamKey; BATCH]) -> Self {
        let (mut words, mut normals, mut draws) = ([[0; BATCH]; D], [[0.0; BATCH]; D], Self::NONE);
        for i in in_step(BATCH) {
            for axis in 0..D {
                words[axis][i] = (keys[i].with(BRANCHES[axis / 2]).word() >> (32 * (axis % 2))) as u32;
            }
            keys[i] = keys[i].with(BRANCHES[2]);
        }
        normals_of(&words, &mut normals);
        let energies = draw_energies(freedoms, keys);
        for i in in_step(BATCH) {
            let share = 1.0 / (2.0 * energies[i] + f32::MIN_POSITIVE).sqrt();
            for axis in spin_axes(D) {
                draws.0[axis][i] = normals[axis % D][i] * share;
            }
        }
        draws
    }

    /// Those of one vector of cells.
    #[inline(always)]
    pub fn load<S: Simd, const D: usize>(&self, lane: usize) -> [S::Real; 3] {
        let mut spin = [S::real(0.0); 3];
        for axis in spin_axes(D) {
            spin[axis] = S::load_single(&self.0[axis][lane..]);
        }
        spin
    }
}
