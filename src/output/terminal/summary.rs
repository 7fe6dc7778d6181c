//! The table of a run's results.

use std::fmt;

use super::fluid::describe;
use super::format::{shown, significant, table};
use crate::analysis::{Coefficient, Estimate, Source};
use crate::output::results::{Status, Summary};

/// The header of a [`Section`].
pub const HEADER: [&str; 4] = ["", "measured", "theory", "off by"];

const PRINTED_SOLIDS: usize = 6;

/// ν, D_T, c and Γ.
const COEFFICIENTS: [&str; 4] =
    ["shear viscosity ν", "thermal diffusivity D_T", "sound speed c", "sound attenuation Γ"];

/// Rows of name, measurement, theory and their difference, under a title if a run has several such tables.
pub struct Section {
    pub title: Option<String>,
    pub rows: Vec<[String; 4]>,
}

impl Summary {
    /// In a run with shells, the best value of each coefficient, with a name that says where it is from. Where
    /// there is none, it is the estimate that the shortest run would mend.
    pub fn best_values(&self) -> Vec<(String, &Estimate)> {
        let Some(dispersion) = &self.dispersion else { return Vec::new() };
        let best = Coefficient::of_fluid(&self.config).filter_map(|which| {
            let own = |source: Source| self.coefficient(which, source);
            let soonest = || {
                let steps = |&source: &Source| {
                    own(source).and_then(|estimate| estimate.steps_needed).unwrap_or(u64::MAX)
                };
                [Source::Box, Source::LowestModes].into_iter().min_by_key(steps)
            };
            let source = Source::best(Source::ALL.map(|source| own(source)?.error)).or_else(soonest)?;
            let origin = ["all shells, k → 0", "all shells, in this box", "lowest modes"][source as usize];
            Some((format!("{} ({origin})", COEFFICIENTS[which]), own(source)?))
        });
        let slopes = dispersion.telling_slopes();
        best.chain(slopes.map(|(symbol, slope)| (format!("slope of {symbol} in ln(1/k)"), slope))).collect()
    }

    /// The other quantities that head the results, with their names.
    pub fn headlines(&self) -> Vec<(&'static str, &Estimate)> {
        let transport = &self.transport;
        if let Some((flow, general)) = self.flow.as_ref().zip(self.general_flow()) {
            let forced = [("permeability", &general.permeability), ("drag on all solids", &general.drag)];
            let forced = forced.into_iter().filter(|_| self.config.acceleration() != 0.0);
            return [("superficial velocity U", &general.superficial_velocity)]
                .into_iter()
                .chain(forced)
                .chain([("temperature kT", &flow.temperature)])
                .collect();
        }
        if let Some(flow) = self.flow.as_ref().filter(|_| !self.config.is_undriven()) {
            let slip = self.config.walls.map(|_| ("slip length", &flow.slip_length));
            let always =
                [("temperature kT", &flow.temperature), ("equilibrium fits", &transport.shear_viscosity)];
            return [("viscosity ν from the flow", &flow.viscosity)]
                .into_iter()
                .chain(slip)
                .chain(always)
                .collect();
        }
        // Below the best values, symbols are enough.
        let [viscosity, of_entropy, of_density, speed, attenuation] = match self.dispersion {
            Some(_) => ["ν", "D_T (entropy)", "D_T (density)", "c", "Γ"],
            None => [
                COEFFICIENTS[0],
                "thermal diffusivity D_T (entropy)",
                "thermal diffusivity D_T (density)",
                COEFFICIENTS[2],
                COEFFICIENTS[3],
            ],
        };
        let mut headlines = vec![
            (viscosity, &transport.shear_viscosity),
            (of_entropy, &transport.thermal_diffusivity),
            (of_density, &transport.thermal_diffusivity_from_density),
            (speed, &transport.sound_speed),
            (attenuation, &transport.sound_attenuation),
            ("bulk viscosity γ (formula's ν)", &transport.bulk_viscosity),
            ("bulk viscosity γ (measured ν)", &transport.bulk_viscosity_with_measured_shear),
        ];
        if let Some(results) = &self.green_kubo {
            headlines.extend([
                ("kinetic viscosity ν_kin (Green-Kubo)", &results.kinetic_viscosity),
                ("self-diffusion D", &results.self_diffusion),
                ("p₂ (theory: λ → 0)", &results.p2),
                ("p₃ (theory: λ → 0)", &results.p3),
                ("δG(2τ)", &results.delta_stress),
                ("δH(2τ)", &results.delta_velocity),
            ]);
        }
        headlines
    }

