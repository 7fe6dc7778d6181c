//! Normal and exponential numbers, by the ziggurat method of Marsaglia and Tsang (2000).
//!
//! One random word gives a layer, by its low 8 bits, and a place along it, by its high 52. Nearly all
//! places lie under the next layer up, and so under the density.

use pxfm::f_log as logarithm;
use rand::RngExt;
use rand::distr::Open01;

use super::layers::{EXPONENTIAL, Layers, NORMAL};

/// Mean 0 and variance 1.
#[inline(always)]
pub fn normal(random: &mut impl RngExt) -> f64 {
    loop {
        let (layer, place) = pick(2.0, random);
        let x = (place - 3.0) * NORMAL.widths[layer];
        if x.abs() < NORMAL.widths[layer + 1] {
            return x;
        }
        if let Some(x) = normal_at_edge(layer, x, random) {
            return x;
        }
    }
}

/// What becomes of an `x` that juts out beyond the next layer. `None` if it is rejected.
#[cold]
fn normal_at_edge(layer: usize, x: f64, random: &mut impl RngExt) -> Option<f64> {
    if layer > 0 {
        return (height(&NORMAL, layer, random) < libm::exp(-x * x / 2.0)).then_some(x);
    }
    // Marsaglia's (1964) tail: an exponential excess, which is kept with the chance exp(−excess²/2).
    let start = NORMAL.widths[1];
    loop {
        let excess = -logarithm(random.sample(Open01)) / start;
        if excess * excess <= -2.0 * logarithm(random.sample(Open01)) {
            return Some((start + excess).copysign(x));
        }
    }
}

/// Mean 1.
pub fn exponential(random: &mut impl RngExt) -> f64 {
    let widths = &EXPONENTIAL.widths;
    loop {
        let (layer, place) = pick(1.0, random);
        // Half a step above each multiple of 2⁻⁵², so never zero.
        let x = (place - 1f64.next_down()) * widths[layer];
        match layer {
            _ if x < widths[layer + 1] => return x,
            0 => return widths[1] - logarithm(random.random()),
            _ if height(&EXPONENTIAL, layer, random) < libm::exp(-x) => return x,
            _ => {}
        }
    }
}

/// A layer, and a uniform number from `power_of_two` up to twice that.
#[inline(always)]
fn pick(power_of_two: f64, random: &mut impl RngExt) -> (usize, f64) {
    let word = random.next_u64();
    (usize::from(word as u8), f64::from_bits(power_of_two.to_bits() | word >> 12))
}

/// A uniform height within a layer.
#[inline(always)]
fn height(layers: &Layers, layer: usize, random: &mut impl RngExt) -> f64 {
    let (bottom, top) = (layers.heights[layer], layers.heights[layer + 1]);
    top - (top - bottom) * random.random::<f64>()
}
