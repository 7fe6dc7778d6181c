//! Elementary functions that vectorise, and round alike everywhere.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use crate::fluid::cells::BOX;

/// The range up to a multiple of 32, with its end hidden. In a loop over it the compiler works on
/// several vectors in step, where it would else string their long chains of operations together.
#[inline(always)]
pub fn in_step(lanes: usize) -> std::ops::Range<usize> {
    0..std::hint::black_box(lanes).min(lanes) & !31
}

/// sin(2π·`turn`/2³²), to 10⁻⁹.
#[inline(always)]
pub fn sine(turn: u32) -> f64 {
    let half_turns = f64::from(turn as i32) * (2.0 / BOX);
    let x = std::f64::consts::PI
        * if half_turns.abs() > 0.5 { 1f64.copysign(half_turns) - half_turns } else { half_turns };
    let mut series = 1.0;
    for n in [12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
        series = 1.0 - series * (x * x) * (1.0 / (n * (n + 1.0)));
    }
    x * series
}

/// sin(π(`step` + ½)/2¹⁶ − π/2), to 10⁻⁶: over all steps, the sine of a uniform angle.
#[inline(always)]
pub fn rough_sine(step: u16) -> f32 {
    let x = (f32::from(step) - 32767.5) * (std::f32::consts::PI / 65536.0);
    let mut series = 1.0;
    for n in [10.0, 8.0, 6.0, 4.0, 2.0] {
        series = 1.0 - series * (x * x * (1.0 / (n * (n + 1.0))));
    }
    x * series
}

/// The sine and the cosine of πx/2 for |x| ≤ 1, to 10⁻⁶.
#[inline(always)]
pub fn half_circle(x: f32) -> (f32, f32) {
    let sin = polynomial([-0.004_333_095, 0.079_434_34, -0.645_892_85, 1.570_791], x * x);
    (x * sin, polynomial([0.000_858_190_6, -0.020_810_628, 0.253_650_75, -1.233_698_2, 0.999_999_95], x * x))
}

/// −2 ln(x/2³¹) for x from ½ to 2³¹, to a relative 2·10⁻⁶.
#[inline(always)]
pub fn squared_radius(x: f32) -> f32 {
    const SERIES: [f32; 7] =
        [-0.244_219_37, 0.375_654_5, -0.409_095_14, 0.497_935_86, -0.666_320_6, 1.000_028, -2.000_001_7];
    // x/2³¹ = 2^exponent · (1 + t), with 1 + t between √½ and √2.
    let raised = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits() + (31 << 23));
    let t = f32::from_bits((raised & 0x7F_FFFF) + FRAC_1_SQRT_2.to_bits()) - 1.0;
    polynomial(SERIES, t).mul_add(t, (raised as i32 >> 23) as f32 * (-2.0 * LN_2))
}

/// The highest power comes first. Those above are fitted for the least largest error.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: [f32; N], x: f32) -> f32 {
    let mut value = coefficients[0];
    for i in 1..N {
        value = value.mul_add(x, coefficients[i]);
    }
    value
}

/// ln x for a positive, normal x, to a relative 10⁻⁶.
#[inline(always)]
pub fn rough_logarithm(x: f32) -> f32 {
    // x = 2^exponent · m, with m between √½ and √2.
    let exponent = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
    let m = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let s = (m - 1.0) / (m + 1.0);
    let mut series = 2.0 / 7.0;
    for n in [5.0, 3.0, 1.0] {
        series = series * (s * s) + 2.0 / n;
    }
    exponent as f32 * LN_2 + s * series
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]
        #[test]
        fn all_are_as_accurate_as_they_say(turn: u32, step: u16, power in -30.0..30.0f32) {
            prop_assert!((sine(turn) - (std::f64::consts::TAU * f64::from(turn) / BOX).sin()).abs() < 1e-9);
            let angle = std::f64::consts::PI * ((f64::from(step) + 0.5) / 65536.0 - 0.5);
            prop_assert!((f64::from(rough_sine(step)) - angle.sin()).abs() < 1e-6);
            let (sin, cos) = half_circle((angle / std::f64::consts::FRAC_PI_2) as f32);
            prop_assert!((f64::from(sin) - angle.sin()).hypot(f64::from(cos) - angle.cos()) < 1e-6);
            let whole = (turn >> (1 + step % 31)) as f32 + 0.5;
            let exact = -2.0 * (f64::from(whole) / 2f64.powi(31)).ln();
            prop_assert!((f64::from(squared_radius(whole)) - exact).abs() <= 2e-6 * exact);
            let (x, exact) = (power.exp(), f64::from(power.exp()).ln());
            prop_assert!((f64::from(rough_logarithm(x)) - exact).abs() <= 1e-6 * exact.abs());
        }
    }
}
