//! How long a run must be for each kind of fit to have honest errors.

use super::estimate::{Fit, NoFit};
use crate::config::Config;
use crate::measure::{SOLUTE_BLOCK, first_block, green_kubo_block};

/// Decay times in a block, for blocks to count as independent.
pub const BLOCK_DECAY_TIMES: f64 = 5.0;
/// Fewest blocks that give an error.
const FEWEST_BLOCKS: f64 = 10.0;
/// Fewest decay times in each replica.
const REPLICA_DECAY_TIMES: f64 = 4.0;
/// Decay times in a block of a shell, whose fits stop sooner, and the fewest blocks.
const SHELL_BLOCK_DECAY_TIMES: f64 = 3.0;
const SHELL_BLOCKS: f64 = 8.0;
/// The fewest blocks of a flow, and the fewest relaxation times in each.
pub const FLOW_BLOCKS: f64 = 8.0;
const FLOW_RELAXATIONS: f64 = 3.0;

/// Rounds up to two significant digits.
fn round_up(steps: f64) -> u64 {
    let steps = (steps.ceil() as u64).clamp(1, u64::MAX / 2);
    steps.next_multiple_of(10u64.pow(steps.ilog10().saturating_sub(1)))
}

/// Passes if `measured`, a time or a count over all replicas, has `needed` for each.
fn require(config: &Config, measured: f64, needed: f64, why: String, steps: u64) -> Fit<()> {
    if measured >= needed * config.run.replicas as f64 {
        return Ok(());
    }
    Err(too_short(&why, steps))
}

fn too_short(why: &str, steps: u64) -> NoFit {
    NoFit {
        reason: format!("the run is too short: {why} run.steps = {steps} or more"),
        steps_needed: Some(steps),
    }
}

/// How long the shells of a run were measured.
#[derive(Clone, Copy)]
pub struct ShellSpan {
    /// The time, over all replicas.
    pub duration: f64,
    pub replicas: f64,
    pub tau: f64,
    /// The steps of each replica that came before.
    pub missed: u64,
}

impl ShellSpan {
    /// The duration that a shell needs whose correlation lasts `decay`.
    pub fn needed(&self, decay: f64) -> f64 {
        decay * (SHELL_BLOCKS * SHELL_BLOCK_DECAY_TIMES).max(REPLICA_DECAY_TIMES * self.replicas)
    }

    /// The blocks for its errors. They are longer than they must be where the run allows: a weighted fit has
    /// terms at each block's edges that cancel between blocks, and would count as noise.
    pub fn blocks(&self, decay: f64) -> usize {
        let most = self.duration / (SHELL_BLOCK_DECAY_TIMES * decay);
        (most / 4.0).max(most.min(SHELL_BLOCKS)).max(self.replicas) as usize
    }

    /// Says that `why` takes that `duration`.
    pub fn too_short(&self, why: &str, duration: f64) -> NoFit {
        too_short(why, round_up(self.missed as f64 + 1.2 * duration / self.replicas / self.tau))
    }

    pub fn require(&self, decay: f64) -> Fit<()> {
        if self.duration >= self.needed(decay) {
            return Ok(());
        }
        let why =
            format!("this shell's correlation lasts about {:.0} steps, so a fit needs", decay / self.tau);
        Err(self.too_short(&why, self.needed(decay)))
    }
}

/// For a correlation that lasts `decay`. `duration` is the time measured over all replicas.
pub fn of_correlation(config: &Config, duration: f64, decay: f64) -> Fit<()> {
    let (interval, tau) = (config.sample_interval(), config.fluid.tau);
    let block = (BLOCK_DECAY_TIMES * decay).max(first_block(config) as f64 * interval);
    let needed = (FEWEST_BLOCKS * block / config.run.replicas as f64).max(REPLICA_DECAY_TIMES * decay);
    let why = format!("the correlation lasts about {:.0} steps, so a fit needs", decay / tau);
    // The margin covers a decay somewhat slower than the estimate.
    require(config, duration, needed, why, round_up(1.5 * (needed + interval) / tau))
}

/// The time after which a flow's profile is independent of an earlier sample.
pub fn flow_memory(config: &Config) -> f64 {
    config.relaxation_time().max(config.sample_interval())
}

pub fn of_flow(config: &Config, duration: f64) -> Fit<()> {
    let (memory, tau) = (flow_memory(config), config.fluid.tau);
    let needed = memory * FLOW_RELAXATIONS * (FLOW_BLOCKS / config.run.replicas as f64).max(1.0);
    let why = format!("the flow relaxes in about {:.0} steps, so a fit needs", memory / tau);
    require(config, duration, needed, why, round_up((needed + config.sample_interval()) / tau))
}

/// For something about the solutes that `lasts`. `what` completes "... about n steps".
pub fn of_solutes(config: &Config, duration: f64, what: &str, lasts: f64) -> Fit<()> {
    let (interval, tau) = (config.solute_interval(), config.fluid.tau);
    let block = (BLOCK_DECAY_TIMES * lasts).max(SOLUTE_BLOCK as f64 * interval);
    let needed = (FEWEST_BLOCKS * block / config.run.replicas as f64)
        .max(2.0 * REPLICA_DECAY_TIMES * lasts)
        .max(4.0 * interval);
    let why = format!("{what} about {:.0} steps, so a fit needs", lasts / tau);
    require(config, duration, needed, why, round_up(1.2 * (needed + interval) / tau))
}

/// `steps` are those measured over all replicas.
pub fn of_green_kubo(config: &Config, steps: u64) -> Fit<()> {
    let needed = (FEWEST_BLOCKS as u64).div_ceil(config.run.replicas as u64) * green_kubo_block(config);
    require(config, steps as f64, needed as f64, "Green-Kubo errors need".into(), needed)
}
