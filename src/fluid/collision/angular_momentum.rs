//! A cell's particles as one rigid body, whose motion u + ω × (r − r̄) a collision can keep.
//!
//! With the spread S = Σ (r − r̄)(r − r̄)ᵀ, the inertia is I = tr S − S, and ω = I⁻¹ L. Particles on a
//! line have no inertia about it, and no angular momentum either: they get I = tr S, which is right
//! for the other axes. Particles in one point have no spin at all.

use std::ops::Range;

use super::cell_rule::Member;
use crate::fluid::kernels::{Mask, Row, Simd, SumScale, coarsened};
use crate::fluid::model::Model;

/// The mean square distance from a point or a line, in cells², below which particles count as on it.
/// It is far above the rounding of S.
const THIN: f64 = 1.0 / (1u64 << 36) as f64;
/// The factor by which a body must be clear of [`THIN`] for its energy of spin to be known to 10⁻⁶.
const CLEAR: f64 = 1024.0;

/// The axes that a body can turn about: in 2D only z.
#[inline(always)]
pub fn spin_axes(dimension: usize) -> Range<usize> {
    if dimension == 2 { 2..3 } else { 0..3 }
}

/// The two axes that follow one, round x, y and z.
#[inline(always)]
pub fn across(axis: usize) -> (usize, usize) {
    ((axis + 1) % 3, (axis + 2) % 3)
}

/// The sums Σ r and Σ r rᵀ. In 2D the second is only its trace.
#[derive(Clone, Copy)]
pub struct Places {
    first: SumScale,
    second: SumScale,
}

impl Places {
    pub fn new(model: &Model) -> Self {
        let second = coarsened(libm::scalbn(1.0, -50), 0.5, 0.5 * model.bounds.capacity);
        Self { first: SumScale(libm::scalbn(1.0, -32)), second: SumScale(second) }
    }

    /// Three terms in 2D, and nine in 3D.
    #[inline(always)]
    pub fn add<S: Simd, const D: usize>(&self, member: &Member<S, D>, terms: &mut Row<S>) {
        let (r, weighted) = (member.place, member.weighted(member.place));
        for axis in 0..D {
            terms.put(self.first.term::<S>(weighted[axis]));
        }
        if D == 2 {
            return terms.put(self.second.dot::<S, D>(weighted, r));
        }
        for axis in 0..D {
            let (i, j) = across(axis);
            terms.put(self.second.product::<S>(weighted[axis], r[axis]));
            terms.put(self.second.product::<S>(weighted[i], r[j]));
        }
    }

    /// Takes the sums of `count` particles, which have that `mass`.
    #[inline(always)]
    pub fn body<S: Simd, const D: usize>(
        &self,
        sums: &mut Row<S>,
        count: S::Word,
        mass: S::Real,
    ) -> Body<S, D> {
        let (zero, one) = (S::real(0.0), S::real(1.0));
        let (mut first, mut centre) = ([zero; D], [zero; D]);
        for axis in 0..D {
            first[axis] = self.first.read::<S>(sums.take(), count);
            centre[axis] = first[axis] * (one / mass);
        }
        // S on its diagonal, and off it across each axis.
        let (mut on, mut off, mut trace) = ([zero; 3], [zero; 3], zero);
        if D == 2 {
            trace = self.second.read::<S>(sums.take(), count);
        }
        for axis in 0..D {
            if D == 2 {
                trace = S::neg_mul_add(first[axis], centre[axis], trace);
                continue;
            }
            let (i, j) = across(axis);
            on[axis] = S::neg_mul_add(first[axis], centre[axis], self.second.read::<S>(sums.take(), count));
            off[axis] = S::neg_mul_add(first[i], centre[j], self.second.read::<S>(sums.take(), count));
            trace = trace + on[axis];
        }
        Body::new(centre, [on, off], trace, mass * S::real(THIN))
    }
}

pub struct Body<S: Simd, const D: usize> {
    /// r̄.
    pub centre: [S::Real; D],
    /// tr S, and 1 for a point.
    pub size: S::Real,
    pub is_point: Mask<S>,
    /// Whether it is clearly a point, a line or neither.
    pub is_clear: Mask<S>,
    /// I = F P Fᵀ: the entries yx, zx and zy of the unit triangle F, and the diagonal of P⁻¹.
    factor: [S::Real; 3],
    pivots: [S::Real; 3],
}

