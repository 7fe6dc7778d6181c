//! Green-Kubo correlations under molecular chaos, and their first corrections for particles that
//! stay collision partners.

use serde::Serialize;

use super::transport::Theory;

/// The chances that two, and three, particles of one collision cell share the next one too.
#[derive(Clone, Copy, Debug)]
pub struct Partners {
    pub p2: f64,
    pub p3: f64,
}

impl Partners {
    /// For λ → 0 on a shifted grid: p₂ = (2/3)^d and p₃ = (1/2)^d.
    pub fn at_rest(dimension: usize) -> Self {
        Self { p2: (2f64 / 3.0).powi(dimension as i32), p3: 0.5f64.powi(dimension as i32) }
    }
}

/// The corrections in 2D, for cells that hold exactly M particles.
#[derive(Clone, Debug, Serialize)]
pub struct Corrections {
    /// δG₁(2τ) to δG₆(2τ).
    pub delta_stress_terms: [f64; 6],
    /// δG(2τ), their sum.
    pub delta_stress: f64,
    /// δH(2τ).
    pub delta_velocity: f64,
    /// δH̃(nτ) for n = 0 to 5: every way to chain δH(2τ) with uncorrelated steps.
    pub resummed_velocity: [f64; 6],
    /// ν_kin + kT τ δG(2τ).
    pub kinetic_viscosity: f64,
    /// D + (kT τ/2) Σ δH̃(nτ).
    pub self_diffusion: f64,
}

impl Corrections {
    /// Why a fluid has none.
    pub const SCOPE: &str = "The correlation corrections δG and δH hold in 2D only, for plain SRD.";
}

impl Theory {
    /// G_c(nτ) = (1 − stress loss)ⁿ.
    pub fn stress_correlation(&self, n: usize) -> f64 {
        libm::pow(1.0 - self.stress_loss(), n as f64)
    }

    /// H_c(nτ) = d (1 − velocity loss)ⁿ.
    pub fn velocity_correlation(&self, n: usize) -> f64 {
        self.dimension as f64 * libm::pow(1.0 - self.velocity_loss(), n as f64)
    }

    /// `None` in 3D and for other rules, for which they have not been derived. With c = cos α, s = sin α,
    /// ζ₁ = 1/M + c (1 − 1/M), ζ₂ = s (1 − 1/M), A = 2c (c − 1) and B = ζ₁ (1 − c) + ζ₂ s:
    ///
    /// - δG₁ = δG₆ = 2 p₂ (M − 1) B² / M²,
    /// - δG₂ = p₃ (M − 1)(M − 2) A² / M⁴,
    /// - δG₃ = δG₄ = 2 p₂ (M − 1)(M − 2) A B / M³,
    /// - δG₅ = p₂ (M − 1)(M − 2)(M − 3) A² / M⁴,
    /// - δH = 2 p₂ (M − 1)(1 − c)² / M².
    pub fn corrections(&self, Partners { p2, p3 }: Partners) -> Option<Corrections> {
        if self.dimension != 2 || !self.has_all_formulas() {
            return None;
        }
        let (m, (s, c)) = (self.density, libm::sincos(self.angle));
        let (zeta1, zeta2) = (1.0 / m + c * (1.0 - 1.0 / m), s * (1.0 - 1.0 / m));
        let (a, b) = (2.0 * c * (c - 1.0), zeta1 * (1.0 - c) + zeta2 * s);
        let pair = 2.0 * p2 * (m - 1.0) * b * b / m.powi(2);
        let mixed = 2.0 * p2 * (m - 1.0) * (m - 2.0) * a * b / m.powi(3);
        let triple = (m - 1.0) * (m - 2.0) * a * a / m.powi(4);
        let terms = [pair, p3 * triple, mixed, mixed, p2 * (m - 3.0) * triple, pair];
        let delta_stress = terms.iter().sum();

        let delta = 2.0 * p2 * (m - 1.0) * ((1.0 - c) / m).powi(2);
        let chaos = |n: usize| self.velocity_correlation(n);
        let resummed = [
            0.0,
            0.0,
            delta,
            delta * chaos(1),
            0.5 * delta * delta + 1.5 * delta * chaos(2),
            0.75 * delta * delta * chaos(1) + 2.0 * delta * chaos(3),
        ];
        Some(Corrections {
            delta_stress_terms: terms,
            delta_stress,
            delta_velocity: delta,
            resummed_velocity: resummed,
            kinetic_viscosity: self.viscosity().kinetic + self.kt * self.tau * delta_stress,
            self_diffusion: self.self_diffusion().total
                + self.kt * self.tau / 2.0 * resummed.iter().sum::<f64>(),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn fluid(dimension: usize, density: f64, angle: f64) -> Theory {
        Theory {
            angle,
            ..crate::testing::config(&[
                &format!("fluid.cells={:?}", vec![8; dimension]),
                &format!("fluid.density={density}"),
            ])
            .theory()
        }
    }

    fn at_rest(density: f64, angle: f64) -> Corrections {
        fluid(2, density, angle).corrections(Partners::at_rest(2)).unwrap()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn the_six_terms_sum_to_the_closed_form(m in 1.0..100.0f64, angle in 0.0..6.3f64) {
            let c = angle.cos();
            let bracket = (4.0 * m * (1.0 + c)).powi(2) + 7.0 * (2.0 - m) * c * c;
            let closed = (1.0 - c).powi(2) * (m - 1.0) / (9.0 * m.powi(4)) * bracket;
            prop_assert!((at_rest(m, angle).delta_stress - closed).abs() < 1e-13);
        }

        #[test]
        fn the_geometric_series_sum_to_the_transport_coefficients(d in 2..=3usize, m in 2.0..20.0f64, angle in 0.5..1.3f64) {
            let f = fluid(d, m, angle);
            let sum = |term: &dyn Fn(usize) -> f64| (0..2000).map(term).sum::<f64>() - term(0) / 2.0;
            prop_assert!((sum(&|n| f.stress_correlation(n)) - f.viscosity().kinetic).abs() < 1e-9);
            prop_assert!((sum(&|n| f.velocity_correlation(n)) / d as f64 - f.self_diffusion().total).abs() < 1e-9);
        }
    }

    #[test]
    fn corrections_have_the_reference_values_and_exist_in_2d_only() {
        for (degrees, expected) in [(60f64, 0.1591), (90.0, 0.2844), (120.0, 0.1516)] {
            assert!((at_rest(5.0, degrees.to_radians()).delta_stress - expected).abs() < 5e-5);
        }
        assert!((at_rest(5.0, 90f64.to_radians()).delta_velocity - 32.0 / 225.0).abs() < 1e-12);
        assert!(fluid(3, 5.0, 1.0).corrections(Partners::at_rest(3)).is_none());
    }
}
