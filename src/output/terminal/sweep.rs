//! The table of a sweep, for a person to read.

use std::fmt;

use super::format::{plain, table, with_error};
use crate::output::results::{QUANTITIES, SweepTable};

impl SweepTable {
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
        let header = ["point"].into_iter().chain(self.axes.keys.iter().map(String::as_str)).chain(["status"]);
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
}

impl fmt::Display for SweepTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (header, rows) = self.cells();
        writeln!(f, "{}", table(header, rows))?;
        self.footnote().map_or(Ok(()), |footnote| writeln!(f, "{footnote}"))
    }
}
