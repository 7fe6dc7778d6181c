//! One CSV file for each correlation, spectrum and profile.

use crate::analysis::{Curve, FlowResults, GreenKuboCurves, SoluteResults};
use crate::error::Result;
use crate::output::files::{Folder, MODE_CURVES, mode_stem, names};
use crate::output::results::Summary;

pub fn write_curves(summary: &Summary, folder: &Folder) -> Result<()> {
    for results in &summary.modes {
        let curves =
            results.correlations.iter().map(|curve| ("t", curve)).chain([("omega", &results.spectrum)]);
        for (name, (variable, curve)) in MODE_CURVES.into_iter().zip(curves) {
            write(folder, &mode_stem(name, &results.mode), curve, [variable, "fit"])?;
        }
    }
    for (index, (name, variable)) in MODE_CURVES.into_iter().zip(["t", "t", "t", "omega"]).enumerate() {
        if let Some(dispersion) = &summary.dispersion {
            let curves = dispersion.shells.iter().map(|shell| (Some(shell.k), &shell.curves[index]));
            write_all(folder, &names::shell_stem(name), &["k", variable], "fit", curves)?;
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
    let of_solutes = summary.solutes.iter().flat_map(|solutes| &solutes.curves);
    for (name, curve) in SoluteResults::curve_names(&summary.config).iter().zip(of_solutes) {
        write(folder, name, curve, ["t", "fit"])?;
    }
    Ok(())
}

/// `titles` are those of the first and the last column.
fn write(folder: &Folder, stem: &str, curve: &Curve, titles: [&str; 2]) -> Result<()> {
    write_all(folder, stem, &titles[..1], titles[1], [(None, curve)].into_iter())
}

/// Curves one below the other, each perhaps behind a number of its own. A value that isn't finite is left empty.
fn write_all<'a>(
    folder: &Folder,
    stem: &str,
    variables: &[&str],
    last: &str,
    curves: impl Iterator<Item = (Option<f64>, &'a Curve)>,
) -> Result<()> {
    folder.write(&format!("{stem}.csv"), |file| {
        let mut csv = csv::Writer::from_writer(file);
        csv.write_record([variables, &["value", "error", "theory", last]].concat())?;
        for (label, curve) in curves {
            let columns = [&curve.x, &curve.value, &curve.error, &curve.theory, &curve.fit];
            for row in 0..curve.x.len() {
                let fields = label.into_iter().chain(columns.map(|column| column[row]));
                csv.serialize(
                    fields.map(|value| Some(value).filter(|value| value.is_finite())).collect::<Vec<_>>(),
                )?;
            }
        }
        csv.flush()
    })
}
