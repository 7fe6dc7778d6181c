//! Packing the SRD collision, v ← u + R(v − u), as v ← b + Rv with b = u − Ru.
//!
//! Each cell's R and b are packed in a few words, its *collision*, which the cell pass writes and the next particle
//! pass reads. R rides in the low mantissa bits of b:
//!
//! - 2D, two words: the lowest bit of b_x is the sense of rotation.
//! - 3D, four words: each axis component is a 37-bit fixed-point number, with 16 bits at the end of
//!   that component of b and 21 in the fourth word.
//!
//! Both roundings are unbiased and no coarser than the velocity quantum, so energy and momentum
//! errors add up as a random walk.
//!
//! The thermostat makes it v ← u + ξR(v − u). The collision is then a *scaled* one, with the code of ξ
//! in the last 16 bits of b_y. In 3D the axis keeps only its 21 bits a component, since the energy
//! is drawn afresh anyway. b is worked out from ξ and R as they are stored, so momentum stays exact.

use super::fixed_point::VelocityQuantum;
use super::rotation_draws::{AXIS_BASE, AXIS_OFFSET};
use super::scale_bits::{CODE_BITS, scale_of};
use super::simd::Simd;
use crate::fluid::collision::{Rotation, Turn};

const LOW_BITS: u32 = 16;
/// What stands for the low bits of an axis component that has none.
const MID_LOW: u64 = 1 << (LOW_BITS - 1);
const HIGH_BITS: u32 = 21;
const HIGH_MASK: u64 = ((1 << HIGH_BITS) - 1) << LOW_BITS;
/// Words in one cell's collision.
pub const fn collision_words(dimension: usize) -> usize {
    2 * (dimension - 1)
}

/// A [`Rotation`] as the kernels pack and apply it.
#[derive(Clone, Copy, Debug)]
pub struct PackedRotation {
    rotation: Rotation,
    /// Far below the velocity quantum, and far above the rounding of an `f64`.
    dither: f64,
}

impl PackedRotation {
    pub fn new(rotation: Rotation, quantum: &VelocityQuantum) -> Self {
        Self { rotation, dither: quantum.spacing / 256.0 }
    }

    /// Writes the collisions of one vector of cells, from their mean velocities and any codes of ξ.
    /// `cell` is the place of the first among the cells that `drawn` is for.
    #[inline(always)]
    pub fn encode<S: Simd, const D: usize>(
        &self,
        mean: [S::Real; D],
        code: Option<S::Word>,
        drawn: &[u64],
        cell: usize,
        collisions: &mut [u64],
    ) {
        if D == 2 {
            let sense = S::spread_bits(drawn[cell / 64] >> (cell % 64));
            return S::store2(collisions, self.pack_in_plane::<S, D>(mean, code, sense));
        }
        let mut fixed = [S::word(0); 3];
        for axis in 0..3 {
            fixed[axis] = S::load_word(&drawn[3 * cell + axis * S::WIDTH..]);
        }
        S::store4(collisions, self.pack_in_space::<S, D>(mean, code, fixed));
    }

    /// The collisions in 2D, whose sense is the lowest bit of `sense`.
    #[inline(always)]
    pub fn pack_in_plane<S: Simd, const D: usize>(
        &self,
        mean: [S::Real; D],
        code: Option<S::Word>,
        sense: S::Word,
    ) -> [S::Word; 2] {
        let mut b = [S::real(0.0); D];
        let turned = self.turn::<S, D>(sense, scale_by_any::<S, D>(mean, code), b);
        // At multiples of 90°, b + Rv often lies exactly between two multiples of the quantum. Left to the
        // last bits of cos α and of b, such ties would break outwards and heat the fluid.
        let dither = S::from_bits(S::bits(S::real(self.dither)) ^ (sense << 63));
        for axis in 0..D {
            b[axis] = mean[axis] - turned[axis] + dither;
        }
        let second = match code {
            Some(code) => with_low_bits::<S>(b[1], code, CODE_BITS),
            None => S::bits(b[1]),
        };
        [with_low_bits::<S>(b[0], sense, 1), second]
    }

