//! The results as a terminal shows them.

use std::fmt;

use comfy_table::{Row, Table, presets};

use super::sweep::plain;
use super::{Status, Summary};
use crate::analysis::Estimate;
use crate::config::{Config, Rule};

/// `value` to that many significant digits.
pub fn significant(value: f64, digits: i32) -> String {
    let magnitude = if value == 0.0 { digits - 1 } else { value.abs().log10().floor() as i32 };
    match magnitude {
        _ if value.is_nan() => "none".into(),
        _ if value.is_infinite() => "diverges".into(),
        -5..=5 => format!("{value:.*}", (digits - 1 - magnitude).max(0) as usize),
        _ => format!("{value:.*e}", (digits - 1).max(0) as usize),
    }
}

/// `0.3312 ± 0.0071`: two digits of the error, and the value to match.
pub fn with_error(value: f64, error: f64) -> String {
    let magnitude = |x: f64| x.abs().log10().floor();
    let digits = (magnitude(value) - magnitude(error) + 2.0).clamp(1.0, 12.0);
    format!("{} ± {}", significant(value, digits as i32), significant(error, 2))
}

/// The value and error of an estimate that has them.
pub fn shown(estimate: &Estimate) -> Option<String> {
    Some(with_error(estimate.value?, estimate.error?))
}

/// The header of [`Summary::rows`].
pub const HEADER: [&str; 4] = ["", "measured", "theory", "off by"];

pub fn table(header: impl Into<Row>, rows: impl IntoIterator<Item = impl Into<Row>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header).add_rows(rows);
    table.trim_fmt()
}

/// The fluid in one line.
pub fn describe(config: &Config) -> String {
    let fluid = &config.fluid;
    let cells: Vec<_> = fluid.cells.iter().map(usize::to_string).collect();
    let short = |value: f64| significant(value, 6).parse().unwrap_or(value);
    let (density, path, kt, tau) =
        (short(fluid.density), short(fluid.mean_free_path), short(fluid.kt), fluid.tau);
    let collision = &config.collision;
    let mut parts =
        vec![format!("{} cells, M = {density}, λ = {path}, kT = {kt}, τ = {tau}", cells.join(" × "))];
    parts.push(if collision.rule == Rule::Srd {
        format!("α = {}°", collision.angle)
    } else {
        "Andersen rule".into()
    });
    parts.extend(collision.angular_momentum.then(|| "angular momentum kept".into()));
    parts.extend((collision.rule == Rule::Srd && collision.is_thermostatted()).then(|| "thermostat".into()));
    let word = |key: &str| plain(&config.value(key));
    parts.extend(config.force.map(|force| format!("{} force {:e}", word("force.kind"), force.acceleration)));
    parts.extend(
        config.walls.map(|walls| format!("{} walls at speed {}", word("walls.boundary"), walls.velocity)),
    );
    parts.extend(config.shear.map(|shear| format!("shear rate {:e}", shear.rate)));
    parts.join(", ")
}

impl Summary {
    /// The quantities that head the results, with their names.
    pub fn headlines(&self) -> Vec<(&'static str, &Estimate)> {
        let transport = &self.transport;
        if let Some(flow) = self.flow.as_ref().filter(|_| !self.config.is_undriven()) {
            let slip = self.config.walls.map(|_| ("slip length", &flow.slip_length));
            let always =
                [("temperature kT", &flow.temperature), ("equilibrium fits", &transport.shear_viscosity)];
            return [("viscosity ν from the flow", &flow.viscosity)]
                .into_iter()
                .chain(slip)
                .chain(always)
                .collect();
        }
        let mut headlines = vec![
            ("shear viscosity ν", &transport.shear_viscosity),
            ("thermal diffusivity D_T (entropy)", &transport.thermal_diffusivity),
            ("thermal diffusivity D_T (density)", &transport.thermal_diffusivity_from_density),
            ("sound speed c", &transport.sound_speed),
            ("sound attenuation Γ", &transport.sound_attenuation),
            ("bulk viscosity γ (formula's ν)", &transport.bulk_viscosity),
            ("bulk viscosity γ (measured ν)", &transport.bulk_viscosity_with_measured_shear),
        ];
        if let Some(results) = &self.green_kubo {
            headlines.extend([
                ("kinetic viscosity ν_kin (Green-Kubo)", &results.kinetic_viscosity),
                ("self-diffusion D", &results.self_diffusion),
                ("p₂ (theory: λ → 0)", &results.p2),
                ("p₃ (theory: λ → 0)", &results.p3),
                ("δG(2τ)", &results.delta_stress),
                ("δH(2τ)", &results.delta_velocity),
            ]);
        }
        headlines
    }

    /// Rows of name, measurement, theory and their difference, and the notes that they refer to.
    pub fn rows(&self) -> (Vec<[String; 4]>, Vec<&str>) {
        let mut notes = Vec::new();
        let rows = self.headlines().into_iter().map(|(name, estimate)| {
            let note = estimate.reason.as_deref().or(estimate.caveat.as_deref()).map(|text| {
                if !notes.contains(&text) {
                    notes.push(text);
                }
                format!(" [{}]", 1 + notes.iter().take_while(|&&note| note != text).count())
            });
            let measured = shown(estimate).unwrap_or("no fit".into()) + &note.unwrap_or_default();
            let difference =
                estimate.deviation().map_or(String::new(), |deviation| format!("{deviation:+.1} σ"));
            [name.to_owned(), measured, significant(estimate.theory.unwrap_or(f64::NAN), 5), difference]
        });
        (rows.collect(), notes)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "Fluid: {}", describe(&self.config))?;
        writeln!(
            f,
            "Run: {} replica(s) of {} particles, {} steps each\n",
            self.config.run.replicas, self.particles, self.steps
        )?;
        if self.status == Status::Stopped {
            writeln!(f, "The run stopped early. These are the results so far.\n")?;
        }
        let (rows, notes) = self.rows();
        writeln!(f, "{}\n", table(HEADER, rows))?;
        for (index, note) in notes.iter().enumerate() {
            writeln!(f, "[{}] {note}", index + 1)?;
        }
        if let (Some(k), Some(_)) = (self.config.lowest_wave_number(), self.transport.shear_viscosity.value) {
            writeln!(
                f,
                "Measured at |k| = {k:.4}. The theory assumes k → 0 and molecular chaos, so real differences are usual."
            )?;
        }
        if let Some(note) = self.green_kubo.as_ref().and_then(|results| results.note) {
            writeln!(f, "{note}")?;
        }
        for warning in self.flow.iter().flat_map(|flow| flow.warnings(&self.config)) {
            writeln!(f, "Warning: {warning}")?;
        }
        let drift = &self.conservation;
        let [energy, momentum] =
            self.config.conserves().map(|kept| if kept { "" } else { " (not conserved here)" });
        writeln!(
            f,
            "Drift: energy {:.1e}{}, momentum {:.1e}{}; {} particles lost",
            drift.energy_drift, energy, drift.momentum_drift, momentum, drift.particles_lost
        )?;
        writeln!(f, "State hash: {}", self.state_hash)?;
        write!(f, "{}", self.performance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_shown_to_the_precision_of_its_error() {
        assert_eq!(with_error(0.331_234, 0.007_12), "0.3312 ± 0.0071");
        assert_eq!(with_error(-0.004_26, 0.012), "-0.004 ± 0.012");
        assert_eq!(with_error(1234.5, 21.0), "1234 ± 21");
        assert_eq!(with_error(3.312e-9, 7.1e-11), "3.312e-9 ± 7.1e-11");
    }
}
