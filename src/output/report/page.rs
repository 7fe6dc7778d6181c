//! The HTML page that every report shares. `maud` escapes all text put into it.

use std::io::Write;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::plot::Plot;
use crate::analysis::Estimate;
use crate::error::Result;
use crate::output::files::{Folder, PLOTS, REPORT, names};
use crate::output::terminal::shown;

const STYLE: &str = "
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 1240px; margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.8em }
p, li { max-width: 56em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto; margin: 1em 0 }
th, td { text-align: left; padding: .2em 1.6em .2em 0; border-bottom: 1px solid #e4e4e4; white-space: nowrap }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 480px), 1fr)); gap: 1.5em }
figure { margin: 0 } figure svg { width: 100%; height: auto } figcaption { font-size: .85em; text-align: center }
.notice { background: #fff4dd; border-left: 4px solid #e69f00; padding: .5em 1em }
footer { margin-top: 3em; color: #666 }
";

pub fn write(folder: &Folder, title: &str, body: Markup) -> Result<()> {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(STYLE)) }
            }
            body {
                h1 { (title) }
                (body)
                footer { "srd-mpi " (env!("CARGO_PKG_VERSION")) ". Units: cell size 1, particle mass 1. Errors are one standard error." }
            }
        }
    };
    folder.write(REPORT, |file| file.write_all(page.0.as_bytes()))
}

/// Writes each plot that has something to show to its own file, and returns them inline.
pub fn figures(folder: &Folder, plots: impl IntoIterator<Item = Plot>) -> Result<Markup> {
    let mut figures = Vec::new();
    for plot in plots.into_iter().filter(|plot| plot.is_map || !plot.traces.is_empty()) {
        let (name, svg) = (names::plot(&plot.name), plot.svg());
        folder.child(PLOTS).create()?;
        folder.write(&name, |file| file.write_all(svg.as_bytes()))?;
        figures.push(html! { figure { (PreEscaped(svg)) figcaption { (name) } } });
    }
    Ok(html! { div.plots { @for figure in figures { (figure) } } })
}

pub fn table<R: AsRef<[String]>>(header: &[&str], rows: impl IntoIterator<Item = R>) -> Markup {
    html! {
        table {
            tr { @for title in header { th { (title) } } }
            @for row in rows { tr { @for cell in row.as_ref() { td { (cell) } } } }
        }
    }
}

/// What [`starred`] means.
pub const STAR: &str =
    "* The wave is too short for this fluid to be hydrodynamic, so the value holds at this k only.";

/// The value at one k, with a star if it has a caveat.
pub fn starred(estimate: &Estimate) -> String {
    shown(estimate).map_or("no fit".into(), |text| text + if estimate.caveat.is_some() { " *" } else { "" })
}

/// Says which values are off their formula by more than their error, and why that happens.
pub fn departures(names: &[String]) -> Markup {
    html! {
        @if !names.is_empty() {
            div.notice {
                p { "Off the formula by more than the error: " (names.join("; ")) ". The usual causes:" }
                ul {
                    li { "Chance. One value in three lies beyond one error, and one in twenty beyond two." }
                    li { "Correlated collisions. The formulas assume molecular chaos, but below a mean free path of one cell the same particles meet again, which raises the kinetic parts." }
                    li { "Finite wave number. The formulas hold for k → 0, and the box's lowest mode is not there yet." }
                    li { "Long-time tails. They add to the coefficients, in 2D without limit as the box grows." }
                    li { "Few particles in a cell. D_T and Γ are expansions in 1/M, and δG and δH ignore that the count fluctuates." }
                }
                p { "The measured value is the one that this fluid has." }
            }
        }
    }
}
