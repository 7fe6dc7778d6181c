//! The cost model: what one step asks of the busiest rank of a process grid.
//!
//! Costs are in the time that the plain fluid takes for one particle and step. Those of the work are read
//! off profiles of 64 ranks on one core. `scripts/ratios.py crowd` compares the model with such runs.

use std::f64::consts::FRAC_2_PI;

use super::halo_extent::{AxisHalo, HaloExtent};
use super::process_grid::ProcessGrid;
use crate::fluid::{Model, TableShape};

/// A cell in the cell pass, in 2D and in 3D.
const CELL: [f64; 2] = [0.65, 1.7];
/// Sending a shared cell's sums, and adding those that come back.
const SHARED_CELL: [f64; 2] = [0.6, 1.2];
/// Packing, routing and unpacking a particle.
const MIGRANT: f64 = 5.0;
/// A message, or one round of an all-reduce: about a microsecond.
const MESSAGE: f64 = 200.0;
/// The top speed in a large box, in thermal speeds.
const TOP_SPEED: f64 = 6.5;

#[derive(Clone, Copy, Debug)]
pub struct StepLoad {
    /// All that isn't waiting for messages.
    pub work: f64,
    pub bytes: f64,
    /// Messages, and rounds of all-reduces.
    pub latencies: f64,
    /// The share of a domain's particles that leave it along the rows, and along the layers.
    pub leaving: [f64; 2],
}

impl StepLoad {
    pub fn new(model: &Model, process_grid: ProcessGrid) -> Self {
        let (halo, dimension) = (HaloExtent::new(model, process_grid), model.grid.dimension);
        let own = halo.axes.map(|axis| axis.cells.div_ceil(axis.parts) as f64);
        let cells = |margins: f64| {
            model.grid.cells[0] as f64
                * (0..2).map(|axis| own[axis] + margins * halo.axes[axis].margin as f64).product::<f64>()
        };
        let (covered, shared) = (cells(2.0), cells(6.0) - cells(2.0));

        let path = model.tau * model.kt.sqrt();
        let leaving = [0, 1].map(|axis| {
            let AxisHalo { parts, margin, drift, .. } = halo.axes[axis];
            // Without margins it is the mean of |flight + change of shift|. Across margins particles diffuse.
            let crossing = match margin {
                0 => (FRAC_2_PI * (path * path + f64::from(model.collision.grid_shift) / 6.0)).sqrt(),
                _ => path * path / (2.0 * margin as f64),
            };
            ((crossing + drift) / own[axis]).min(1.0 - 1.0 / parts as f64)
        });
        let particles = model.density() * cells(0.0);
        let migrants = particles * (1.0 - (1.0 - leaving[0]) * (1.0 - leaving[1]));
        let checks = if halo.covers_all() {
            0.0
        } else {
            1.0 / f64::from(1 + halo.safe_steps(TOP_SPEED * model.kt.sqrt()))
        };
        // Beads visit their cells and are answered, and those that act on each other are shown in each MD step.
        let rounds = model
            .beads
            .map_or(0.0, |beads| 2.0 + if beads.interacts { 1.0 + beads.md_steps as f64 } else { 0.0 });
        let checks = checks + f64::from(model.beads.is_some());
        Self {
            work: particles * model.relative_cost()
                + covered * CELL[dimension - 2]
                + shared * SHARED_CELL[dimension - 2]
                + migrants * MIGRANT,
            bytes: migrants * model.particle_bytes() as f64
                + shared * (8 * TableShape::of(model).sum_words) as f64,
            latencies: halo.messages() as f64 * (1.0 + rounds)
                + checks * libm::log2(process_grid.size() as f64),
            leaving,
        }
    }

    pub fn time(&self) -> f64 {
        self.work + MESSAGE * self.latencies
    }
}
