//! The random part of each cell's rotation: its sense in 2D, and its axis in 3D.

use std::f64::consts::FRAC_PI_2;

use rand::Rng;

use super::fixed_point::small_to_real;
use super::simd::Simd;

/// An `f64` whose last 37 bits count from 0 to 4 in steps of 2⁻³⁵.
pub const AXIS_BASE: f64 = (1u64 << 17) as f64;
/// Adding this to an axis component leaves its 37 bits at the end of `AXIS_BASE`.
pub const AXIS_OFFSET: f64 = AXIS_BASE + 2.0;

/// Draws the rotations of `cells` cells into `drawn`, which needs three words a cell. In 2D
/// they are one bit each. In 3D each vector of cells gets its three axis components.
#[inline(always)]
pub fn draw_rotations<S: Simd, const D: usize>(random: &mut impl Rng, cells: usize, drawn: &mut [u64]) {
    if D == 2 {
        drawn[..cells.div_ceil(64)].fill_with(|| random.next_u64());
        return;
    }
    // The scalar generator works one vector ahead of the vector units.
    let mut vectors = drawn[..3 * cells].chunks_exact_mut(3 * S::WIDTH);
    let mut current = vectors.next();
    if let Some(first) = &mut current {
        first[..S::WIDTH].fill_with(|| random.next_u64());
    }
    while let Some(axes) = current {
        current = vectors.next();
        if let Some(next) = &mut current {
            for word in &mut next[..S::WIDTH] {
                *word = random.next_u64();
            }
        }
        let n = unit_vector::<S>(S::load_word(axes));
        for axis in 0..3 {
            S::store_word(&mut axes[axis * S::WIDTH..], S::bits(n[axis] + S::real(AXIS_OFFSET)));
        }
    }
}

/// Taylor coefficients of cos x (even places) and sin x (odd places), good to 2⁻⁵⁴ up to π/4.
const SERIES: [f64; 17] = {
    let mut series = [1.0; 17];
    let mut factorial = 1.0;
    let mut power = 1;
    while power < series.len() {
        factorial *= power as f64;
        series[power] = if power % 4 < 2 { 1.0 } else { -1.0 } / factorial;
        power += 1;
    }
    series
};

/// A point uniform on the sphere, from 64 random bits: z and the azimuth are each uniform.
#[inline(always)]
fn unit_vector<S: Simd>(bits: S::Word) -> [S::Real; 3] {
    let step = 1.0 / (1u64 << 31) as f64;
    let z = small_to_real::<S>(bits >> 32, step) - S::real(1.0 - step / 2.0);
    let fraction = small_to_real::<S>((bits >> 1) & S::word((1 << 31) - 1), step);
    // Half the azimuth of a half circle; the lowest bit chooses which half.
    let x = (fraction - S::real(0.5 - step / 2.0)) * S::real(FRAC_PI_2);
    let square = x * x;
    let (mut cos, mut sin) = (S::real(SERIES[16]), S::real(0.0));
    for pair in (0..8).rev() {
        cos = S::mul_add(cos, square, S::real(SERIES[2 * pair]));
        sin = S::mul_add(sin, square, S::real(SERIES[2 * pair + 1]));
    }
    sin = sin * x;
    let radius = S::sqrt(S::neg_mul_add(z, z, S::real(1.0)));
    let radius = S::from_bits(S::bits(radius) ^ (bits << 63));
    [radius * S::neg_mul_add(sin, sin, cos * cos), radius * (sin + sin) * cos, z]
}
