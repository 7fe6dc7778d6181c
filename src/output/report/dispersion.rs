//! The shells in a run's report: each coefficient against k, and the map of S(k,ω).

use maud::{Markup, html};

use super::page::{STAR, figures, starred, table};
use super::plot::{BLACK, Excerpt, Plot, Style, Tile};
use crate::analysis::{Coefficient, Dispersion, ShellResults};
use crate::config::Config;
use crate::error::Result;
use crate::output::files::{Folder, names};

pub fn section(config: &Config, dispersion: &Dispersion, folder: &Folder) -> Result<Markup> {
    let rows = dispersion.shells.iter().map(|ShellResults { k, modes, coefficients, .. }| {
        [format!("{k:.4}"), modes.to_string()]
            .into_iter()
            .chain(coefficients.each().map(starred))
            .collect::<Vec<_>>()
    });
    let has_caveats =
        dispersion.shells.iter().flat_map(|shell| shell.coefficients.each()).any(|own| own.caveat.is_some());
    let plots = Coefficient::ALL
        .map(|which| law_plot(dispersion, which))
        .into_iter()
        .chain([spectrum_map(config, dispersion)]);
    Ok(html! {
        h2 { "All shells" }
        p {
            "Each point is a fit of all modes in a shell of |k|. "
            @if dispersion.limit.is_some() { "The law through them gives the limit k → 0, which the formulas are for." }
            @else { "In 2D the coefficients grow as ln(1/k), so they have no limit, and depend on the box." }
        }
        (figures(folder, plots)?)
        details {
            summary { "The values of each shell" }
            (table(&["|k|", "modes", "ν", "D_T", "c", "Γ"], rows))
            @if has_caveats { p { (STAR) } }
        }
    })
}

fn law_plot(dispersion: &Dispersion, which: Coefficient) -> Plot {
    let (name, symbol) = (which.name(), which.symbol());
    let title = format!("{}{} against k", name[..1].to_uppercase(), name[1..].replace('_', " "));
    let mut plot = Plot::new(&names::law_stem(name), &title, "wave number k", symbol);
    let points = dispersion.shells.iter().filter_map(|shell| {
        shell.coefficients.each()[which].measured().map(|measured| [shell.k, measured.value, measured.error])
    });
    plot.add("law ± error", Style::Line, 1, Excerpt::new(&dispersion.laws[which], f64::INFINITY).measured());
    plot.add("shells", Style::Circle, 0, points);
    let (formula, last) = (dispersion.at_box.coefficients.each()[which].theory, dispersion.shells.last());
    if let Some((formula, last)) = formula.zip(last).filter(|_| !plot.traces.is_empty()) {
        plot.add("formula", Style::Dotted, BLACK, [[0.0, formula, 0.0], [last.k, formula, 0.0]]);
    }
    plot
}

fn spectrum_map(config: &Config, dispersion: &Dispersion) -> Plot {
    let title = "S(k, ω): darkest at each k's peak, on a root scale";
    let mut plot = Plot::new(&names::shell_stem("spectrum"), title, "wave number k", "frequency ω");
    let ks: Vec<_> = dispersion.shells.iter().map(|shell| shell.k).collect();
    // A shell is drawn halfway to each neighbour.
    let edge = |own: usize, other: Option<&f64>, otherwise: f64| {
        other.map_or(otherwise * ks[own], |other| f64::midpoint(ks[own], *other))
    };
    for (index, ShellResults { curves: [.., spectrum], .. }) in dispersion.shells.iter().enumerate() {
        let x = [edge(index, ks[..index].last(), 0.8), edge(index, ks.get(index + 1), 1.025)];
        let (peak, half) =
            (spectrum.value.iter().copied().fold(0.0, f64::max), spectrum.x.first().copied().unwrap_or(0.0));
        for (omega, value) in spectrum.x.iter().zip(&spectrum.value) {
            let shade = (f64::from(Tile::DARKEST) * (value / peak).sqrt()).round() as u8;
            match plot.tiles.last_mut() {
                Some(last) if last.x == x && last.shade == shade => last.y[1] = omega + half,
                _ => plot.tiles.push(Tile { x, y: [omega - half, omega + half], shade }),
            }
        }
    }
    if let Some(&Tile { x: [_, k], .. }) = plot.tiles.last() {
        // S is even in ω.
        let mirrored: Vec<_> =
            plot.tiles.iter().map(|&tile| Tile { y: [-tile.y[1], -tile.y[0]], ..tile }).collect();
        plot.tiles.extend(mirrored);
        let pitch = config.theory().own_sound_speed() * k;
        plot.add("sound, ±ck", Style::Dashed, 1, [[k, pitch, 0.0], [0.0; 3], [k, -pitch, 0.0]]);
    }
    plot
}
