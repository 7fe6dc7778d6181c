//! `srd-mpi bench`.

use super::args::BenchArgs;
use super::print::print_as;
use crate::config::Settings;
use crate::error::{Error, Result};
use crate::output::{Bench, Network};
use crate::parallel::Comm;
use crate::run::{ReplicaRunner, ResourceEstimate, configure_single, memory, project};

/// Particle-steps for each rank where the user sets no `run.steps`: a few seconds' work.
const DEFAULT_WORK: f64 = 1e9;

pub fn bench(args: &BenchArgs, comm: &Comm) -> Result<()> {
    let mut default = Settings::embedded();
    default.remove("run.steps");
    let settings = args.input.settings_over(default, comm)?;
    let mut config = configure_single(&settings, comm)?;
    config.output.save_modes = false;
    if !settings.has("run.steps") {
        let particles = config.particles() as f64 * config.run.replicas as f64;
        config.run.steps = ((DEFAULT_WORK * comm.size() as f64 / particles) as u64).clamp(20, 100_000);
    }
    if !settings.has("run.warmup") {
        config.run.warmup = config.run.warmup.min(config.run.steps / 10);
    }

    let (resources, kernel) = (ResourceEstimate::new(&config, comm.size())?, args.cpus.kernel(comm)?);
    memory::require(comm, resources.memory(comm.rank()))?;
    resources.idle_warning().iter().for_each(|warning| tracing::warn!("{warning}"));
    let takes_part = comm.rank() < resources.layout.used();
    let crew = comm.split(takes_part.into());
    if takes_part {
        // The idle ranks would not learn of a refusal.
        let for_all = |error: Error| if resources.layout.idle() > 0 { error.into_failure() } else { error };
        let mut runner = ReplicaRunner::new(&config, resources.layout, &crew, kernel).map_err(for_all)?;
        let performance = runner.time()?;
        let network = Network { latency_us: args.latency, bandwidth_gb_per_s: args.bandwidth };
        let model = project(&config, &performance, network);
        let bench = Bench { performance, floor_ns_per_particle_step: runner.floor(), model };
        if comm.is_root() {
            print_as(args.json, &bench)?;
        }
    }
    comm.rest(|| {});
    Ok(())
}
