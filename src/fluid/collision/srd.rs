//! The SRD collision, v ← u + R(v − u), where u is the cell's mean velocity.
//!
//! R turns by a fixed angle α: in a random sense in 2D, about a uniform random axis in 3D.

use nalgebra::{Matrix3, Vector3};
use rand::RngExt;

use crate::fluid::kernels::Simd;
use crate::fluid::particles::PhasePoint;
use crate::fluid::random::direction;

/// The rotations by one angle α.
#[derive(Clone, Copy, Debug)]
pub struct Rotation {
    pub cos: f64,
    pub sin: f64,
}

impl Rotation {
    /// `angle` is in radians.
    pub fn new(angle: f64) -> Self {
        Self { cos: libm::cos(angle), sin: libm::sin(angle) }
    }

    /// Replaces each velocity by R(v − u), for one random R.
    pub fn rotate(
        &self,
        members: &mut [PhasePoint],
        mean: Vector3<f64>,
        dimension: usize,
        random: &mut impl RngExt,
    ) {
        let Self { cos, sin } = *self;
        let matrix = if dimension == 2 {
            let sin = if random.random() { sin } else { -sin };
            Matrix3::new(cos, -sin, 0.0, sin, cos, 0.0, 0.0, 0.0, 1.0)
        } else {
            let n = Vector3::from(direction(random)).normalize();
            Matrix3::identity() * cos + n.cross_matrix() * sin + n * n.transpose() * (1.0 - cos)
        };
        members.iter_mut().for_each(|member| member.velocity = matrix * (member.velocity - mean));
    }

    /// b + Rv in 2D, with Rv = (v_x cos α − v_y sin α, v_x sin α + v_y cos α). Each lane of `sin` has
    /// the sign of its own sense.
    #[inline(always)]
    pub fn in_plane<S: Simd, const D: usize>(
        &self,
        sin: S::Real,
        v: [S::Real; D],
        b: [S::Real; D],
    ) -> [S::Real; D] {
        let (cos, mut result) = (S::real(self.cos), b);
        result[0] = S::neg_mul_add(sin, v[1], S::mul_add(cos, v[0], b[0]));
        result[1] = S::mul_add(sin, v[0], S::mul_add(cos, v[1], b[1]));
        result
    }

    /// b + Rv in 3D, by Rodrigues' formula Rv = v cos α + (n × v) sin α + n (n·v)(1 − cos α).
    #[inline(always)]
    pub fn about_axis<S: Simd, const D: usize>(
        &self,
        n: [S::Real; 3],
        v: [S::Real; D],
        b: [S::Real; D],
    ) -> [S::Real; D] {
        let mut along = n[0] * v[0];
        for axis in 1..D {
            along = S::mul_add(n[axis], v[axis], along);
        }
        along = along * S::real(1.0 - self.cos);
        let mut result = b;
        for i in 0..D {
            let (j, k) = ((i + 1) % D, (i + 2) % D);
            let cross = S::neg_mul_add(n[k], v[j], n[j] * v[k]);
            let kept = S::mul_add(S::real(self.cos), v[i], b[i]);
            result[i] = S::mul_add(along, n[i], S::mul_add(S::real(self.sin), cross, kept));
        }
        result
    }
}
