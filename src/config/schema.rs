//! A checked config with every default filled in. It serialises as `config` in summary.json.

use std::f64::consts::TAU;

use serde::Serialize;

use super::Span;
use super::initial_state::Census;
use crate::theory::Theory;

/// Checked parameters.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Config {
    pub(crate) fluid: Fluid,
    pub(crate) collision: Collision,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) force: Option<Force>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) walls: Option<Walls>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) shear: Option<Shear>,
    pub(crate) run: Run,
    pub(crate) measure: Measure,
    pub(crate) output: Output,
    pub(crate) analysis: Analysis,
    /// What `run.initial_state` holds, once it has been read.
    #[serde(skip)]
    pub(crate) imported: Option<Census>,
    /// Where this differs from what the user set, and why.
    #[serde(skip)]
    pub(super) notes: Vec<String>,
    /// The keys of the sampling that the user has left to us.
    #[serde(skip)]
    pub(super) derived: Vec<&'static str>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Fluid {
    pub cells: Vec<usize>,
    pub density: f64,
    #[serde(rename = "kT")]
    pub kt: f64,
    pub mean_free_path: f64,
    pub tau: f64,
    pub mean_velocity: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Collision {
    /// In degrees.
    pub angle: f64,
    pub grid_shift: bool,
    pub rule: Rule,
    pub thermostat: Thermostat,
    pub angular_momentum: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Force {
    pub kind: ForceKind,
    /// Along x. A sine force is this times sin(2πy/L_y).
    pub acceleration: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Walls {
    pub boundary: WallKind,
    /// Of the upper wall, along x. The lower one has the opposite.
    pub velocity: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Shear {
    pub rate: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Run {
    pub steps: u64,
    pub warmup: u64,
    pub seed: u64,
    pub replicas: usize,
    /// The fewest ranks that share one replica.
    pub slabs: usize,
    /// In steps, the warm-up included.
    pub checkpoint_every: Option<u64>,
    pub checkpoint_interval: Span,
    pub wall_time: Option<Span>,
    pub initial_state: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Measure {
    pub modes: Vec<Vec<i64>>,
    /// Steps between samples.
    pub every: u64,
    /// In steps.
    pub max_lag: u64,
    pub green_kubo: bool,
    pub green_kubo_lags: usize,
    pub profile_bins: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Output {
    pub save_modes: bool,
    pub final_state: bool,
    pub snapshot_every: Option<u64>,
    pub fields_every: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Analysis {
    /// In decay times.
    pub fit_range: [f64; 2],
    pub density_model: DensityModel,
    pub window: Window,
}

/// Declares an enum with the words that stand for it in a config.
macro_rules! choices {
    ($($(#[$about:meta])* $name:ident { $($variant:ident = $word:literal),* })*) => {$(
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
        pub enum $name {
            $(#[serde(rename = $word)] $variant),*
        }
        impl $name {
            pub const CHOICES: &[(&str, Self)] = &[$(($word, Self::$variant)),*];
        }
    )*};
}

choices! {
    Rule { Srd = "srd", Andersen = "andersen" }
    Thermostat { None = "none", Maxwell = "maxwell" }
    ForceKind { Constant = "constant", Sine = "sine" }
    WallKind { NoSlip = "no-slip", Slip = "slip" }
    /// The line shape that gives the reported c, Γ and γ.
    DensityModel { Exact = "exact", SmallK = "small-k" }
    /// The lag window of S(k,ω).
    Window { Tukey = "tukey", Hann = "hann", Rectangular = "rectangular" }
}

impl Fluid {
    pub fn dimension(&self) -> usize {
        self.cells.len()
    }

    pub fn volume(&self) -> f64 {
        self.cells.iter().map(|&n| n as f64).product()
    }

    pub fn layers(&self) -> usize {
        self.cells[self.dimension() - 1]
    }

    /// The whole number nearest to density × cells.
    pub fn particles(&self) -> u64 {
        (self.density * self.volume()).round() as u64
    }

    /// k = 2π · mode / L along each axis.
    pub fn wave_vector(&self, mode: &[i64]) -> [f64; 3] {
        [0, 1, 2].map(|axis| mode.get(axis).map_or(0.0, |&m| TAU * (m as f64 / self.cells[axis] as f64)))
    }

    pub fn wave_number(&self, mode: &[i64]) -> f64 {
        self.wave_vector(mode).iter().map(|k| k * k).sum::<f64>().sqrt()
    }
}

impl Collision {
    pub fn is_thermostatted(&self) -> bool {
        self.rule == Rule::Andersen || self.thermostat == Thermostat::Maxwell
    }
}

impl Config {
    pub(crate) fn theory(&self) -> Theory {
        let Self { fluid, collision, .. } = self;
        Theory {
            dimension: fluid.dimension(),
            density: fluid.density,
            kt: fluid.kt,
            tau: fluid.tau,
            angle: collision.angle.to_radians(),
            andersen: collision.rule == Rule::Andersen,
            angular_momentum: collision.angular_momentum,
            thermostatted: collision.is_thermostatted(),
        }
    }

    /// The time between two samples of the modes.
    pub(crate) fn sample_interval(&self) -> f64 {
        self.measure.every as f64 * self.fluid.tau
    }

    /// The longest lag of the modes, in samples.
    pub(crate) fn lags(&self) -> usize {
        (self.measure.max_lag / self.measure.every) as usize
    }

    /// The smallest |k| measured.
    pub(crate) fn lowest_wave_number(&self) -> Option<f64> {
        self.measure.modes.iter().map(|mode| self.fluid.wave_number(mode)).reduce(f64::min)
    }
}
