//! What is known of the beads as a whole, whether they come from the config or from a file.

use serde::{Deserialize, Serialize};

use crate::codec::named;

/// One type of bead, bond or angle, and how many there are of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TypeCount {
    pub name: String,
    pub count: u64,
}

named!(TypeCount { name, count });

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BeadCensus {
    pub bead_types: Vec<TypeCount>,
    pub bond_types: Vec<TypeCount>,
    pub angle_types: Vec<TypeCount>,
    /// Sets of beads that are joined by bonds or angles. A free bead is one too.
    pub molecules: u64,
    /// The beads of the largest.
    pub largest: u64,
    /// Whether some molecule is joined to its own periodic image.
    pub is_endless: bool,
    pub lightest: f64,
    pub heaviest: f64,
    pub total_mass: f64,
    /// That of what was read from a file.
    pub checksum: u64,
}

named!(BeadCensus {
    bead_types,
    bond_types,
    angle_types,
    molecules,
    largest,
    is_endless,
    lightest,
    heaviest,
    total_mass,
    checksum
});

fn total(types: &[TypeCount]) -> u64 {
    types.iter().map(|kind| kind.count).sum()
}

impl BeadCensus {
    /// That of equal chains or rings, with or without angles.
    pub fn of_chains(count: u64, length: u64, is_ring: bool, bends: bool, mass: f64) -> Self {
        let one_type = |name: &str, members: u64, is_wanted: bool| {
            let each = if is_ring { length } else { (length + 1).saturating_sub(members) };
            Vec::from_iter(
                (is_wanted && each > 0).then(|| TypeCount { name: name.into(), count: count * each }),
            )
        };
        Self {
            bead_types: one_type("A", 1, true),
            bond_types: one_type("A-A", 2, true),
            angle_types: one_type("A-A-A", 3, bends),
            molecules: count,
            largest: length,
            is_endless: false,
            lightest: mass,
            heaviest: mass,
            total_mass: mass * (count * length) as f64,
            checksum: 0,
        }
    }

    pub fn beads(&self) -> u64 {
        total(&self.bead_types)
    }

    pub fn bonds(&self) -> u64 {
        total(&self.bond_types)
    }

    pub fn angles(&self) -> u64 {
        total(&self.angle_types)
    }
}
