//! summary.json, and the files that go with it.

use std::io::Write;

use serde::Serialize;

use super::names::{LEDGER, SUMMARY};
use super::sealed::check_json_format;
use super::{Folder, Listing, Performance, Stored, curves, ledger, report};
use crate::analysis::{DensityFits, FlowResults, GreenKubo, ModeResults, Transport, analyze};
use crate::config::Config;
use crate::error::Result;
use crate::measure::Conservation;

/// The version of the result folder's layout.
const FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Finished,
    /// Early, with a checkpoint to resume from.
    Stopped,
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
    pub conservation: Conservation,
    pub transport: Transport,
    pub density_fits: DensityFits,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub green_kubo: Option<GreenKubo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow: Option<FlowResults>,
    pub modes: Vec<ModeResults>,
    /// Of the config, and of what the run then showed.
    pub warnings: Vec<String>,
    pub performance: Performance,
}

impl Summary {
    /// `config` is the stored one, or differs from it in the analysis alone.
    pub fn new(config: &Config, Stored { record, performance, .. }: &Stored) -> Self {
        let (mut transport, density_fits, modes) = analyze(config, &record.series.modes);
        let green_kubo = config.measure.green_kubo.then(|| GreenKubo::new(config, &record.series));
        transport.self_diffusion = green_kubo.as_ref().map(|results| results.self_diffusion.clone());
        let flow = config.flow().map(|flow| FlowResults::new(config, flow, &record.series.profile));
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            config: config.clone(),
            status: if record.stopped { Status::Stopped } else { Status::Finished },
            steps: record.steps.iter().sum::<u64>() / config.run.replicas as u64,
            particles: config.fluid.particles(),
            state_hash: record.hash_text(),
            conservation: record.conservation,
            transport,
            density_fits,
            green_kubo,
            warnings: config
                .warnings()
                .into_iter()
                .chain(flow.iter().flat_map(|flow| flow.warnings(config)))
                .collect(),
            flow,
            modes,
            performance: performance.clone(),
        }
    }

    /// Refuses a folder whose summary is of a newer format.
    pub fn check_format(folder: &Folder) -> Result<()> {
        check_json_format(&folder.read(SUMMARY)?.unwrap_or_default(), &folder.join(SUMMARY), FORMAT)
    }

    /// Whether the summary in `folder` is that of `stored`, as this release analyses it for `config`.
    pub fn is_current(folder: &Folder, config: &Config, stored: &Stored) -> Result<bool> {
        let summary: serde_json::Value =
            serde_json::from_slice(&folder.read(SUMMARY)?.unwrap_or_default()).unwrap_or_default();
        // The first release, which kept no ledger, judged no fit.
        Ok(folder.has(LEDGER)?
            && summary["version"] == env!("CARGO_PKG_VERSION")
            && summary["config"] == serde_json::json!(config)
            && summary["status"] == serde_json::json!(Status::Finished)
            && summary["state_hash"] == stored.record.hash_text())
    }

    /// Puts every result file on disk, after any `measurements` that are new to the folder.
    /// summary.json comes last, so its presence means that all are there.
    pub fn write(&self, folder: &Folder, measurements: Option<&Stored>) -> Result<()> {
        ledger::reserve(folder, Listing::of_results(&self.config))?;
        measurements.map_or(Ok(()), |stored| stored.write(folder))?;
        curves::write_all(self, folder)?;
        report::write_run(self, folder)?;
        folder.sync()?;
        folder.write(SUMMARY, |file| {
            serde_json::to_writer_pretty(&mut *file, self)?;
            writeln!(file)
        })?;
        folder.sync()
    }
}
