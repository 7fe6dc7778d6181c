//! The twelve data figures of the paper, from our own runs.

use maud::html;

use super::page::{self, figures};
use super::plot::{BLACK, Corner, Excerpt, Plot, Style};
use super::run::{correlation_label, green_kubo_plot, mode_label, plotted_time, spectrum_plot};
use crate::analysis::{Estimate, GreenKubo, ModeResults, Transport};
use crate::error::Result;
use crate::measure::Fluctuation;
use crate::output::files::{Folder, names};
use crate::output::results::Summary;
use crate::theory::{Corrections, Partners, Theory};

const MARKERS: [Style; 3] = [Style::Circle, Style::Square, Style::Triangle];

const RINGED: &str = "At the ringed points the box is too small for the fluid to be hydrodynamic: particles carry \
    their flux over much of a wavelength before collisions destroy it. The fit describes this box, and the \
    formula a much larger one.";

/// The finished runs of each config under configs/paper.
pub struct PaperRuns {
    /// Cases A, B and C.
    pub cases: [Summary; 3],
    /// Cases A and B in growing boxes.
    pub sizes: [Vec<Summary>; 2],
    pub angles: Vec<Summary>,
    pub stress: Summary,
    pub velocity: Summary,
    /// Mean free paths set by kT, and by τ.
    pub paths: [Vec<Summary>; 2],
}

pub fn write_paper_report(runs: &PaperRuns, folder: &Folder) -> Result<()> {
    let PaperRuns { cases: [a, b, c], sizes, angles, stress, velocity, paths } = runs;
    let decays = |runs: [&Summary; 2], fluctuation| runs.map(|run| correlations(run, fluctuation)).into();
    let sections: [(&str, Vec<Plot>); names::FIGURES.len()] = [
        ("Vorticity decays as exp(−νk²t).", decays([a, c], Fluctuation::Vorticity)),
        (
            "The viscosity from that decay, against the angle.",
            vec![against_angle(angles, "ν", 0.0, |t| &t.shear_viscosity, |f| f.viscosity().total)],
        ),
        ("The Rayleigh line and the two Brillouin lines.", [a, c].map(structure).into()),
        ("Density oscillates with sound and decays with heat.", decays([a, b], Fluctuation::Density)),
        (
            "Fits of the density correlation, in boxes of 32 to 128 cells.",
            sizes.iter().map(|runs| bulk(runs)).collect(),
        ),
        ("Entropy decays as exp(−D_T k²t).", decays([a, b], Fluctuation::Entropy)),
        (
            "The thermal diffusivity from that decay, against the angle.",
            vec![against_angle(
                angles,
                "D_T",
                0.5,
                |t| &t.thermal_diffusivity,
                |f| f.thermal_diffusivity().total,
            )],
        ),
        (
            "Collisions carry the transport at short mean free paths. D_T is taken to first order in 1/M.",
            vec![parts(stress.config.theory())],
        ),
        ("The stress correlation, and its running sum in the inset.", vec![green_kubo(stress, 0)]),
        (
            "What correlated collisions add to the stress correlation at two steps.",
            vec![delta_stress(&paths[0])],
        ),
        ("The velocity autocorrelation, and its running sum in the inset.", vec![green_kubo(velocity, 1)]),
        (
            "What they add to the velocity autocorrelation. It depends on kT and τ through λ alone.",
            vec![delta_velocity(paths)],
        ),
    ];
    let mut body = Vec::new();
    for (figure @ (name, _), (caption, mut plots)) in names::FIGURES.into_iter().zip(sections) {
        plots.iter_mut().zip(names::panels(figure)).for_each(|(plot, stem)| plot.name = stem);
        let has_rings = plots.iter().flat_map(|plot| &plot.traces).any(|trace| trace.style == Style::Ring);
        body.push(html! {
            h2 id={ "fig_" (name) } { "fig_" (name) }
            p { (caption) }
            @if has_rings { p.notice { (RINGED) } }
            (figures(folder, plots)?)
        });
    }
    let body = html! {
        p { "The data figures of Tüzel, Ihle and Kroll, “Dynamic correlations in stochastic rotation dynamics”, measured again. Case A has " (a.config.run.replicas) " replica(s) of " (a.steps) " steps. Points without a fit are left out; their own reports say why." }
        @for section in body { (section) }
    };
    page::write(folder, "The paper's figures", body)?;
    folder.sync()
}

