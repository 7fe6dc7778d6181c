//! SRD that keeps the angular momentum: v ← u + fR(v − u + (η − ω) × r) + (ω − fω_R) × r, with r from the centre of mass.
//!
//! The cell's spin ω is set aside, and a random spin η takes its place. The rotation R turns that into ω_R, which the
//! last term replaces by ω again. The factor f scales what is left beside the rigid motion: to its old energy, or to the
//! thermostat's.
//!
//! R mixes some of the spin into the other motion. If that were the cell's own spin, the two would be correlated
//! afterwards, and velocities would not stay Maxwellian. η stands to the other motion as a thermal spin does, so the
//! direction of that motion stays uniform, whatever ω is.
//!
//! A pair has just one such motion, along its own line, which R can only keep or reverse. So for a pair η is ω,
//! R becomes ±1, and f needs no difference of nearly equal numbers.

use super::angular_momentum::{Body, Places, Spin, across, spin_axes};
use super::cell_rule::{CellDraws, CellRule, Member, Needs};
use super::srd::{Rotation, Turn};
use crate::fluid::kernels::{Mask, Moments, Row, Simd, SquareSum, VelocityQuantum, WIDE};
use crate::fluid::model::Model;

/// A cell is left as it is if R leaves less than this share of its energy to scale: the rounding of the sums
/// would grow with f². That befalls about one triple in 10⁷, and hardly any larger cell.
const LEAST_SHARE: f64 = 1.0 / (1u64 << 16) as f64;
/// The same for the share of the energy that it is to be scaled to, and of Σ v².
const LEAST_OF_TARGET: f64 = 1.0 / (1u64 << 32) as f64;
const LEAST_OF_ALL: f64 = 1.0 / (1u64 << 44) as f64;

#[derive(Clone, Copy)]
pub struct SrdWithSpin {
    rotation: Rotation,
    quantum: VelocityQuantum,
    places: Places,
    squares: SquareSum,
}

/// C = Σ r ⊗ (v − u). In 2D only its first row is used, for tr C and L, which R turns as it does a vector.
struct Motion<S: Simd, const D: usize>([[S::Real; D]; D]);

impl<S: Simd, const D: usize> Motion<S, D> {
    /// L.
    #[inline(always)]
    fn angular(&self) -> [S::Real; 3] {
        let mut angular = [S::real(0.0); 3];
        for axis in spin_axes(D) {
            let (i, j) = across(axis);
            angular[axis] = if D == 2 { self.0[0][1] } else { self.0[i][j] - self.0[j][i] };
        }
        angular
    }

    /// tr C.
    #[inline(always)]
    fn outward(&self) -> S::Real {
        if D == 2 { self.0[0][0] } else { self.0[0][0] + self.0[1][1] + self.0[D - 1][D - 1] }
    }

    /// With a rigid motion on top.
    #[inline(always)]
    fn with_spin(&self, spin: &Spin<S, D>, body: &Body<S, D>) -> Self {
        let mut rows = self.0;
        if D == 2 {
            rows[0][1] = S::mul_add(spin.0[2], body.size, rows[0][1]);
            return Self(rows);
        }
        for axis in 0..D {
            rows[axis] = spin.carry(body.spread_along(axis), rows[axis]);
        }
        Self(rows)
    }

    #[inline(always)]
    fn turned(&self, turn: &Turn<S>) -> Self {
        let mut rows = self.0;
        for axis in 0..if D == 2 { 1 } else { D } {
            rows[axis] = turn.apply(rows[axis], [S::real(0.0); D]);
        }
        Self(rows)
    }
}

impl SrdWithSpin {
    pub fn new(model: &Model) -> Self {
        let quantum = VelocityQuantum::new(model.kt);
        let squares = SquareSum::new(&quantum, model.bounds.capacity);
        Self { rotation: Rotation::new(model.angle), quantum, places: Places::new(model), squares }
    }

    /// Takes the sums of r ⊗ v.
    #[inline(always)]
    fn motion<S: Simd, const D: usize>(
        &self,
        (sums, count): (&mut Row<S>, S::Word),
        moments: &Moments<S, D>,
        body: &Body<S, D>,
    ) -> Motion<S, D> {
        let (scale, mut c) = (self.quantum.scale(), [[S::real(0.0); D]; D]);
        if D == 2 {
            c[0][0] = scale.read::<S>(sums.take(), count);
            for axis in 0..D {
                c[0][0] = S::neg_mul_add(body.centre[axis], moments.momentum[axis], c[0][0]);
            }
            c[0][1] = body.about_centre([scale.read::<S>(sums.take(), count); 3], moments.momentum)[2];
            return Motion(c);
        }
        for i in 0..D {
            for j in 0..D {
                c[i][j] =
                    S::neg_mul_add(body.centre[i], moments.momentum[j], scale.read::<S>(sums.take(), count));
            }
        }
        Motion(c)
    }
}

