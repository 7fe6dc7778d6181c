//! The table of a sweep, for a person to read.

use std::fmt;

use super::format::{plain, table, with_error};
use crate::analysis::Source;
use crate::output::results::{QUANTITIES, Quantity, SweepTable};

impl SweepTable {
    /// Those that the table shows, each with its best value.
    fn columns(&self) -> impl Iterator<Item = &'static Quantity> {
        let has_value = |quantity: &&Quantity| self.rows.iter().any(|row| row.best(quantity).is_some());
        QUANTITIES.iter().filter(|quantity| !quantity.is_from_shells()).filter(has_value)
    }

    /// What the marks in [`SweepTable::cells`] mean.
    pub fn footnotes(&self) -> Vec<&'static str> {
        let shown = || {
            self.rows
                .iter()
                .flat_map(|row| self.columns().filter_map(move |column| Some((row, row.best(column)?))))
        };
        let has = |source: Source| shown().any(|(_, (own, _))| own == source);
        let notes = [
            (has(Source::Limit), "(limit): from all shells, at k → 0."),
            (has(Source::Box), "(box): from all shells, at the box's smallest |k|."),
            (
                shown().any(|(row, (_, quantity))| row.has_caveat(quantity)),
                "* This value may not be the fluid's coefficient. The point's own report says why.",
            ),
        ];
        notes.into_iter().filter_map(|(is_used, note)| is_used.then_some(note)).collect()
    }

    /// The header and rows for a person to read.
    pub fn cells(&self) -> (Vec<&str>, Vec<Vec<String>>) {
        let quantities: Vec<_> = self.columns().collect();
        let header = ["point"].into_iter().chain(self.axes.keys.iter().map(String::as_str)).chain(["status"]);
        let rows = self.rows.iter().map(|row| {
            let estimates = quantities.iter().map(|quantity| {
                let shown = row.best(quantity).and_then(|(source, best)| {
                    let ([value, error, _], mark) =
                        (row.estimate(best), if row.has_caveat(best) { " *" } else { "" });
                    Some(with_error(value?, error?) + [" (limit)", " (box)", ""][source as usize] + mark)
                });
                shown.unwrap_or("no fit".into())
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
}

impl fmt::Display for SweepTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (header, rows) = self.cells();
        writeln!(f, "{}", table(header, rows))?;
        self.footnotes().iter().try_for_each(|footnote| writeln!(f, "{footnote}"))
    }
}
