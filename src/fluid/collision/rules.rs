//! Choosing among the [`CellRule`]s.

use super::andersen::Andersen;
use super::cell_rule::{CellRule, Needs};
use super::srd_with_spin::SrdWithSpin;
use crate::config::Rule;
use crate::fluid::model::Model;

#[derive(Clone, Copy)]
pub enum AnyRule {
    Andersen(Andersen<false>),
    AndersenWithSpin(Andersen<true>),
    SrdWithSpin(SrdWithSpin),
}

/// Work that is compiled for each rule.
pub trait WithRule {
    type Output;
    fn run<R: CellRule>(self, rule: R) -> Self::Output;
}

impl AnyRule {
    /// `None` for plain SRD.
    pub fn of(model: &Model) -> Option<Self> {
        match (model.collision.rule, model.collision.angular_momentum) {
            (Rule::Srd, false) => None,
            (Rule::Srd, true) => Some(Self::SrdWithSpin(SrdWithSpin::new(model))),
            (Rule::Andersen, false) => Some(Self::Andersen(Andersen::new(model))),
            (Rule::Andersen, true) => Some(Self::AndersenWithSpin(Andersen::new(model))),
        }
    }

    pub fn run<T: WithRule>(self, work: T) -> T::Output {
        match self {
            Self::Andersen(rule) => work.run(rule),
            Self::AndersenWithSpin(rule) => work.run(rule),
            Self::SrdWithSpin(rule) => work.run(rule),
        }
    }

    pub fn needs(self, dimension: usize) -> Needs {
        self.run(NeedsIn(dimension))
    }
}

struct NeedsIn(usize);

impl WithRule for NeedsIn {
    type Output = Needs;

    fn run<R: CellRule>(self, _: R) -> Needs {
        R::needs(self.0)
    }
}
