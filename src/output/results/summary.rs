//! The results of a run, as summary.json has them.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::analysis::{
    Coefficient, DensityFits, Dispersion, Estimate, FlowResults, GeneralFlow, GreenKubo, MeanFields,
    ModeResults, SolidResults, SoluteResults, Source, Transport, analyze,
};
use crate::config::{Config, Flow};
use crate::error::Result;
use crate::fluid::Dynamics;
use crate::measure::{Conservation, Ensemble};
use crate::output::files::{Folder, SUMMARY};
use crate::output::stored::{Measurements, Performance, check_json_format};
use crate::parallel::ProcessGrid;

/// The version of the result folder's layout.
const FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Finished,
    /// Early, with a checkpoint to resume from.
    Stopped,
}

impl Status {
    pub fn of(is_stopped: bool) -> Self {
        if is_stopped { Self::Stopped } else { Self::Finished }
    }
}

/// The results of a run.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub format: u32,
    pub version: &'static str,
    pub config: Config,
    pub status: Status,
    /// Measured steps; the mean over the replicas of a stopped run.
    pub steps: u64,
    pub particles: u64,
    pub state_hash: String,
    pub dynamics: Dynamics,
    pub conservation: Conservation,
    pub transport: Transport,
    pub density_fits: DensityFits,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dispersion: Option<Dispersion>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub green_kubo: Option<GreenKubo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow: Option<FlowResults>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub solids: BTreeMap<String, SolidResults>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solutes: Option<SoluteResults>,
    #[serde(skip)]
    pub mean_fields: Option<MeanFields>,
    pub modes: Vec<ModeResults>,
    /// Of the config, and of what the run then showed.
    pub warnings: Vec<String>,
    /// The latter alone.
    #[serde(skip)]
    pub findings: Vec<String>,
    /// It comes last, so that all before it is the same on any layout.
    pub performance: Performance,
}

impl Summary {
    /// `config` is the stored one, or differs from it in the analysis alone.
    pub fn new(config: &Config, Measurements { ensemble, dynamics, performance, .. }: &Measurements) -> Self {
        let (mut transport, density_fits, modes) = analyze(config, &ensemble.series.modes);
        let green_kubo = config.measure.green_kubo.then(|| GreenKubo::new(config, &ensemble.series));
        transport.self_diffusion = green_kubo.as_ref().map(|results| results.self_diffusion.clone());
        let mean_fields = MeanFields::new(config, &ensemble.series.fields);
        let mut flow = config.flow().map(|flow| match flow {
            Flow::General => FlowResults::of_general(config, &ensemble.series.general, mean_fields.as_ref()),
            _ => FlowResults::of_profiles(config, flow, &ensemble.series.profile),
        });
        if let Some(FlowResults { viscosity, .. }) = flow.as_mut().filter(|_| config.solutes.is_some()) {
            let caveat =
                viscosity.caveat.take().or(Some("this leaves out the stress that the beads carry".into()));
            *viscosity = viscosity.clone().with_caveat(caveat);
        }
        let general = flow.as_mut().and_then(|flow| flow.general.as_mut());
        let solids = general.map(|general| std::mem::take(&mut general.solids)).unwrap_or_default();
        let of_flow = flow.iter().flat_map(|flow| flow.warnings(config));
        let dispersion = Dispersion::new(config, &ensemble.series, ensemble.steps.iter().sum());
        let of_shells = dispersion.iter().filter_map(Dispersion::warning);
        let findings: Vec<_> = of_flow
            .chain(of_shells)
            .chain(drift_of_beads(config, ensemble))
            .chain(ensemble.dynamics_changes.iter().cloned())
            .collect();
        let mut performance = performance.clone();
        if performance.grid.is_empty() {
            // It was stored when there were only slabs, in either format.
            performance.grid = ProcessGrid([1, performance.slabs]).along_axes(config.fluid.dimension());
        }
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            config: config.clone(),
            status: Status::of(ensemble.stopped),
            steps: ensemble.steps.iter().sum::<u64>() / config.run.replicas as u64,
            particles: config.particles(),
            state_hash: ensemble.hash_text(),
            dynamics: dynamics.spelt_out(config),
            conservation: ensemble.conservation,
            transport,
            density_fits,
            dispersion,
            green_kubo,
            warnings: config.warnings().into_iter().chain(findings.clone()).collect(),
            findings,
            flow,
            solids,
            solutes: SoluteResults::new(config, &ensemble.series.solutes),
            mean_fields,
            modes,
            performance,
        }
    }

    /// That coefficient, if the run has that source.
    pub fn coefficient(&self, which: Coefficient, source: Source) -> Option<&Estimate> {
        let (Transport { shear_viscosity, thermal_diffusivity, sound_speed, sound_attenuation, .. }, shells) =
            (&self.transport, self.dispersion.as_ref());
        let all = match source {
            Source::Limit => shells?.limit.as_ref()?.each(),
            Source::Box => shells?.at_box.coefficients.each(),
            Source::LowestModes => [shear_viscosity, thermal_diffusivity, sound_speed, sound_attenuation],
        };
        Some(all[which])
    }

    /// An entry of the gyration tensor, in a run with a flow, a wall or a solid.
    pub fn sheared_gyration(&self, row: usize, column: usize) -> Option<&Estimate> {
        self.flow.as_ref().and(self.solutes.as_ref()).map(|solutes| &solutes.gyration_tensor[row][column])
    }

    pub fn general_flow(&self) -> Option<&GeneralFlow> {
        self.flow.as_ref()?.general.as_ref()
    }

    /// Refuses a folder whose summary is of a newer format.
    pub fn check_format(folder: &Folder) -> Result<()> {
        check_json_format(&folder.read(SUMMARY)?.unwrap_or_default(), &folder.join(SUMMARY), FORMAT)
    }
}

/// Warns that the molecular dynamics has not kept the energy.
fn drift_of_beads(config: &Config, ensemble: &Ensemble) -> Option<String> {
    let (drift, steps) = (ensemble.conservation.energy_drift, ensemble.steps.iter().copied().max()?);
    let md_steps = config.solutes.as_ref()?.beads.md_steps;
    (config.conserves()[0] && drift > Conservation::limits(config, steps)[0]).then(|| {
        format!("the energy has drifted by {drift:.1e} of itself: raise solutes.md_steps from {md_steps}")
    })
}
