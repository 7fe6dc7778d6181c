//! Gamma numbers of half-integer shape, by the method of Marsaglia and Tsang (2000).

use rand::RngExt;
use rand::distr::Open01;

use super::ziggurat::{exponential, normal};

/// Gamma(`halves`/2, `scale`). Both must be above zero.
pub fn gamma(halves: usize, scale: f64, random: &mut impl RngExt) -> f64 {
    let offset = |halves: usize| halves as f64 / 2.0 - 1.0 / 3.0;
    match halves {
        0 => panic!("a Gamma distribution needs a positive shape"),
        // Gamma(a) is Gamma(a + 1) times the a-th root of a uniform number.
        1 => {
            let root: f64 = random.sample(Open01);
            cube(offset(3), random) * (root * root) * offset(3) * scale
        }
        // The reciprocal of the rate can differ from the scale in its last bit.
        2 => exponential(random) * scale.recip().recip(),
        _ => cube(offset(halves), random) * (offset(halves) * scale),
    }
}

/// Gamma(d + ⅓, 1/d), as (1 + x/√(9d))³ of a normal x that passes a test.
fn cube(d: f64, random: &mut impl RngExt) -> f64 {
    let slope = (9.0 * d).sqrt().recip();
    loop {
        let x = normal(random);
        let (root, x2) = (1.0 + slope * x, x * x);
        if root > 0.0 {
            let (cube, level): (f64, f64) = (root * root * root, random.sample(Open01));
            let is_under_squeeze = level < 1.0 - 0.0331 * x2 * x2;
            if is_under_squeeze || libm::log(level) < x2 / 2.0 + d * (1.0 - cube + libm::log(cube)) {
                return cube;
            }
        }
    }
}
