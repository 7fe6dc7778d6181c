//! The quantities that a sweep tabulates and plots.

use super::summary::Summary;
use crate::analysis::Coefficient::{Attenuation, Diffusivity, SoundSpeed, Viscosity};
use crate::analysis::{Estimate, Source};

pub struct Quantity {
    pub column: &'static str,
    pub symbol: &'static str,
    /// `None` in a run that doesn't measure it.
    pub estimate: fn(&Summary) -> Option<&Estimate>,
}

impl Quantity {
    /// The same coefficient from `source`. Only ν, D_T, c and Γ have any but the lowest modes.
    pub fn from(&self, source: Source) -> Option<&'static Self> {
        let prefix = ["limit_", "box_", ""][source as usize];
        QUANTITIES.iter().find(|other| other.column.strip_prefix(prefix) == Some(self.column))
    }

    pub fn is_from_shells(&self) -> bool {
        ["limit_", "box_"].iter().any(|prefix| self.column.starts_with(prefix))
    }

    pub fn plot_stem(&self) -> String {
        format!("sweep_{}", self.column)
    }
}

const fn quantity(
    column: &'static str,
    symbol: &'static str,
    estimate: fn(&Summary) -> Option<&Estimate>,
) -> Quantity {
    Quantity { column, symbol, estimate }
}

pub const QUANTITIES: &[Quantity] = &[
    quantity("shear_viscosity", "ν", |run| Some(&run.transport.shear_viscosity)),
    quantity("thermal_diffusivity", "D_T", |run| Some(&run.transport.thermal_diffusivity)),
    quantity("sound_speed", "c", |run| Some(&run.transport.sound_speed)),
    quantity("sound_attenuation", "Γ", |run| Some(&run.transport.sound_attenuation)),
    quantity("bulk_viscosity", "γ", |run| Some(&run.transport.bulk_viscosity)),
    quantity("self_diffusion", "D", |run| run.transport.self_diffusion.as_ref()),
    quantity("viscosity", "ν (flow)", |run| {
        Some(&run.flow.as_ref().filter(|flow| flow.general.is_none())?.viscosity)
    }),
    quantity("slip_length", "slip length", |run| {
        Some(&run.flow.as_ref().filter(|flow| flow.general.is_none())?.slip_length)
    }),
    quantity("porosity", "porosity", |run| Some(&run.general_flow()?.porosity_estimate)),
    quantity("superficial_velocity", "U", |run| Some(&run.general_flow()?.superficial_velocity)),
    quantity("permeability", "permeability", |run| Some(&run.general_flow()?.permeability)),
    quantity("drag", "drag", |run| Some(&run.general_flow()?.drag)),
    quantity("torque", "torque", |run| run.general_flow()?.torque.as_ref()),
    quantity("solutes_temperature", "kT (beads)", |run| Some(&run.solutes.as_ref()?.temperature)),
    quantity("solutes_diffusion", "D (solutes)", |run| Some(&run.solutes.as_ref()?.diffusion)),
    quantity("solutes_corrected_diffusion", "D (large box)", |run| {
        Some(&run.solutes.as_ref()?.corrected_diffusion)
    }),
    quantity("solutes_velocity", "drift", |run| {
        run.solutes.as_ref()?.velocity.get(run.config.bead_force_axis()?)
    }),
    quantity("solutes_gyration_radius_squared", "R_g²", |run| {
        Some(&run.solutes.as_ref()?.gyration_radius_squared)
    }),
    quantity("solutes_gyration_xx", "G_xx", |run| run.sheared_gyration(0, 0)),
    quantity("solutes_gyration_yy", "G_yy", |run| run.sheared_gyration(1, 1)),
    quantity("solutes_gyration_xy", "G_xy", |run| run.sheared_gyration(0, 1)),
    quantity("solutes_bond_length", "bond", |run| Some(&run.solutes.as_ref()?.bond_length)),
    quantity("solutes_relaxation_time", "τ₁", |run| Some(&run.solutes.as_ref()?.relaxation_time)),
    quantity("kinetic_viscosity", "ν_kin", |run| Some(&run.green_kubo.as_ref()?.kinetic_viscosity)),
    quantity("p2", "p₂", |run| Some(&run.green_kubo.as_ref()?.p2)),
    quantity("p3", "p₃", |run| Some(&run.green_kubo.as_ref()?.p3)),
    quantity("delta_stress", "δG(2τ)", |run| Some(&run.green_kubo.as_ref()?.delta_stress)),
    quantity("delta_velocity", "δH(2τ)", |run| Some(&run.green_kubo.as_ref()?.delta_velocity)),
    quantity("box_shear_viscosity", "ν (box)", |run| run.coefficient(Viscosity, Source::Box)),
    quantity("box_thermal_diffusivity", "D_T (box)", |run| run.coefficient(Diffusivity, Source::Box)),
    quantity("box_sound_speed", "c (box)", |run| run.coefficient(SoundSpeed, Source::Box)),
    quantity("box_sound_attenuation", "Γ (box)", |run| run.coefficient(Attenuation, Source::Box)),
    quantity("limit_shear_viscosity", "ν (k → 0)", |run| run.coefficient(Viscosity, Source::Limit)),
    quantity("limit_thermal_diffusivity", "D_T (k → 0)", |run| run.coefficient(Diffusivity, Source::Limit)),
    quantity("limit_sound_speed", "c (k → 0)", |run| run.coefficient(SoundSpeed, Source::Limit)),
    quantity("limit_sound_attenuation", "Γ (k → 0)", |run| run.coefficient(Attenuation, Source::Limit)),
];
