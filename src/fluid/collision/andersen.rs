//! Andersen's rule, which is its own thermostat.
//!
//! Each particle gets a fresh Maxwellian velocity ξ, plus the motion that the cell would lose by
//! that. With w = v − ξ, its new velocity is ξ + w̄. To keep the angular momentum too, it is
//! ξ + w̄ + Ω × (r − r̄), where Ω = I⁻¹ Σ (r − r̄) × w.

use super::angular_momentum::{Places, Spin, spin_axes};
use super::cell_rule::{CellDraws, CellRule, Member, Needs};
use crate::fluid::kernels::{Row, Simd, VelocityQuantum};
use crate::fluid::model::Model;

#[derive(Clone, Copy)]
pub struct Andersen<const KEEPS_SPIN: bool> {
    quantum: VelocityQuantum,
    places: Places,
}

impl<const KEEPS_SPIN: bool> Andersen<KEEPS_SPIN> {
    pub fn new(model: &Model) -> Self {
        Self { quantum: VelocityQuantum::new(model.kt), places: Places::new(model) }
    }
}

impl<const KEEPS_SPIN: bool> CellRule for Andersen<KEEPS_SPIN> {
    const IS_LIGHT: bool = !KEEPS_SPIN;

    #[inline(always)]
    fn needs(dimension: usize) -> Needs {
        let (sum_words, collision_words) = match (KEEPS_SPIN, dimension) {
            (false, 2) => (4, 2),
            (false, _) => (4, 4),
            (true, 2) => (8, 4),
            (true, _) => (16, 6),
        };
        Needs { sum_words, collision_words, places: KEEPS_SPIN, fresh_velocities: true, rotations: false }
    }

    #[inline(always)]
    fn add<S: Simd, const D: usize>(&self, member: &Member<S, D>, terms: &mut Row<S>) {
        let (r, mut w, moment) = (member.place, member.velocity, self.quantum.scale());
        for axis in 0..D {
            w[axis] = w[axis] - member.fresh[axis];
        }
        terms.put_all(self.quantum.momentum_term::<S, D>(member.weighted(w)));
        if KEEPS_SPIN {
            self.places.add::<S, D>(member, terms);
            for axis in spin_axes(D) {
                terms.put(moment.cross::<S, D>(member.weighted(r), w, axis));
            }
        }
    }

    #[inline(always)]
    fn solve<S: Simd, const D: usize>(
        &self,
        sums: &mut Row<S>,
        draws: &CellDraws<S>,
        collision: &mut Row<S>,
    ) {
        let (moments, count) = draws.take_moments::<D>(&self.quantum, sums);
        if !KEEPS_SPIN {
            return collision.put_reals(moments.mean());
        }
        let body = self.places.body::<S, D>(sums, count, moments.mass);
        let mut momentum = [S::real(0.0); 3];
        for axis in spin_axes(D) {
            momentum[axis] = self.quantum.scale().read::<S>(sums.take(), count);
        }
        let spin = body.spin(body.about_centre(momentum, moments.momentum));
        collision.put_reals(spin.reversed().carry(body.centre, moments.mean()));
        spin.put(collision);
    }

    #[inline(always)]
    fn apply<S: Simd, const D: usize>(
        &self,
        collision: &mut Row<S>,
        place: [S::Real; D],
        fresh: [S::Real; D],
    ) -> [S::Real; D] {
        let mut velocity = collision.take_reals::<D>();
        for axis in 0..D {
            velocity[axis] = velocity[axis] + fresh[axis];
        }
        if KEEPS_SPIN { Spin::<S, D>::take(collision).carry(place, velocity) } else { velocity }
    }
}
