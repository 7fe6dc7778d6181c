//! The four coefficients that both the lowest modes and the shells give.

use std::ops::Index;

use super::judgement::Regime;
use crate::config::Config;
use crate::theory::{Theory, Waves};

/// ν, D_T, c and Γ. It indexes any array of four in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coefficient {
    Viscosity,
    Diffusivity,
    SoundSpeed,
    Attenuation,
}

impl Coefficient {
    pub const ALL: [Self; 4] = [Self::Viscosity, Self::Diffusivity, Self::SoundSpeed, Self::Attenuation];

    /// Those that the fluid of `config` has: a thermostat leaves no D_T.
    pub fn of_fluid(config: &Config) -> impl Iterator<Item = Self> + use<> {
        let has_heat = !config.collision.is_thermostatted();
        Self::ALL.into_iter().filter(move |&which| has_heat || which != Self::Diffusivity)
    }

    /// Its field in summary.json.
    pub fn name(self) -> &'static str {
        ["shear_viscosity", "thermal_diffusivity", "sound_speed", "sound_attenuation"][self]
    }

    pub fn symbol(self) -> &'static str {
        ["ν", "D_T", "c", "Γ"][self]
    }

    pub fn value_in(self, Waves { viscosity, sound }: Waves) -> f64 {
        [viscosity, sound.thermal_diffusivity, sound.sound_speed, sound.attenuation][self]
    }

    pub(super) fn regime(self, theory: &Theory, k: f64) -> Regime {
        match self {
            Self::Viscosity => Regime::of_momentum(theory, k),
            Self::Diffusivity => Regime::of_heat(theory, k),
            Self::SoundSpeed | Self::Attenuation => Regime::of_sound(theory, k),
        }
    }
}

impl<T> Index<Coefficient> for [T; 4] {
    type Output = T;

    fn index(&self, which: Coefficient) -> &T {
        &self[which as usize]
    }
}
