//! The solutes as they are simulated: what there is of each type, and the forces between them.

use super::bead_census::BeadCensus;
use crate::theory::{BondLaw, LoneBond, PairLaw};

/// The solutes, once their types are known.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    pub census: BeadCensus,
    pub field: ForceField,
}

/// Each list is in the order of the census's types. A type that nothing has, has no law.
#[derive(Clone, Debug, PartialEq)]
pub struct ForceField {
    pub bonds: Vec<Option<BondLaw>>,
    /// The k of each type of angle.
    pub bends: Vec<f64>,
    /// A row for each type of bead.
    pub pairs: Vec<Vec<Option<PairLaw>>>,
    /// The constant force on each type of bead.
    pub forces: Vec<[f64; 3]>,
}

impl ForceField {
    pub fn pair_laws(&self) -> impl Iterator<Item = &PairLaw> + Clone {
        self.pairs.iter().flatten().flatten()
    }

    /// The longest cutoff; zero if there is no pair force.
    pub fn cutoff(&self) -> f64 {
        self.pair_laws().map(|law| law.cutoff).fold(0.0, f64::max)
    }

    /// Whether beads act on each other.
    pub fn interacts(&self) -> bool {
        self.cutoff() > 0.0 || self.bonds.iter().any(Option::is_some) || self.bends.iter().any(|&k| k > 0.0)
    }

    /// Each type of bond, as it is between beads of the first type that there are any of.
    pub fn lone_bonds(&self, kt: f64, dimension: usize) -> impl Iterator<Item = LoneBond> {
        let pair = self.pairs.iter().enumerate().find_map(|(kind, row)| row[kind].as_ref());
        self.bonds.iter().flatten().map(move |bond| LoneBond::new(bond, pair, kt, dimension))
    }
}
