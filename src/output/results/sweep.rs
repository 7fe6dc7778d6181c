//! The results of a sweep: one row for each point.

use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use super::digest::{Digest, Headline};
use super::quantities::{QUANTITIES, Quantity};
use crate::analysis::Source;
use crate::codec::named;
use crate::error::{Result, refuse};
use crate::output::files::{Folder, SWEEP_AXES, SWEEP_TABLE, names};
use crate::output::stored::{Versioned, format_1, versioned};

/// What a sweep varies.
#[derive(Clone)]
pub struct SweepAxes {
    pub keys: Vec<String>,
    /// The value of each key at each point, as JSON.
    pub points: Vec<Vec<String>>,
}

named!(SweepAxes { keys, points });

/// The axes, with a checksum of the sweep.csv that they belong to.
struct StoredAxes {
    axes: SweepAxes,
    table_checksum: u64,
}

named!(StoredAxes { axes, table_checksum });

impl Versioned for StoredAxes {
    const MAGIC: [u8; 8] = *b"SRD-MPIS";
    const VERSION: u32 = 1;
}

impl SweepAxes {
    /// `table` is the text of sweep.csv.
    pub fn save(&self, folder: &Folder, table: &[u8]) -> Result<()> {
        versioned::save(
            &StoredAxes { axes: self.clone(), table_checksum: xxh3_64(table) },
            folder,
            SWEEP_AXES,
        )
    }

    /// Those of the sweep in `folder`; `None` if there is none.
    pub fn read(folder: &Folder) -> Result<Option<Self>> {
        let Some(table) = folder.read(SWEEP_TABLE)? else { return Ok(None) };
        let stored = versioned::open_if_sound::<StoredAxes>(&folder.join(SWEEP_AXES))?;
        if let Some(stored) = stored.filter(|stored| stored.table_checksum == xxh3_64(&table)) {
            return Ok(Some(stored.axes));
        }
        match format_1::axes_of_sweep(&table) {
            Ok((keys, points)) => Ok(Some(Self { keys, points })),
            Err(problem) => refuse!(
                "{} is not the table of a sweep: {problem}. Run the sweep with --resume to make it again",
                folder.join(SWEEP_TABLE).display()
            ),
        }
    }
}

pub struct Row {
    pub folder: String,
    /// The values of the swept keys.
    pub values: Vec<Value>,
    /// `None` before the point has results.
    pub digest: Option<Digest>,
}

impl Row {
    pub fn status(&self) -> &'static str {
        self.digest
            .as_ref()
            .map_or("pending", |digest| if digest.is_finished { "finished" } else { "stopped" })
    }

    fn headline(&self, quantity: &Quantity) -> Option<&Headline> {
        self.digest.as_ref()?.headlines.get(quantity.column)
    }

    pub fn has_caveat(&self, quantity: &Quantity) -> bool {
        self.headline(quantity).is_some_and(|headline| headline.has_caveat)
    }

    /// Where its best value of `quantity` comes from, and what that is called.
    pub fn best(&self, quantity: &Quantity) -> Option<(Source, &'static Quantity)> {
        let source = Source::best(Source::ALL.map(|source| self.estimate(quantity.from(source)?)[1]))?;
        Some((source, quantity.from(source)?))
    }

    /// Value, error and theory.
    pub fn estimate(&self, quantity: &Quantity) -> [Option<f64>; 3] {
        self.headline(quantity).map_or([None; 3], |headline| headline.numbers)
    }
}

pub struct SweepTable {
    pub axes: SweepAxes,
    pub rows: Vec<Row>,
}

impl SweepTable {
    /// The points in `folder`, as far as they have come.
    pub fn gather(folder: &Folder, axes: SweepAxes) -> Result<Self> {
        let begun = folder.begun_points(axes.points.len())?;
        let rows = axes.points.iter().enumerate().map(|(index, values)| {
            let name = names::point(index);
            let digest = if begun.contains(&index) { Digest::read(&folder.child(&name))? } else { None };
            let values = values.iter().map(|json| json.parse().unwrap_or_default()).collect();
            Ok(Row { folder: name, values, digest })
        });
        Ok(Self { rows: rows.collect::<Result<_>>()?, axes })
    }

    /// The quantities that some point reports.
    pub fn quantities(&self) -> impl Iterator<Item = &'static Quantity> {
        QUANTITIES.iter().filter(|quantity| self.rows.iter().any(|row| row.headline(quantity).is_some()))
    }

    /// Those that some point has a value for.
    pub fn measured(&self) -> impl Iterator<Item = &'static Quantity> {
        self.quantities().filter(|quantity| self.rows.iter().any(|row| row.estimate(quantity)[0].is_some()))
    }
}
