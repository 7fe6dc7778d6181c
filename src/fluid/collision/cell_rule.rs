//! What the kernels ask of every rule but plain SRD, which has loops of its own.
//!
//! A rule has three parts: what a particle adds to its cell's sums, the few numbers that those sums
//! give, which are the cell's *collision*, and a particle's new velocity from them. Each lane is one
//! particle or one cell. `tests/reference/rules.rs` has the same rules on a cell's particles side by side.

use crate::fluid::kernels::{Moments, Row, Simd, VelocityQuantum};

/// What a rule needs, and the words that it takes in the cell tables.
#[derive(Clone, Copy)]
pub struct Needs {
    /// A multiple of four. The first four are the wide sums of some velocity.
    pub sum_words: usize,
    /// A multiple of two.
    pub collision_words: usize,
    pub places: bool,
    /// A rule without them must begin its sums with those of the particles' own velocities.
    pub fresh_velocities: bool,
    pub rotations: bool,
}

/// A particle as it enters a collision. What its rule doesn't need is zero.
pub struct Member<S: Simd, const D: usize> {
    pub velocity: [S::Real; D],
    /// r, in cells from the centre of its cell.
    pub place: [S::Real; D],
    /// ξ, a Maxwellian velocity that is drawn for it in each step.
    pub fresh: [S::Real; D],
    /// `None` for the solvent, whose mass is 1.
    pub mass: Option<S::Real>,
}

impl<S: Simd, const D: usize> Member<S, D> {
    /// A vector times its mass. Every term but the count is weighted so.
    #[inline(always)]
    pub fn weighted(&self, mut vector: [S::Real; D]) -> [S::Real; D] {
        if let Some(mass) = self.mass {
            for axis in 0..D {
                vector[axis] = vector[axis] * mass;
            }
        }
        vector
    }
}

/// What is drawn for a cell.
pub struct CellDraws<S: Simd> {
    /// Of its rotation. In 2D it is ±z.
    pub axis: [S::Real; 3],
    /// With the thermostat, a canonical energy for its [`CellRule::freedom`].
    pub energy: Option<S::Real>,
    /// What any beads in it weigh more than as many solvent particles.
    pub excess_mass: Option<S::Real>,
}

impl<S: Simd> CellDraws<S> {
    /// Takes the cell's wide sums. Also gives the count as an integer.
    #[inline(always)]
    pub fn take_moments<const D: usize>(
        &self,
        quantum: &VelocityQuantum,
        sums: &mut Row<S>,
    ) -> (Moments<S, D>, S::Word) {
        let (mut moments, count) = quantum.take_moments::<S, D>(sums);
        if let Some(excess) = self.excess_mass {
            moments.mass = moments.count + excess;
        }
        (moments, count)
    }
}

/// Every method runs inside a kernel, and must be `#[inline(always)]`.
pub trait CellRule: Copy {
    /// Whether a particle's work is so short that the pass gains from being compiled for each usual case.
    const IS_LIGHT: bool = false;

    fn needs(dimension: usize) -> Needs;

    /// The degrees of freedom that the thermostat scales among that many particles.
    #[inline(always)]
    fn freedom(_dimension: usize, _count: i32) -> i32 {
        0
    }

    fn add<S: Simd, const D: usize>(&self, member: &Member<S, D>, terms: &mut Row<S>);

    /// Takes the sums in the order in which [`CellRule::add`] gave their terms.
    fn solve<S: Simd, const D: usize>(&self, sums: &mut Row<S>, draws: &CellDraws<S>, collision: &mut Row<S>);

    /// Takes the collision in the order in which [`CellRule::solve`] gave it. With fresh velocities,
    /// `velocity` is the particle's fresh one: its old one lives on in the sums alone.
    fn apply<S: Simd, const D: usize>(
        &self,
        collision: &mut Row<S>,
        place: [S::Real; D],
        velocity: [S::Real; D],
    ) -> [S::Real; D];
}
