//! Random numbers of the distributions that the fluid needs, with the same bits on every machine.
//!
//! None of them calls the C library, whose last bits vary with its version and with the CPU. A
//! logarithm that ends up in a value is the correctly rounded one. What each takes from the stream,
//! and the order in which it rounds, are part of every result; both are as in `rand_distr` 0.6.

mod binomial;
mod gamma;
mod layers;
mod ziggurat;

use rand::RngExt;

pub use binomial::binomial;
pub use gamma::gamma;
pub use ziggurat::normal;

/// A uniform point on the unit sphere, which Marsaglia (1972) maps from one in the unit disc.
#[inline]
pub fn direction(random: &mut impl RngExt) -> [f64; 3] {
    loop {
        let [a, b]: [f64; 2] = [0; 2].map(|_| random.random_range(-1.0..1.0));
        let square = a * a + b * b;
        if square < 1.0 {
            let stretch = 2.0 * (1.0 - square).sqrt();
            return [a * stretch, b * stretch, 1.0 - 2.0 * square];
        }
    }
}

#[cfg(test)]
mod tests;
