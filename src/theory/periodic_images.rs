//! How much its periodic images slow a particle's diffusion.

use std::f64::consts::{PI, TAU};

/// The longest side over the shortest, past which the sums would take too long.
const MOST_ELONGATED: f64 = 256.0;

/// ξ in D_∞ − D = ξ kT/(6πη), on average over the axes of a box with those sides. In a cube it is 2.837/L.
///
/// The trace of the Oseen tensor is a Coulomb potential, so −ξ is that of a charge's images and of a uniform
/// background, by Ewald's sums. NaN in a box that is too elongated.
pub fn image_drag(sides: [f64; 3]) -> f64 {
    const DECAYS: f64 = 5.5;
    let volume: f64 = sides.iter().product();
    if sides.iter().any(|long| sides.iter().any(|short| long / short > MOST_ELONGATED)) {
        return f64::NAN;
    }
    let split = PI.sqrt() / libm::cbrt(volume);
    let near = lattice_sum(sides, DECAYS / split, |r| libm::erfc(split * r) / r);
    let wave = |k: f64| 4.0 * PI / volume * libm::exp(-(k / (2.0 * split)).powi(2)) / (k * k);
    let far = lattice_sum(sides.map(|side| TAU / side), 2.0 * DECAYS * split, wave);
    2.0 * split / PI.sqrt() + PI / (volume * split * split) - near - far
}

/// The sum of `term` of the distance over the points of a lattice within `radius`, but for the origin.
fn lattice_sum(spacings: [f64; 3], radius: f64, term: impl Fn(f64) -> f64) -> f64 {
    let along = |axis: usize| {
        let most = (radius / spacings[axis]) as i32;
        (-most..=most).map(move |n| (f64::from(n) * spacings[axis]).powi(2))
    };
    let squares = along(0).flat_map(|x| along(1).flat_map(move |y| along(2).map(move |z| x + y + z)));
    squares.filter(|&square| square > 0.0).map(|square| term(square.sqrt())).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cube_has_hasimoto_s_constant() {
        assert!((8.0 * image_drag([8.0; 3]) - 2.837_297).abs() < 1e-6);
    }

    /// Far apart, the planes of images are sheets of charge, which add π L_z/(3 L²).
    #[test]
    fn a_long_box_has_the_drag_of_sheets() {
        let change = image_drag([4.0, 4.0, 20.0]) - image_drag([4.0, 4.0, 32.0]);
        assert!((change - PI * 12.0 / 48.0).abs() < 1e-6);
    }
}
