//! The quantities that a sweep tabulates and plots.

pub struct Quantity {
    pub column: &'static str,
    pub symbol: &'static str,
    /// The section of summary.json that holds `column`.
    pub section: &'static str,
}

impl Quantity {
    pub fn plot_stem(&self) -> String {
        format!("sweep_{}", self.column)
    }
}

const fn quantity(section: &'static str, column: &'static str, symbol: &'static str) -> Quantity {
    Quantity { column, symbol, section }
}

pub const QUANTITIES: &[Quantity] = &[
    quantity("transport", "shear_viscosity", "ν"),
    quantity("transport", "thermal_diffusivity", "D_T"),
    quantity("transport", "sound_speed", "c"),
    quantity("transport", "sound_attenuation", "Γ"),
    quantity("transport", "bulk_viscosity", "γ"),
    quantity("transport", "self_diffusion", "D"),
    quantity("flow", "viscosity", "ν (flow)"),
    quantity("flow", "slip_length", "slip length"),
    quantity("green_kubo", "kinetic_viscosity", "ν_kin"),
    quantity("green_kubo", "p2", "p₂"),
    quantity("green_kubo", "p3", "p₃"),
    quantity("green_kubo", "delta_stress", "δG(2τ)"),
    quantity("green_kubo", "delta_velocity", "δH(2τ)"),
];
