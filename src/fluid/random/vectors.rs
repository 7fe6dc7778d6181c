//! Random vectors.

use nalgebra::Vector3;
use rand::RngExt;

use super::ziggurat::normal;

/// A velocity from the Maxwell distribution at `kt`. In 2D its z component is zero.
#[inline(always)]
pub fn maxwellian(dimension: usize, kt: f64, random: &mut impl RngExt) -> Vector3<f64> {
    let mut component = |axis: usize| if axis < dimension { normal(random) } else { 0.0 };
    Vector3::new(component(0), component(1), component(2)) * kt.sqrt()
}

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
