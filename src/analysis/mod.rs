//! Spectra, fits and error bars: pure functions of the measured data.

mod coefficient;
mod correlation;
mod decay;
mod dispersion;
mod estimate;
mod flow;
mod forecast;
mod green_kubo;
mod heat;
mod jackknife;
mod judgement;
mod least_squares;
mod length;
mod longitudinal;
mod mean_fields;
mod solutes;
mod spectrum;
mod transport;

pub use coefficient::Coefficient;
pub use correlation::Curve;
pub use dispersion::{Dispersion, ShellResults, Source};
pub use estimate::Estimate;
pub use flow::{FlowResults, GeneralFlow, SolidResults};
pub use forecast::forecast;
pub use green_kubo::{GreenKubo, GreenKuboCurves};
pub use mean_fields::{Bin, MeanFields};
pub use solutes::SoluteResults;
pub use transport::{DensityFits, ModeResults, Transport, analyze};

#[cfg(test)]
mod synthetic;
#[cfg(test)]
mod tests;
