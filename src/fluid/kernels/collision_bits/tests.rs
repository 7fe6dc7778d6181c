use std::f64::consts::FRAC_PI_2;

use nalgebra::{Matrix3, Vector3};
use proptest::prelude::*;

use super::*;
use crate::fluid::cells::{Domain, Grid};
use crate::fluid::kernels::rotation_draws::RotationDraws;
use crate::fluid::kernels::simd::{Kernel, Task};
use crate::fluid::random::StreamKey;
use crate::testing::{assert_mean, seeded};

/// Each of `cells` cells' rotation matrix, as the particle pass applies it.
struct Matrices {
    angle: f64,
    seed: u64,
    cells: usize,
}

impl Task for Matrices {
    type Output = Vec<Matrix3<f64>>;

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) -> Self::Output {
        let (rotation, words) = (
            PackedRotation::new(Rotation::new(self.angle), &VelocityQuantum::new(1e-20)),
            collision_words(D),
        );
        let grid = Grid::new(&[self.cells, 1, 1][..D]);
        let mut scratch = RotationDraws::scratch(&grid);
        let mut draws = RotationDraws::new(StreamKey::new(self.seed, 0), Domain::whole(grid), &mut scratch);
        draws.draw::<S, D>(0, 0, self.cells);
        let mut matrices = vec![Matrix3::identity(); self.cells];
        let (mut collisions, mut lanes) = ([0; 32], [0.0; 8]);
        for cell in (0..self.cells).step_by(S::WIDTH) {
            rotation.encode::<S, D>([S::real(0.0); D], None, draws.drawn, cell, &mut collisions);
            // SAFETY: `collisions` holds one collision for each lane.
            let collision = unsafe { S::gather(words, |lane| collisions[lane * words..].as_ptr()) };
            for column in 0..D {
                let unit = std::array::from_fn(|axis| S::real(if axis == column { 1.0 } else { 0.0 }));
                for (row, turned) in rotation.apply::<S, D, false>(collision, unit).into_iter().enumerate() {
                    S::store(&mut lanes, turned);
                    (0..S::WIDTH).for_each(|lane| matrices[cell + lane][(row, column)] = lanes[lane]);
                }
            }
        }
        matrices
    }
}

fn matrices(dimension: usize, angle: f64, seed: u64, cells: usize) -> Vec<Matrix3<f64>> {
    Kernel::available()[0].run(dimension, Matrices { angle, seed, cells })
}

proptest! {
    #![proptest_config(seeded(64))]
    #[test]
    fn rotations_are_orthogonal_and_turn_by_the_angle(dimension in 2..=3usize, angle in -6.3..6.3f64, seed: u64) {
        // Three axis components, each within 2⁻³⁶ of the true one, enter at most 4 × 2 times.
        let tolerance = 8.0 * 3f64.sqrt() * 2f64.powi(-36);
        for r in matrices(dimension, angle, seed, 64) {
            prop_assert!((r.transpose() * r - Matrix3::identity()).amax() < tolerance);
            prop_assert!(r.determinant() > 0.0);
            prop_assert!((r.trace() - 1.0 - 2.0 * angle.cos()).abs() < tolerance);
        }
    }
}

#[test]
fn axes_are_isotropic_and_independent() {
    let turns = matrices(3, FRAC_PI_2, 1, 400_000);
    let axes: Vec<_> =
        turns.iter().map(|r| Vector3::new(r.m32 - r.m23, r.m13 - r.m31, r.m21 - r.m12) / 2.0).collect();
    // The projection of a uniform axis on any direction is uniform in [−1, 1].
    for direction in
        [Vector3::x(), Vector3::y(), Vector3::z(), Vector3::new(1.0, 1.0, 0.0), Vector3::new(1.0, -2.0, 3.0)]
    {
        let along = || axes.iter().map(|n| n.dot(&direction.normalize()));
        for power in 1..=6 {
            let expected = if power % 2 == 0 { 1.0 / f64::from(power + 1) } else { 0.0 };
            assert_mean(
                &format!("moment {power} along {direction:?}"),
                along().map(|x| x.powi(power)),
                expected,
            );
        }
    }
    assert_mean("neighbours", axes.windows(2).map(|pair| pair[0].dot(&pair[1])), 0.0);
    assert_mean("length", axes.iter().map(Vector3::norm_squared), 1.0);
}

#[test]
fn both_senses_are_equally_likely_and_independent() {
    let senses: Vec<_> = matrices(2, FRAC_PI_2, 1, 400_000).iter().map(|r| r.m21).collect();
    assert_mean("sense", senses.iter().copied(), 0.0);
    for gap in [1, 4, 8, 64] {
        assert_mean("neighbours", senses.windows(gap + 1).map(|run| run[0] * run[gap]), 0.0);
    }
}
