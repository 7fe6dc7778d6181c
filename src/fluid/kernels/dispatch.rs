//! Running a task on a patch's tables, compiled for the form that they have and for its rule.

use super::cell_sums::{COMPACT, WIDE};
use super::collision_bits::{PackedRotation, collision_words};
use super::fresh_velocities::FreshVelocities;
use super::particle_pass::ParticleTask;
use super::rule_collider::RuleCollider;
use super::simd::{Kernel, Simd, Task};
use super::srd_collider::SrdCollider;
use super::tables::{CellTask, RuleTask, TableView};
use crate::fluid::collision::{AnyRule, CellRule, WithRule};

/// What decides the loops of the particle pass.
#[derive(Clone, Copy)]
pub enum Collisions {
    /// Plain SRD, and whether it has the thermostat.
    Srd(PackedRotation, bool),
    /// With the fresh velocities of the collisions that are applied, and of those that are summed for.
    Rule(AnyRule, [FreshVelocities; 2]),
}

impl Collisions {
    /// The same with other fresh velocities, both to apply and to sum for.
    pub fn with(self, fresh: FreshVelocities) -> Self {
        if let Self::Rule(rule, _) = self { Self::Rule(rule, [fresh; 2]) } else { self }
    }
}

impl TableView<'_> {
    pub fn run_on_particles<T: ParticleTask>(
        self,
        kernel: Kernel,
        collisions: Collisions,
        task: T,
    ) -> T::Output {
        match collisions {
            Collisions::Srd(rotation, false) => self.run_srd(kernel, WithSrd::<T, false> { rotation, task }),
            Collisions::Srd(rotation, true) => self.run_srd(kernel, WithSrd::<T, true> { rotation, task }),
            Collisions::Rule(rule, fresh) => self.run_rule(kernel, rule, WithFresh { fresh, task }),
        }
    }

    /// They must be the tables of plain SRD.
    pub fn run_srd<T: CellTask>(self, kernel: Kernel, task: T) -> T::Output {
        let dimension = self.domain.grid.dimension;
        assert!(self.collision_words == collision_words(dimension));
        assert!(self.sum_words == WIDE || (self.sum_words, dimension) == (COMPACT, 2));
        kernel.run(dimension, OnSrdTables { tables: self, task })
    }

    /// They must be the tables of that rule.
    pub fn run_rule<T: RuleTask>(self, kernel: Kernel, rule: AnyRule, task: T) -> T::Output {
        let needs = rule.needs(self.domain.grid.dimension);
        assert!(self.collision_words == needs.collision_words);
        assert!(
            self.sum_words == needs.sum_words
                || needs.fresh_velocities && self.sum_words == needs.sum_words + WIDE
        );
        rule.run(OnKernel { kernel, tables: self, task })
    }
}

struct WithSrd<T, const SCALED: bool> {
    rotation: PackedRotation,
    task: T,
}

impl<T: ParticleTask, const SCALED: bool> CellTask for WithSrd<T, SCALED> {
    type Output = T::Output;

    #[inline(always)]
    fn run<S: Simd, const D: usize, const W: usize>(self, tables: TableView) -> T::Output {
        assert!(W == WIDE || !SCALED);
        self.task.run::<S, D, _>(SrdCollider::<S, W, SCALED>::new(self.rotation), tables)
    }
}

struct WithFresh<T> {
    fresh: [FreshVelocities; 2],
    task: T,
}

impl<T: ParticleTask> RuleTask for WithFresh<T> {
    type Output = T::Output;

    #[inline(always)]
    fn run<S: Simd, R: CellRule, const D: usize>(self, rule: R, tables: TableView) -> T::Output {
        self.task.run::<S, D, _>(RuleCollider::new(rule, self.fresh), tables)
    }
}

struct OnSrdTables<'a, T> {
    tables: TableView<'a>,
    task: T,
}

impl<T: CellTask> Task for OnSrdTables<'_, T> {
    type Output = T::Output;

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) -> T::Output {
        if D == 2 && self.tables.sum_words == COMPACT {
            self.task.run::<S, 2, COMPACT>(self.tables)
        } else {
            self.task.run::<S, D, WIDE>(self.tables)
        }
    }
}

struct OnKernel<'a, T> {
    kernel: Kernel,
    tables: TableView<'a>,
    task: T,
}

impl<T: RuleTask> WithRule for OnKernel<'_, T> {
    type Output = T::Output;

    fn run<R: CellRule>(self, rule: R) -> T::Output {
        let Self { kernel, tables, task } = self;
        kernel.run(tables.domain.grid.dimension, OnRuleTables { rule, tables, task })
    }
}

struct OnRuleTables<'a, R, T> {
    rule: R,
    tables: TableView<'a>,
    task: T,
}

impl<R: CellRule, T: RuleTask> Task for OnRuleTables<'_, R, T> {
    type Output = T::Output;

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) -> T::Output {
        self.task.run::<S, R, D>(self.rule, self.tables)
    }
}
