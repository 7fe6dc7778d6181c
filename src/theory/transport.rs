//! The transport coefficients, assuming molecular chaos and k → 0.

use serde::Serialize;

use super::hydrodynamics::{DecayTimes, Longitudinal};
use super::single_cells::{Changes, SingleCells};

/// c_p = (d + 2)/2, for each particle of an ideal gas.
pub fn heat_capacity(dimension: usize) -> f64 {
    (dimension as f64 + 2.0) / 2.0
}

/// The rules that have formulas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulas {
    Srd,
    Andersen,
    /// For a rule that has none. Rough estimates then take it for Andersen's.
    #[allow(dead_code, reason = "every shipped rule has formulas")]
    Unknown,
}

/// The parameters that the formulas depend on. Where a rule has no value, it gives NaN.
///
/// The Andersen formulas are those of Noguchi and Gompper, Phys. Rev. E 78, 016706 (2008).
#[derive(Clone, Copy, Debug)]
pub struct Theory {
    /// d.
    pub dimension: usize,
    /// M, the mean number of particles in a cell.
    pub density: f64,
    pub kt: f64,
    /// τ, the time step.
    pub tau: f64,
    /// α, in radians.
    pub angle: f64,
    pub formulas: Formulas,
    pub angular_momentum: bool,
    /// Whether collisions exchange heat with a bath, as Andersen's always do.
    pub thermostatted: bool,
}

/// A coefficient with the shares that streaming and collisions carry.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Contributions {
    pub kinetic: f64,
    pub collisional: f64,
    pub total: f64,
}

impl Contributions {
    fn new(kinetic: f64, collisional: f64) -> Self {
        Self { kinetic, collisional, total: kinetic + collisional }
    }
}

impl Theory {
    fn d(&self) -> f64 {
        self.dimension as f64
    }

    /// f = (M − 1 + e^−M) / M, which averages 1 − 1/n over the Poisson-distributed count n.
    pub fn occupancy_factor(&self) -> f64 {
        (self.density + libm::expm1(-self.density)) / self.density
    }

    /// 1 − cos α.
    fn versine(&self) -> f64 {
        1.0 - libm::cos(self.angle)
    }

    /// The same rule without angular momentum, and what keeping it changes.
    fn split(&self) -> (Self, Changes) {
        let cells = SingleCells {
            dimension: self.dimension,
            density: self.density,
            rotation: (self.formulas == Formulas::Srd)
                .then(|| (libm::cos(self.angle), libm::sin(self.angle))),
            thermostatted: self.thermostatted,
        };
        (
            Self { angular_momentum: false, ..*self },
            if self.angular_momentum { cells.changes() } else { [0.0; 3] },
        )
    }

    /// The share of the kinetic shear stress that one collision destroys.
    pub fn stress_loss(&self) -> f64 {
        let (plain, [change, ..]) = self.split();
        plain.published_stress_loss() + change
    }

    /// The closed forms of [`Theory::stress_loss`]. Rough estimates take these, which cost nothing.
    ///
    /// - SRD: 2f sin²α in 2D, and 2f (2 − cos α − cos 2α) / 5 in 3D.
    /// - Andersen: f.
    /// - Andersen with angular momentum, approximately:
    ///   1 − e^−M (1 + M) + (1 + 1/d) M e^−M / (d + 2) − (d + 2)(1 − e^−M (1 + M + M²/2)) / (4M).
    pub(super) fn published_stress_loss(&self) -> f64 {
        let (d, m, empty) = (self.d(), self.density, libm::exp(-self.density));
        let double = 1.0 - libm::cos(2.0 * self.angle);
        match (self.formulas, self.angular_momentum) {
            (Formulas::Srd, false) if self.dimension == 2 => self.occupancy_factor() * double,
            (Formulas::Srd, false) => self.occupancy_factor() * 0.4 * (self.versine() + double),
            (Formulas::Andersen, false) => self.occupancy_factor(),
            (Formulas::Andersen, true) => {
                let crowded = 1.0 - empty * (1.0 + m + m * m / 2.0);
                1.0 - empty * (1.0 + m) + (1.0 + 1.0 / d) * m * empty / (d + 2.0)
                    - (d + 2.0) * crowded / (4.0 * m)
            }
            _ => f64::NAN,
        }
    }

