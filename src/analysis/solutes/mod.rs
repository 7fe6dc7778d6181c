//! What the solutes did: their temperature, their motion and their shape.

mod diffusion;
mod samples;
mod shape;

use serde::Serialize;

use self::diffusion::Displacement;
pub use self::diffusion::linear_from;
use self::samples::Samples;
use self::shape::{Shape, free_bond};
use super::correlation::Curve;
use super::estimate::{Estimate, Measured, NoFit};
use crate::config::Config;
use crate::measure::{Block, quiet_axes};

const AXES: [&str; 3] = ["x", "y", "z"];

/// `solutes` in summary.json.
#[derive(Clone, Debug, Serialize)]
pub struct SoluteResults {
    pub beads: u64,
    pub molecules: u64,
    pub temperature: Estimate,
    /// Of the molecules' centres of mass, in this box.
    pub diffusion: Estimate,
    pub diffusion_axes: Vec<&'static str>,
    /// The times between which its slope was taken.
    pub diffusion_range: Option<[f64; 2]>,
    /// What the periodic images take off it, and their sum.
    pub finite_size_correction: Option<f64>,
    pub corrected_diffusion: Estimate,
    /// Of the molecules, in the frame of the box's centre of mass.
    pub velocity: Vec<Estimate>,
    pub gyration_radius_squared: Estimate,
    pub gyration_tensor: Vec<Vec<Estimate>>,
    pub bond_length: Estimate,
    pub relaxation_time: Estimate,
    /// In the order of [`SoluteResults::curve_names`].
    #[serde(skip)]
    pub curves: Vec<Curve>,
}

impl SoluteResults {
    /// The Rouse mode, the mean square displacement, and that along each axis.
    pub fn curve_names(config: &Config) -> Vec<String> {
        let along = AXES[..config.fluid.dimension()].iter().map(|axis| format!("solutes_msd_{axis}"));
        let all = ["solutes_rouse", "solutes_msd"].map(String::from).into_iter().chain(along);
        all.filter(|_| config.solutes.is_some()).collect()
    }

    /// `None` without solutes.
    pub fn new(config: &Config, blocks: &[Block]) -> Option<Self> {
        let (census, samples) = (&config.solution.as_ref()?.census, Samples::new(config, blocks));
        let (displacement, shape) = (Displacement::new(&samples), Shape::new(&samples));
        let (fit, correction) = (displacement.fit(), displacement.finite_size_correction());
        let diffusion = fit.clone().map(|(measured, _)| measured);
        let corrected = diffusion.clone().and_then(|Measured { value, error }| match correction {
            Some(correction) => Ok(Measured { value: value + correction, error }),
            None => Err(NoFit::because(
                "the correction is known only for a periodic 3D fluid that nothing drives",
            )),
        });
        let caveat = if displacement.axes.iter().any(|&axis| !config.is_quiet(axis)) {
            Some("no axis is free of flow, so this includes the spreading by the flow")
        } else {
            (config.fluid.dimension() == 2 && !config.grips())
                .then_some("in 2D, D grows with the box without limit")
        };
        let relaxation = shape.relaxation_time();
        let rouse = shape.curve(relaxation.as_ref().ok().map(|time| time.value));
        let velocity = |axis: usize| {
            let fit = samples.measure(diffusion::LASTING, linear_from(config), |_, lags| {
                Some(lags.get(1)?.way[axis] / samples.interval)
            });
            Estimate::new(fit, f64::NAN)
        };
        let bond_length = match census.bonds() {
            0 => Err(NoFit::because("free beads have no shape")),
            _ => samples.measure("a bond keeps its length for", 4.0 * config.bead_memory(), |mean, _| {
                Some(mean.bond_length)
            }),
        };
        Some(Self {
            beads: census.beads(),
            molecules: census.molecules,
            temperature: temperature(&samples, census.total_mass / census.beads() as f64),
            diffusion: Estimate::new(diffusion, f64::NAN).with_caveat(caveat.map(String::from)),
            diffusion_axes: displacement.axes.iter().map(|&axis| AXES[axis]).collect(),
            diffusion_range: fit
                .as_ref()
                .ok()
                .map(|(_, range)| [range.start(), range.end()].map(|&lag| samples.time(lag))),
            finite_size_correction: correction,
            corrected_diffusion: Estimate::new(corrected, f64::NAN),
            velocity: (0..config.fluid.dimension()).map(velocity).collect(),
            gyration_radius_squared: shape.radius_squared(),
            gyration_tensor: shape.tensor(),
            bond_length: Estimate::new(bond_length, free_bond(config).map_or(f64::NAN, |bond| bond.mean)),
            relaxation_time: Estimate::new(relaxation, f64::NAN),
            curves: [rouse].into_iter().chain(displacement.curves(fit.as_ref().ok())).collect(),
        })
    }
}

/// Where the total momentum is fixed, a bead of that `mass` has kT (1 − m/m_total).
fn temperature(samples: &Samples, mass: f64) -> Estimate {
    let config = samples.config;
    let is_free = config.walls.is_none() && config.solid.is_empty();
    let theory = config.fluid.kt * (1.0 - if is_free { mass / config.total_mass() } else { 0.0 });
    let fit = samples
        .measure("a bead keeps its velocity for", config.bead_memory(), |mean, _| Some(mean.temperature));
    let has_flow = quiet_axes(config).iter().any(|&axis| !config.is_quiet(axis));
    Estimate::new(fit, theory)
        .with_caveat(has_flow.then(|| "no axis is free of flow, so this includes the flow's energy".into()))
}
