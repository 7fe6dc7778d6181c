//! Profiles across a flow from its mean sums, and the laminar profile that fits them.

use std::f64::consts::{PI, TAU};

use nalgebra::{DVector, MatrixXx3, RowVector3, Vector3};

use crate::analysis::estimate::Measured;
use crate::analysis::jackknife::Jackknife;
use crate::config::{Config, Flow};

/// Cells next to a wall that fits leave out: the profile bends there.
const WALL_LAYER: f64 = 1.0;
/// The stretches that residuals are averaged over, so that a wrong shape stands out of the noise.
const STRETCHES: usize = 8;

pub struct Fitted {
    pub viscosity: Measured,
    pub slip_length: Measured,
    /// Of each bin.
    pub velocity: Vec<f64>,
    pub residuals: Vec<Measured>,
}

impl Fitted {
    /// Whether the flow stands out of the thermal noise.
    pub fn is_clear(&self) -> bool {
        self.viscosity.value > 3.0 * self.viscosity.error
    }
}

pub struct Profiles<'a> {
    pub config: &'a Config,
    pub flow: Flow,
    width: f64,
    pub heights: Vec<f64>,
}

impl<'a> Profiles<'a> {
    pub fn new(config: &'a Config, flow: Flow) -> Self {
        let (width, bins) = (config.fluid.cells[1] as f64, config.measure.profile_bins);
        Self {
            config,
            flow,
            width,
            heights: (0..bins).map(|bin| (bin as f64 + 0.5) * width / bins as f64).collect(),
        }
    }

    fn bin(&self) -> f64 {
        self.width / self.heights.len() as f64
    }

    /// Whether fits use the bin at that height.
    fn is_fitted(&self, y: f64) -> bool {
        (y - self.width / 2.0).abs() < self.reach()
    }

    /// How far from the middle fits go.
    fn reach(&self) -> f64 {
        self.width / 2.0 - if self.config.walls.is_some() { WALL_LAYER } else { 0.0 }
    }

    /// ∂u/∂y in each bin of a smooth profile.
    pub fn gradients(&self, velocity: &[f64]) -> Vec<f64> {
        let slope = |bin: usize| {
            let (below, above) = (bin.saturating_sub(1), (bin + 1).min(velocity.len() - 1));
            (velocity[above] - velocity[below]) / ((above - below) as f64 * self.bin())
        };
        (0..velocity.len()).map(slope).collect()
    }

    /// What the change of a smooth `velocity` across each bin adds to its temperature.
    pub fn smearing(&self, velocity: &[f64]) -> Vec<f64> {
        let share = self.bin().powi(2) / (12.0 * self.config.fluid.dimension() as f64);
        self.gradients(velocity).into_iter().map(|gradient| share * gradient * gradient).collect()
    }

    /// Density, velocity and temperature of each bin, from the mean sums.
    pub fn of(&self, mean: &[f64]) -> [Vec<f64>; 3] {
        let fluid = &self.config.fluid;
        let volume = fluid.volume() / self.heights.len() as f64;
        let bins = || mean.as_chunks::<3>().0.iter().zip(&self.heights);
        // Samples are taken after streaming, half a kick past the mean velocity of the flight.
        let half_kick = |y: f64| match self.flow {
            Flow::Kolmogorov(a) => a * libm::sin(TAU * y / self.width) * fluid.tau / 2.0,
            Flow::Poiseuille(a) | Flow::Runaway(a) => a * fluid.tau / 2.0,
            _ => 0.0,
        };
        // The speed that a runaway gains is its result. That of a wandering Kolmogorov flow is noise.
        let frame = if let (Flow::Runaway(_), Some(&frame)) = (self.flow, mean.last()) { frame } else { 0.0 };
        [
            bins().map(|([count, ..], _)| count / volume).collect(),
            bins().map(|([count, momentum, _], &y)| frame + momentum / count - half_kick(y)).collect(),
            bins()
                .map(|([count, momentum, square], _)| {
                    (square / count - (momentum / count).powi(2)) / fluid.dimension() as f64
                })
                .collect(),
        ]
    }

