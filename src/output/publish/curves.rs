//! One CSV file for each correlation, spectrum and profile.

use crate::analysis::{Curve, FlowResults, GreenKuboCurves};
use crate::error::Result;
use crate::output::files::{Folder, MODE_CURVES, mode_stem};
use crate::output::results::Summary;

pub fn write_curves(summary: &Summary, folder: &Folder) -> Result<()> {
    for results in &summary.modes {
        let curves =
            results.correlations.iter().map(|curve| ("t", curve)).chain([("omega", &results.spectrum)]);
        for (name, (variable, curve)) in MODE_CURVES.into_iter().zip(curves) {
            write(folder, &mode_stem(name, &results.mode), curve, [variable, "fit"])?;
        }
    }
    for (name, curve) in
        GreenKuboCurves::NAMES.into_iter().zip(summary.green_kubo.iter().flat_map(|g| &g.curves.0))
    {
        write(folder, name, curve, ["n", "corrected"])?;
    }
    for (name, curve) in
        FlowResults::PROFILES.into_iter().zip(summary.flow.iter().flat_map(|flow| &flow.profiles))
    {
        write(folder, name, curve, ["y", "fit"])?;
    }
    Ok(())
}

/// `titles` are those of the first and the last column. A value that isn't finite is left empty.
fn write(folder: &Folder, stem: &str, curve: &Curve, titles: [&str; 2]) -> Result<()> {
    let columns = [&curve.x, &curve.value, &curve.error, &curve.theory, &curve.fit];
    folder.write(&format!("{stem}.csv"), |file| {
        let mut csv = csv::Writer::from_writer(file);
        csv.write_record([titles[0], "value", "error", "theory", titles[1]])?;
        for row in 0..curve.x.len() {
            csv.serialize(columns.map(|column| Some(column[row]).filter(|value| value.is_finite())))?;
        }
        csv.flush()
    })
}
