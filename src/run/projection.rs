//! A model of how a benchmarked run would scale on a cluster.
//!
//! A step takes the measured time for each layer of the thickest slab, plus the measured time to
//! exchange, plus latency × (messages + all-reduces × log₂ ranks) + bytes / bandwidth. The bytes
//! are the measured ones: a slab's faces don't change with its thickness. Slabs too thin for the
//! margins that the measured ones had send every particle that crosses a face instead, and their
//! bytes and exchange time are estimated from that number. The model knows nothing of cache
//! effects, of memory bandwidth shared within a node, or of noise.

use std::f64::consts::FRAC_2_PI;

use crate::config::Config;
use crate::fluid::Model;
use crate::measure::measured_model;
use crate::output::{Network, Performance, Projected, Projection};
use crate::parallel::HaloExtent;

const RANKS: [usize; 3] = [64, 512, 4096];
/// The top speed in a large box, in thermal speeds.
const TOP_SPEED: f64 = 6.5;
/// What packing and unpacking a particle costs, in particle-steps.
const MIGRANT_COST: f64 = 4.0;

/// `None` unless the run cut one replica into slabs.
pub fn project(config: &Config, measured: &Performance, network: Network) -> Option<Projection> {
    if measured.slabs == 1 || measured.slabs != measured.ranks || measured.steps == 0 {
        return None;
    }
    let (fluid, phases) = (measured_model(config), measured.phase_seconds);
    let (layers, steps) = (fluid.grid.layers(), measured.steps as f64 * config.run.replicas as f64);
    let layer_time = (phases.compute + phases.sort) / steps * measured.slabs as f64 / layers as f64;
    // The mean of |flight + change of shift| is the layers that cross a slab's two faces outwards.
    let spread = (fluid.kt * fluid.tau.powi(2) + f64::from(fluid.collision.grid_shift) / 6.0).sqrt();
    let had_margins = HaloExtent::new(&fluid, measured.slabs).margin > 0;
    let layer_bytes = fluid.state_bytes() / layers as f64;
    let efficiency = |layers: usize, slabs: usize| {
        let mut grid = fluid.grid;
        grid.cells[grid.dimension - 1] = layers;
        let particles = (fluid.particles as f64 * layers as f64 / fluid.grid.layers() as f64) as u64;
        let halo = HaloExtent::new(&Model { grid, particles, ..fluid }, slabs);
        let checks = if halo.covers_all() {
            0.0
        } else {
            1.0 / f64::from(1 + halo.safe_steps(TOP_SPEED * fluid.kt.sqrt()))
        };
        let latency = 1e-6 * network.latency_us * (halo.messages() as f64 + checks * (slabs as f64).log2());
        let (exchange, bytes) = if had_margins && halo.margin == 0 {
            let crossing = (spread * FRAC_2_PI.sqrt()).min(layers as f64 / slabs as f64);
            (MIGRANT_COST * crossing * layer_time, crossing * layer_bytes)
        } else {
            (phases.exchange / steps, measured.bytes_per_rank_step)
        };
        let transfer = bytes / (1e9 * network.bandwidth_gb_per_s);
        let step = layer_time * layers.div_ceil(slabs) as f64 + exchange + latency + transfer;
        layer_time * layers as f64 / slabs as f64 / step
    };
    let points = RANKS.map(|ranks| Projected {
        ranks,
        strong_efficiency: (ranks <= layers).then(|| efficiency(layers, ranks)),
        weak_efficiency: efficiency(layers / measured.slabs * ranks, ranks),
    });
    let slabs_pay_up_to = (2..=layers).rev().find(|&slabs| efficiency(layers, slabs) >= 0.5).unwrap_or(1);
    Some(Projection { network, points: points.into(), slabs_pay_up_to })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Phases;
    use crate::testing::config;

    #[test]
    fn a_step_is_compute_plus_exchange_plus_the_network() {
        // 128 layers at 1 ms each; 0.5 ms to exchange; 0.5 ms to transfer.
        let phase_seconds = Phases { compute: 6.4, exchange: 0.05, ..Phases::default() };
        let measured = Performance {
            ranks: 2,
            slabs: 2,
            steps: 100,
            phase_seconds,
            bytes_per_rank_step: 5e5,
            ..Performance::default()
        };
        let network = Network { latency_us: 100.0, bandwidth_gb_per_s: 1.0 };
        let config = config(&["fluid.cells=[8,128]", "fluid.mean_free_path=0.1"]);
        let points = project(&config, &measured, network).unwrap().points;
        // Slabs two layers thick send two messages, and all-reduce every step in six rounds. They
        // have no margins, so a third of a layer of 120 particles migrates.
        let crossing = (2.0 / std::f64::consts::PI * (0.01 + 1.0 / 6.0)).sqrt();
        let exchange = crossing * (4.0 + 120.0 * 24.0 / 1e6);
        assert!((points[0].strong_efficiency.unwrap() - 2.0 / (2.0 + exchange + 0.8)).abs() < 1e-12);
        assert_eq!(points[1].strong_efficiency, None);
        assert!((points[0].weak_efficiency - 64.0 / (64.0 + 1.0 + 0.2 + 0.6 / 5.0)).abs() < 1e-12);
    }
}