impl<S: Simd, const D: usize> Body<S, D> {
    #[inline(always)]
    fn new(centre: [S::Real; D], [on, off]: [[S::Real; 3]; 2], trace: S::Real, thin: S::Real) -> Self {
        let (zero, one, clear) = (S::real(0.0), S::real(1.0), thin * S::real(CLEAR));
        let is_point = Mask::<S>::less(trace, thin);
        let (size, turns) = (is_point.select(one, trace), is_point.select(zero, one));
        if D == 2 {
            let is_clear = is_point.or(Mask::less(clear, trace));
            return Self { centre, size, is_point, is_clear, factor: [zero; 3], pivots: [turns / size; 3] };
        }
        // The sum of the principal minors of S. Near a line, that is tr S times the inertia about it.
        let mut minors = zero;
        for axis in 0..3 {
            let (i, j) = across(axis);
            minors = minors + S::neg_mul_add(off[axis], off[axis], on[i] * on[j]);
        }
        let is_line = is_point.or(Mask::less(minors, thin * size));
        let is_straight = Mask::less(minors * S::real(CLEAR * CLEAR * 16.0), size * size);
        let is_clear = is_point
            .or(Mask::less(clear * size, minors))
            .or(is_line.and(is_straight).and(Mask::less(clear, trace)));
        let (mut diagonal, mut rest) = ([zero; 3], [zero; 3]);
        for axis in 0..3 {
            diagonal[axis] = is_line.select(size, size - on[axis]);
            rest[axis] = is_line.select(zero, zero - off[axis]);
        }
        let ([xx, yy, zz], [zy, zx, yx]) = (diagonal, rest);
        let first = one / xx;
        let (y_by_x, z_by_x) = (yx * first, zx * first);
        let (second, zy) = (one / S::neg_mul_add(y_by_x, yx, yy), S::neg_mul_add(z_by_x, yx, zy));
        let z_by_y = zy * second;
        let third = turns / S::neg_mul_add(z_by_y, zy, S::neg_mul_add(z_by_x, zx, zz));
        let (factor, pivots) = ([y_by_x, z_by_x, z_by_y], [first * turns, second * turns, third]);
        Self { centre, size, is_point, is_clear, factor, pivots }
    }

    /// Σ (r − r̄) × v, from Σ r × v and Σ v.
    #[inline(always)]
    pub fn about_centre(&self, mut angular: [S::Real; 3], momentum: [S::Real; D]) -> [S::Real; 3] {
        for axis in spin_axes(D) {
            let (i, j) = across(axis);
            let rest = S::neg_mul_add(self.centre[i], momentum[j], angular[axis]);
            angular[axis] = S::mul_add(self.centre[j], momentum[i], rest);
        }
        angular
    }

    /// I⁻¹ L.
    #[inline(always)]
    pub fn spin(&self, [x, y, z]: [S::Real; 3]) -> Spin<S, D> {
        let ([y_by_x, z_by_x, z_by_y], pivots) = (self.factor, self.pivots);
        if D == 2 {
            return Spin([S::real(0.0), S::real(0.0), z * pivots[2]]);
        }
        let y = S::neg_mul_add(y_by_x, x, y);
        let z = S::neg_mul_add(z_by_y, y, S::neg_mul_add(z_by_x, x, z)) * pivots[2];
        let y = S::neg_mul_add(z_by_y, z, y * pivots[1]);
        Spin([S::neg_mul_add(y_by_x, y, S::neg_mul_add(z_by_x, z, x * pivots[0])), y, z])
    }
}

/// An angular velocity ω.
pub struct Spin<S: Simd, const D: usize>(pub [S::Real; 3]);

impl<S: Simd, const D: usize> Spin<S, D> {
    /// v + ω × r.
    #[inline(always)]
    pub fn carry(&self, r: [S::Real; D], mut v: [S::Real; D]) -> [S::Real; D] {
        for axis in spin_axes(D) {
            let (i, j) = across(axis);
            v[i] = S::neg_mul_add(self.0[axis], r[j], v[i]);
            v[j] = S::mul_add(self.0[axis], r[i], v[j]);
        }
        v
    }

    #[inline(always)]
    pub fn reversed(&self) -> Self {
        let (zero, [x, y, z]) = (S::real(0.0), self.0);
        Self([zero - x, zero - y, zero - z])
    }

    /// `total` − ω·L.
    #[inline(always)]
    pub fn leaves(&self, mut total: S::Real, angular: [S::Real; 3]) -> S::Real {
        for axis in spin_axes(D) {
            total = S::neg_mul_add(self.0[axis], angular[axis], total);
        }
        total
    }

    #[inline(always)]
    pub fn put(&self, row: &mut Row<S>) {
        for axis in spin_axes(D) {
            row.put_reals([self.0[axis]]);
        }
    }

    #[inline(always)]
    pub fn take(row: &mut Row<S>) -> Self {
        let mut spin = [S::real(0.0); 3];
        for axis in spin_axes(D) {
            [spin[axis]] = row.take_reals();
        }
        Self(spin)
    }
}
