//! What `srd-mpi theory` prints.

use std::fmt;

use serde::Serialize;

use super::fluid::describe;
use super::format::{significant, table};
use crate::config::Config;
use crate::theory::{Contributions, Corrections, Partners};

/// The formulas' values for one fluid. In JSON, one that diverges or has no formula is null.
#[derive(Serialize)]
pub struct TheoryTable {
    #[serde(skip)]
    fluid: String,
    cells: Vec<usize>,
    dimension: usize,
    shear_viscosity: Contributions,
    thermal_diffusivity: Contributions,
    self_diffusion: Contributions,
    sound_attenuation: Contributions,
    bulk_viscosity: f64,
    sound_speed: f64,
    schmidt_number: f64,
    prandtl_number: f64,
    /// For λ → 0; null in 3D.
    corrections: Option<Corrections>,
    /// Whether ν and D are averages over sampled cells, as for every rule that keeps angular momentum.
    sampled: bool,
}

impl TheoryTable {
    pub fn new(config: &Config) -> Self {
        let theory = config.theory();
        Self {
            fluid: describe(config),
            cells: config.fluid.cells.clone(),
            dimension: theory.dimension,
            shear_viscosity: theory.viscosity(),
            thermal_diffusivity: theory.thermal_diffusivity(),
            self_diffusion: theory.self_diffusion(),
            sound_attenuation: theory.sound_attenuation(),
            bulk_viscosity: theory.if_adiabatic(0.0),
            sound_speed: theory.if_adiabatic(theory.sound_speed()),
            schmidt_number: theory.schmidt_number(),
            prandtl_number: theory.prandtl_number(),
            corrections: theory.corrections(Partners::at_rest(theory.dimension)),
            sampled: theory.angular_momentum,
        }
    }
}

impl fmt::Display for TheoryTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let show = |value: f64| significant(value, 5);
        let split = [
            ("shear viscosity ν", self.shear_viscosity),
            ("thermal diffusivity D_T", self.thermal_diffusivity),
            ("self-diffusion D", self.self_diffusion),
            ("sound attenuation Γ", self.sound_attenuation),
        ];
        let whole = [
            ("bulk viscosity γ", self.bulk_viscosity),
            ("sound speed c", self.sound_speed),
            ("Schmidt number ν/D", self.schmidt_number),
            ("Prandtl number ν/D_T", self.prandtl_number),
        ];
        let split = split.map(|(name, parts)| {
            [name.into(), show(parts.kinetic), show(parts.collisional), show(parts.total)]
        });
        let whole = whole.map(|(name, value)| [name.into(), String::new(), String::new(), show(value)]);
        writeln!(f, "Fluid: {}\n", self.fluid)?;
        writeln!(f, "{}", table(["", "kinetic", "collisional", "total"], split.into_iter().chain(whole)))?;
        if self.sampled {
            writeln!(f, "\nν and D are averages over sampled single cells: this rule has no exact formula.")?;
        }
        let Some(corrections) = &self.corrections else { return writeln!(f, "\n{}", Corrections::SCOPE) };
        let Corrections { delta_stress, delta_velocity, kinetic_viscosity, self_diffusion, .. } =
            *corrections;
        let [stress, velocity, viscosity, diffusion] =
            [delta_stress, delta_velocity, kinetic_viscosity, self_diffusion].map(show);
        writeln!(
            f,
            "\nWith correlated collisions as for λ → 0: δG(2τ) = {stress}, δH(2τ) = {velocity}, ν_kin = {viscosity}, D = {diffusion}"
        )
    }
}
