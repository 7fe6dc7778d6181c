//! Line shapes of linear hydrodynamics, each normalised so that C(t = 0) = 1.

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

/// The 1/e times of one Fourier mode.
#[derive(Clone, Copy, Debug)]
pub struct DecayTimes {
    /// 1 / (ν k²).
    pub shear: f64,
    /// 1 / (D_T k²).
    pub heat: f64,
    /// 2 / (Γ k²).
    pub sound: f64,
    /// That of the density and the entropy; see [`Longitudinal::lasts`].
    pub longitudinal: f64,
}

impl DecayTimes {
    pub fn longest(&self) -> f64 {
        self.shear.max(self.longitudinal)
    }

    /// Whether damping has made a longitudinal mode slower than both heat and sound.
    pub fn is_overdamped(&self) -> bool {
        self.longitudinal > self.heat.max(self.sound)
    }

    pub fn shortest(&self) -> f64 {
        self.shear.min(self.heat).min(self.sound)
    }
}

/// What summing over randomly shifted cells does to C(t > 0): a factor Π sinc²(k_i / 2).
pub fn form_factor(k: [f64; 3]) -> f64 {
    k.iter().filter(|&&k| k != 0.0).map(|k| (libm::sin(k / 2.0) / (k / 2.0)).powi(2)).product()
}

/// The coefficients that shape the density correlation.
#[derive(Clone, Copy, Debug)]
pub struct Longitudinal {
    /// r = c_p / c_v.
    pub heat_capacity_ratio: f64,
    /// c.
    pub sound_speed: f64,
    /// Γ.
    pub attenuation: f64,
    /// D_T.
    pub thermal_diffusivity: f64,
}

impl Longitudinal {
    /// D_ℓ = Γ − (r − 1) D_T, the viscous part of Γ.
    pub fn viscous(&self) -> f64 {
        self.attenuation - (self.heat_capacity_ratio - 1.0) * self.thermal_diffusivity
    }

    /// Γk/c. Sound is overdamped above about 2, and mixes with heat well before that.
    pub fn damping(&self, k: f64) -> f64 {
        self.attenuation * k / self.sound_speed
    }

    /// The states at t = 0, Δt, 2Δt, ..., from the full linear equations for the relative density n,
    /// the longitudinal velocity w and the relative temperature θ:
    ///
    /// - ṅ = −k w,
    /// - ẇ = (c²/r) k (n + θ) − D_ℓ k² w,
    /// - θ̇ = −(r − 1) k w − r D_T k² θ.
    fn evolve(
        &self,
        k: f64,
        interval: f64,
        start: Vector3<f64>,
    ) -> impl Iterator<Item = Vector3<f64>> + use<> {
        let Self { heat_capacity_ratio: r, sound_speed: c, thermal_diffusivity, .. } = *self;
        // w is in units of c, which keeps the entries of one size.
        #[rustfmt::skip]
        let rates = interval * Matrix3::new(
            0.0,       -c * k,                  0.0,
            c * k / r, -self.viscous() * k * k, c * k / r,
            0.0,       -(r - 1.0) * c * k,      -r * thermal_diffusivity * k * k,
        );
        let step = if rates.iter().all(|rate| rate.abs() < 1e12) { rates.exp() } else { rates * f64::NAN };
        std::iter::successors(Some(start), move |state| Some(step * state))
    }

    /// The density correlation at t = 0, Δt, 2Δt, ...
    pub fn exact(&self, k: f64, interval: f64) -> impl Iterator<Item = f64> + use<> {
        self.evolve(k, interval, Vector3::x()).map(|state| state[0])
    }

    /// The same for the entropy, θ − (r − 1) n. It is exp(−D_T k²t) only as Γk/c → 0.
    pub fn exact_entropy(&self, k: f64, interval: f64) -> impl Iterator<Item = f64> + use<> {
        let r = self.heat_capacity_ratio;
        // In equilibrium ⟨|θ|²⟩ = (r − 1)⟨|n|²⟩, so this is the mean state with unit entropy.
        self.evolve(k, interval, Vector3::new(-1.0, 0.0, 1.0) / r)
            .map(move |state| state[2] - (r - 1.0) * state[0])
    }

