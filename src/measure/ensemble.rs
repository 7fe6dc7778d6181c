//! Everything that a run measured, gathered from its replicas.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::blocks::Block;
use super::fields::FieldSums;
use super::shells::Shell;
use crate::codec::named;
use crate::config::Config;
use crate::fluid::{Totals, VelocityQuantum};

/// With more replicas than this, neighbouring replicas share a block.
const MOST_BLOCKS: usize = 64;

/// The drift of the energy past which the MD step counts as too long.
const MD_DRIFT: f64 = 1e-3;

/// The blocks of each measurement. Those of one that was off are empty.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Series {
    pub modes: Vec<Block>,
    /// G(nτ).
    pub stress: Vec<Block>,
    /// H(nτ).
    pub velocity: Vec<Block>,
    /// p₂ and p₃.
    pub partners: Vec<Block>,
    pub profile: Vec<Block>,
    pub shell_plan: Vec<Shell>,
    pub shells: Vec<Block>,
    pub general: Vec<Block>,
    pub fields: FieldSums,
    pub solutes: Vec<Block>,
}

named!(Series { modes, stress, velocity, partners, profile } later { shell_plan, shells, general, fields, solutes });

impl Series {
    fn each(&mut self) -> [&mut Vec<Block>; 8] {
        [
            &mut self.modes,
            &mut self.stress,
            &mut self.velocity,
            &mut self.partners,
            &mut self.profile,
            &mut self.shells,
            &mut self.general,
            &mut self.solutes,
        ]
    }
}

/// What one replica measured. The default is that of one that a stopped run never began.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ReplicaOutcome {
    /// Steps done, the warm-up included.
    pub step: u64,
    /// At the start and now.
    pub totals: Option<[Totals; 2]>,
    pub series: Series,
    /// Warnings that some of its steps were made under other dynamics.
    pub dynamics_changes: BTreeSet<String>,
}

/// The largest drifts of any replica, from before the warm-up to the end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conservation {
    pub energy_drift: f64,
    pub momentum_drift: f64,
    pub particles_lost: i64,
}

named!(Conservation { energy_drift, momentum_drift, particles_lost });

impl Conservation {
    /// The drifts of energy and of momentum that rounding stays below in a run of that many measured steps.
    ///
    /// In each step a cell's collision rounds at about the velocity quantum, or at 2⁻³⁶ of a faster
    /// mean flow. That is unbiased, so the totals walk at random. The limit is over ten standard deviations.
    /// A cell's spin magnifies the energy's rounding where its particles are near a point or a line.
    /// Forces between beads keep it only as well as the MD step does.
    pub fn limits(config: &Config, steps: u64) -> [f64; 2] {
        let fluid = &config.fluid;
        let speed = (fluid.mean_velocity.iter().map(|u| u * u).sum::<f64>() / fluid.kt).sqrt();
        let rounding = VelocityQuantum::new(fluid.kt).spacing / fluid.kt.sqrt() * (1.0 + speed);
        let cells = fluid.volume().min(config.particles() as f64);
        let weight = config.solution.as_ref().map_or(1.0, |own| 1.0 + own.census.heaviest / fluid.density);
        let limit = 10.0 * rounding * weight * ((config.run.warmup + steps) as f64 / cells).sqrt();
        let [energy, momentum] = [if config.collision.angular_momentum { 100.0 } else { 1.0 }, 1.0]
            .map(|factor| (factor * limit).max(1e-9));
        let interacts = config.solution.as_ref().is_some_and(|own| own.field.interacts());
        [if interacts { energy.max(MD_DRIFT) } else { energy }, momentum]
    }
}

/// What all replicas measured.
#[derive(Clone, Debug, Default)]
pub struct Ensemble {
    /// The measured steps of each replica.
    pub steps: Vec<u64>,
    /// Whether some replica has steps left.
    pub stopped: bool,
    state_hash: u128,
    pub conservation: Conservation,
    pub series: Series,
    pub dynamics_changes: BTreeSet<String>,
}

named!(Ensemble { steps, stopped, state_hash, conservation, series, dynamics_changes });

impl Ensemble {
    pub fn add_to_hash(&mut self, replica: &Totals) {
        self.state_hash =
            xxh3_128([self.state_hash.to_le_bytes(), replica.hash.to_le_bytes()].as_flattened());
    }

    pub fn hash_text(&self) -> String {
        format!("{:032x}", self.state_hash)
    }

    /// Adds the next replica. Their order is part of the result.
    pub fn add(&mut self, mut replica: ReplicaOutcome, config: &Config) {
        self.stopped |= replica.totals.is_none() || replica.step < config.run.warmup + config.run.steps;
        if let Some([start, end]) = replica.totals {
            self.add_to_hash(&end);
            let worst = &mut self.conservation;
            worst.energy_drift = worst.energy_drift.max(end.energy_drift(&start));
            worst.momentum_drift = worst.momentum_drift.max(end.momentum_drift(&start, config.fluid.kt));
            worst.particles_lost += (start.count - end.count) as i64;
        }
        if self.series.shell_plan.is_empty() {
            self.series.shell_plan.clone_from(&replica.series.shell_plan);
        } else if self.series.shell_plan != replica.series.shell_plan {
            // It was begun by a release that samples them otherwise.
            replica.series.shells.clear();
        }
        for (all, blocks) in self.series.each().into_iter().zip(replica.series.each()) {
            if config.run.replicas <= MOST_BLOCKS {
                all.append(blocks);
            } else if !blocks.is_empty() {
                let index = self.steps.len() * MOST_BLOCKS / config.run.replicas;
                all.resize_with(index + 1, Block::default);
                blocks.iter().for_each(|block| all[index].add(block));
            }
        }
        self.series.fields.add(replica.series.fields);
        self.dynamics_changes.extend(replica.dynamics_changes);
        self.steps.push(replica.step.saturating_sub(config.run.warmup));
    }
}
