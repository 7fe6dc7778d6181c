//! Which modes form a shell, and how often each of its correlations is sampled.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::lattice::Lattice;
use crate::codec::named;
use crate::config::Config;
use crate::theory::form_factor;

/// The lags of each correlation, lag 0 included.
pub const LAGS: usize = 33;

/// The ratio of the |k| at a shell's edges. Its rates differ by so little that their mean decay is off by
/// under 0.05%.
const WIDTH: f64 = 1.05;
/// Samples in a decay time.
const RESOLUTION: f64 = 12.0;
/// Samples of the density in a period of sound, or in the time that overdamped sound lasts.
const DENSITY_RESOLUTION: f64 = 6.0;
/// The Γk/c below which the phase of the ideal sound wave is taken out.
const UNDERDAMPED: f64 = 1.0;

/// What is correlated. Each signal is scaled so that C(0) = 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Density,
    Entropy,
    /// The d − 1 components of the momentum normal to k.
    Vorticity,
    /// The two sound waves, pressure ∓ momentum along k, the second conjugated. Their correlation is complex,
    /// and has two series.
    Sound,
}

impl Channel {
    pub const ALL: [Self; 4] = [Self::Density, Self::Entropy, Self::Vorticity, Self::Sound];
    /// The series of a shell.
    pub const SERIES: usize = 5;

    /// Its signals in each mode.
    pub fn signals(self, dimension: usize) -> usize {
        [1, 1, dimension - 1, 2][self as usize]
    }

    /// Where its lags start among the places of a block. The imaginary part of sound follows the real one.
    pub fn place(self, shell: usize) -> usize {
        (shell * Self::SERIES + self as usize) * LAGS
    }
}

/// The modes in one bin of |k|.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Shell {
    pub bin: u32,
    pub modes: u64,
    /// The root of their mean k².
    pub k: f64,
    /// Their mean Σk_i⁴/k⁴, which is 1 along an axis and 1/d along a diagonal.
    pub alignment: f64,
    pub form_factor: f64,
    /// For each [`Channel`], the samples from one lag to the next. Zero if it isn't measured.
    pub strides: [u64; 4],
    /// Each sound wave is turned back by this speed times its own |k|t. Else the waves of a shell would fall out
    /// of step long before they have decayed.
    pub carrier: f64,
}

named!(Shell { bin, modes, k, alignment, form_factor, strides, carrier });

/// That of a mode with the wave number `k`, in a box whose smallest is `lowest`.
pub fn bin(k: f64, lowest: f64) -> u32 {
    (libm::log(k / lowest) / libm::log(WIDTH) + 0.5) as u32
}

pub fn most_shells(config: &Config, k_max: f64) -> usize {
    bin(k_max, config.fluid.lowest_wave_number()) as usize + 1
}

/// The shells of `config` by rising k, if it has any.
pub fn plan(config: &Config) -> Vec<Shell> {
    let Some((k_max, every)) = config.shells() else { return Vec::new() };
    let (lattice, lowest) = (Lattice::new(&config.fluid, k_max), config.fluid.lowest_wave_number());
    let mut bins = BTreeMap::<u32, [f64; 4]>::new();
    // A mode stands for its mirror images too.
    for column in lattice.columns().filter(|column| column.row >= 0) {
        for mode in column.modes().filter(|mode| mode[2] >= 0) {
            let images = f64::from(1 << mode.iter().filter(|&&index| index != 0).count()) / 2.0;
            let k = lattice.wave_vector(mode);
            let squares = k.map(|k| k * k);
            let [square, fourth] = [squares, squares.map(|k| k * k)].map(|terms| terms.iter().sum::<f64>());
            let terms = [1.0, square, fourth / (square * square), form_factor(k)];
            let sums = bins.entry(bin(square.sqrt(), lowest)).or_default();
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += images * term);
        }
    }
    let shell = |(bin, [modes, square, alignment, form_factor]): (u32, [f64; 4])| {
        let k = (square / modes).sqrt();
        let waves = config.theory().rough_waves(k);
        let [shear, heat, sound] = waves.decay_times(k).map(|time| time / RESOLUTION);
        let is_underdamped = waves.sound.damping(k) < UNDERDAMPED;
        let density = if is_underdamped { TAU / (waves.sound.sound_speed * k) } else { waves.sound.lasts(k) };
        let stride =
            |time: f64| ((time / (every as f64 * config.fluid.tau)).round() as u64).clamp(1, 1 << 40);
        let entropy = if config.collision.is_thermostatted() { 0 } else { stride(heat) };
        Shell {
            bin,
            modes: modes as u64,
            k,
            alignment: alignment / modes,
            form_factor: form_factor / modes,
            strides: [stride(density / DENSITY_RESOLUTION), entropy, stride(shear), stride(sound)],
            carrier: if is_underdamped { waves.sound.sound_speed } else { 0.0 },
        }
    };
    bins.into_iter().map(shell).collect()
}
