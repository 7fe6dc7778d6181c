//! Elementary functions that vectorise, and round alike everywhere.

use crate::fluid::cells::BOX;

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

/// ln x for a positive, normal x, to a relative 10⁻⁶.
#[inline(always)]
pub fn rough_logarithm(x: f32) -> f32 {
    // x = 2^exponent · m, with m between √½ and √2.
    let exponent = x.to_bits().wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
    let m = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let s = (m - 1.0) / (m + 1.0);
    let mut series = 2.0 / 7.0;
    for n in [5.0, 3.0, 1.0] {
        series = series * (s * s) + 2.0 / n;
    }
    exponent as f32 * std::f32::consts::LN_2 + s * series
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
            let (x, exact) = (power.exp(), f64::from(power.exp()).ln());
            prop_assert!((f64::from(rough_logarithm(x)) - exact).abs() <= 1e-6 * exact.abs());
        }
    }
}
