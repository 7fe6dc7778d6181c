//! A model of how a benchmarked run would scale on a cluster.
//!
//! A step takes the work of [`StepLoad`], at the rate that the benchmark measured, plus latency ×
//! (messages + all-reduces × log₂ ranks) + bytes / bandwidth. The model knows nothing of cache effects,
//! of memory bandwidth shared within a node, or of noise.

use crate::config::Config;
use crate::fluid::Model;
use crate::measure::measured_model;
use crate::output::{Network, Performance, Projected, Projection};
use crate::parallel::{ProcessGrid, StepLoad, best_grid};

const RANKS: [usize; 3] = [64, 512, 4096];

/// `None` unless the run cut one replica among all its working ranks.
pub fn project(config: &Config, measured: &Performance, network: Network) -> Option<Projection> {
    if measured.slabs == 1 || measured.slabs + measured.idle_ranks != measured.ranks || measured.steps == 0 {
        return None;
    }
    let (model, timed, phases) =
        (measured_model(config), ProcessGrid::from_axes(&measured.grid), measured.phase_seconds);
    let steps = measured.steps as f64 * config.run.replicas as f64;
    let unit = (phases.compute + phases.sort + phases.exchange) / steps / StepLoad::new(&model, timed).work;
    let efficiency = |model: &Model, grid: ProcessGrid, ranks: usize| {
        let StepLoad { work, bytes, latencies, .. } = StepLoad::new(model, grid);
        let step =
            unit * work + 1e-6 * network.latency_us * latencies + bytes / (1e9 * network.bandwidth_gb_per_s);
        unit * StepLoad::new(model, ProcessGrid::WHOLE).work / ranks as f64 / step
    };
    let best = |ranks: usize| best_grid(&model, ranks, 1).unwrap_or(ProcessGrid::WHOLE);
    let [rows, layers] = model.extents();
    let points = RANKS.map(|ranks| {
        let along_rows = if timed.has_pencils() { 1 << (ranks.ilog2() / 2) } else { 1 };
        let weak = ProcessGrid([along_rows, ranks / along_rows]);
        Projected {
            ranks,
            grid: best(ranks).along_axes(model.grid.dimension),
            strong_efficiency: (ranks <= rows * layers).then(|| efficiency(&model, best(ranks), ranks)),
            weak_efficiency: efficiency(&grown(config, timed, weak), weak, ranks),
        }
    });
    let slabs = (2..=layers).filter(|&slabs| efficiency(&model, ProcessGrid([1, slabs]), slabs) >= 0.5);
    let counts = std::iter::successors(Some(2usize), |count| Some(count + count.div_ceil(10)))
        .take_while(|&count| count <= rows * layers);
    let slabs_pay_up_to = slabs.max().unwrap_or(1);
    let ranks_pay_up_to = counts
        .filter(|&ranks| efficiency(&model, best(ranks), ranks) >= 0.5)
        .fold(slabs_pay_up_to, usize::max);
    Some(Projection { network, points: points.into(), slabs_pay_up_to, ranks_pay_up_to })
}

/// The fluid in a box that gives each rank of the grid `to` the domain that it had in `from`.
fn grown(config: &Config, from: ProcessGrid, to: ProcessGrid) -> Model {
    let mut config = config.clone();
    let [from, to] = [from, to].map(|grid| grid.along_axes(config.fluid.dimension()));
    for (axis, cells) in config.fluid.cells.iter_mut().enumerate() {
        *cells = *cells / from[axis] * to[axis];
    }
    measured_model(&config)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Phases;
    use crate::testing::config;

    #[test]
    fn a_step_is_the_measured_work_plus_the_network() {
        let config = config(&["fluid.cells=[8,128]", "fluid.mean_free_path=0.1"]);
        let model = measured_model(&config);
        let [whole, halves, thin] = [1, 2, 64].map(|slabs| StepLoad::new(&model, ProcessGrid([1, slabs])));
        // A microsecond for each unit of work.
        let phase_seconds = Phases {
            compute: 0.9e-4 * halves.work,
            exchange: 0.1e-4 * halves.work,
            waiting: 5.0,
            ..Phases::default()
        };
        let measured = Performance {
            ranks: 2,
            slabs: 2,
            grid: vec![1, 2],
            steps: 100,
            phase_seconds,
            ..Performance::default()
        };
        let points = project(&config, &measured, Network { latency_us: 100.0, bandwidth_gb_per_s: 1.0 })
            .unwrap()
            .points;
        // Slabs two layers thick send two messages, and all-reduce every step in six rounds. They
        // have no margins, so a third of a layer of 120 particles migrates.
        let bytes = (2.0 / std::f64::consts::PI * (0.01 + 1.0 / 6.0)).sqrt() * 120.0 * 24.0;
        assert!(
            (points[0].strong_efficiency.unwrap() - whole.work / 64.0 / (thin.work + 800.0 + bytes / 1e3))
                .abs()
                < 1e-12
        );
        assert_eq!(points[1].strong_efficiency, None);
        let weak = whole.work / 2.0 / (halves.work + 200.0 + 600.0 / 5.0 + halves.bytes / 1e3);
        assert!((points[0].weak_efficiency - weak).abs() < 1e-12);
    }
}
