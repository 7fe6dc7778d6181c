//! Drawing and packing the thermostat's scale factor ξ for the cells of plain SRD.
//!
//! ξ travels in the cell's collision as a code, a float of 5 exponent and 11 mantissa bits. Its
//! rounding is unbiased, and far below the spread of the energies that are drawn.

use super::cell_sums::{Moments, freedom};
use super::fast_math::in_step;
use super::fixed_point::VelocityQuantum;
use super::gamma_lanes::{BATCH, draw_energies};
use super::mask::Mask;
use super::simd::Simd;
use crate::fluid::cells::Domain;
use crate::fluid::random::StreamKey;

pub const CODE_BITS: u32 = 16;
const MANTISSA_BITS: u32 = 11;
/// The ξ of code 0, and one that is still below the highest code's.
const SMALLEST: f32 = 1.0 / 65536.0;
const LARGEST: f32 = 32768.0;

/// The ξ whose code ends each lane.
#[inline(always)]
pub fn scale_of<S: Simd>(word: S::Word) -> S::Real {
    let code = (word << (64 - CODE_BITS)) >> (64 - CODE_BITS - (52 - MANTISSA_BITS));
    S::from_bits(code + S::bits(S::real(SMALLEST.into())))
}

/// The code of the nearest ξ.
#[inline(always)]
pub fn code_of<S: Simd>(factor: S::Real) -> S::Word {
    const DROPPED: u32 = 52 - MANTISSA_BITS;
    let (least, most) = (S::real(SMALLEST.into()), S::real(LARGEST.into()));
    let factor = Mask::<S>::less(factor, most).select(S::max(factor, least), most);
    (S::bits(factor) - S::bits(least) + S::word(1 << (DROPPED - 1))) >> DROPPED
}

/// A random key for each of some cells of a layer, which is the same in any domain.
pub struct CellKeys {
    layer: StreamKey,
    /// The place in the box's layer of the first, and the cells of that layer.
    first: usize,
    total: usize,
}

impl CellKeys {
    /// From place `first` of the domain's part of the box's layer `layer`.
    #[inline(always)]
    pub fn new(key: StreamKey, domain: &Domain, layer: usize, first: usize) -> Self {
        Self {
            layer: key.with(layer as u64),
            first: domain.rows.lowest * domain.grid.cells[0] + first,
            total: domain.grid.layer_cells(),
        }
    }

    #[inline(always)]
    pub fn batch(&self, skipped: usize) -> [StreamKey; BATCH] {
        let mut keys = [self.layer; BATCH];
        for i in 0..BATCH {
            let cell = self.first.wrapping_add(skipped).wrapping_add(i);
            keys[i] = self.layer.with(cell.min(cell.wrapping_sub(self.total)) as u64);
        }
        keys
    }
}

/// Up to [`BATCH`] cells, whose ξ are drawn together.
pub struct ScaleDraws<const D: usize> {
    freedoms: [i32; BATCH],
    /// Relative to the cell's motion, in units of kT.
    energies: [f64; BATCH],
    means: [[f64; BATCH]; D],
}

impl<const D: usize> ScaleDraws<D> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { freedoms: [0; BATCH], energies: [1.0; BATCH], means: [[0.0; BATCH]; D] }
    }

    /// Notes the degrees of freedom of the cells from `lane` on, from their wide sums.
    #[inline(always)]
    pub fn count_freedoms<const W: usize>(&mut self, lane: usize, sums: &[[u64; W]]) {
        for (to, cell) in self.freedoms[lane..][..sums.len()].iter_mut().zip(sums) {
            *to = freedom::<D, W>(cell);
        }
    }

    /// Notes the energies and velocities of one vector of cells, from `lane` on.
    #[inline(always)]
    pub fn add<S: Simd, const W: usize>(
        &mut self,
        lane: usize,
        quantum: &VelocityQuantum,
        kt: f64,
        moments: &Moments<S, D>,
    ) {
        let mean = moments.mean();
        let energy = quantum.internal_energy::<S, D, W>(moments, mean);
        S::store(&mut self.energies[lane..], energy * S::real(1.0 / kt));
        for axis in 0..D {
            S::store(&mut self.means[axis][lane..], mean[axis]);
        }
    }

    /// The mean velocities of one vector of the cells.
    #[inline(always)]
    pub fn mean<S: Simd>(&self, lane: usize) -> [S::Real; D] {
        let mut mean = [S::real(0.0); D];
        for axis in 0..D {
            mean[axis] = S::load(&self.means[axis][lane..]);
        }
        mean
    }

    /// The code of each cell's ξ. A cell with no freedom is not scaled.
    #[inline(always)]
    pub fn draw_codes(&self, keys: [StreamKey; BATCH]) -> [u64; BATCH] {
        const DROPPED: u32 = 23 - MANTISSA_BITS;
        // A draw that isn't used should need no second try, and one of many freedoms hardly ever does.
        let mut freedoms = self.freedoms;
        for i in 0..BATCH {
            freedoms[i] = if freedoms[i] > 0 { freedoms[i] } else { 1 << 20 };
        }
        let (targets, mut codes) = (draw_energies(freedoms, keys), [0; BATCH]);
        for i in in_step(BATCH) {
            let factor = (targets[i] / self.energies[i] as f32).sqrt().clamp(SMALLEST, LARGEST);
            let bits = if self.freedoms[i] > 0 { factor } else { 1.0 }.to_bits();
            codes[i] = u64::from(bits.wrapping_sub(SMALLEST.to_bits() - (1 << (DROPPED - 1))) >> DROPPED);
        }
        codes
    }
}