fn fluid(run: &Summary) -> String {
    let config = &run.config;
    format!(
        "M = {}, λ = {}, α = {}°",
        config.fluid.density, config.fluid.mean_free_path, config.collision.angle
    )
}

fn point(x: f64, estimate: &Estimate) -> [f64; 3] {
    [x, estimate.value.unwrap_or(f64::NAN), estimate.error.unwrap_or(0.0)]
}

/// Rings those of the points whose value has a caveat.
fn ring<'a>(plot: &mut Plot, points: impl Iterator<Item = (f64, &'a Estimate)>) {
    let doubtful = points.filter(|(_, estimate)| estimate.caveat.is_some());
    let places = doubtful.map(|(x, estimate)| [x, point(x, estimate)[1], 0.0]);
    plot.add("box too small to be hydrodynamic", Style::Ring, BLACK, places);
}

/// The runs in groups with an equal `key`, which the sweep has made neighbours.
fn grouped(runs: &[Summary], key: fn(&Summary) -> f64) -> impl Iterator<Item = (usize, f64, &[Summary])> {
    runs.chunk_by(move |a, b| key(a) == key(b))
        .enumerate()
        .map(move |(index, group)| (index, key(&group[0]), group))
}

fn correlations(run: &Summary, fluctuation: Fluctuation) -> Plot {
    let mut plot = Plot::new("", &fluid(run), "time t", correlation_label(fluctuation));
    let span = plotted_time(&run.config, run.config.lowest_wave_number().unwrap_or(1.0), fluctuation)
        / if fluctuation == Fluctuation::Density { 3.0 } else { 1.0 };
    for (colour, mode) in run.modes.iter().filter(|results| results.mode != [0, 1]).enumerate() {
        let stretch = Excerpt::new(&mode.correlations[fluctuation as usize], span);
        plot.add(&format!("mode {}", mode_label(&mode.mode)), Style::Line, colour, stretch.measured());
        plot.add(if colour == 2 { "theory" } else { "" }, Style::Dotted, BLACK, stretch.theory());
    }
    plot
}

fn structure(run: &Summary) -> Plot {
    let diagonal = run.modes.iter().find(|results| results.mode == [1, 1]);
    let mut plot = diagonal.map(|mode| spectrum_plot(&run.config, mode)).unwrap_or_default();
    plot.traces.retain(|trace| trace.label != "fit");
    Plot { title: format!("{}, mode (1, 1)", fluid(run)), ..plot }
}

fn against_angle(
    runs: &[Summary],
    symbol: &str,
    shortest_path: f64,
    measured: fn(&Transport) -> &Estimate,
    formula: fn(&Theory) -> f64,
) -> Plot {
    let mut plot = Plot::new("", "M = 15, L = 32 (lines: theory)", "angle α, degrees", symbol);
    for (index, path, group) in
        grouped(runs, |run| run.config.fluid.mean_free_path).filter(|&(_, path, _)| path >= shortest_path)
    {
        let (theory, angles) =
            (group[0].config.theory(), [0, group.len() - 1].map(|end| group[end].config.collision.angle));
        plot.function("", Style::Line, index, angles, |angle| {
            formula(&Theory { angle: angle.to_radians(), ..theory })
        });
        plot.add(
            &format!("λ = {path}"),
            MARKERS[index % 3],
            index,
            group.iter().map(|run| point(run.config.collision.angle, measured(&run.transport))),
        );
    }
    let drawn = runs.iter().filter(|run| run.config.fluid.mean_free_path >= shortest_path);
    ring(&mut plot, drawn.map(|run| (run.config.collision.angle, measured(&run.transport))));
    plot
}

fn bulk(runs: &[Summary]) -> Plot {
    let mut plot = Plot::new("", &fluid(&runs[0]), "k²", "D_T and γ");
    let points = |pick: fn(&ModeResults) -> &Estimate| {
        runs.iter().flat_map(|run| &run.modes).map(move |mode| point(mode.k * mode.k, pick(mode)))
    };
    let span = [0.0, points(|mode| &mode.transport.bulk_viscosity).map(|[x, ..]| x).fold(0.0, f64::max)];
    plot.add("D_T", Style::OpenSquare, 1, points(|mode| &mode.transport.thermal_diffusivity_from_density));
    plot.function("D_T, theory", Style::Dotted, 1, span, |_| {
        runs[0].config.theory().thermal_diffusivity().total
    });
    plot.add("γ", Style::Circle, 0, points(|mode| &mode.transport.bulk_viscosity)).function(
        "γ, theory",
        Style::Dashed,
        0,
        span,
        |_| 0.0,
    );
    let modes = runs.iter().flat_map(|run| &run.modes);
    ring(&mut plot, modes.map(|mode| (mode.k * mode.k, &mode.transport.thermal_diffusivity_from_density)));
    plot
}

