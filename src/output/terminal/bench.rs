//! What `srd-mpi bench` prints.

use std::fmt;

use serde::Serialize;

use super::format::table;
use crate::output::stored::Performance;

#[derive(Serialize)]
pub struct Bench {
    #[serde(flatten)]
    pub performance: Performance,
    /// One pass that only reads and writes the positions and velocities.
    pub floor_ns_per_particle_step: f64,
    /// `None` unless one box was cut among the ranks.
    pub model: Option<Projection>,
}

/// What the scaling model assumes.
#[derive(Clone, Copy, Serialize)]
pub struct Network {
    pub latency_us: f64,
    pub bandwidth_gb_per_s: f64,
}

/// Efficiencies that a model gives. None of them is a measurement.
#[derive(Serialize)]
pub struct Projection {
    #[serde(flatten)]
    pub network: Network,
    pub points: Vec<Projected>,
    /// The most slabs that this box runs on with at least half the efficiency of one.
    pub slabs_pay_up_to: usize,
    /// The same for slabs or pencils, to within a tenth.
    pub ranks_pay_up_to: usize,
}

#[derive(Serialize)]
pub struct Projected {
    pub ranks: usize,
    /// The ranks along each axis that the same box would use, and their efficiency. That is `None` where it
    /// has fewer rows of cells than there are ranks.
    pub grid: Vec<usize>,
    pub strong_efficiency: Option<f64>,
    /// For the same domain on each rank.
    pub weak_efficiency: f64,
}

impl fmt::Display for Bench {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.performance)?;
        writeln!(
            f,
            "Floor: {:.3} ns a particle-step to read and write the particles alone",
            self.floor_ns_per_particle_step
        )?;
        let Some(Projection { network, points, ranks_pay_up_to, .. }) = &self.model else { return Ok(()) };
        let Network { latency_us, bandwidth_gb_per_s } = network;
        writeln!(
            f,
            "\nA model, not a measurement, for {latency_us} µs latency and {bandwidth_gb_per_s} GB/s a rank:"
        )?;
        let percent = |efficiency: f64| format!("{:.0}%", 100.0 * efficiency);
        let rows = points.iter().map(|point| {
            [
                point.ranks.to_string(),
                format!("{:?}", point.grid),
                point.strong_efficiency.map_or("too few cells".into(), percent),
                percent(point.weak_efficiency),
            ]
        });
        writeln!(f, "{}", table(["ranks", "grid", "strong efficiency", "weak efficiency"], rows))?;
        writeln!(
            f,
            "Cutting this box pays (50% or more) up to {ranks_pay_up_to} ranks. Beyond that, add replicas."
        )
    }
}
