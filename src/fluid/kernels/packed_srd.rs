//! Plain SRD as a [`CellRule`], for the cells that have beads. Its collisions are those that its own loops apply.

use super::cell_sums::WIDE;
use super::collision_bits::{PackedRotation, collision_words};
use super::fixed_point::VelocityQuantum;
use super::mask::Mask;
use super::rotation_draws::AXIS_OFFSET;
use super::row::Row;
use super::scale_bits::code_of;
use super::simd::Simd;
use crate::fluid::collision::{CellDraws, CellRule, Member, Needs};

#[derive(Clone, Copy)]
pub struct PackedSrd {
    pub rotation: PackedRotation,
    pub quantum: VelocityQuantum,
    /// Whether the thermostat acts.
    pub is_scaled: bool,
}

impl CellRule for PackedSrd {
    #[inline(always)]
    fn needs(dimension: usize) -> Needs {
        let collision_words = collision_words(dimension);
        Needs { sum_words: WIDE, collision_words, places: false, fresh_velocities: false, rotations: true }
    }

    /// Virtual particles make the count negative, and are the thermostat themselves.
    #[inline(always)]
    fn freedom(dimension: usize, count: i32) -> i32 {
        (count.max(1) - 1) * dimension as i32
    }

    #[inline(always)]
    fn add<S: Simd, const D: usize>(&self, member: &Member<S, D>, terms: &mut Row<S>) {
        terms.put_all(self.quantum.momentum_term::<S, D>(member.weighted(member.velocity)));
    }

    #[inline(always)]
    fn solve<S: Simd, const D: usize>(
        &self,
        sums: &mut Row<S>,
        draws: &CellDraws<S>,
        collision: &mut Row<S>,
    ) {
        let (moments, _) = draws.take_moments::<D>(&self.quantum, sums);
        let (mean, mut code) = (moments.mean(), None);
        if let Some(target) = draws.energy {
            let factor = S::sqrt(target / self.quantum.internal_energy::<S, D, WIDE>(&moments, mean));
            code = Some(code_of::<S>(Mask::<S>::less(S::real(0.0), target).select(factor, S::real(1.0))));
        }
        if D == 2 {
            return collision.put_all(self.rotation.pack_in_plane::<S, D>(
                mean,
                code,
                S::bits(draws.axis[2]) >> 63,
            ));
        }
        let mut fixed = [S::word(0); 3];
        for axis in 0..3 {
            fixed[axis] = S::bits(draws.axis[axis] + S::real(AXIS_OFFSET));
        }
        collision.put_all(self.rotation.pack_in_space::<S, D>(mean, code, fixed));
    }

    #[inline(always)]
    fn apply<S: Simd, const D: usize>(
        &self,
        collision: &mut Row<S>,
        _: [S::Real; D],
        velocity: [S::Real; D],
    ) -> [S::Real; D] {
        let words = [collision.take(), collision.take(), collision.take(), collision.take()];
        if self.is_scaled {
            self.rotation.apply::<S, D, true>(words, velocity)
        } else {
            self.rotation.apply::<S, D, false>(words, velocity)
        }
    }
}
