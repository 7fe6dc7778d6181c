//! The report of one run.

use maud::{Markup, html};

use super::dispersion;
use super::page::{self, STAR, departures, figures, starred, table};
use super::plot::{BLACK, Excerpt, Plot, Style};
use super::slice::slice_plot;
use super::solutes::solute_plots;
use crate::analysis::{Curve, FlowResults, GreenKubo, GreenKuboCurves, ModeResults};
use crate::config::Config;
use crate::error::Result;
use crate::measure::{Conservation, Fluctuation};
use crate::output::files::{Folder, MODE_CURVES, PLOTTED_MODES, mode_stem};
use crate::output::results::{Status, Summary};
use crate::output::terminal::{HEADER, Section, describe, plain, significant};
use crate::theory::Corrections;

/// Decay times that a plot of a correlation spans.
const PLOTTED_DECAY_TIMES: f64 = 3.0;

const LISTED_SOLIDS: usize = 200;

/// What heads the report: the fluid, its warnings and its tables, which list up to that many `solids`.
pub fn run_tables(summary: &Summary, solids: usize) -> Markup {
    let (config, (sections, notes)) = (&summary.config, summary.sections(solids));
    html! {
        p { (describe(config)) ". " (config.run.replicas) " replica(s) of " (summary.particles) " particles, " (summary.steps) " steps each." }
        @if summary.status == Status::Stopped { p.notice { "The run stopped early. These are the results so far." } }
        @for warning in &summary.warnings { p.notice { (warning) } }
        h2 { "Measured against theory" }
        @for Section { title, rows } in sections {
            @if let Some(title) = title { h3 { (title) } }
            (table(&HEADER, rows))
        }
        @for (index, note) in notes.iter().enumerate() { p { "[" (index + 1) "] " (note) } }
        @for remark in summary.solute_remarks().iter().chain(&summary.flow_remarks()) { p { (remark) } }
    }
}

pub fn write_run_report(summary: &Summary, folder: &Folder) -> Result<()> {
    let config = &summary.config;
    let headlines = summary.headlines().into_iter().map(|(name, estimate)| (name.to_owned(), estimate));
    let off = summary.best_values().into_iter().chain(headlines).filter_map(|(name, estimate)| {
        estimate
            .deviation()
            .filter(|deviation| deviation.abs() > 1.0)
            .map(|deviation| format!("{name} ({deviation:+.1} σ)"))
    });
    let modes = &summary.modes[..summary.modes.len().min(PLOTTED_MODES)];
    let correlations = |fluctuation: Fluctuation| {
        figures(folder, modes.iter().map(|mode| correlation_plot(config, mode, fluctuation)))
    };
    let body = html! {
        (run_tables(summary, LISTED_SOLIDS))
        @if summary.general_flow().is_none() { (departures(&off.collect::<Vec<_>>())) }
        @if let Some(results) = &summary.solutes {
            h2 { "Solutes" }
            (figures(folder, solute_plots(config, results))?)
        }
        @if let Some(fields) = &summary.mean_fields {
            h2 { "Mean flow" }
            (figures(folder, [slice_plot(config, fields)])?)
        }
        @if let Some(dispersion) = &summary.dispersion { (dispersion::section(config, dispersion, folder)?) }
        @if !modes.is_empty() {
            h2 { "Each mode" }
            (mode_table(&summary.modes))
            @if modes.len() < summary.modes.len() { p { "The first " (modes.len()) " modes are plotted. All have CSV files." } }
            h2 { "Vorticity correlations" } (correlations(Fluctuation::Vorticity)?)
            h2 { "Entropy correlations" } (correlations(Fluctuation::Entropy)?)
            h2 { "Density correlations" } (correlations(Fluctuation::Density)?)
            h2 { "Dynamic structure factor" }
            @for mode in modes { @if let Some(reason) = &mode.spectrum_reason { p.notice { "Mode " (mode_label(&mode.mode)) " has none: " (reason) "." } } }
            (figures(folder, modes.iter().map(|mode| spectrum_plot(config, mode)))?)
        }
        @if let Some(flow) = summary.flow.as_ref().filter(|flow| !flow.profiles.is_empty()) {
            h2 { "Profiles across the flow" }
            (figures(folder, (0..3).map(|index| profile_plot(flow, index)))?)
        }
        @if let Some(results) = &summary.green_kubo {
            h2 { "Green-Kubo correlations" }
            (corrections(results))
            (figures(folder, (0..4).map(|index| green_kubo_plot(results, index)))?)
        }
        h2 { "Conservation" }
        (conservation(summary))
        h2 { "Parameters" }
        (table(&["key", "value"], config.named_keys().map(|(name, _)| { let value = plain(&config.shown(&name)); [name, value] }).filter(|[_, value]| !value.is_empty())))
        h2 { "Run" }
        p { "Folder: " (folder.path().display()) br; "State hash: " (summary.state_hash) }
        p { @for line in summary.performance.to_string().lines() { (line) br; } }
    };
    page::write(folder, "SRD fluid", body)
}