impl CellRule for SrdWithSpin {
    #[inline(always)]
    fn needs(dimension: usize) -> Needs {
        let (sum_words, collision_words) = if dimension == 2 { (12, 6) } else { (24, 14) };
        Needs { sum_words, collision_words, places: true, fresh_velocities: false, rotations: true }
    }

    /// More than two particles lie on a line with no chance at all.
    #[inline(always)]
    fn freedom(dimension: usize, count: i32) -> i32 {
        let spins = spin_axes(dimension).len() as i32;
        count.wrapping_sub(1).wrapping_mul(dimension as i32).wrapping_sub(spins).max(i32::from(count == 2))
    }

    #[inline(always)]
    fn add<S: Simd, const D: usize>(&self, member: &Member<S, D>, terms: &mut Row<S>) {
        let (r, v, moment) = (member.weighted(member.place), member.velocity, self.quantum.scale());
        // The square of √m v is m v².
        let rooted = match member.mass {
            Some(mass) => Member::<S, D> { mass: Some(S::sqrt(mass)), ..*member }.weighted(v),
            None => v,
        };
        terms.put_all(self.quantum.term::<S, D, WIDE>(member.weighted(v)).0);
        terms.put_all(self.squares.terms::<S, D>(rooted, self.quantum.raised_square::<S, D, WIDE>(rooted)));
        self.places.add::<S, D>(member, terms);
        if D == 2 {
            return terms.put_all([moment.dot::<S, D>(r, v), moment.cross::<S, D>(r, v, 2)]);
        }
        for i in 0..D {
            for j in 0..D {
                terms.put(moment.product::<S>(r[i], v[j]));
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
        let (zero, one) = (S::real(0.0), S::real(1.0));
        let (moments, count) = draws.take_moments::<D>(&self.quantum, sums);
        let (mean, squares) = (moments.mean(), self.squares.take(sums, count));
        let mut relative = squares;
        for axis in 0..D {
            relative = S::neg_mul_add(moments.momentum[axis], mean[axis], relative);
        }
        let (body, turn) =
            (self.places.body::<S, D>(sums, count, moments.mass), self.rotation.about::<S, D>(draws.axis));
        let own = self.motion((sums, count), &moments, &body);
        let (angular, is_few) = (own.angular(), Mask::<S>::less(moments.count, S::real(2.5)));
        let (spin, is_pair) = (body.spin(angular), is_few.unless(body.is_point));
        // This and the like are twice an energy.
        let internal = S::max(spin.leaves(relative, angular), zero);

        let (mut swap, speed) = (body.spin_of_amplitude(draws.spin), S::sqrt(internal));
        for axis in spin_axes(D) {
            swap.0[axis] = is_few.select(zero, swap.0[axis] * speed - spin.0[axis]);
        }
        let lent = own.with_spin(&swap, &body);
        let whole = swap.reversed().leaves(swap.reversed().leaves(relative, angular), lent.angular());

        let turned = lent.turned(&turn);
        let sense = Mask::<S>::less(own.outward() * turned.outward(), zero).select(zero - one, one);
        let mut after = turned.angular();
        for axis in spin_axes(D) {
            after[axis] = is_pair.select(sense * angular[axis], after[axis]);
        }
        let (mut twist, along_pair) = (body.spin(after), own.outward() * own.outward() / body.size);
        let left = is_pair.select(along_pair, twist.leaves(whole, after));
        let target = match draws.energy {
            Some(energy) => energy + energy,
            None => is_pair.select(along_pair, internal),
        };
        let least = S::mul_add(target, S::real(LEAST_OF_TARGET), squares * S::real(LEAST_OF_ALL))
            + is_pair.select(zero, S::max(relative, whole) * S::real(LEAST_SHARE));
        let collides =
            Mask::less(least, left).and(body.is_clear).and(Mask::less(S::real(1.5), moments.count));

        let factor = collides.select(S::sqrt(target / collides.select(left, one)), one);
        let turn = turn.or_sense(is_pair.or(collides.not()), collides.select(sense, one)).scaled(factor);
        for axis in spin_axes(D) {
            swap.0[axis] = collides.select(swap.0[axis], zero);
            twist.0[axis] = collides.select(S::neg_mul_add(factor, twist.0[axis], spin.0[axis]), zero);
        }
        let mut offset = turn.apply(swap.carry(body.centre, mean), twist.carry(body.centre, [zero; D]));
        for axis in 0..D {
            offset[axis] = mean[axis] - offset[axis];
        }
        collision.put_reals(offset);
        twist.put(collision);
        swap.put(collision);
        turn.put::<D>(collision);
    }

    #[inline(always)]
    fn apply<S: Simd, const D: usize>(
        &self,
        collision: &mut Row<S>,
        place: [S::Real; D],
        velocity: [S::Real; D],
    ) -> [S::Real; D] {
        let offset = collision.take_reals::<D>();
        let rigid = Spin::<S, D>::take(collision).carry(place, offset);
        let lent = Spin::<S, D>::take(collision).carry(place, velocity);
        Turn::take::<D>(collision).apply(lent, rigid)
    }
}