    /// The share of its velocity that a particle loses in one collision. Without angular momentum that is
    /// 2f (1 − cos α) / d for SRD, and f for Andersen's rule.
    pub fn velocity_loss(&self) -> f64 {
        let (_, [_, change, _]) = self.split();
        match self.formulas {
            Formulas::Srd => 2.0 * self.occupancy_factor() * self.versine() / self.d() + change,
            Formulas::Andersen => self.occupancy_factor() + change,
            Formulas::Unknown => f64::NAN,
        }
    }

    /// Whether this is the paper's fluid, for which all the formulas hold.
    pub fn has_all_formulas(&self) -> bool {
        self.formulas == Formulas::Srd && !self.angular_momentum && !self.thermostatted
    }

    /// The nearest fluid that has every formula, for rough estimates.
    pub fn rough(&self) -> Self {
        // At this angle SRD's collisional viscosity is that of Andersen's rule.
        let angle =
            if self.formulas == Formulas::Srd { self.angle } else { libm::acos(1.0 - self.d() / 2.0) };
        Self { angle, formulas: Formulas::Srd, angular_momentum: false, thermostatted: false, ..*self }
    }

    /// The Green-Kubo sum kT τ (1/loss − ½) of a correlation that loses a fixed share each step.
    fn geometric_sum(&self, loss: f64) -> f64 {
        self.kt * self.tau * (1.0 / loss - 0.5)
    }

    /// Shear viscosity: ν_kin from [`Theory::stress_loss`]. Without angular momentum,
    /// ν_col = [`Theory::velocity_loss`] / (12 τ).
    ///
    /// ν_col is exact for any mean free path: correlated collisions change only the kinetic part.
    pub fn viscosity(&self) -> Contributions {
        let (plain, [.., change]) = self.split();
        let collisional = plain.velocity_loss() / (12.0 * self.tau) + change / self.tau;
        Contributions::new(self.geometric_sum(self.stress_loss()), collisional)
    }

    /// The closed forms of [`Theory::viscosity`]. For Andersen's rule with angular momentum, approximately
    /// ν_col = [M − 7/5 + e^−M (7/5 + 2M/5 + (1/d − 3/10) M²)] / (24 M τ).
    fn published_viscosity(&self) -> Contributions {
        let m = self.density;
        let collisional = if self.formulas == Formulas::Andersen && self.angular_momentum {
            (m - 1.4 + libm::exp(-m) * (1.4 + 0.4 * m + (1.0 / self.d() - 0.3) * m * m))
                / (24.0 * m * self.tau)
        } else if self.angular_momentum {
            f64::NAN
        } else {
            self.viscosity().collisional
        };
        Contributions::new(self.geometric_sum(self.published_stress_loss()), collisional)
    }

    /// Thermal diffusivity, an expansion in 1/M:
    ///
    /// - D_T,kin = (kT τ/2) [d / (1 − cos α) − 1 + (2d/M) ((7 − d)/5 − csc²(α/2) / 4)],
    /// - D_T,col = (1 − 1/M)(1 − cos α) / (3 (d + 2) M τ).
    pub fn thermal_diffusivity(&self) -> Contributions {
        if !self.has_all_formulas() {
            return Contributions::new(f64::NAN, f64::NAN);
        }
        let (d, m, versine) = (self.d(), self.density, self.versine());
        let bracket = d * (1.0 - 1.0 / m) / versine - 1.0 + 2.0 * d * (7.0 - d) / (5.0 * m);
        let collisional = (1.0 - 1.0 / m) * versine / (3.0 * (d + 2.0) * m * self.tau);
        Contributions::new(self.kt * self.tau / 2.0 * bracket, collisional)
    }

    /// Self-diffusion coefficient, from [`Theory::velocity_loss`]. Collisions move no particle.
    pub fn self_diffusion(&self) -> Contributions {
        Contributions::new(self.geometric_sum(self.velocity_loss()), 0.0)
    }

    /// c_p / c_v = (d + 2) / d.
    pub fn heat_capacity_ratio(&self) -> f64 {
        (self.d() + 2.0) / self.d()
    }

    /// Adiabatic speed of sound, c = √((d + 2) kT / d).
    pub fn sound_speed(&self) -> f64 {
        (self.heat_capacity_ratio() * self.kt).sqrt()
    }

    /// `value` if the fluid keeps its heat, and so has adiabatic sound; else NaN.
    pub fn if_adiabatic(&self, value: f64) -> f64 {
        if self.thermostatted { f64::NAN } else { value }
    }