pub fn mode_label(mode: &[i64]) -> String {
    format!("({})", mode.iter().map(i64::to_string).collect::<Vec<_>>().join(", "))
}

fn mode_table(modes: &[ModeResults]) -> Markup {
    let rows = modes.iter().map(|ModeResults { mode, k, transport: t, .. }| {
        let estimates = [
            &t.shear_viscosity,
            &t.thermal_diffusivity,
            &t.sound_speed,
            &t.sound_attenuation,
            &t.bulk_viscosity,
        ];
        [mode_label(mode), format!("{k:.4}")].into_iter().chain(estimates.map(starred)).collect::<Vec<_>>()
    });
    let has_caveats = modes.iter().any(|mode| {
        [
            &mode.transport.shear_viscosity,
            &mode.transport.thermal_diffusivity,
            &mode.transport.sound_attenuation,
        ]
        .iter()
        .any(|e| e.caveat.is_some())
    });
    html! {
        (table(&["mode", "|k|", "ν", "D_T", "c", "Γ", "γ"], rows))
        @if has_caveats { p { (STAR) } }
    }
}

/// The time that a plot of this correlation spans.
pub fn plotted_time(config: &Config, k: f64, fluctuation: Fluctuation) -> f64 {
    let decay = config.theory().decay_times(k);
    let time = match fluctuation {
        Fluctuation::Density | Fluctuation::Entropy if decay.is_overdamped() => decay.longitudinal,
        Fluctuation::Density => decay.sound,
        Fluctuation::Entropy => decay.heat,
        Fluctuation::Vorticity => decay.shear,
    };
    (PLOTTED_DECAY_TIMES * time).max(8.0 * config.sample_interval())
}

pub fn correlation_label(fluctuation: Fluctuation) -> &'static str {
    ["⟨n(t) n*(0)⟩, normalised", "⟨q(t) q*(0)⟩, normalised", "⟨w(t) w*(0)⟩, normalised"][fluctuation as usize]
}

fn with_fit_and_theory(mut plot: Plot, curve: &Curve, limit: f64) -> Plot {
    let stretch = Excerpt::new(curve, limit);
    plot.add("measured ± error", Style::Line, 0, stretch.measured());
    plot.add("fit", Style::Dashed, 1, stretch.fit()).add("theory", Style::Dotted, BLACK, stretch.theory());
    plot
}

fn correlation_plot(config: &Config, results: &ModeResults, fluctuation: Fluctuation) -> Plot {
    let name = MODE_CURVES[fluctuation as usize];
    let title =
        format!("{}{} correlation, mode {}", name[..1].to_uppercase(), &name[1..], mode_label(&results.mode));
    let plot = Plot::new(&mode_stem(name, &results.mode), &title, "time t", correlation_label(fluctuation));
    with_fit_and_theory(
        plot,
        &results.correlations[fluctuation as usize],
        plotted_time(config, results.k, fluctuation),
    )
}

