//! What a run needs, worked out before anything is allocated.

use std::fmt;

use crate::config::Config;
use crate::error::Result;
use crate::fluid::Slab;
use crate::measure::{Accumulators, measured_model};
use crate::output::in_bytes;
use crate::parallel::{HaloExtent, Layout, share};

/// What the program and MPI take on each rank, whatever the box.
const BASE_BYTES: f64 = 25e6;
/// Two checkpoints are kept while a third is written.
const CHECKPOINTS_ON_DISK: f64 = 3.0;

pub struct ResourceEstimate<'a> {
    config: &'a Config,
    pub layout: Layout,
}

impl<'a> ResourceEstimate<'a> {
    /// Refuses a rank count that the run can't use.
    pub fn new(config: &'a Config, ranks: usize) -> Result<Self> {
        let layout = Layout::new(ranks, config.run.replicas, config.fluid.layers(), config.run.slabs)?;
        Ok(Self { config, layout })
    }

    /// The layers of `rank`'s slab.
    pub fn layers(&self, rank: usize) -> std::ops::Range<usize> {
        let group = self.layout.ranks_of(self.layout.group_of(rank));
        share(measured_model(self.config).grid.layers(), group.len(), rank - group.start)
    }

    /// The memory that `rank` takes at most, once the run is long.
    pub fn memory(&self, rank: usize) -> f64 {
        let group = self.layout.group_of(rank);
        let sums = match rank {
            0 => Accumulators::bytes(self.config, self.config.run.replicas),
            _ if self.layout.ranks_of(group).start == rank => {
                Accumulators::bytes(self.config, self.layout.replicas_of(group).count())
            }
            _ => 0.0,
        };
        let model = measured_model(self.config);
        let margin = HaloExtent::new(&model, self.layout.ranks_of(group).len()).margin;
        BASE_BYTES + Slab::bytes(&model, self.layers(rank), margin) + sums
    }

    pub fn disk(&self) -> f64 {
        let Config { run, measure, fluid, output, .. } = self.config;
        let checkpoint = measured_model(self.config).state_bytes() + Accumulators::bytes(self.config, 1);
        let samples = if output.save_modes { (run.steps / measure.every) as f64 } else { 0.0 };
        let series = samples * (16 * measure.modes.len() * (fluid.dimension() + 2)) as f64;
        let frames = |every: Option<u64>| every.map_or(0.0, |every| (run.steps / every) as f64);
        let particle_bytes = 24.0 * frames(output.snapshot_every)
            + f64::from(output.final_state) * 16.0 * fluid.dimension() as f64;
        let files = series
            + particle_bytes * fluid.particles() as f64
            + 20.0 * fluid.volume() * frames(output.fields_every);
        run.replicas as f64 * (CHECKPOINTS_ON_DISK * checkpoint + files)
            + Accumulators::bytes(self.config, run.replicas)
    }
}

impl fmt::Display for ResourceEstimate<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (layout, ranks) = (&self.layout, || 0..self.layout.ranks);
        let span =
            |counts: Vec<usize>| match (counts.iter().min().unwrap_or(&0), counts.iter().max().unwrap_or(&0))
            {
                (fewest, most) if fewest == most => most.to_string(),
                (fewest, most) => format!("{fewest} to {most}"),
            };
        let slabs = span((0..layout.groups).map(|group| layout.ranks_of(group).len()).collect());
        let replicas = span((0..layout.groups).map(|group| layout.replicas_of(group).count()).collect());
        let layers = span(ranks().map(|rank| self.layers(rank).len()).collect());
        writeln!(
            f,
            "Layout: {} rank(s) in {} group(s), each with {replicas} replica(s) and {slabs} slab(s) of {layers} layer(s)",
            layout.ranks, layout.groups
        )?;
        writeln!(f, "Particles: {} in each replica", self.config.fluid.particles())?;
        let (most, total) = ranks()
            .map(|rank| self.memory(rank))
            .fold((0.0, 0.0), |(most, total), bytes| (bytes.max(most), total + bytes));
        writeln!(f, "Memory: up to {} per rank, {} in all", in_bytes(most), in_bytes(total))?;
        writeln!(f, "Disk: up to {}, with three checkpoints", in_bytes(self.disk()))
    }
}