    /// The collisions in 3D, about axes whose components are `fixed` at the end of [`AXIS_BASE`].
    #[inline(always)]
    pub fn pack_in_space<S: Simd, const D: usize>(
        &self,
        mean: [S::Real; D],
        code: Option<S::Word>,
        mut fixed: [S::Word; 3],
    ) -> [S::Word; 4] {
        let (mut b, mut n) = ([S::real(0.0); D], [S::real(0.0); 3]);
        for axis in 0..3 {
            if code.is_some() {
                fixed[axis] = S::splice(S::word(MID_LOW), fixed[axis], S::word(AXIS_BASE.to_bits()));
            }
            n[axis] = S::from_bits(fixed[axis]) - S::real(AXIS_OFFSET);
        }
        let turned = self.rotation.about::<S, D>(n).apply(scale_by_any::<S, D>(mean, code), b);
        let mut collision = [S::word(0); 4];
        for axis in 0..D {
            b[axis] = mean[axis] - turned[axis];
            collision[axis] = match code {
                None => with_low_bits::<S>(b[axis], fixed[axis], LOW_BITS),
                Some(code) if axis == 1 => with_low_bits::<S>(b[axis], code, CODE_BITS),
                Some(_) => S::bits(b[axis]),
            };
            let high = (fixed[axis] & S::word(HIGH_MASK)) >> LOW_BITS;
            collision[3] = collision[3] | (high << (HIGH_BITS * axis as u32));
        }
        collision
    }

    /// The velocities after the collisions that `words` pack.
    #[inline(always)]
    pub fn apply<S: Simd, const D: usize, const SCALED: bool>(
        &self,
        words: [S::Word; 4],
        mut velocity: [S::Real; D],
    ) -> [S::Real; D] {
        if SCALED {
            velocity = scale::<S, D>(velocity, words[1]);
        }
        let mut b = velocity;
        for axis in 0..D {
            b[axis] = S::from_bits(words[axis]);
        }
        if D == 2 {
            return self.turn::<S, D>(words[0], velocity, b);
        }
        let high = [
            words[3] << LOW_BITS,
            words[3] >> (HIGH_BITS - LOW_BITS),
            words[3] >> (2 * HIGH_BITS - LOW_BITS),
        ];
        let mut n = [S::real(0.0); 3];
        for axis in 0..D {
            let low = if SCALED { S::word(MID_LOW) } else { words[axis] };
            n[axis] =
                S::from_bits(S::splice(low, high[axis], S::word(AXIS_BASE.to_bits()))) - S::real(AXIS_OFFSET);
        }
        self.rotation.about::<S, D>(n).apply(velocity, b)
    }

    /// b + Rv in 2D, turning by −α where the lowest bit of `sense` is set and by +α elsewhere.
    #[inline(always)]
    fn turn<S: Simd, const D: usize>(
        &self,
        sense: S::Word,
        v: [S::Real; D],
        b: [S::Real; D],
    ) -> [S::Real; D] {
        let sin = S::from_bits(S::bits(S::real(self.rotation.sin)) ^ (sense << 63));
        Turn::<S> { sin, ..self.rotation.about::<S, D>([S::real(0.0); 3]) }.apply(v, b)
    }
}

/// ξv, for the ξ whose code ends `word`.
#[inline(always)]
fn scale<S: Simd, const D: usize>(mut v: [S::Real; D], word: S::Word) -> [S::Real; D] {
    let factor = scale_of::<S>(word);
    for axis in 0..D {
        v[axis] = v[axis] * factor;
    }
    v
}

#[inline(always)]
fn scale_by_any<S: Simd, const D: usize>(v: [S::Real; D], code: Option<S::Word>) -> [S::Real; D] {
    match code {
        Some(code) => scale::<S, D>(v, code),
        None => v,
    }
}

/// The `f64` nearest `value` whose last `count` bits are those of `payload`.
#[inline(always)]
fn with_low_bits<S: Simd>(value: S::Real, payload: S::Word, count: u32) -> S::Word {
    let mask = (1u64 << count) - 1;
    let low = payload & S::word(mask);
    // Adding a negligible number keeps zero, whose bits can't be lowered, out of the way.
    let bits = S::bits(value + S::real(1e-150));
    ((bits + S::word(mask / 2 + 1) - low) & S::word(!mask)) | low
}

#[cfg(test)]
mod tests;