pub fn spectrum_plot(config: &Config, results: &ModeResults) -> Plot {
    let title = format!("Dynamic structure factor, mode {}", mode_label(&results.mode));
    let plot = Plot::new(&mode_stem(MODE_CURVES[3], &results.mode), &title, "frequency ω", "S(k, ω)");
    let pitch = config.theory().sound_speed() * results.k;
    let mut plot = with_fit_and_theory(plot, &results.spectrum, 1.8 * pitch);
    if !config.collision.is_thermostatted() {
        plot.guides("Brillouin, ±ck", &[-pitch, pitch]);
    }
    plot
}

/// The plot of one of the [`GreenKuboCurves`].
pub fn green_kubo_plot(results: &GreenKubo, index: usize) -> Plot {
    let (title, y_label) = [
        ("Stress correlation", "G(nτ)"),
        ("Velocity autocorrelation", "H(nτ)"),
        ("Kinetic viscosity, summed to n", "ν_kin"),
        ("Self-diffusion, summed to n", "D"),
    ][index];
    let stretch = Excerpt::new(&results.curves.0[index], f64::INFINITY);
    let mut plot = Plot::new(GreenKuboCurves::NAMES[index], title, "steps n", y_label);
    plot.add("molecular chaos", Style::Square, 1, stretch.theory()).add(
        "corrected",
        Style::Star,
        BLACK,
        stretch.fit(),
    );
    plot.add("measured", Style::OpenCircle, 0, stretch.measured());
    plot
}

fn profile_plot(flow: &FlowResults, index: usize) -> Plot {
    let (title, y_label) =
        [("Density", "particles in a cell"), ("Velocity", "u_x"), ("Temperature", "kT")][index];
    with_fit_and_theory(
        Plot::new(FlowResults::PROFILES[index], title, "height y", y_label),
        &flow.profiles[index],
        f64::INFINITY,
    )
}

fn corrections(results: &GreenKubo) -> Markup {
    let row = |name: &str, corrections: &Option<Corrections>| {
        let c = corrections.as_ref()?;
        let values = [c.delta_stress, c.delta_velocity, c.kinetic_viscosity, c.self_diffusion];
        Some(
            [name.to_owned()]
                .into_iter()
                .chain(values.map(|value| significant(value, 4)))
                .collect::<Vec<_>>(),
        )
    };
    let rows =
        [row("λ → 0", &results.corrections_at_rest), row("measured", &results.corrections_from_measured)];
    match results.note {
        Some(note) => html! { p { (note) } },
        None => table(
            &["p₂ and p₃", "δG(2τ)", "δH(2τ)", "corrected ν_kin", "corrected D"],
            rows.into_iter().flatten(),
        ),
    }
}

fn conservation(summary: &Summary) -> Markup {
    let drift = &summary.conservation;
    let verdict = |passed: bool| if passed { "passed" } else { "FAILED" }.to_owned();
    let limits = Conservation::limits(&summary.config, summary.steps);
    let row = |name: &str, value: f64, is_conserved: bool, limit: f64| match is_conserved {
        true => [name.into(), format!("{value:.1e}"), format!("under {limit:.1e}"), verdict(value < limit)],
        false => [name.into(), format!("{value:.1e}"), "not conserved in this set-up".into(), String::new()],
    };
    let [energy, momentum] = summary.config.conserves();
    let lost = [
        "particles lost".into(),
        drift.particles_lost.to_string(),
        "0".into(),
        verdict(drift.particles_lost == 0),
    ];
    table(
        &["", "measured", "expected", ""],
        [
            lost,
            row("|ΔE| / E", drift.energy_drift, energy, limits[0]),
            row("|ΔP| / (N √kT)", drift.momentum_drift, momentum, limits[1]),
        ],
    )
}
