//! The report of a sweep.

use maud::{Markup, html};

use super::page::{self, departures, figures, table};
use super::plot::{Plot, Style};
use crate::error::Result;
use crate::output::files::Folder;
use crate::output::results::{Quantity, Row, SweepTable};
use crate::output::terminal::plain;

/// Most data sets in one plot.
const MAX_SETS: usize = 12;

pub fn sweep_table(sweep: &SweepTable) -> Markup {
    let (header, rows) = sweep.cells();
    html! {
        (table(&header, rows))
        @for footnote in sweep.footnotes() { p { (footnote) } }
    }
}

pub fn write_sweep_report(sweep: &SweepTable, folder: &Folder) -> Result<()> {
    let off = sweep.measured().filter_map(|quantity| {
        let is_off = |row: &&Row| matches!(row.estimate(quantity), [Some(value), Some(error), Some(theory)] if (value - theory).abs() > error);
        let count = sweep.rows.iter().filter(is_off).count();
        (count > 0).then(|| format!("{} at {count} point(s)", quantity.symbol))
    });
    let body = html! {
        p { (sweep.rows.len()) " points over " (sweep.axes.keys.join(", ")) ". Each has its own report, with every parameter:" }
        p { @for row in sweep.rows.iter().filter(|row| row.digest.is_some()) { a href={ (row.folder) "/report.html" } { (row.folder) } " " } }
        h2 { "Results" }
        (sweep_table(sweep))
        (departures(&off.collect::<Vec<_>>()))
        h2 { "Measured against theory" }
        (figures(folder, sweep.measured().map(|quantity| plot(sweep, quantity)))?)
    };
    page::write(folder, "SRD sweep", body)
}

/// Against the numeric key with the most values, with a data set for each setting of the others.
fn plot(sweep: &SweepTable, quantity: &Quantity) -> Plot {
    // A box stands for its first side.
    let number = |row: &Row, key: usize| row.values[key].as_f64().or(row.values[key][0].as_f64());
    let distinct = |key: usize| {
        let values: Option<std::collections::BTreeSet<_>> =
            sweep.rows.iter().map(|row| number(row, key).map(f64::to_bits)).collect();
        values.map_or(0, |values| values.len())
    };
    let axis = (0..sweep.axes.keys.len()).max_by_key(|&key| distinct(key)).filter(|&key| distinct(key) > 1);
    let mut sets: Vec<(String, Vec<(f64, &Row)>)> = Vec::new();
    for (index, row) in sweep.rows.iter().enumerate() {
        let others = (0..sweep.axes.keys.len()).filter(|&key| axis.is_some_and(|axis| axis != key));
        let settings: Vec<_> = others
            .map(|key| {
                format!(
                    "{} = {}",
                    sweep.axes.keys[key].rsplit('.').next().unwrap_or_default(),
                    plain(&row.values[key])
                )
            })
            .collect();
        let label = if settings.is_empty() { "measured".into() } else { settings.join(", ") };
        let point = (axis.and_then(|axis| number(row, axis)).unwrap_or(index as f64), row);
        match sets.iter_mut().find(|(known, _)| *known == label) {
            Some((_, points)) => points.push(point),
            None => sets.push((label, vec![point])),
        }
    }

    let cut = if sets.len() > MAX_SETS { format!(", first {MAX_SETS} sets") } else { String::new() };
    let title = format!("{} (dashed: theory{cut})", quantity.column.replace('_', " "));
    let mut plot = Plot::new(
        &quantity.plot_stem(),
        &title,
        axis.map_or("point", |axis| &sweep.axes.keys[axis]),
        quantity.symbol,
    );
    for (colour, (label, mut points)) in sets.into_iter().take(MAX_SETS).enumerate() {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let estimates = || {
            points
                .iter()
                .map(|(x, row)| (*x, row.estimate(quantity).map(|number| number.unwrap_or(f64::NAN))))
        };
        plot.add("", Style::Dashed, colour, estimates().map(|(x, [.., theory])| [x, theory, 0.0]));
        let marker = if colour < MAX_SETS / 2 { Style::Circle } else { Style::OpenSquare };
        plot.add(&label, marker, colour, estimates().map(|(x, [value, error, _])| [x, value, error]));
    }
    plot
}
