//! The collision rules, and all that the rest of the program knows of each.

use super::declare::choices;
use crate::theory::Formulas;

choices! {
    Rule { Srd = "srd", Andersen = "andersen" }
}

pub struct RuleTraits {
    /// What the results call it.
    pub title: &'static str,
    /// Whether it reads `collision.angle`.
    pub uses_angle: bool,
    /// Whether it draws the cell's energy afresh. Any other rule keeps that energy, and can be given the
    /// Maxwell thermostat.
    pub is_thermostat: bool,
    pub formulas: Formulas,
}

impl Rule {
    pub fn traits(self) -> RuleTraits {
        match self {
            Self::Srd => {
                RuleTraits { title: "SRD", uses_angle: true, is_thermostat: false, formulas: Formulas::Srd }
            }
            Self::Andersen => RuleTraits {
                title: "Andersen rule",
                uses_angle: false,
                is_thermostat: true,
                formulas: Formulas::Andersen,
            },
        }
    }
}
