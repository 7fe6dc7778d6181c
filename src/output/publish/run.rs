//! summary.json, and the files that go with it.

use std::io::Write;

use super::curves::write_curves;
use crate::error::Result;
use crate::output::files::{DIGEST, Folder, MEASUREMENTS, SUMMARY};
use crate::output::frames::vtk::write_mean_fields;
use crate::output::ownership::{Listing, ledger};
use crate::output::report::write_run_report;
use crate::output::results::{Digest, Summary};
use crate::output::stored::{Measurements, versioned};

/// Puts every result file on disk, after any `measurements` that are new to the folder.
/// summary.json comes last, so its presence means that all are there.
pub fn publish_run(summary: &Summary, folder: &Folder, measurements: Option<&Measurements>) -> Result<()> {
    let json = format!("{}\n", serde_json::to_string_pretty(summary).expect("a summary is JSON"));
    ledger::reserve(folder, Listing::of_results(&summary.config))?;
    measurements.map_or(Ok(()), |measurements| versioned::save(measurements, folder, MEASUREMENTS))?;
    write_curves(summary, folder)?;
    if let Some(fields) = summary.mean_fields.as_ref().filter(|_| summary.config.output.mean_fields) {
        write_mean_fields(folder, fields, summary.config.fluid.dimension())?;
    }
    write_run_report(summary, folder)?;
    versioned::save(&Digest::new(summary, json.as_bytes()), folder, DIGEST)?;
    folder.sync()?;
    folder.write(SUMMARY, |file| file.write_all(json.as_bytes()))?;
    folder.sync()
}
