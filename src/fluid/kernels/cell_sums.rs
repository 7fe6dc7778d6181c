//! Cell sums that don't depend on the order of their terms.
//!
//! Adding its rounder to a velocity leaves the number of its quanta in the low bits. Those bit
//! patterns can be summed as integers: exactly, and in any order.
//!
//! A cell's sums take one of two forms.
//!
//! - **Wide**, four words: one for each momentum component, and a last with Σv² in its high half
//!   and in its low half a mark for virtual particles, above the count.
//! - **Compact**, two words, for a 2D fluid whose cells stay small and slow. The rounders in the
//!   first word add up to a multiple of the count, and the top 17 bits of the second hold Σv².

use super::fixed_point::{INTEGER_ROUNDER, VelocityQuantum, small_to_real};
use super::row::Row;
use super::simd::Simd;
use crate::fluid::model::Model;

pub const WIDE: usize = 4;
pub const COMPACT: usize = 2;

/// The highest density for compact sums. They hold 8191 particles, a momentum of 700 √kT and a Σv²
/// of 2000 kT, each of which a gas in equilibrium exceeds with a chance below 10⁻³⁰⁰.
pub const MAX_COMPACT_DENSITY: f64 = 100.0;

/// Marks wide sums that include virtual particles.
const CROWD_MARK: u64 = 1 << 31;

/// Where the count and Σv² start in compact sums.
const COUNT_BIT: u32 = 51;
const SQUARE_BIT: u32 = 47;

/// What the particles of each lane's cell add up to.
pub struct Moments<S: Simd, const D: usize> {
    pub count: S::Real,
    /// The count, unless beads are among them, and 1 in an empty cell.
    pub mass: S::Real,
    pub momentum: [S::Real; D],
    /// Coarsely rounded, and in wide sums only modulo 2²¹ squared units. The rotation does not use it.
    pub energy: S::Real,
}

impl<S: Simd, const D: usize> Moments<S, D> {
    /// The mean velocity; zero in an empty cell.
    #[inline(always)]
    pub fn mean(&self) -> [S::Real; D] {
        let (share, mut mean) = (S::real(1.0) / self.mass, self.momentum);
        for axis in 0..D {
            mean[axis] = mean[axis] * share;
        }
        mean
    }
}

/// The words of a cell's sums in a fluid of plain SRD.
pub fn plain_sum_words(model: &Model) -> usize {
    let at_rest = model.is_plain() && !model.imported && model.mean_velocity == [0.0; 3];
    if model.grid.dimension == 2 && at_rest && model.density() <= MAX_COMPACT_DENSITY {
        COMPACT
    } else {
        WIDE
    }
}

impl VelocityQuantum {
    #[inline(always)]
    fn square_spacing<const W: usize>(&self) -> f64 {
        self.unit * self.unit / if W == COMPACT { 32.0 } else { 1024.0 }
    }

    pub(super) fn wide_square_spacing(&self) -> f64 {
        self.square_spacing::<WIDE>()
    }

    #[inline(always)]
    fn square_rounder<const W: usize>(&self) -> f64 {
        INTEGER_ROUNDER * self.square_spacing::<W>()
    }

    /// Each particle's term of wide sums without Σv².
    #[inline(always)]
    pub fn momentum_term<S: Simd, const D: usize>(&self, velocity: [S::Real; D]) -> [S::Word; WIDE] {
        let mut term = [S::word(0), S::word(0), S::word(0), S::word(1)];
        for axis in 0..D {
            term[axis] = S::bits(velocity[axis] + S::real(self.rounder()));
        }
        term
    }

    /// v² plus the rounder that it has in `W`-word sums.
    #[inline(always)]
    pub fn raised_square<S: Simd, const D: usize, const W: usize>(&self, velocity: [S::Real; D]) -> S::Real {
        let mut square = S::real(self.square_rounder::<W>());
        for axis in 0..D {
            square = S::mul_add(velocity[axis], velocity[axis], square);
        }
        square
    }

    /// Each particle's term of `W`-word sums, and its raised square.
    #[inline(always)]
    pub fn term<S: Simd, const D: usize, const W: usize>(
        &self,
        velocity: [S::Real; D],
    ) -> ([S::Word; W], S::Real) {
        let (momentum, square) =
            (self.momentum_term::<S, D>(velocity), self.raised_square::<S, D, W>(velocity));
        let mut term = [momentum[0]; W];
        term.copy_from_slice(&momentum[..W]);
        term[W - 1] = term[W - 1] + (S::bits(square) << if W == WIDE { 32 } else { SQUARE_BIT });
        (term, square)
    }

    /// Adds `count` particles with that total momentum, and no energy, to wide sums, and marks them.
    #[inline(always)]
    pub fn add_crowd<const D: usize, const W: usize>(
        &self,
        cell: &mut [u64; W],
        count: u64,
        momentum: [f64; D],
    ) {
        assert!(W == WIDE);
        for (sum, p) in cell.iter_mut().zip(momentum) {
            *sum = sum
                .wrapping_add(count.wrapping_mul(self.rounder().to_bits()))
                .wrapping_add((p / self.spacing) as i64 as u64);
        }
        cell[W - 1] = (cell[W - 1] + count) | CROWD_MARK;
    }

