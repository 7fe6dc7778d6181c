//! `srd-mpi bench`.

use super::args::BenchArgs;
use super::input;
use super::print::print_as;
use crate::config::Settings;
use crate::error::Result;
use crate::output::{Bench, Network};
use crate::parallel::Comm;
use crate::run::{ReplicaRunner, ResourceEstimate, memory, project};

/// Particle-steps for each rank where the user sets no `run.steps`: a few seconds' work.
const DEFAULT_WORK: f64 = 1e9;

pub fn bench(args: &BenchArgs, comm: &Comm) -> Result<()> {
    let mut default = Settings::embedded();
    default.remove("run.steps");
    let settings = args.input.settings_over(default, comm)?;
    let mut config = input::single(&settings, comm)?;
    config.output.save_modes = false;
    if !settings.has("run.steps") {
        let particles = config.fluid.particles() as f64 * config.run.replicas as f64;
        config.run.steps = ((DEFAULT_WORK * comm.size() as f64 / particles) as u64).clamp(20, 100_000);
    }
    if !settings.has("run.warmup") {
        config.run.warmup = config.run.warmup.min(config.run.steps / 10);
    }

    memory::require(comm, ResourceEstimate::new(&config, comm.size())?.memory(comm.rank()))?;
    let mut runner = ReplicaRunner::new(&config, comm, args.kernel.choose(comm)?)?;
    let performance = runner.time()?;
    let network = Network { latency_us: args.latency, bandwidth_gb_per_s: args.bandwidth };
    let model = project(&config, &performance, network);
    let bench = Bench { performance, floor_ns_per_particle_step: runner.floor(), model };
    if comm.is_root() { print_as(args.json, &bench) } else { Ok(()) }
}