    /// The coefficients of 1, s and s², with s = y − width/2, that fit the velocity away from the walls.
    fn polynomial(&self, velocity: &[f64], is_curved: bool) -> Option<Vector3<f64>> {
        let (half, bin) = (self.width / 2.0, self.bin());
        // The means of the three powers over the bin.
        let powers = |s: f64| RowVector3::new(1.0, s, (s * s + bin * bin / 12.0) * f64::from(is_curved));
        let bins = self.heights.iter().zip(velocity).filter(|&(y, _)| self.is_fitted(*y));
        let (rows, values): (Vec<_>, Vec<_>) = bins.map(|(y, u)| (powers(y - half), *u)).unzip();
        if 2.0 * self.reach() < 3.0 * bin || rows.len() < 2 + usize::from(is_curved) {
            return None;
        }
        MatrixXx3::from_rows(&rows).svd(true, true).solve(&DVector::from_vec(values), 1e-12).ok()
    }

    /// `None` if the channel is too narrow.
    pub fn fit(&self, jackknife: &Jackknife) -> Option<Fitted> {
        let results = jackknife.apply(|mean| {
            let (fitted, [_, velocity, _]) = (self.solve(mean)?, self.of(mean));
            let bins = self.heights.iter().zip(velocity.iter().zip(&fitted[2..]));
            let gaps: Vec<_> =
                bins.filter(|&(&y, _)| self.is_fitted(y)).map(|(_, (data, fit))| data - fit).collect();
            let stretches = gaps.chunks(gaps.len().div_ceil(STRETCHES).max(1));
            Some(
                fitted
                    .into_iter()
                    .chain(stretches.map(|gaps| gaps.iter().sum::<f64>() / gaps.len() as f64))
                    .collect(),
            )
        })?;
        let (velocity, residuals) = results[2..].split_at(self.heights.len());
        let velocity = velocity.iter().map(|point| point.value).collect();
        Some(Fitted {
            viscosity: results[0],
            slip_length: results[1],
            velocity,
            residuals: residuals.to_vec(),
        })
    }

    pub fn viscosity(&self, mean: &[f64]) -> Option<f64> {
        Some(self.solve(mean)?[0])
    }

    /// The viscosity, the slip length, and the fitted velocity of each bin.
    fn solve(&self, mean: &[f64]) -> Option<Vec<f64>> {
        let (config, half, [_, velocity, _]) = (self.config, self.width / 2.0, self.of(mean));
        if let Flow::Kolmogorov(acceleration) = self.flow {
            let (k, bins) = (TAU / self.width, self.heights.len() as f64);
            let wave = || self.heights.iter().map(|y| libm::sin(k * y));
            let amplitude = 2.0 * wave().zip(&velocity).map(|(sin, u)| sin * u).sum::<f64>() / bins;
            let drift = velocity.iter().sum::<f64>() / bins;
            let smoothing = libm::sin(PI / bins) / (PI / bins);
            return Some(
                [acceleration * smoothing / (amplitude * k * k), 0.0]
                    .into_iter()
                    .chain(wave().map(|sin| drift + amplitude * sin))
                    .collect(),
            );
        }
        let c = self.polynomial(&velocity, matches!(self.flow, Flow::Poiseuille(_)))?;
        let at = |s: f64| c[0] + c[1] * s + c[2] * s * s;
        // The kinematic stress is the flux through one plane, for each particle of a layer.
        let stress = -mean.last()? / config.sample_interval() / (config.particles() as f64 / self.width);
        let viscosity = match (self.flow, config.shear) {
            (Flow::Poiseuille(acceleration), _) => -acceleration / (2.0 * c[2]),
            (_, Some(shear)) => stress / shear.rate,
            _ => stress / c[1],
        };
        // Each wall's lag behind the fluid, and the gradient away from it.
        let walls = [-1.0, 1.0]
            .map(|side| (at(side * half) - side * config.wall_speed(), -side * c[1] - 2.0 * c[2] * half));
        let slip = walls.iter().map(|(lag, gradient)| lag * gradient).sum::<f64>()
            / walls.iter().map(|(_, g)| g * g).sum::<f64>();
        Some([viscosity, slip].into_iter().chain(self.heights.iter().map(|y| at(y - half))).collect())
    }
}