    /// The tables of results, and the notes that they refer to. They list up to `solids` solids.
    pub fn sections<'a>(&'a self, solids: usize) -> (Vec<Section>, Vec<&'a str>) {
        let mut notes = Vec::new();
        let mut row = |name: &str, estimate: &'a Estimate| {
            let note = estimate.reason.as_deref().or(estimate.caveat.as_deref()).map(|text| {
                if !notes.contains(&text) {
                    notes.push(text);
                }
                format!(" [{}]", 1 + notes.iter().take_while(|&&note| note != text).count())
            });
            let measured = shown(estimate).unwrap_or("no fit".into()) + &note.unwrap_or_default();
            let difference =
                estimate.deviation().map_or(String::new(), |deviation| format!("{deviation:+.1} σ"));
            [name.to_owned(), measured, significant(estimate.theory.unwrap_or(f64::NAN), 5), difference]
        };
        let of_solutes = self.solutes.as_ref().map(|results| Section {
            title: Some(format!(
                "The solutes, {} bead(s) in {} molecule(s)",
                results.beads, results.molecules
            )),
            rows: self.solute_rows().iter().map(|(name, estimate)| row(name, estimate)).collect(),
        });
        if self.solutes.is_some() && self.modes.is_empty() && self.flow.is_none() && self.green_kubo.is_none()
        {
            return (of_solutes.into_iter().collect(), notes);
        }
        let best = self.best_values().iter().map(|(name, estimate)| row(name, estimate)).collect();
        let rows = self.headlines().into_iter().map(|(name, estimate)| row(name, estimate)).collect();
        let Some(dispersion) = &self.dispersion else {
            let of_solids: Vec<_> =
                self.solid_rows(solids).iter().map(|(name, estimate)| row(name, estimate)).collect();
            let title = match self.solids.len() {
                all if all > solids => format!("On the first {solids} of {all} solids; summary.json has all"),
                _ => "On each solid".into(),
            };
            let of_solids =
                (!of_solids.is_empty()).then_some(Section { title: Some(title), rows: of_solids });
            let own = Section { title: self.solutes.as_ref().map(|_| "The solvent".into()), rows };
            return (of_solutes.into_iter().chain([own]).chain(of_solids).collect(), notes);
        };
        let modes: u64 = dispersion.shells.iter().map(|shell| shell.modes).sum();
        let titles = [
            format!("Best values, from the shells of {modes} mode(s) or from the lowest alone"),
            format!(
                "The lowest modes alone{}",
                if self.green_kubo.is_some() { ", and Green-Kubo sums" } else { "" }
            ),
        ];
        let own =
            titles.into_iter().zip([best, rows]).map(|(title, rows)| Section { title: Some(title), rows });
        (of_solutes.into_iter().chain(own).collect(), notes)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "Fluid: {}", describe(&self.config))?;
        writeln!(
            f,
            "Run: {} replica(s) of {} particles, {} steps each\n",
            self.config.run.replicas, self.particles, self.steps
        )?;
        if self.status == Status::Stopped {
            writeln!(f, "The run stopped early. These are the results so far.\n")?;
        }
        let (sections, notes) = self.sections(PRINTED_SOLIDS);
        for Section { title, rows } in sections {
            title.iter().try_for_each(|title| writeln!(f, "{title}:"))?;
            writeln!(f, "{}\n", table(HEADER, rows))?;
        }
        for (index, note) in notes.iter().enumerate() {
            writeln!(f, "[{}] {note}", index + 1)?;
        }
        if let (Some(k), Some(_)) = (self.config.lowest_wave_number(), self.transport.shear_viscosity.value) {
            writeln!(
                f,
                "The lowest modes are at |k| = {k:.4}. The theory assumes k → 0 and molecular chaos, so real differences are usual."
            )?;
        }
        if let Some(note) = self.green_kubo.as_ref().and_then(|results| results.note) {
            writeln!(f, "{note}")?;
        }
        self.solute_remarks()
            .iter()
            .chain(&self.flow_remarks())
            .try_for_each(|remark| writeln!(f, "{remark}"))?;
        for warning in &self.findings {
            writeln!(f, "Warning: {warning}")?;
        }
        let drift = &self.conservation;
        let [energy, momentum] =
            self.config.conserves().map(|kept| if kept { "" } else { " (not conserved here)" });
        writeln!(
            f,
            "Drift: energy {:.1e}{}, momentum {:.1e}{}; {} particles lost",
            drift.energy_drift, energy, drift.momentum_drift, momentum, drift.particles_lost
        )?;
        writeln!(f, "State hash: {}", self.state_hash)?;
        write!(f, "{}", self.performance)
    }
}