    /// The same for a sound wave that runs one way: the pressure plus the longitudinal velocity, each over its
    /// own fluctuation. It is exp(ickt − Γk²t/2) only as Γk/c → 0.
    ///
    /// The velocity counts `gain` times.
    pub fn exact_sound(&self, k: f64, interval: f64, gain: f64) -> impl Iterator<Item = Complex64> + use<> {
        let r = self.heat_capacity_ratio;
        let pressed = self.evolve(k, interval, Vector3::new(1.0, 0.0, r - 1.0));
        pressed.zip(self.evolve(k, interval, Vector3::y())).map(move |(pressed, pushed)| {
            Complex64::new(((pressed[0] + pressed[2]) / r + gain * gain * pushed[1]) / 2.0, gain * pressed[1])
        })
    }

    /// The rates a = D_ℓ k² and h = r D_T k², and ω² = c²k². The three modes grow as e^(st) with the
    /// roots of P(s) = s (s + a)(s + h) + ω² (s + h/r).
    fn rates(&self, k: f64) -> [f64; 3] {
        let heat = self.heat_capacity_ratio * self.thermal_diffusivity;
        [self.viscous(), heat, self.sound_speed.powi(2)].map(|coefficient| coefficient * k * k)
    }

    /// The 1/e time of the slowest of the three modes.
    fn slowest(&self, k: f64) -> f64 {
        let ([a, h, pitch], r) = (self.rates(k), self.heat_capacity_ratio);
        // P is positive at 0 and negative at −(a + h), so one real root lies between.
        let (mut low, mut high) = (-(a + h), 0.0);
        for _ in 0..200 {
            let s = f64::midpoint(low, high);
            *(if s * (s + a) * (s + h) + pitch * (s + h / r) < 0.0 { &mut low } else { &mut high }) = s;
        }
        let (half_sum, product) = ((a + h + low) / 2.0, pitch * h / r / -low);
        let spread = half_sum * half_sum - product;
        let pair = if spread > 0.0 { product / (half_sum + spread.sqrt()) } else { half_sum };
        1.0 / pair.min(-low)
    }

    /// How long the correlations last: the longer of 1/(D_T k²) and 2/(Γk²), unless damping has made
    /// a mode much slower than both. Overdamped, that one takes about r D_ℓ/c² at any k.
    pub fn lasts(&self, k: f64) -> f64 {
        let usual = (1.0 / self.thermal_diffusivity).max(2.0 / self.attenuation) / (k * k);
        Some(self.slowest(k))
            .filter(|&slowest| slowest > 1.25 * usual && slowest.is_finite())
            .unwrap_or(usual)
    }

    /// The dynamic structure factor, with ∫ S dω/2π = 1:
    /// S = 2 Re [((s + a)(s + h) + ω²(1 − 1/r)) / P(s)] at s = i `omega`, in the terms of [`Self::rates`].
    pub fn exact_spectrum(&self, k: f64, omega: f64) -> f64 {
        let ([a, h, pitch], r, s) = (self.rates(k), self.heat_capacity_ratio, Complex64::new(0.0, omega));
        let pair = (s + a) * (s + h);
        2.0 * ((pair + pitch * (1.0 - 1.0 / r)) / (s * pair + pitch * (s + h / r))).re
    }

    /// The small-k expansion of [`Longitudinal::exact`]:
    ///
    /// (1/r) e^(−Γk²t/2) [cos ckt + (Γ/2 + (r − 1) D_T)(k/c) sin ckt] + (1 − 1/r) e^(−D_T k²t).
    pub fn small_k(&self, k: f64, t: f64) -> f64 {
        let Self { heat_capacity_ratio: r, sound_speed: c, attenuation, thermal_diffusivity } = *self;
        let (sin, cos) = libm::sincos(c * k * t);
        let wave = cos + (attenuation / 2.0 + (r - 1.0) * thermal_diffusivity) * k / c * sin;
        libm::exp(-attenuation * k * k * t / 2.0) * wave / r
            + (1.0 - 1.0 / r) * libm::exp(-thermal_diffusivity * k * k * t)
    }

