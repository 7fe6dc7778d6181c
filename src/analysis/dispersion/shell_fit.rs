//! The fits of one shell.

use nalgebra::DVector;

use super::design::{Design, Kind, coefficients};
use crate::analysis::coefficient::Coefficient;
use crate::analysis::estimate::{Fit, Measured, NoFit};
use crate::analysis::jackknife::Jackknife;
use crate::analysis::judgement::check_equilibrium;
use crate::analysis::least_squares;
use crate::analysis::length::ShellSpan;
use crate::config::Config;
use crate::measure::{Block, Channel, Shell};

/// How much slower than expected a correlation may turn out before the run has to be longer for it.
const LEEWAY: f64 = 1.5;

/// The measurements of the `index`th shell.
pub struct ShellData<'a> {
    pub config: &'a Config,
    pub shell: &'a Shell,
    pub index: usize,
    pub blocks: &'a [Block],
    pub span: ShellSpan,
}

pub struct ShellFit<'a> {
    /// ν, D_T, c and Γ. Those that another kind of fit gives are only guessed.
    pub values: [Measured; 4],
    design: Design<'a>,
    best: Vec<f64>,
}

impl ShellFit<'_> {
    pub fn curve(&self, channel: Channel) -> Vec<[f64; 2]> {
        self.design.curve(&self.best, channel)
    }
}

impl<'a> ShellData<'a> {
    /// Of those places of the blocks, for a correlation that lasts `decay`.
    pub fn jackknife(&self, places: &[usize], decay: f64) -> Jackknife {
        let pick = |block: &Block| {
            let [sums, counts] =
                [&block.sums, &block.counts].map(|all| places.iter().map(|&place| all[place]).collect());
            Block { samples: block.samples, sums, counts }
        };
        let blocks = self.blocks.iter().filter(|block| block.samples > 0).map(pick);
        Jackknife::new(blocks.collect(), self.span.blocks(decay))
    }

    /// The best parameters of a design.
    fn solve(&self, design: &Design) -> Option<Vec<f64>> {
        let places = design.places(self.index);
        let mean =
            Some(self.jackknife(&places, design.lasts()).mean()).filter(|mean| mean.len() == places.len())?;
        let weights = design.weights()?;
        let weigh = |values: &[f64]| (&weights * DVector::from_column_slice(values)).as_slice().to_vec();
        let best = least_squares::fit(&weigh(&mean[..mean.len() - 1]), &design.start(), |p| {
            weigh(&design.model(p))
        })?;
        coefficients(design.waves(&best)).iter().all(|&value| value > 0.0).then_some(best)
    }

    pub fn fit(&self, kind: Kind) -> Fit<ShellFit<'a>> {
        let Self { config, shell, span, .. } = *self;
        let model = if kind == Kind::Shear { "an exponential decay" } else { "that of linear hydrodynamics" };
        let failed = || NoFit::because(format!("a shell's correlation is not {model}: run longer"));
        let first = Design::new(config, shell, kind, config.theory().rough_waves(shell.k))?;
        span.require(first.lasts())?;
        // The data themselves set the lags.
        let design = Design::new(config, shell, kind, first.waves(&self.solve(&first).ok_or_else(failed)?))?;
        span.require(design.lasts() / LEEWAY)?;
        let best = self.solve(&design).ok_or_else(failed)?;

        // Leaving out a block moves the data so little that the fit follows linearly.
        let [slopes, gain] = design.linearised(&best).ok_or_else(failed)?;
        let fitted = DVector::from_vec(design.model(&best));
        let results = self.jackknife(&design.places(self.index), design.lasts()).apply(|mean| {
            let (&start, data) = mean.split_last()?;
            let off = DVector::from_column_slice(data) - &fitted;
            let step = &gain * &off;
            let moved: Vec<_> = best.iter().zip(&step).map(|(parameter, step)| parameter + step).collect();
            Some(
                [&coefficients(design.waves(&moved))[..], &[start], (off - &slopes * step).as_slice()]
                    .concat(),
            )
        });
        let Some(&[viscosity, heat, speed, attenuation, start, ref residuals @ ..]) = results.as_deref()
        else {
            return Err(failed());
        };
        let values = [viscosity, heat, speed, attenuation];
        if values.iter().any(|value| !value.error.is_finite()) {
            return Err(failed());
        }
        let which = if kind == Kind::Shear { Coefficient::Viscosity } else { Coefficient::Attenuation };
        let regime = which.regime(&config.theory(), shell.k);
        check_equilibrium(start)?;
        regime.check(values[which].value)?;
        regime.check_residuals(residuals, model)?;
        Ok(ShellFit { values, design, best })
    }
}
