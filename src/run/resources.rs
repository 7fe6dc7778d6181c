//! What a run needs, worked out before anything is allocated.

use super::memory::overhead;
use crate::config::{Config, MAX_REPLICAS, Run};
use crate::error::Result;
use crate::fluid::{Domain, Model, Patch};
use crate::measure::{Accumulators, Probes, ShellProbe, measured_model};
use crate::output::in_bytes;
use crate::parallel::{HaloExtent, Layout, faster_grid};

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

    /// The memory that `rank` takes for the run at most, once that is long.
    pub fn memory(&self, rank: usize) -> f64 {
        if rank >= self.layout.used() {
            return 0.0;
        }
        let group = self.layout.group_of(rank);
        let accumulators = match rank {
            0 => Accumulators::bytes(self.config, self.config.run.replicas),
            _ if self.layout.ranks_of(group).start == rank => {
                Accumulators::bytes(self.config, self.layout.replicas_of(group).count())
            }
            _ => 0.0,
        };
        let domain = self.domain(rank);
        Patch::bytes(&self.model, domain) + Probes::bytes(self.config, &domain) + accumulators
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
        let efficiency = match 100.0 * layout.efficiency() {
            ..1.0 => "under 1".into(),
            percent => format!("{percent:.0}"),
        };
        let faster = faster_grid(&self.model, layout.grid_of(0), self.config.run.slabs)
            .map_or(String::new(), |grid| {
                format!(". A box this small should be faster on {} rank(s)", grid.size())
            });
        format!(
            "{} rank(s) in {} group(s), each with {replicas} replica(s) and {}{idle}; expected efficiency {efficiency}%{faster}",
            layout.used(),
            layout.groups,
            parts.join(" or "),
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
            let group = self.layout.grid_of(0).size();
            let fewest = (run.replicas + 1).max(ranks / group);
            let counts = (fewest..=ranks).take(16).chain([ranks]).filter(|&count| count <= MAX_REPLICAS);
            let replicas = { counts }.find(uses_all).map(|count| format!("run.replicas = {count}"));
            let (cause, other) = match &run.grid {
                Some(grid) => (format!("run.grid = {grid:?} gives a box only {group}"), "another grid"),
                None => ("they can't make this run faster".into(), "a large enough box"),
            };
            let remedy = match replicas {
                Some(replicas) => format!("{replicas} would use them, and so would {other}"),
                None => format!("{other} would use them"),
            };
            format!(
                "{} of {ranks} ranks stay idle, since {cause}. Starting {} is enough. In a new run, {remedy}",
                self.layout.idle(),
                self.layout.used()
            )
        })
    }

    /// The layout, memory and disk, where each process has that many `threads`.
    pub fn describe(&self, threads: usize) -> String {
        let (most, total) = (0..self.layout.ranks)
            .map(|rank| overhead(threads) + self.memory(rank))
            .fold((0.0, 0.0), |(most, total), bytes| (bytes.max(most), total + bytes));
        format!(
            "Layout: {}\nParticles: {} in each replica\nMemory: up to {} per rank, {} in all\n\
             Disk: up to {}, with three checkpoints\n",
            self.describe_layout(),
            self.config.particles(),
            in_bytes(most),
            in_bytes(total),
            in_bytes(self.disk())
        )
    }

    pub fn disk(&self) -> f64 {
        let Config { run, measure, fluid, output, .. } = self.config;
        let checkpoint = self.model.state_bytes()
            + ShellProbe::stored_bytes(self.config)
            + Accumulators::bytes(self.config, 1);
        let samples = if output.save_modes { (run.steps / measure.every) as f64 } else { 0.0 };
        let series = samples * (16 * measure.modes.len() * (fluid.dimension() + 2)) as f64;
        let frames = |every: Option<u64>| every.map_or(0.0, |every| (run.steps / every) as f64);
        let particle_bytes = 24.0 * frames(output.snapshot_every)
            + f64::from(output.final_state) * 16.0 * fluid.dimension() as f64;
        let files = series
            + particle_bytes * self.config.particles() as f64
            + 36.0 * self.model.beads.map_or(0.0, |beads| beads.count as f64) * frames(output.solutes_every)
            + 20.0 * fluid.volume() * frames(output.fields_every);
        run.replicas as f64 * (CHECKPOINTS_ON_DISK * checkpoint + files)
            + Accumulators::bytes(self.config, run.replicas)
    }
}

/// "3", or "3 to 4".
fn span([a, b]: [usize; 2]) -> String {
    if a == b { a.to_string() } else { format!("{} to {}", a.min(b), a.max(b)) }
}