    /// The part of the sound attenuation that shear viscosity explains, (2(d − 1)/d) ν_kin + ν_col,
    /// for a total viscosity `viscosity` whose collisional part is the formula's. It doesn't hold with
    /// angular momentum.
    pub fn viscous_attenuation(&self, viscosity: f64) -> f64 {
        let collisional = if self.angular_momentum { f64::NAN } else { self.viscosity().collisional };
        2.0 * (self.d() - 1.0) / self.d() * (viscosity - collisional) + collisional
    }

    /// Sound attenuation, Γ = (2/d) D_T + (2(d − 1)/d) ν_kin + ν_col. The bulk viscosity is zero.
    pub fn sound_attenuation(&self) -> Contributions {
        let (heat, shear) = (self.thermal_diffusivity(), self.published_viscosity());
        let kinetic = 2.0 / self.d() * (heat.kinetic + (self.d() - 1.0) * shear.kinetic);
        Contributions::new(kinetic, 2.0 / self.d() * heat.collisional + shear.collisional)
    }

    /// Sc = ν / D.
    pub fn schmidt_number(&self) -> f64 {
        self.viscosity().total / self.self_diffusion().total
    }

    /// Pr = ν / D_T.
    pub fn prandtl_number(&self) -> f64 {
        self.viscosity().total / self.thermal_diffusivity().total
    }

    /// Whether the expansion of D_T in 1/M is of any use.
    pub fn is_dense(&self) -> bool {
        self.density >= 2.0
    }

    pub fn longitudinal(&self) -> Longitudinal {
        Longitudinal {
            heat_capacity_ratio: self.heat_capacity_ratio(),
            sound_speed: self.sound_speed(),
            attenuation: self.sound_attenuation().total,
            thermal_diffusivity: self.thermal_diffusivity().total,
        }
    }

    /// Rough decay times of a mode with wave number `k`, finite and positive for any fluid.
    ///
    /// No mode decays faster than free flight smears it out.
    pub fn decay_times(&self, k: f64) -> DecayTimes {
        let rough = self.rough();
        // Keeping the angular momentum about halves the collisional viscosity.
        let collisional = rough.viscosity().collisional / if self.angular_momentum { 2.0 } else { 1.0 };
        let shear = rough.viscosity().kinetic + collisional;
        let heat = self.rough_diffusivity();
        let sound = (2.0 / self.d() * heat + rough.viscous_attenuation(shear)) / 2.0;
        let flight = 1.0 / (k * self.kt.sqrt());
        let fastest = 1.0 / (k * k * collisional);
        let time = |diffusivity: f64| (1.0 / (diffusivity * k * k)).max(flight.min(fastest)).max(self.tau);
        let mut times =
            DecayTimes { shear: time(shear), heat: time(heat), sound: time(sound), longitudinal: 0.0 };
        // Free flight, unlike viscosity, holds no density wave back.
        let is_ballistic = self.rarefaction(k).into_iter().any(|knudsen| knudsen > 1.0);
        let slowest = if is_ballistic { 0.0 } else { self.rough_longitudinal(k, &times).lasts(k) };
        let usual = times.heat.max(times.sound);
        times.longitudinal = if slowest > 1.01 * usual { slowest } else { usual };
        times
    }

    /// The line shape with those decay times, which exists where the formulas don't.
    pub fn rough_longitudinal(&self, k: f64, times: &DecayTimes) -> Longitudinal {
        Longitudinal {
            attenuation: 2.0 / (times.sound * k * k),
            thermal_diffusivity: 1.0 / (times.heat * k * k),
            ..self.longitudinal()
        }
    }

    /// The Knudsen numbers of momentum and of heat at wave number `k`: k times the distance that a
    /// particle flies before collisions have destroyed the flux that it carries, D_kin/√kT.
    /// It counts as no less than 0.6 λ: near 90° in 2D the stress only changes its sign, which makes
    /// ν_kin small though the flights are not. Hydrodynamics needs them to be small.
    pub fn rarefaction(&self, k: f64) -> [f64; 2] {
        let rough = self.rough();
        let stress = if self.formulas == Formulas::Andersen { self } else { &rough };
        // Without a heat mode, only momentum has to be hydrodynamic.
        let heat = if self.thermostatted { 0.0 } else { self.rough_heat().kinetic };
        [stress.published_viscosity().kinetic, heat]
            .map(|kinetic| k * (kinetic / self.kt.sqrt()).max(0.6 * self.tau * self.kt.sqrt()))
    }

    /// An estimate of D_T for any rule. In a dilute gas heat diffuses about as particles do.
    pub fn rough_diffusivity(&self) -> f64 {
        self.rough_heat().total
    }

