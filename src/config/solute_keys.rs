//! The keys of `[solutes]`, declared as those of `keys.rs` are.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::declare::Fallback::{Estimated, Implied, Is, Required, Unset};
use super::declare::OnResume::{Fixed, Movable};
use super::declare::{Key, Section, choices, read_key, section, sections};
use super::entries::Entries;
use super::form::{Components, Count, FilePath, Form, NumberIn, OneOf, Optional, Switch, Vector};

pub const MAX_BEADS: u64 = 1_000_000_000;
pub const MAX_MD_STEPS: u64 = 100_000;
pub const MASSES: RangeInclusive<f64> = 1e-3..=1e5;
const LENGTHS: RangeInclusive<f64> = 1e-3..=1e6;
const LENGTHS_FROM_ZERO: RangeInclusive<f64> = 0.0..=1e6;
const STRENGTHS: RangeInclusive<f64> = 1e-30..=1e30;
const STRENGTHS_FROM_ZERO: RangeInclusive<f64> = 0.0..=1e30;

choices! {
    BondKind { Fene = "fene", Harmonic = "harmonic" }
    PairKind { Wca = "wca", Lj = "lj", None = "none" }
}

sections! {
    Solutes {
        #[serde(flatten)]
        beads: BeadKeys,
        #[serde(skip_serializing_if = "Option::is_none")]
        bond: Option<BondKeys>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pair: Option<PairKeys>,
        #[serde(skip_serializing_if = "Option::is_none")]
        bend: Option<BendKeys>,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        bead_type: BTreeMap<String, BeadType>,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        bond_type: BTreeMap<String, BondType>,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        pair_type: BTreeMap<String, PairType>,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        bend_type: BTreeMap<String, BendType>,
    }
    {}
}

section! {
    "solutes": BeadKeys {
        /// Molecules, placed at random. See [Solutes](solutes.md)
        count: Option<u64> = Optional(Count(1..=MAX_BEADS)), Implied("1", "1"), Fixed;
        /// Beads in each molecule
        length: Option<u64> = Optional(Count(1..=MAX_BEADS)), Implied("1", "10"), Fixed;
        /// Whether a molecule's ends are bonded
        ring: bool = Switch, Is("false"), Fixed;
        /// A GSD file of beads, in place of `count`, `length` and `ring`
        file: Option<String> = Optional(FilePath), Unset(r#""start.gsd""#), Movable;
        /// That of each bead
        mass: Option<f64> = Optional(NumberIn(MASSES)), Implied("fluid.density, or the file's", "10"), Fixed;
        /// Steps of molecular dynamics in each τ
        md_steps: u64 = Count(1..=MAX_MD_STEPS), Estimated("20, or more for stiff forces", "20"), Fixed;
        /// A constant force on each bead. `[force]` acts on the solvent alone
        force: Option<Components> = Optional(Vector), Unset("[0, -0.1]"), Fixed;
    }
}

section! {
    "solutes.bond": BondKeys {
        /// −½ k r0² ln(1 − r²/r0²), or ½ k (r − r0)²
        kind: Option<BondKind> = Optional(OneOf(BondKind::CHOICES)), Unset(r#""fene""#), Fixed;
        /// The spring constant
        k: Option<f64> = Optional(NumberIn(STRENGTHS)), Unset("30"), Fixed;
        /// The length at which a FENE bond breaks, or at which a harmonic one rests
        r0: Option<f64> = Optional(NumberIn(LENGTHS_FROM_ZERO)), Implied("0 if harmonic", "1.5"), Fixed;
    }
}

section! {
    "solutes.pair": PairKeys {
        /// Lennard-Jones, or its repulsive part alone. It acts between bonded beads too
        kind: PairKind = OneOf(PairKind::CHOICES), Is(r#""wca""#), Fixed;
        /// The energy ε
        epsilon: f64 = NumberIn(STRENGTHS_FROM_ZERO), Is("1.0"), Fixed;
        /// The diameter σ
        sigma: f64 = NumberIn(LENGTHS), Is("1.0"), Fixed;
        /// Where Lennard-Jones ends, in cells. The energy is shifted to zero there
        cutoff: Option<f64> = Optional(NumberIn(LENGTHS)), Implied("2.5σ", "2.5"), Fixed;
    }
}

section! {
    "solutes.bend": BendKeys {
        /// k (1 − cos θ), with θ the angle between successive bonds
        k: f64 = NumberIn(STRENGTHS_FROM_ZERO), Required("5"), Fixed;
    }
}

section! {
    "solutes.bead_type.NAME": BeadType {
        /// That on one type of bead
        force: Option<Components> = Optional(Vector), Implied("solutes.force", "[0, 0.1]"), Fixed;
    }
}

section! {
    #[derive(Default)]
    "solutes.bond_type.NAME": BondType {
        /// That of one type of bond
        kind: Option<BondKind> = Optional(OneOf(BondKind::CHOICES)), Implied("solutes.bond.kind", r#""harmonic""#), Fixed;
        /// Likewise
        k: Option<f64> = Optional(NumberIn(STRENGTHS)), Implied("solutes.bond.k", "100"), Fixed;
        /// Likewise
        r0: Option<f64> = Optional(NumberIn(LENGTHS_FROM_ZERO)), Implied("solutes.bond.r0", "1.2"), Fixed;
    }
}

section! {
    #[derive(Default)]
    "solutes.pair_type.NAME": PairType {
        /// That between two types of bead, with a NAME such as A-B
        kind: Option<PairKind> = Optional(OneOf(PairKind::CHOICES)), Implied("solutes.pair.kind", r#""lj""#), Fixed;
        /// Likewise
        epsilon: Option<f64> = Optional(NumberIn(STRENGTHS_FROM_ZERO)), Implied("solutes.pair.epsilon", "0.5"), Fixed;
        /// Likewise
        sigma: Option<f64> = Optional(NumberIn(LENGTHS)), Implied("solutes.pair.sigma", "1.0"), Fixed;
        /// Likewise
        cutoff: Option<f64> = Optional(NumberIn(LENGTHS)), Implied("solutes.pair.cutoff", "2.5"), Fixed;
    }
}

section! {
    "solutes.bend_type.NAME": BendType {
        /// That of one type of angle
        k: f64 = NumberIn(STRENGTHS_FROM_ZERO), Required("10"), Fixed;
    }
}
