//! The SRD collision, v ← u + R(v − u), where u is the cell's mean velocity.
//!
//! R turns by a fixed angle α: in a random sense in 2D, about a uniform random axis in 3D.

use crate::fluid::kernels::{Mask, Row, Simd};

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

    /// That about a unit vector in each lane. In 2D it must be ±z.
    #[inline(always)]
    pub fn about<S: Simd, const D: usize>(&self, axis: [S::Real; 3]) -> Turn<S> {
        let sin = if D == 2 { S::real(self.sin) * axis[2] } else { S::real(self.sin) };
        Turn { cos: S::real(self.cos), sin, versine: S::real(1.0 - self.cos), axis }
    }
}

/// One rotation R in each lane, or a multiple of it.
pub struct Turn<S: Simd> {
    pub cos: S::Real,
    /// In 2D it has the sign of the sense, and the rest is not used.
    pub sin: S::Real,
    pub versine: S::Real,
    pub axis: [S::Real; 3],
}

impl<S: Simd> Turn<S> {
    /// b + Rv. In 2D, Rv = (v_x cos α − v_y sin α, v_x sin α + v_y cos α). In 3D it is Rodrigues'
    /// v cos α + (n × v) sin α + n (n·v)(1 − cos α).
    #[inline(always)]
    pub fn apply<const D: usize>(&self, v: [S::Real; D], b: [S::Real; D]) -> [S::Real; D] {
        let (Self { cos, sin, versine, axis: n }, mut result) = (*self, b);
        if D == 2 {
            result[0] = S::neg_mul_add(sin, v[1], S::mul_add(cos, v[0], b[0]));
            result[1] = S::mul_add(sin, v[0], S::mul_add(cos, v[1], b[1]));
            return result;
        }
        let mut along = n[0] * v[0];
        for axis in 1..D {
            along = S::mul_add(n[axis], v[axis], along);
        }
        along = along * versine;
        for i in 0..D {
            let (j, k) = ((i + 1) % D, (i + 2) % D);
            let cross = S::neg_mul_add(n[k], v[j], n[j] * v[k]);
            result[i] = S::mul_add(along, n[i], S::mul_add(sin, cross, S::mul_add(cos, v[i], b[i])));
        }
        result
    }

    /// `sense` times the identity in the marked lanes.
    #[inline(always)]
    pub fn or_sense(self, lanes: Mask<S>, sense: S::Real) -> Self {
        let (sin, versine) = (lanes.select(S::real(0.0), self.sin), lanes.select(S::real(0.0), self.versine));
        Self { cos: lanes.select(sense, self.cos), sin, versine, ..self }
    }

    #[inline(always)]
    pub fn scaled(self, factor: S::Real) -> Self {
        Self { cos: self.cos * factor, sin: self.sin * factor, versine: self.versine * factor, ..self }
    }

    #[inline(always)]
    pub fn put<const D: usize>(&self, row: &mut Row<S>) {
        row.put_reals([self.cos, self.sin]);
        if D == 3 {
            row.put_reals([self.versine]);
            row.put_reals(self.axis);
        }
    }

    #[inline(always)]
    pub fn take<const D: usize>(row: &mut Row<S>) -> Self {
        let [cos, sin] = row.take_reals();
        let [versine, axis @ ..] = if D == 3 { row.take_reals() } else { [S::real(0.0); 4] };
        Self { cos, sin, versine, axis }
    }
}

impl<S: Simd> Clone for Turn<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Simd> Copy for Turn<S> {}