    fn rough_heat(&self) -> Contributions {
        if self.is_dense() { self.rough().thermal_diffusivity() } else { self.rough().self_diffusion() }
    }

    /// The viscosity's formula, or an estimate where it has none.
    pub fn rough_viscosity(&self) -> f64 {
        let Contributions { kinetic, collisional, .. } = self.rough().viscosity();
        Some(self.published_viscosity().total)
            .filter(|total| !total.is_nan())
            .unwrap_or(kinetic + collisional / 2.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fluid(dimension: usize, density: f64, path: f64, degrees: f64) -> Theory {
        Theory {
            dimension,
            density,
            kt: path * path,
            tau: 1.0,
            angle: degrees.to_radians(),
            ..crate::testing::config(&[]).theory()
        }
    }

    #[test]
    fn formulas_give_the_reference_values() {
        let cases = [
            (fluid(2, 15.0, 1.0, 120.0), [0.33095, 0.26333, 2f64.sqrt(), 0.59429]),
            (fluid(2, 15.0, 0.5, 90.0), [0.08671, 0.14685, 0.5f64.sqrt(), 0.23356]),
            (fluid(2, 15.0, 0.1, 60.0), [0.04103, 0.01759, 0.14142, 0.05862]),
            (fluid(3, 10.0, 0.1, 130.0), [0.08700, 0.01547, 0.12910, 0.09894]),
            (fluid(3, 5.0, 0.6, 90.0), [0.23889, 0.43547, 0.77460, 0.59399]),
        ];
        for (f, expected) in cases {
            let found = [
                f.viscosity().total,
                f.thermal_diffusivity().total,
                f.sound_speed(),
                f.sound_attenuation().total,
            ];
            for (found, expected) in found.into_iter().zip(expected) {
                assert!((found - expected).abs() <= 5e-6, "{f:?}: {found} against {expected}");
            }
        }
    }

    #[test]
    fn sampled_cells_give_the_known_averages() {
        let srd = Theory { angular_momentum: true, ..fluid(3, 10.0, 0.1, 130.0) };
        let andersen = Theory { formulas: Formulas::Andersen, thermostatted: true, ..srd };
        // From an independent program, to the digits given. Ours are within 0.2% of the truth, by one error.
        for (f, loss, collisional) in [(andersen, 0.863, 0.0336), (srd, 0.968, 0.0368)] {
            assert!((f.stress_loss() / loss - 1.0).abs() < 0.006, "{}", f.stress_loss());
            assert!((f.viscosity().collisional / collisional - 1.0).abs() < 0.006, "{:?}", f.viscosity());
        }
        // In a crowd, keeping the spin halves ν_col.
        for f in [andersen, srd].map(|f| Theory { density: 1e4, ..f }) {
            let plain = Theory { angular_momentum: false, ..f };
            assert!((f.viscosity().collisional / plain.viscosity().collisional - 0.5).abs() < 1e-3);
        }
        // Andersen's rule redraws all of a cell's degrees of freedom but d, and its spins: 1 in 2D; in 3D 3, or
        // 2 for a pair.
        for (dimension, m) in [(2, 0.01), (2, 3.0), (3, 1.0), (3, 50.0)] {
            let (f, d) = (Theory { dimension, density: m, ..andersen }, dimension as f64);
            let (crowds, pairs) = (1.0 - (-m).exp() * (1.0 + m), (-m).exp() * m * m / 2.0);
            let spins = if dimension == 2 { crowds } else { 3.0 * crowds - pairs };
            assert!((f.velocity_loss() - f.occupancy_factor() + spins / (d * m)).abs() < 1e-9);
        }
    }

    #[test]
    fn self_diffusion_is_the_table_entry() {
        let f = Theory { tau: 0.5, ..fluid(3, 4.0, 2.0, 90.0) };
        let table = 4.0 * 0.5 / 2.0 * (12.0 / (3.0 + (-4f64).exp()) - 1.0);
        assert!((f.self_diffusion().total - table).abs() < 1e-12);
    }

    #[test]
    fn decay_times_exist_where_the_formulas_diverge() {
        for f in [fluid(2, 15.0, 1.0, 180.0), fluid(3, 5.0, 1.0, 0.0), fluid(2, 0.1, 0.1, 90.0)] {
            let times = f.decay_times(0.2);
            assert!([times.shear, times.heat, times.sound].iter().all(|t| t.is_finite() && *t > 0.0));
        }
    }
}
