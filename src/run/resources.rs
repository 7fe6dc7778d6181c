//! What a run needs, worked out before anything is allocated.

use std::fmt;

use crate::config::{Config, Run};
use crate::error::Result;
use crate::fluid::{Domain, Model, Patch};
use crate::measure::{Accumulators, measured_model};
use crate::output::in_bytes;
use crate::parallel::{HaloExtent, Layout};

/// What the program and MPI take on each rank, whatever the box.
const BASE_BYTES: f64 = 25e6;
/// Two checkpoints are kept while a third is written.
const CHECKPOINTS_ON_DISK: f64 = 3.0;

pub struct ResourceEstimate<'a> {
    pub config: &'a Config,
    model: Model,
    pub layout: Layout,
}

impl<'a> ResourceEstimate<'a> {
    /// Refuses ranks that are too few for `run.slabs` or `run.grid`.
    pub fn new(config: &'a Config, ranks: usize) -> Result<Self> {
        let model = measured_model(config);
        Ok(Self { config, model, layout: Layout::new(&model, &config.run, ranks)? })
    }

    /// That of a rank that is used.
    fn domain(&self, rank: usize) -> Domain {
        let group = self.layout.group_of(rank);
        HaloExtent::new(&self.model, self.layout.grid_of(group))
            .domain(rank - self.layout.ranks_of(group).start)
    }

    /// The memory that `rank` takes at most, once the run is long.
    pub fn memory(&self, rank: usize) -> f64 {
        if rank >= self.layout.used() {
            return BASE_BYTES;
        }
        let group = self.layout.group_of(rank);
        let accumulators = match rank {
            0 => Accumulators::bytes(self.config, self.config.run.replicas),
            _ if self.layout.ranks_of(group).start == rank => {
                Accumulators::bytes(self.config, self.layout.replicas_of(group).count())
            }
            _ => 0.0,
        };
        BASE_BYTES + Patch::bytes(&self.model, self.domain(rank)) + accumulators
    }

    /// The layout in one line.
    pub fn describe_layout(&self) -> String {
        let (layout, groups) = (&self.layout, [0, self.layout.groups - 1]);
        let replicas = span(groups.map(|group| layout.replicas_of(group).count()));
        let mut parts = groups
            .map(|group| {
                let grid = layout.grid_of(group);
                let [rows, layers] = HaloExtent::new(&self.model, grid)
                    .axes
                    .map(|axis| span([axis.cells / axis.parts, axis.cells.div_ceil(axis.parts)]));
                match grid.0 {
                    [1, slabs] => format!("{slabs} slab(s) of {layers} layer(s)"),
                    [y, z] => format!("{y} × {z} pencils (y × z) of {rows} row(s) in {layers} layer(s)"),
                }
            })
            .to_vec();
        parts.dedup();
        let idle = if layout.idle() > 0 { format!(", and {} idle", layout.idle()) } else { String::new() };
        format!(
            "{} rank(s) in {} group(s), each with {replicas} replica(s) and {}{idle}; expected efficiency {:.0}%",
            layout.used(),
            layout.groups,
            parts.join(" or "),
            100.0 * layout.efficiency()
        )
    }

    /// Says how many ranks have nothing to do, if any, and what would use them.
    pub fn idle_warning(&self) -> Option<String> {
        let (Layout { ranks, .. }, run) = (self.layout, &self.config.run);
        let uses_all = |&replicas: &usize| {
            Layout::new(&self.model, &Run { replicas, ..run.clone() }, ranks)
                .is_ok_and(|layout| layout.idle() == 0)
        };
        (self.layout.idle() > 0).then(|| {
            let [rows, layers] = self.model.extents();
            let fewest = (run.replicas + 1).max(ranks.div_ceil(rows * layers));
            let replicas = (fewest..=ranks).take(16).find(uses_all).unwrap_or(ranks);
            let remedy = match run.grid {
                Some(_) => "More run.replicas, or another run.grid, would use them".into(),
                None => format!("run.replicas = {replicas} would use them, and so would a large enough box"),
            };
            format!(
                "{} of {ranks} ranks stay idle, since they can't make this run faster. {remedy}",
                self.layout.idle()
            )
        })
    }

    pub fn disk(&self) -> f64 {
        let Config { run, measure, fluid, output, .. } = self.config;
        let checkpoint = self.model.state_bytes() + Accumulators::bytes(self.config, 1);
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

/// "3", or "3 to 4".
fn span([a, b]: [usize; 2]) -> String {
    if a == b { a.to_string() } else { format!("{} to {}", a.min(b), a.max(b)) }
}

impl fmt::Display for ResourceEstimate<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "Layout: {}", self.describe_layout())?;
        writeln!(f, "Particles: {} in each replica", self.config.fluid.particles())?;
        let (most, total) = (0..self.layout.ranks)
            .map(|rank| self.memory(rank))
            .fold((0.0, 0.0), |(most, total), bytes| (bytes.max(most), total + bytes));
        writeln!(f, "Memory: up to {} per rank, {} in all", in_bytes(most), in_bytes(total))?;
        writeln!(f, "Disk: up to {}, with three checkpoints", in_bytes(self.disk()))
    }
}
