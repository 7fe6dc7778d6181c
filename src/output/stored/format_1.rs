//! Reading format 1, which was the positional encoding of the types below.
//!
//! They are frozen: no field may be added, moved or retyped, and they use none of today's types. Each
//! is written out again under the names of format 2, which today's types then read.

use std::ops::Range;

use serde::Deserialize;

use crate::codec::{decode_positional, encode_named, named};

/// Declares structs that are read by position and written by name. A field marked as skipped is one
/// that format 2 added.
macro_rules! frozen {
    ($($name:ident { $($(#[$attribute:meta])* $field:ident: $type:ty),* $(,)? })*) => {$(
        #[derive(Deserialize)]
        struct $name { $($(#[$attribute])* $field: $type),* }
        named!(@encode $name { $($field),* });
    )*};
}

frozen! {
    Config { toml: String }
    Totals { count: i128, momentum: [i128; 3], square: i128, hash: i128 }
    Block { samples: u64, sums: Vec<f64>, counts: Vec<f64> }

    Measurements { config: Config, #[serde(skip)] dynamics: Dynamics, ensemble: Ensemble, performance: Performance }
    Ensemble {
        steps: Vec<u64>, stopped: bool, state_hash: u128, conservation: Conservation, series: Series,
        #[serde(skip)] dynamics_changes: Vec<String>,
    }
    Conservation { energy_drift: f64, momentum_drift: f64, particles_lost: i64 }
    Series { modes: Vec<Block>, stress: Vec<Block>, velocity: Vec<Block>, partners: Vec<Block>, profile: Vec<Block> }
    Performance {
        ranks: usize, slabs: usize, kernel: String, particles: u64, steps: u64, seconds: f64,
        ns_per_particle_step: Option<f64>, phase_seconds: Phases, messages_per_rank_step: f64,
        bytes_per_rank_step: f64, collectives_per_step: f64, peak_memory: PeakMemory,
    }
    Phases { compute: f64, sort: f64, exchange: f64, waiting: f64, reduction: f64 }
    PeakMemory { total: u64, largest_rank: u64, rank_0: u64 }

    Manifest { index: Index, accumulators: Accumulators }
    Index { progress: Progress, shift: [u32; 3], #[serde(skip)] columns: Vec<Column>, parts: Vec<Part> }
    Progress {
        config: Config, replica: usize, step: u64, start: Totals, end: Option<Totals>,
        #[serde(skip)] dynamics: Dynamics, #[serde(skip)] dynamics_changes: Vec<String>,
    }
    Column { name: String, bytes: usize }
    Part { chunks: Vec<Chunk> }
    Chunk { bytes: u32, layers: Range<usize>, checksum: u64 }
    Accumulators { modes: Option<Correlator>, green_kubo: Option<GreenKubo>, profile: Option<Profile> }
    Correlator {
        outputs: Vec<usize>, max_lag: usize, windows: Vec<Vec<[f64; 2]>>, fresh: usize, summed: u64, blocks: Blocks,
    }
    GreenKubo { steps: u64, stress: Correlator, velocity: Blocks, partners: Blocks }
    Profile { blocks: Blocks, flux: i128 }
    Blocks { series: usize, places: usize, length: u64, most: usize, blocks: Vec<Block>, used: usize }
}

/// Lists no part, so that each counts as at its first version.
#[derive(Default)]
struct Dynamics {
    versions: Vec<(String, u32)>,
}

named!(@encode Dynamics { versions });

/// The columns of a checkpoint followed from its config.
fn columns(config: &str) -> Option<Vec<Column>> {
    let config: toml::Table = config.parse().ok()?;
    let cells = config.get("fluid")?.get("cells")?.as_array()?;
    let axes = || ["x", "y", "z"].into_iter().zip(cells);
    let mut words: Vec<String> = axes().map(|(axis, _)| axis.into()).collect();
    for (axis, cells) in axes() {
        if cells.as_integer()? > 4096 - i64::from(axis == "y" && config.contains_key("walls")) {
            words.push(format!("fine_{axis}"));
        }
    }
    if config.get("measure")?.get("green_kubo")?.as_bool()? {
        words.extend(axes().map(|(axis, _)| format!("origin_v{axis}")).chain(["mark".into()]));
    }
    let velocity = axes().map(|(axis, _)| Column { name: format!("v{axis}"), bytes: 8 });
    Some(velocity.chain(words.into_iter().map(|name| Column { name, bytes: 4 })).collect())
}

pub fn migrate_measurements(payload: &[u8]) -> Result<Vec<u8>, String> {
    Ok(encode_named(&decode_positional::<Measurements>(payload)?))
}

pub fn migrate_manifest(payload: &[u8]) -> Result<Vec<u8>, String> {
    let mut manifest: Manifest = decode_positional(payload)?;
    manifest.index.columns =
        columns(&manifest.index.progress.config.toml).ok_or("its config is incomplete")?;
    Ok(encode_named(&manifest))
}

/// The stored config of a summary.json, encoded as in format 2. It tells whose files a folder without
/// a ledger holds, when nothing else does.
pub fn config_of_summary(json: &[u8]) -> Option<Vec<u8>> {
    let summary: serde_json::Value = serde_json::from_slice(json).ok()?;
    let mut sections = summary["state_hash"].as_str().and(summary["config"].as_object())?.clone();
    for section in sections.values_mut() {
        section.as_object_mut()?.retain(|_, value| !value.is_null());
    }
    Some(encode_named(&Config { toml: toml::to_string(&sections).ok()? }))
}

/// The swept keys, and their values at each point as JSON, which only sweep.csv held.
pub fn axes_of_sweep(table: &[u8]) -> Result<(Vec<String>, Vec<Vec<String>>), String> {
    let mut csv = csv::Reader::from_reader(table);
    let titles = csv.headers().map_err(|cause| cause.to_string())?;
    let Some(end @ 2..) = titles.iter().position(|title| title == "status") else {
        return Err("its header is wrong".into());
    };
    let keys = titles.iter().take(end).skip(1).map(String::from).collect();
    let json = |field: &str| {
        serde_json::from_str(field).unwrap_or_else(|_| serde_json::Value::from(field)).to_string()
    };
    let points = csv.records().enumerate().map(|(index, row)| match row {
        Ok(row) if row[0] == format!("point-{index:04}") => {
            Ok(row.iter().take(end).skip(1).map(json).collect())
        }
        Ok(_) => Err(format!("row {} is not point-{index:04}", index + 1)),
        Err(cause) => Err(cause.to_string()),
    });
    Ok((keys, points.collect::<Result<_, _>>()?))
}

#[cfg(test)]
mod tests {
    use super::columns;
    use crate::measure::measured_model;
    use crate::testing::config;

    #[test]
    fn its_columns_have_the_names_that_they_have_today() {
        for overrides in [
            &["fluid.cells=[4096,4096]"][..],
            &["fluid.cells=[4097,4096]", "walls.velocity=0"],
            &["fluid.cells=[3,4097]", "measure.green_kubo=true"],
            &["fluid.cells=[3,3,5000]", "measure.green_kubo=true"],
        ] {
            let config = config(overrides);
            let old =
                columns(&config.stored().toml).unwrap().into_iter().map(|column| (column.name, column.bytes));
            let new = measured_model(&config).columns().into_iter().map(|column| (column.name, column.bytes));
            assert!(old.eq(new), "{overrides:?}");
        }
    }
}
