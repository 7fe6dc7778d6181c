//! SRD that keeps the angular momentum: v ← u + fR(v − u) + (ω − fω_R) × (r − r̄).
//!
//! The rotation R changes the cell's spin from ω to ω_R, and the last term restores it. The factor f
//! scales what is left beside the rigid motion: to its old energy, or to the thermostat's. With
//! e = Σ |v − u|², that is f² = (e − ω·L)/(e − ω_R·L_R).
//!
//! A pair has just one such motion, along its own line, which R can only keep or reverse. So for a pair
//! R becomes ±1, and f needs no difference of nearly equal numbers.

use super::angular_momentum::{Body, Places, Spin, across, spin_axes};
use super::cell_rule::{CellDraws, CellRule, Member, Needs};
use super::srd::{Rotation, Turn};
use crate::fluid::kernels::{Mask, Moments, Row, Simd, SquareSum, VelocityQuantum, WIDE};
use crate::fluid::model::Model;

/// A cell is left as it is if R leaves less than this share of e to scale: the rounding of the sums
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

/// What matters of C = Σ (r − r̄) ⊗ (v − u).
struct Motion<S: Simd> {
    /// L.
    angular: [S::Real; 3],
    /// tr C.
    outward: S::Real,
}

impl<S: Simd> Motion<S> {
    #[inline(always)]
    fn in_plane(outward: S::Real, angular: S::Real) -> Self {
        Self { angular: [S::real(0.0), S::real(0.0), angular], outward }
    }

    #[inline(always)]
    fn in_space<const D: usize>(c: [[S::Real; D]; D]) -> Self {
        let mut motion = Self::in_plane(S::real(0.0), S::real(0.0));
        for axis in 0..D {
            let (i, j) = across(axis);
            (motion.angular[axis], motion.outward) = (c[i][j] - c[j][i], motion.outward + c[axis][axis]);
        }
        motion
    }
}

impl SrdWithSpin {
    pub fn new(model: &Model) -> Self {
        let quantum = VelocityQuantum::new(model.kt);
        let squares = SquareSum::new(&quantum, model.bounds.capacity);
        Self { rotation: Rotation::new(model.angle), quantum, places: Places::new(model), squares }
    }

    /// Takes the sums of r ⊗ v, and gives the motion before and after `turn`.
    #[inline(always)]
    fn motions<S: Simd, const D: usize>(
        &self,
        (sums, count): (&mut Row<S>, S::Word),
        moments: &Moments<S, D>,
        body: &Body<S, D>,
        turn: &Turn<S>,
    ) -> [Motion<S>; 2] {
        let (scale, zero) = (self.quantum.scale(), [S::real(0.0); D]);
        if D == 2 {
            // R turns the pair (tr C, L) as it does a vector.
            let mut pair = zero;
            pair[0] = scale.read::<S>(sums.take(), count);
            for axis in 0..D {
                pair[0] = S::neg_mul_add(body.centre[axis], moments.momentum[axis], pair[0]);
            }
            pair[1] = body.about_centre([scale.read::<S>(sums.take(), count); 3], moments.momentum)[2];
            let turned = turn.apply(pair, zero);
            return [Motion::in_plane(pair[0], pair[1]), Motion::in_plane(turned[0], turned[1])];
        }
        let (mut c, mut turned) = ([zero; D], [zero; D]);
        for i in 0..D {
            for j in 0..D {
                c[i][j] =
                    S::neg_mul_add(body.centre[i], moments.momentum[j], scale.read::<S>(sums.take(), count));
            }
            turned[i] = turn.apply(c[i], zero);
        }
        [Motion::in_space(c), Motion::in_space(turned)]
    }
}

impl CellRule for SrdWithSpin {
    #[inline(always)]
    fn needs(dimension: usize) -> Needs {
        let (sum_words, collision_words) = if dimension == 2 { (12, 6) } else { (24, 12) };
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
        let [before, mut after] = self.motions((sums, count), &moments, &body, &turn);

        let is_pair = Mask::<S>::less(moments.count, S::real(2.5)).unless(body.is_point);
        let sense = Mask::<S>::less(before.outward * after.outward, zero).select(zero - one, one);
        for axis in spin_axes(D) {
            after.angular[axis] = is_pair.select(sense * before.angular[axis], after.angular[axis]);
        }
        let (spin, mut twist) = (body.spin(before.angular), body.spin(after.angular));
        let along_pair = before.outward * before.outward / body.size;
        let left = is_pair.select(along_pair, twist.leaves(relative, after.angular));
        let target = match draws.energy {
            Some(energy) => energy + energy,
            None => is_pair.select(along_pair, S::max(spin.leaves(relative, before.angular), zero)),
        };
        let least = S::mul_add(target, S::real(LEAST_OF_TARGET), squares * S::real(LEAST_OF_ALL))
            + is_pair.select(zero, relative * S::real(LEAST_SHARE));
        let collides =
            Mask::less(least, left).and(body.is_clear).and(Mask::less(S::real(1.5), moments.count));

        let factor = collides.select(S::sqrt(target / collides.select(left, one)), one);
        let turn = turn.or_sense(is_pair.or(collides.not()), collides.select(sense, one)).scaled(factor);
        for axis in spin_axes(D) {
            twist.0[axis] = collides.select(S::neg_mul_add(factor, twist.0[axis], spin.0[axis]), zero);
        }
        let mut offset = turn.apply(mean, twist.carry(body.centre, [zero; D]));
        for axis in 0..D {
            offset[axis] = mean[axis] - offset[axis];
        }
        collision.put_reals(offset);
        twist.put(collision);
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
        Turn::take::<D>(collision).apply(velocity, rigid)
    }
}
