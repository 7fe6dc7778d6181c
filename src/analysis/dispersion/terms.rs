//! The terms of each coefficient's law in k.
//!
//! The data alone set a constant, a factor of k², and in 2D one of ln(1/k). A law could have further terms,
//! which a run can rarely tell apart. Each of those is fitted too, from a normal prior around zero that is as
//! wide as theory makes the term. So the errors cover the choice of law.

use std::f64::consts::TAU;

use crate::analysis::coefficient::Coefficient::{self, SoundSpeed};
use crate::config::Config;

/// The square of the length over which the cells smear a wave.
const CELL_LENGTH: f64 = 0.08;
/// The sizes of the term in k⁴, of that in the modes' direction, and of a shell's own offset, in units of that and
/// the flights' length. Each is for ν, D_T, c and Γ.
const QUARTIC: [f64; 4] = [1.0, 2.5, 0.5, 1.5];
const ANISOTROPY: [f64; 4] = [0.15, 0.15, 0.08, 0.15];
const ROUGHNESS: [f64; 4] = [0.1, 0.15, 0.03, 0.1];
/// In 2D, the share of the logarithm's factor by which a box's lowest modes feel that there are no lower ones.
const DISCRETENESS: f64 = 0.3;

/// A place on a law.
#[derive(Clone, Copy)]
pub struct Place {
    pub k: f64,
    /// Σk_i⁴/k⁴.
    pub alignment: f64,
}

#[derive(Clone, Copy)]
pub struct Terms {
    dimension: usize,
    /// The box's smallest |k|, and the highest of the shells.
    pub lowest: f64,
    highest: f64,
    /// The smallest |k| along its shortest side.
    across: f64,
    /// A length, squared.
    length: f64,
    which: Coefficient,
    /// Relative to the coefficient: in 2D the factor of the logarithm, and in 3D those of k and of √k.
    /// For c they are those of Γ, over c.
    tails: [f64; 2],
}

impl Terms {
    pub fn new(config: &Config, which: Coefficient, highest: f64) -> Self {
        let (theory, lowest) = (config.theory(), config.fluid.lowest_wave_number());
        let (waves, [momentum, heat]) = (theory.rough_waves(lowest), theory.rarefaction(1.0));
        let [of_shear, of_heat] = match theory.dimension {
            2 => theory.log_slopes(waves).map(|slope| [slope, 0.0]),
            _ => theory.missing_tails(waves),
        };
        let share = if theory.thermostatted { 0.0 } else { 2.0 / theory.dimension as f64 };
        let tails = [0, 1].map(|part| {
            let of_sound = (2.0 - 2.0 / theory.dimension as f64) * of_shear[part] + share * of_heat[part];
            [of_shear[part], of_heat[part], of_sound, of_sound][which] / which.value_in(waves)
        });
        let flight = [momentum, heat, momentum.max(heat), momentum.max(heat)][which];
        Self {
            dimension: theory.dimension,
            lowest,
            highest,
            across: TAU / config.fluid.cells.iter().copied().min().unwrap_or(1) as f64,
            length: CELL_LENGTH + flight * flight,
            which,
            tails,
        }
    }

    /// The terms that the data alone set. A logarithm is the last.
    pub fn free(&self, Place { k, .. }: Place) -> Vec<f64> {
        let logarithm = (self.dimension == 2 && self.which != SoundSpeed).then(|| libm::log(self.lowest / k));
        [1.0, (k / self.highest).powi(2)].into_iter().chain(logarithm).collect()
    }

    /// The others, each at the size to expect, relative to the coefficient.
    pub fn doubtful(&self, Place { k, alignment }: Place) -> [f64; 4] {
        let (square, [first, second]) = (self.length * k * k, self.tails);
        let quartic = QUARTIC[self.which] * square * square;
        let anisotropy = ANISOTROPY[self.which] * square * (alignment - self.isotropy());
        if self.which == SoundSpeed {
            // A Γ that depends on the frequency changes c too, by about k times as much.
            let tail = if self.dimension == 3 { first * k } else { first };
            return [quartic, anisotropy, tail * k, second * k * k.sqrt()];
        } else if self.dimension == 3 {
            return [quartic, anisotropy, first * k, second * k.sqrt()];
        }
        // Centred so that the free logarithm has the slope in the middle of the shells.
        let logarithm = first * libm::log((self.lowest * self.highest).sqrt() / k);
        [quartic, anisotropy, logarithm * logarithm / 2.0, DISCRETENESS * first * (self.lowest / k).powi(2)]
    }

    /// The share by which a short wave's shell may lie off any smooth law. Its few lags are whole numbers, and
    /// hydrodynamics no longer holds so well that their choice doesn't matter.
    pub fn roughness(&self, k: f64) -> f64 {
        ROUGHNESS[self.which] * (self.length * k * k).powi(2)
    }

    /// The mean alignment over all directions.
    pub fn isotropy(&self) -> f64 {
        3.0 / (self.dimension as f64 + 2.0)
    }

    /// In 3D, the share of the tails that a box lacks at every k, since it has no longer waves. No fit can see it.
    pub fn box_effect(&self) -> f64 {
        if self.which == SoundSpeed { 0.0 } else { self.tails[0] * self.across }
    }

    /// The share by which a wave that is far longer than the box is thick may lie off the law. It couples to
    /// other waves as in fewer dimensions.
    pub fn thinness(&self, k: f64) -> f64 {
        let ([first, second], across) = (self.tails, self.across);
        let tail = if self.dimension == 3 { first * across + second * across.sqrt() } else { first / 2.0 };
        tail * (across / k - 2.0).max(0.0) * if self.which == SoundSpeed { k } else { 1.0 }
    }
}
