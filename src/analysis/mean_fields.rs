//! The time-averaged density, velocity and temperature in bins of the box.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use crate::config::{Config, ForceKind};
use crate::measure::{FieldSums, field_bins, field_units};

/// One bin. All but its porosity is zero if it never had a particle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bin {
    /// The fluid's share of it.
    pub porosity: f32,
    /// The particles in all its samples.
    pub count: f32,
    /// That in its fluid part.
    pub density: f32,
    pub velocity: Vector3<f32>,
    /// That about its mean velocity.
    pub temperature: f32,
}

#[derive(Clone, Debug)]
pub struct MeanFields {
    /// Bins along each axis, and their sides. Both are 1 beyond the dimension.
    pub shape: [usize; 3],
    pub spacing: [f64; 3],
    /// x fastest.
    pub bins: Vec<Bin>,
    pub samples: u64,
}

impl MeanFields {
    /// `None` if there is no sample.
    pub fn new(config: &Config, sums: &FieldSums) -> Option<Self> {
        let (shape, fluid) = (field_bins(config).filter(|_| sums.samples > 0)?, &config.fluid);
        let spacing =
            [0, 1, 2].map(|axis| fluid.cells.get(axis).map_or(1.0, |&side| side as f64 / shape[axis] as f64));
        let (units, exposure) =
            (field_units(fluid.kt), sums.samples as f64 * spacing.iter().product::<f64>());
        let is_sine = config.force.is_some_and(|force| force.kind == ForceKind::Sine);
        let bin = |(number, (words, &porosity)): (usize, (&[i128; 5], &f32))| {
            let [count, x, y, z, square] = std::array::from_fn(|word| words[word] as f64 * units[word]);
            if count == 0.0 {
                return Bin { porosity, ..Bin::default() };
            }
            let (mean, height) = (
                Vector3::new(x, y, z) / count,
                ((number / shape[0] % shape[1]) as f64 + 0.5) / shape[1] as f64,
            );
            // Samples are taken after streaming, half a kick past the mean velocity of the flight.
            let half_kick =
                config.acceleration() * fluid.tau / 2.0 * if is_sine { libm::sin(TAU * height) } else { 1.0 };
            // A sliver of fluid may be too thin for its volume to be known.
            let porosity =
                if porosity > 0.0 { porosity } else { (count / (exposure * fluid.density)).min(1.0) as f32 };
            let spread = (square - count * mean.norm_squared()).max(0.0) / (count - 1.0).max(1.0);
            Bin {
                porosity,
                count: count as f32,
                density: (count / (exposure * f64::from(porosity))) as f32,
                velocity: (mean - Vector3::from(config.force_direction()) * half_kick).cast(),
                temperature: (spread / fluid.dimension() as f64) as f32,
            }
        };
        let bins = sums.sums.iter().zip(&sums.porosities).enumerate().map(bin).collect();
        Some(Self { shape, spacing, bins, samples: sums.samples })
    }

    /// Each bin with its indices.
    pub fn indexed(&self) -> impl Iterator<Item = ([usize; 3], &Bin)> {
        let [length, rows, _] = self.shape;
        self.bins.iter().enumerate().map(move |(number, bin)| {
            ([number % length, number / length % rows, number / (length * rows)], bin)
        })
    }

    /// The mean temperature of the particles.
    pub fn temperature(&self) -> f64 {
        let sum = |term: fn(&Bin) -> f32| {
            self.bins
                .iter()
                .map(|bin| f64::from(term(bin)) * f64::from(bin.count - 1.0).max(0.0))
                .sum::<f64>()
        };
        sum(|bin| bin.temperature) / sum(|_| 1.0)
    }

    /// The highest speed that stands out of the thermal noise of a fluid at `kt`.
    pub fn top_speed(&self, kt: f64) -> f64 {
        let clear = |bin: &Bin| bin.velocity.cast::<f64>().norm() - 6.0 * (kt / f64::from(bin.count)).sqrt();
        self.bins.iter().map(clear).fold(0.0, f64::max)
    }
}
