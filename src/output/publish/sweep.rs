//! sweep.csv, and the files that go with it.

use std::io::{self, Write};

use crate::error::Result;
use crate::output::files::{Folder, SWEEP_TABLE};
use crate::output::report::write_sweep_report;
use crate::output::results::SweepTable;
use crate::output::terminal::plain;

pub fn publish_sweep(sweep: &SweepTable, folder: &Folder) -> Result<()> {
    let mut table = Vec::new();
    write_csv(sweep, &mut table).expect("memory takes any bytes");
    sweep.axes.save(folder, &table)?;
    folder.write(SWEEP_TABLE, |file| file.write_all(&table))?;
    write_sweep_report(sweep, folder)?;
    folder.sync()
}

fn write_csv(sweep: &SweepTable, file: impl Write) -> io::Result<()> {
    let quantities: Vec<_> = sweep.quantities().collect();
    let has_caveats = sweep.rows.iter().any(|row| quantities.iter().any(|quantity| row.has_caveat(quantity)));
    let mut csv = csv::Writer::from_writer(file);
    let mut titles = vec!["point".to_owned()];
    titles.extend(sweep.axes.keys.iter().cloned());
    titles.extend(["status", "steps", "seed", "state_hash"].map(String::from));
    titles.extend(
        quantities
            .iter()
            .flat_map(|q| ["", "_error", "_theory"].map(|suffix| format!("{}{suffix}", q.column))),
    );
    titles.extend(has_caveats.then(|| "caveats".into()));
    csv.write_record(titles)?;
    for row in &sweep.rows {
        let run = row
            .digest
            .as_ref()
            .map(|run| [run.steps.to_string(), run.seed.to_string(), run.state_hash.clone()]);
        let doubtful = quantities.iter().filter(|quantity| row.has_caveat(quantity));
        let mut fields = vec![row.folder.clone()];
        fields
            .extend(row.values.iter().map(plain).chain([row.status().into()]).chain(run.unwrap_or_default()));
        fields.extend(
            quantities.iter().flat_map(|quantity| row.estimate(quantity)).map(|number| plain(&number.into())),
        );
        fields.extend(has_caveats.then(|| doubtful.map(|q| q.column).collect::<Vec<_>>().join(" ")));
        csv.write_record(fields)?;
    }
    csv.flush()
}
