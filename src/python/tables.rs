//! The tables of a result, for a terminal and for a notebook.

use std::path::PathBuf;

use pyo3::prelude::*;

use super::monitor::Monitor;
use crate::error::Result;
use crate::output::{Digest, Folder, Summary, SweepAxes, SweepTable, names, reopen, run_tables, sweep_table};

const SHOWN_SOLIDS: usize = 6;

#[derive(IntoPyObject)]
pub struct Tables {
    text: String,
    html: String,
    /// The JSON that those of a run were made from.
    summary: Option<String>,
}

impl Tables {
    pub fn of_run(summary: &Summary) -> Self {
        let json = serde_json::json!(summary).to_string();
        Self { text: summary.to_string(), html: run_tables(summary, SHOWN_SOLIDS).0, summary: Some(json) }
    }

    pub fn of_sweep(sweep: &SweepTable) -> Self {
        Self { text: sweep.to_string(), html: sweep_table(sweep).0, summary: None }
    }
}

fn analyse(folder: &Folder, analysis: &[String]) -> Result<Summary> {
    reopen(folder, analysis).map(|(config, measurements)| Summary::new(&config, &measurements))
}

/// Those of a result folder, which is only read. `analysis` has the assignments that it was last analysed with.
#[pyfunction]
pub fn stored_tables(
    py: Python,
    monitor: &Monitor,
    folder: PathBuf,
    analysis: Vec<String>,
) -> PyResult<Tables> {
    let folder = Folder::at(folder);
    monitor.watch(py, || {
        let Some(axes) = SweepAxes::read(&folder)? else {
            return Ok(Tables::of_run(&analyse(&folder, &analysis)?));
        };
        let mut sweep = SweepTable::gather(&folder, axes)?;
        // The first release wrote no digests.
        for row in sweep.rows.iter_mut().filter(|row| row.digest.is_none()) {
            let point = folder.child(&row.folder);
            if point.has(names::SUMMARY)? {
                row.digest = Some(Digest::new(&analyse(&point, &[])?, &[]));
            }
        }
        Ok(Tables::of_sweep(&sweep))
    })
}

/// Refuses a folder that a later release has written.
#[pyfunction]
pub fn check_format(py: Python, folder: PathBuf) -> PyResult<()> {
    Ok(py.detach(|| Summary::check_format(&Folder::at(folder)))?)
}
