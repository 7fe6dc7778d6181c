//! What the formulas expect of waves shorter than the box: their sound under a thermostat, how long their
//! fluxes remember, and how mode coupling makes the coefficients depend on k.

use std::f64::consts::PI;

use super::hydrodynamics::Longitudinal;
use super::transport::Theory;

/// A weighted fit gives a coefficient as it stands after about this share of a decay time. It lacks the later tail.
const SEEN_AT: f64 = 0.3;

/// The coefficients of all the waves at one wave number.
#[derive(Clone, Copy, Debug)]
pub struct Waves {
    pub viscosity: f64,
    /// Under a thermostat its ratio of heat capacities is 1, and its D_T has no effect.
    pub sound: Longitudinal,
}

impl Waves {
    /// The 1/e times of vorticity, entropy and sound, where they are plain exponentials.
    pub fn decay_times(&self, k: f64) -> [f64; 3] {
        [self.viscosity, self.sound.thermal_diffusivity, self.sound.attenuation / 2.0]
            .map(|d| 1.0 / (d * k * k))
    }
}

/// The parts of a coefficient that come from pairs of diffusive modes, and from pairs of sound modes.
pub type Tails = [f64; 2];

impl Theory {
    /// The speed of this fluid's sound: adiabatic, or √kT under a thermostat.
    pub fn own_sound_speed(&self) -> f64 {
        if self.thermostatted { self.kt.sqrt() } else { self.sound_speed() }
    }

    /// The formulas for that sound. A thermostat takes the heat of compression away only at the next collision,
    /// which is a bulk viscosity of (2/d) kT τ (1/f − ½), in place of the term in D_T.
    pub fn own_sound(&self) -> Longitudinal {
        match (self.thermostatted, self.angular_momentum) {
            (false, _) => self.longitudinal(),
            (true, false) => self
                .isothermal(self.viscous_attenuation(self.viscosity().total) + self.thermostat_viscosity()),
            (true, true) => self.isothermal(f64::NAN),
        }
    }

    fn isothermal(&self, attenuation: f64) -> Longitudinal {
        Longitudinal {
            heat_capacity_ratio: 1.0,
            sound_speed: self.kt.sqrt(),
            attenuation,
            thermal_diffusivity: attenuation,
        }
    }

    fn thermostat_viscosity(&self) -> f64 {
        2.0 / self.dimension as f64 * self.kt * self.tau * (1.0 / self.occupancy_factor() - 0.5)
    }

    /// Estimates that are finite and positive for any fluid.
    pub fn rough_waves(&self, k: f64) -> Waves {
        let times = self.decay_times(k);
        let (viscosity, adiabatic) = (1.0 / (times.shear * k * k), self.rough_longitudinal(k, &times));
        if !self.thermostatted {
            return Waves { viscosity, sound: adiabatic };
        }
        let viscous = self.rough().viscous_attenuation(viscosity).max(viscosity);
        let attenuation =
            (viscous + self.thermostat_viscosity()).min(adiabatic.attenuation.max(2.0 * viscous));
        Waves { viscosity, sound: self.isothermal(attenuation) }
    }

    /// The factor by which a correlation of momentum is too high, since the collision of a sample's own step keeps
    /// that sample's cell sums, and so doesn't damp it: exp(ν_col k²τ).
    pub fn spared_damping(&self, k: f64) -> f64 {
        libm::exp(self.rough().viscosity().collisional * k * k * self.tau)
    }

    /// The A of the vorticity's A exp(−νk²t), to order k²: that factor, and exp(kT τ²k² μ/(1 − μ)²) from a stress
    /// that keeps μ of itself in a step. NaN for a rule that keeps angular momentum.
    pub fn shear_amplitude(&self, k: f64) -> f64 {
        let loss = if self.angular_momentum { f64::NAN } else { self.stress_loss() };
        self.spared_damping(k) * libm::exp(self.kt * (self.tau * k / loss).powi(2) * (1.0 - loss))
    }

    /// The times after which what is left of the relaxing stress, and of the heat flux, is under `share` of a
    /// correlation. A flux that keeps μ of itself in a step adds kT τ²k² μⁿ⁺¹/(1 − μ)² after n steps.
    pub fn flux_memories(&self, k: f64, share: f64) -> [f64; 2] {
        let stress = Some(self.published_stress_loss())
            .filter(|loss| loss.is_finite())
            .unwrap_or(self.rough().stress_loss());
        let heat = if self.thermostatted { stress } else { self.rough().velocity_loss() };
        [stress, heat].map(|loss| {
            let size = self.kt * (self.tau * k / loss).powi(2);
            let steps = libm::log(size / share) / -libm::log((1.0 - loss).abs()) - 1.0;
            self.tau * steps.max(0.0)
        })
    }

    /// In 2D, the factors of ln(1/k) in ν and in D_T, for a fluid with those coefficients:
    /// kT (2/ν + 1/Γ)/(32πM) and kT (2/(ν + D_T) + 1/Γ)/(8πM).
    pub fn log_slopes(&self, Waves { viscosity, sound }: Waves) -> [f64; 2] {
        let (unit, of_sound) = (self.kt / (8.0 * PI * self.density), 1.0 / sound.attenuation);
        let of_heat = 2.0 / (viscosity + sound.thermal_diffusivity);
        [unit / 4.0 * (2.0 / viscosity + of_sound), unit * (of_heat + of_sound)]
    }

    /// In 3D, roughly what the tails in t^(−3/2) have yet to add to ν and to D_T when a wave has been fitted.
    /// The first part is a factor of k, and the second of √k, since sound waves dephase after 1/(ck).
    pub fn missing_tails(&self, Waves { viscosity, sound }: Waves) -> [Tails; 2] {
        let beyond = |weight: f64, spreading: f64, rate: f64| {
            2.0 * weight * self.kt / self.density * rate.sqrt() / libm::pow(4.0 * PI * spreading, 1.5)
        };
        let (heat, of_sound) =
            (sound.thermal_diffusivity, |weight| beyond(weight, sound.attenuation, sound.sound_speed));
        [
            [beyond(7.0 / 15.0, 2.0 * viscosity, viscosity / SEEN_AT), of_sound(1.0 / 15.0)],
            [beyond(2.0 / 3.0, viscosity + heat, heat / SEEN_AT), of_sound(1.0 / 3.0)],
        ]
    }
}