fn parts(fluid: Theory) -> Plot {
    let draw = |symbol: &str, longest: f64, parts: &dyn Fn(Theory) -> [f64; 2]| {
        let mut plot = Plot::new(
            "",
            &format!("M = {}, α = {:.0}°, τ = 1", fluid.density, fluid.angle.to_degrees()),
            "mean free path λ",
            symbol,
        );
        let at = |path: f64| parts(Theory { kt: path * path, ..fluid });
        plot.function("kinetic", Style::Line, 0, [0.0, longest], |path| at(path)[0]);
        plot.function("collisional", Style::Dotted, 1, [0.0, longest], |path| at(path)[1]);
        plot.function("total", Style::Dashed, BLACK, [0.0, longest], |path| at(path).iter().sum());
        plot
    };
    let heat = draw("D_T", 0.25, &|f| {
        [f.thermal_diffusivity().kinetic, f.thermal_diffusivity().collisional / (1.0 - 1.0 / f.density)]
    });
    Plot {
        inset: Some((Corner::UpperLeft, heat.into())),
        headroom: 0.15,
        ..draw("ν", 0.5, &|f| [f.viscosity().kinetic, f.viscosity().collisional])
    }
}

fn green_kubo(run: &Summary, index: usize) -> Plot {
    let Some(results) = &run.green_kubo else { return Plot::default() };
    let mut inset = green_kubo_plot(results, index + 2);
    inset.y_label += " / (kT τ)";
    let unit = run.config.fluid.kt * run.config.fluid.tau;
    for [_, y, error] in inset.traces.iter_mut().flat_map(|trace| &mut trace.points) {
        (*y, *error) = (*y / unit, *error / unit);
    }
    Plot {
        title: fluid(run),
        inset: Some((Corner::UpperRight, inset.into())),
        ..green_kubo_plot(results, index)
    }
}

/// Adds one data set for each angle, against the mean free path.
fn against_path(
    plot: &mut Plot,
    runs: &[Summary],
    style: Style,
    suffix: &str,
    pick: fn(&GreenKubo) -> &Estimate,
) {
    for (colour, angle, group) in grouped(runs, |run| run.config.collision.angle) {
        let points = group
            .iter()
            .filter_map(|run| Some(point(run.config.fluid.mean_free_path, pick(run.green_kubo.as_ref()?))));
        plot.add(&format!("α = {angle}°{suffix}"), style, colour, points);
    }
}

/// Adds the theory for λ → 0 at each angle.
fn limits(plot: &mut Plot, runs: &[Summary], pick: fn(Corrections) -> f64) {
    for (colour, _, group) in grouped(runs, |run| run.config.collision.angle) {
        let limit = group[0]
            .config
            .theory()
            .corrections(Partners::at_rest(2))
            .map(|corrections| [0.0, pick(corrections), 0.0]);
        plot.add("", Style::Star, colour, limit);
    }
}

fn delta_stress(runs: &[Summary]) -> Plot {
    let mut plot = Plot::new("", "M = 5, L = 64 (stars: theory for λ → 0)", "mean free path λ", "δG(2τ)");
    against_path(&mut plot, runs, Style::OpenCircle, "", |results| &results.delta_stress);
    limits(&mut plot, runs, |corrections| corrections.delta_stress);
    plot
}

fn delta_velocity([by_kt, by_tau]: &[Vec<Summary>; 2]) -> Plot {
    let draw = |symbol: &str, pick| {
        let mut plot = Plot::new("", "M = 5, L = 64 (stars: theory for λ → 0)", "mean free path λ", symbol);
        against_path(&mut plot, by_kt, Style::OpenCircle, ", kT varied", pick);
        against_path(&mut plot, by_tau, Style::Triangle, ", τ varied", pick);
        plot
    };
    let (mut plot, mut inset) =
        (draw("δH(2τ)", |results| &results.delta_velocity), draw("p₂", |results| &results.p2));
    limits(&mut plot, by_kt, |corrections| corrections.delta_velocity);
    inset.add("", Style::Star, BLACK, [[0.0, Partners::at_rest(2).p2, 0.0]]);
    Plot { inset: Some((Corner::UpperRight, inset.into())), headroom: 0.1, ..plot }
}
