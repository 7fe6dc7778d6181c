//! sweep.csv: one row for each point, read back from the points' summaries.

use std::fmt;

use serde_json::Value;

use super::names::{self, SUMMARY, SWEEP_TABLE};
use super::quantities::{QUANTITIES, Quantity};
use super::table::{table, with_error};
use super::{Folder, report};
use crate::error::{Error, Result};

pub struct Row {
    pub folder: String,
    /// The values of the swept keys.
    pub values: Vec<Value>,
    /// The point's summary.json, or null before it has one.
    summary: Value,
}

impl Row {
    pub fn status(&self) -> &str {
        self.summary["status"].as_str().unwrap_or("pending")
    }

    pub fn has_caveat(&self, quantity: &Quantity) -> bool {
        self.summary[quantity.section][quantity.column]["caveat"].is_string()
    }

    /// Value, error and theory.
    pub fn estimate(&self, quantity: &Quantity) -> [Option<f64>; 3] {
        ["value", "error", "theory"]
            .map(|part| self.summary[quantity.section][quantity.column][part].as_f64())
    }
}

/// A value as a person would write it: a string without its quotes.
pub fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        _ => value.to_string(),
    }
}

pub struct SweepTable {
    pub keys: Vec<String>,
    pub rows: Vec<Row>,
}

impl SweepTable {
    /// `points` are the values of `keys` at each point.
    pub fn read(folder: &Folder, keys: Vec<String>, points: Vec<Vec<Value>>) -> Result<Self> {
        let begun: std::collections::BTreeSet<_> = folder.names()?.into_iter().collect();
        let rows = points.into_iter().enumerate().map(|(index, values)| {
            let name = names::point(index);
            let text = if begun.contains(&name) { folder.child(&name).read(SUMMARY)? } else { None };
            let mut summary: Value = serde_json::from_slice(&text.unwrap_or_default()).unwrap_or_default();
            summary.as_object_mut().and_then(|summary| summary.remove("modes"));
            Ok(Row { folder: name, values, summary })
        });
        Ok(Self { keys, rows: rows.collect::<Result<_>>()? })
    }

    /// The same, with the keys and values that an earlier sweep.csv lists. `None` if there is none.
    pub fn reread(folder: &Folder) -> Result<Option<Self>> {
        let Some(text) = folder.read(SWEEP_TABLE)? else { return Ok(None) };
        let damaged = |how: &dyn fmt::Display| {
            Error::Input(format!(
                "{} is not the table of a sweep: {how}. Run the sweep with --resume to make it again",
                folder.join(SWEEP_TABLE).display()
            ))
        };
        let mut csv = csv::Reader::from_reader(&text[..]);
        let titles = csv.headers().map_err(|cause| damaged(&cause))?;
        let Some(end @ 2..) = titles.iter().position(|title| title == "status") else {
            return Err(damaged(&"its header is wrong"));
        };
        let keys = titles.iter().take(end).skip(1).map(String::from).collect();
        let value = |field: &str| serde_json::from_str(field).unwrap_or_else(|_| field.into());
        let points = csv.records().enumerate().map(|(index, row)| match row {
            Ok(row) if row[0] == names::point(index) => Ok(row.iter().take(end).skip(1).map(value).collect()),
            Ok(_) => Err(damaged(&format!("row {} is not {}", index + 1, names::point(index)))),
            Err(cause) => Err(damaged(&cause)),
        });
        Self::read(folder, keys, points.collect::<Result<_>>()?).map(Some)
    }

    /// The quantities that some point reports.
    pub fn quantities(&self) -> impl Iterator<Item = &'static Quantity> {
        QUANTITIES.iter().filter(|q| self.rows.iter().any(|row| row.summary[q.section][q.column].is_object()))
    }

    /// Those that some point has a value for.
    pub fn measured(&self) -> impl Iterator<Item = &'static Quantity> {
        self.quantities().filter(|quantity| self.rows.iter().any(|row| row.estimate(quantity)[0].is_some()))
    }

    /// What the marks in [`SweepTable::cells`] mean, if there are any.
    pub fn footnote(&self) -> Option<&'static str> {
        let has_caveats =
            self.rows.iter().any(|row| QUANTITIES.iter().any(|quantity| row.has_caveat(quantity)));
        has_caveats
            .then_some("* This value may not be the fluid's coefficient. The point's own report says why.")
    }

    /// The header and rows for a person to read.
    pub fn cells(&self) -> (Vec<&str>, Vec<Vec<String>>) {
        let quantities: Vec<_> = self.measured().collect();
        let header = ["point"].into_iter().chain(self.keys.iter().map(String::as_str)).chain(["status"]);
        let rows = self.rows.iter().map(|row| {
            let estimates = quantities.iter().map(|quantity| match row.estimate(quantity) {
                [Some(value), Some(error), _] => {
                    with_error(value, error) + if row.has_caveat(quantity) { " *" } else { "" }
                }
                _ => "no fit".into(),
            });
            [row.folder.clone()]
                .into_iter()
                .chain(row.values.iter().map(plain))
                .chain([row.status().into()])
                .chain(estimates)
                .collect()
        });
        let rows = rows.collect();
        (header.chain(quantities.iter().map(|quantity| quantity.symbol)).collect(), rows)
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        let (quantities, footnote): (Vec<_>, _) = (self.quantities().collect(), self.footnote());
        folder.write(SWEEP_TABLE, |file| {
            let mut csv = csv::Writer::from_writer(file);
            let estimates = quantities
                .iter()
                .flat_map(|q| ["", "_error", "_theory"].map(|suffix| format!("{}{suffix}", q.column)));
            let fixed = ["status", "steps", "seed", "state_hash"].map(String::from);
            csv.write_record(
                ["point".into()]
                    .into_iter()
                    .chain(self.keys.clone())
                    .chain(fixed)
                    .chain(estimates)
                    .chain(footnote.map(|_| "caveats".into())),
            )?;
            for row @ Row { summary, .. } in &self.rows {
                let fixed = [
                    &row.status().into(),
                    &summary["steps"],
                    &summary["config"]["run"]["seed"],
                    &summary["state_hash"],
                ]
                .map(plain);
                let estimates = quantities
                    .iter()
                    .flat_map(|quantity| row.estimate(quantity))
                    .map(|number| plain(&number.into()));
                let doubtful = quantities.iter().filter(|quantity| row.has_caveat(quantity));
                let caveats = footnote.map(|_| doubtful.map(|q| q.column).collect::<Vec<_>>().join(" "));
                csv.write_record(
                    [row.folder.clone()]
                        .into_iter()
                        .chain(row.values.iter().map(plain))
                        .chain(fixed)
                        .chain(estimates)
                        .chain(caveats),
                )?;
            }
            csv.flush()
        })?;
        report::write_sweep(self, folder)?;
        folder.sync()
    }
}

impl fmt::Display for SweepTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (header, rows) = self.cells();
        writeln!(f, "{}", table(header, rows))?;
        self.footnote().map_or(Ok(()), |footnote| writeln!(f, "{footnote}"))
    }
}