    /// The same as a term, for one crowd a lane. With `marks`, one of any particles marks its cell.
    #[inline(always)]
    pub fn crowd_term<S: Simd, const D: usize>(
        &self,
        count: S::Real,
        momentum: [S::Real; D],
        marks: bool,
    ) -> [S::Word; WIDE] {
        let (rounder, whole) = (S::real(self.rounder()), S::real(INTEGER_ROUNDER));
        let count = S::bits(count + whole) - S::bits(whole);
        let others = (S::mul_low_halves(count, S::bits(rounder) >> 32) << 32) - S::bits(rounder);
        let mut term = [S::word(0); WIDE];
        for axis in 0..D {
            term[axis] = S::bits(momentum[axis] + rounder) + others;
        }
        term[WIDE - 1] = count + ((S::word(0) - count) & S::word(if marks { CROWD_MARK } else { 0 }));
        term
    }

    /// Σ|v − u|²/2 as wide sums give it for cells with mean velocity u, and the nearest whole number of
    /// the turns that Σv²/2 makes as it wraps round in a fast flow.
    #[inline(always)]
    fn wrapped_energy<S: Simd, const D: usize>(
        &self,
        moments: &Moments<S, D>,
        mean: [S::Real; D],
    ) -> [S::Real; 2] {
        let mut internal = moments.energy;
        for axis in 0..D {
            internal = S::neg_mul_add(moments.momentum[axis] * S::real(0.5), mean[axis], internal);
        }
        let rounder = S::real(INTEGER_ROUNDER * (self.square_spacing::<WIDE>() / 2.0) * (1u64 << 32) as f64);
        [internal, (internal + rounder) - rounder]
    }

    /// Σ|v − u|²/2, and at least its own rounding, for cells with mean velocity u.
    #[inline(always)]
    pub fn internal_energy<S: Simd, const D: usize, const W: usize>(
        &self,
        moments: &Moments<S, D>,
        mean: [S::Real; D],
    ) -> S::Real {
        let [internal, turns] = self.wrapped_energy(moments, mean);
        S::max(internal - turns, S::real(self.square_spacing::<W>() / 2.0))
    }

    /// Σv²/2 of wide sums, however fast the cells move.
    #[inline(always)]
    pub fn whole_energy<S: Simd, const D: usize>(&self, moments: &Moments<S, D>) -> S::Real {
        moments.energy - self.wrapped_energy(moments, moments.mean())[1]
    }

    /// An upper bound on the v² for which [`VelocityQuantum::raised_square`] returned `raised`.
    pub fn square_bound<const W: usize>(&self, raised: f64) -> f64 {
        (raised - self.square_rounder::<W>()).max(0.0) + 2.0 * self.square_spacing::<W>()
    }

    /// Reads the sums of one cell a lane.
    #[inline(always)]
    pub fn moments<S: Simd, const D: usize, const W: usize>(&self, cells: &[[u64; W]]) -> Moments<S, D> {
        let cells = &cells[..S::WIDTH];
        // SAFETY: each element of `cells` is `W` words.
        self.decode::<S, D, W>(unsafe { S::gather(W, |lane| cells[lane].as_ptr()) }).0
    }

    /// Takes wide sums. Also gives the count as an integer.
    #[inline(always)]
    pub fn take_moments<S: Simd, const D: usize>(&self, sums: &mut Row<S>) -> (Moments<S, D>, S::Word) {
        self.decode::<S, D, WIDE>([sums.take(), sums.take(), sums.take(), sums.take()])
    }

    #[inline(always)]
    fn decode<S: Simd, const D: usize, const W: usize>(
        &self,
        mut sums: [S::Word; 4],
    ) -> (Moments<S, D>, S::Word) {
        let rounder = self.rounder().to_bits();
        let count = if W == COMPACT {
            // The rounder's top bits are an odd number, so its multiples can be divided modulo 2¹³.
            let multiple = (sums[0] + S::word(1 << (COUNT_BIT - 1))) >> COUNT_BIT;
            S::mul_low_halves(multiple, S::word(inverse(rounder >> COUNT_BIT)))
                & S::word(u64::MAX >> COUNT_BIT)
        } else {
            sums[3] & S::word(CROWD_MARK - 1)
        };
        // Every term brought the rounder's bits along; their low half is zero.
        let rounders = S::mul_low_halves(count, S::word(rounder >> 32)) << 32;
        for axis in 0..D {
            sums[axis] = sums[axis] - rounders;
        }
        let mut square = sums[3] >> 32;
        if W == COMPACT {
            square = (sums[1] + S::word(1 << (SQUARE_BIT - 1))) >> SQUARE_BIT;
            sums[1] = sums[1] - (square << SQUARE_BIT);
        }
        let mut momentum = [S::real(0.0); D];
        for axis in 0..D {
            momentum[axis] = match W {
                COMPACT => small_to_real::<S>(sums[axis], self.spacing),
                _ => S::signed_to_real(sums[axis]) * S::real(self.spacing),
            };
        }
        let energy = small_to_real::<S>(square, self.square_spacing::<W>() / 2.0);
        let number = small_to_real::<S>(count, 1.0);
        (Moments { count: number, mass: S::max(number, S::real(1.0)), momentum, energy }, count)
    }
}

/// Whether the cell with those wide sums has no particle.
#[inline(always)]
pub fn is_empty(sums: &[u64]) -> bool {
    sums[WIDE - 1] as u32 == 0
}

/// The degrees of freedom that a thermostat scales in a cell with those wide sums. Zero where
/// virtual particles are the thermostat.
#[inline(always)]
pub fn freedom<const D: usize, const W: usize>(cell: &[u64; W]) -> i32 {
    ((cell[W - 1] as i32).max(1) - 1).wrapping_mul(D as i32)
}

/// The inverse of an odd number modulo 2²⁴, by Newton's iteration.
#[inline(always)]
fn inverse(odd: u64) -> u64 {
    (0..3).fold(odd, |x, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x))))
}