    /// The dynamic structure factor at small k, with ∫ S dω/2π = 1. With Δ = ω² − c²k²:
    ///
    /// S = 2 [(c²k⁴Γ/r − (1 − 1/r) Δ k²D_T) / (Δ² + (ωk²Γ)²) + (1 − 1/r) k²D_T / (ω² + (k²D_T)²)].
    pub fn spectrum(&self, k: f64, omega: f64) -> f64 {
        let (share, pitch) = (1.0 / self.heat_capacity_ratio, (self.sound_speed * k).powi(2));
        let (damping, heat) = (self.attenuation * k * k, self.thermal_diffusivity * k * k);
        let detuning = omega * omega - pitch;
        let brillouin = (share * pitch * damping - (1.0 - share) * detuning * heat)
            / (detuning * detuning + (omega * damping).powi(2));
        2.0 * (brillouin + (1.0 - share) * heat / (omega * omega + heat * heat))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FLUID: Longitudinal = Longitudinal {
        heat_capacity_ratio: 5.0 / 3.0,
        sound_speed: 0.8,
        attenuation: 0.6,
        thermal_diffusivity: 0.4,
    };

    #[test]
    fn the_expansion_differs_from_the_exact_solution_at_second_order_in_k() {
        let gap = |k: f64| {
            let interval = 0.1 / k;
            let pairs = FLUID.exact(k, interval).take(100).enumerate();
            pairs.map(|(n, exact)| (exact - FLUID.small_k(k, n as f64 * interval)).abs()).fold(0.0, f64::max)
        };
        let ratio = gap(0.002) / gap(0.001);
        assert!((3.8..4.2).contains(&ratio), "{ratio}");
    }

    #[test]
    fn the_exact_spectrum_is_the_transform_of_the_exact_correlation() {
        for (k, omega) in [(0.2, 0.0), (0.2, 0.16), (3.0, 0.3), (9.0, 1.0)] {
            let interval = 0.002 / k;
            let terms =
                FLUID.exact(k, interval).take((30.0 * FLUID.lasts(k) / interval) as usize).enumerate();
            let sum: f64 = terms.map(|(n, c)| c * (omega * n as f64 * interval).cos()).sum();
            assert!(
                ((2.0 * sum - 1.0) * interval / FLUID.exact_spectrum(k, omega) - 1.0).abs() < 1e-5,
                "{k}"
            );
        }
    }

    #[test]
    fn entropy_goes_from_one_exponential_to_two() {
        let at = |k: f64, t: f64| FLUID.exact_entropy(k, t).nth(1).unwrap();
        assert!((at(1e-3, 2.5e6) - (-1f64).exp()).abs() < 1e-5);
        // Overdamped, heat first evens out at constant density, and the pressure then relaxes.
        let slow = FLUID.heat_capacity_ratio * FLUID.viscous() / 0.64;
        assert!((FLUID.lasts(300.0) / slow - 1.0).abs() < 1e-3);
        assert!((at(300.0, slow) - 0.4 * (-1f64).exp()).abs() < 1e-3);
    }

    #[test]
    fn weakly_damped_sound_is_one_running_wave() {
        let isothermal = Longitudinal { heat_capacity_ratio: 1.0, ..FLUID };
        for (fluid, k) in [(FLUID, 1e-3), (isothermal, 1e-3)] {
            let t = 1.0 / (fluid.attenuation * k * k);
            let wave = Complex64::new(-0.5, fluid.sound_speed * k * t).exp();
            assert!((fluid.exact_sound(k, t, 1.0).nth(1).unwrap() - wave).norm() < 1e-3);
        }
    }

    #[test]
    fn the_spectrum_integrates_to_one() {
        let step = 1e-4;
        let area: f64 = (-200_000..200_000).map(|n| FLUID.spectrum(0.2, f64::from(n) * step) * step).sum();
        assert!((area / std::f64::consts::TAU - 1.0).abs() < 1e-5, "{area}");
    }
}
