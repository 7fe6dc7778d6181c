//! From the keys of `[solutes]` to the potential of each type of bond, angle and pair.

use std::collections::BTreeMap;

use super::bead_census::{BeadCensus, TypeCount};
use super::settings::Settings;
use super::solute_keys::{BondKind, PairKind, Solutes};
use super::solution::ForceField;
use crate::error::{Result, refuse};
use crate::theory::{BondLaw, PairLaw};

/// The default cutoff of Lennard-Jones, in units of σ.
const LJ_CUTOFF: f64 = 2.5;

impl ForceField {
    pub(super) fn new(keys: &Solutes, census: &BeadCensus, settings: &Settings) -> Result<Self> {
        let beads = &census.bead_types;
        let names = |types: &[TypeCount]| types.iter().map(|kind| kind.name.clone()).collect::<Vec<_>>();
        let pair_names = beads.iter().flat_map(|a| beads.iter().map(|b| format!("{}-{}", a.name, b.name)));
        check_names("bead", &keys.bead_type, names(beads))?;
        check_names("bond", &keys.bond_type, names(&census.bond_types))?;
        check_names("bend", &keys.bend_type, names(&census.angle_types))?;
        check_names("pair", &keys.pair_type, pair_names.collect())?;

        let bond =
            |kind: &TypeCount| (kind.count > 0).then(|| keys.bond_law(&kind.name, settings)).transpose();
        let pair = |a: &TypeCount, b: &TypeCount| match a.count.min(b.count) {
            0 => Ok(None),
            _ => keys.pair_law(&a.name, &b.name, settings),
        };
        let force = |kind: &TypeCount| {
            let own = keys.bead_type.get(&kind.name).and_then(|own| own.force);
            own.or(keys.beads.force).filter(|_| kind.count > 0).unwrap_or_default().values
        };
        let row = |a: &TypeCount| beads.iter().map(|b| pair(a, b)).collect();
        Ok(Self {
            bonds: census.bond_types.iter().map(bond).collect::<Result<_>>()?,
            bends: census.angle_types.iter().map(|kind| keys.bending(kind)).collect::<Result<_>>()?,
            pairs: beads.iter().map(row).collect::<Result<_>>()?,
            forces: beads.iter().map(force).collect(),
        })
    }
}

/// Refuses a section for a type that there isn't.
fn check_names<T>(what: &str, sections: &BTreeMap<String, T>, known: Vec<String>) -> Result<()> {
    let Some(name) = sections.keys().find(|name| !known.contains(name)) else { return Ok(()) };
    let some =
        format!("{:?}{}", &known[..known.len().min(12)], if known.len() > 12 { " and others" } else { "" });
    refuse!("[solutes.{what}_type.{name}] is for no type of these solutes, which have {some}")
}

impl Solutes {
    fn bond_law(&self, name: &str, settings: &Settings) -> Result<BondLaw> {
        let (own, general) = (self.bond_type.get(name).cloned().unwrap_or_default(), self.bond.as_ref());
        let general_kind = general.and_then(|general| general.kind);
        // The r0 of one kind means nothing to the other.
        let is_alike = own.kind.zip(general_kind).is_none_or(|(own, general)| own == general);
        let r0 = own.r0.or(general.and_then(|general| general.r0).filter(|_| is_alike));
        let missing = match (own.kind.or(general_kind), own.k.or(general.and_then(|general| general.k)), r0) {
            (Some(BondKind::Harmonic), Some(k), r0) => {
                return Ok(BondLaw::Harmonic { k, r0: r0.unwrap_or(0.0) });
            }
            (Some(BondKind::Fene), Some(k), Some(r0)) if r0 > 0.0 => return Ok(BondLaw::Fene { k, r0 }),
            (Some(_), Some(_), Some(_)) => {
                let section = if own.r0.is_some() { format!("bond_type.{name}") } else { "bond".into() };
                return Err(
                    settings.blame(&format!("solutes.{section}.r0"), "must be positive for a FENE bond")
                );
            }
            (None, None, _) => "kind, k and r0",
            (None, ..) => "kind",
            (_, None, _) => "k",
            _ => "r0",
        };
        refuse!(
            "the bonds of type {name:?} lack {missing}: give [solutes.bond] or [solutes.bond_type.{name}] that"
        )
    }

    fn bending(&self, TypeCount { name, count }: &TypeCount) -> Result<f64> {
        match self.bend_type.get(name).map(|own| own.k).or(self.bend.as_ref().map(|general| general.k)) {
            _ if *count == 0 => Ok(0.0),
            Some(k) => Ok(k),
            None => refuse!(
                "the angles of type {name:?} lack k: give [solutes.bend] or [solutes.bend_type.{name}] one, or 0 for no force"
            ),
        }
    }

    fn pair_law(&self, a: &str, b: &str, settings: &Settings) -> Result<Option<PairLaw>> {
        let [name, reverse] = [format!("{a}-{b}"), format!("{b}-{a}")];
        if name != reverse && self.pair_type.contains_key(&name) && self.pair_type.contains_key(&reverse) {
            refuse!(
                "[solutes.pair_type.{name}] and [solutes.pair_type.{reverse}] are the same pair: keep one"
            );
        }
        let (section, general) = (self.pair_type.get_key_value(&name), self.pair.as_ref());
        let section = section.or(self.pair_type.get_key_value(&reverse));
        if section.is_none() && general.is_none() {
            if self.pair_type.is_empty() {
                return Ok(None);
            }
            refuse!(
                "the pairs of type {name:?} have no parameters: add [solutes.pair] or [solutes.pair_type.{name}], with kind = \"none\" for no force"
            );
        }
        let own = section.map(|(_, own)| own.clone()).unwrap_or_default();
        let kind = own.kind.or(general.map(|general| general.kind)).unwrap_or_default();
        let epsilon = own.epsilon.or(general.map(|general| general.epsilon)).unwrap_or(1.0);
        let sigma = own.sigma.or(general.map(|general| general.sigma)).unwrap_or(1.0);
        if let Some((name, _)) = section.filter(|_| own.cutoff.is_some() && kind == PairKind::Wca) {
            return Err(settings.blame(&format!("solutes.pair_type.{name}.cutoff"), WCA_CUTOFF));
        }
        let cutoff = match kind {
            PairKind::Lj => {
                own.cutoff.or(general.and_then(|general| general.cutoff)).unwrap_or(LJ_CUTOFF * sigma)
            }
            _ => PairLaw::REPULSIVE * sigma,
        };
        if kind == PairKind::Lj && cutoff < sigma {
            refuse!(
                "the pairs of type {name:?} have a cutoff of {cutoff}, which lies within their σ = {sigma}: it counts cells, not σ"
            );
        }
        Ok((kind != PairKind::None && epsilon > 0.0).then_some(PairLaw { epsilon, sigma, cutoff }))
    }

    /// Refuses a general cutoff that no pair would use.
    pub(super) fn check_cutoff(&self, settings: &Settings) -> Result<()> {
        let is_idle =
            self.pair.as_ref().is_some_and(|pair| pair.cutoff.is_some() && pair.kind == PairKind::Wca)
                && self.pair_type.values().all(|own| own.kind != Some(PairKind::Lj));
        if is_idle { Err(settings.blame("solutes.pair.cutoff", WCA_CUTOFF)) } else { Ok(()) }
    }
}

const WCA_CUTOFF: &str = "\"wca\" ends at 2^(1/6) σ. For another cutoff, set kind = \"lj\"";
