//! How ranks are divided among replicas, and each box among its ranks.

use std::collections::HashMap;
use std::ops::Range;

use super::process_grid::ProcessGrid;
use super::step_load::StepLoad;
use crate::config::Run;
use crate::error::{Result, refuse};
use crate::fluid::Model;

/// Slabs are thick from this many layers on, or this many mean free paths if those are longer.
const THICK: f64 = 8.0;
/// What pencils, or idle ranks, must gain to be chosen over slabs on all ranks.
const WORTHWHILE: f64 = 1.05;
/// What a box must gain to go to far fewer ranks than it could use. The model is rough for small ones.
const DECISIVE: f64 = 1.5;

/// The grid of at least `fewest` and at most `ranks` ranks that should be fastest, if there is one.
///
/// A box with a layer for each rank stays on nearly all of them, since whoever asks for so few may be
/// studying just that. [`faster_grid`] tells if that is a loss.
pub fn best_grid(model: &Model, ranks: usize, fewest: usize) -> Option<ProcessGrid> {
    let full = full_grid(model, ranks, fewest)?;
    Some(if ranks > model.extents()[1] { faster_grid(model, full, fewest).unwrap_or(full) } else { full })
}

/// A smaller grid than `grid` that is decisively faster, if there is one.
pub fn faster_grid(model: &Model, grid: ProcessGrid, fewest: usize) -> Option<ProcessGrid> {
    let time = |grid: &ProcessGrid| StepLoad::new(model, *grid).time();
    let counts = std::iter::successors(Some(grid.size()), |&count| (count > 1).then_some(count * 4 / 5));
    let grids = counts.skip(1).filter_map(|count| full_grid(model, count, fewest));
    grids.min_by(|a, b| time(a).total_cmp(&time(b))).filter(|smaller| DECISIVE * time(smaller) < time(&grid))
}

/// The fastest grid that leaves at most a quarter of those ranks idle that some grid could use.
fn full_grid(model: &Model, ranks: usize, fewest: usize) -> Option<ProcessGrid> {
    let [rows, layers] = model.extents();
    if (layers / ranks) as f64 >= THICK * (model.tau * model.kt.sqrt()).max(1.0) {
        return (ranks >= fewest).then_some(ProcessGrid([1, ranks]));
    }
    let grids = || (1..=rows.min(ranks)).map(|parts| ProcessGrid([parts, layers.min(ranks / parts)]));
    let most = grids().map(|grid| grid.size()).max()?;
    let time = |grid: &ProcessGrid| {
        let drawbacks = i32::from(grid.has_pencils()) + i32::from(grid.size() < ranks);
        StepLoad::new(model, *grid).time() * WORTHWHILE.powi(drawbacks)
    };
    let candidates = grids().filter(|grid| grid.size() >= fewest && 4 * grid.size() >= 3 * most);
    candidates.map(|grid| (time(&grid), grid)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, grid)| grid)
}

/// Groups of consecutive ranks, and after them any idle ones. A group runs its replicas one after another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    /// The idle ones included.
    pub ranks: usize,
    pub groups: usize,
    replicas: usize,
    /// The first `larger` groups have the first grid, and the others the second.
    grids: [ProcessGrid; 2],
    larger: usize,
    /// One rank's time for the run over that of all, by the cost model.
    pub speedup: f64,
}

impl Layout {
    /// The layout that should finish first, among those that `run` allows.
    pub fn new(model: &Model, run: &Run, ranks: usize) -> Result<Self> {
        let (replicas, fixed) = (run.replicas, run.grid.as_deref().map(ProcessGrid::from_axes));
        let mut known = HashMap::new();
        let mut grid_for = |size: usize| {
            let choose = || {
                fixed.map_or_else(
                    || best_grid(model, size, run.slabs),
                    |grid| (grid.size() <= size).then_some(grid),
                )
            };
            *known
                .entry(size)
                .or_insert_with(|| choose().map(|grid| (grid, StepLoad::new(model, grid).time())))
        };
        let alone = replicas as f64 * StepLoad::new(model, ProcessGrid::WHOLE).time();
        let layouts = (1..=replicas.min(ranks)).rev().filter_map(|groups| {
            let (larger, small, large) =
                (ranks % groups, grid_for(ranks / groups)?, grid_for(ranks.div_ceil(groups))?);
            let time = (replicas.div_ceil(groups) as f64 * large.1)
                .max((replicas - larger).div_ceil(groups) as f64 * small.1);
            Some(Self { ranks, groups, replicas, grids: [large.0, small.0], larger, speedup: alone / time })
        });
        let merit = |layout: &Self| layout.speedup / if layout.idle() > 0 { WORTHWHILE } else { 1.0 };
        let [rows, layers] = model.extents();
        match (layouts.max_by(|a, b| merit(a).total_cmp(&merit(b))), &run.grid) {
            (Some(layout), _) => Ok(layout),
            (None, Some(grid)) => refuse!(
                "run.grid = {grid:?} can't be met with {ranks} rank(s): it takes {}. Start that many (a dry run plans for \
                 --ranks), or set a smaller grid",
                grid.iter().product::<usize>()
            ),
            (None, None) if ranks < run.slabs => {
                refuse!("run.slabs = {} can't be met with {ranks} rank(s)", run.slabs)
            }
            (None, None) => refuse!(
                "run.slabs = {} can't be met with {ranks} rank(s): no grid of that size fits the box's {} rows of cells",
                run.slabs,
                rows * layers
            ),
        }
    }

    pub fn grid_of(&self, group: usize) -> ProcessGrid {
        self.grids[usize::from(group >= self.larger)]
    }

    fn first_rank(&self, group: usize) -> usize {
        group.min(self.larger) * self.grids[0].size()
            + group.saturating_sub(self.larger) * self.grids[1].size()
    }

    /// The ranks that are in a group.
    pub fn used(&self) -> usize {
        self.first_rank(self.groups)
    }

    pub fn idle(&self) -> usize {
        self.ranks - self.used()
    }

    /// For a rank that is used.
    pub fn group_of(&self, rank: usize) -> usize {
        match rank.checked_sub(self.first_rank(self.larger)) {
            Some(past) => self.larger + past / self.grids[1].size(),
            None => rank / self.grids[0].size(),
        }
    }

    pub fn ranks_of(&self, group: usize) -> Range<usize> {
        self.first_rank(group)..self.first_rank(group + 1)
    }

    /// Group 0 has as many as any other.
    pub fn replicas_of(&self, group: usize) -> impl Iterator<Item = usize> + use<> {
        (group..self.replicas).step_by(self.groups)
    }

    /// The first rank of the group that runs `replica`.
    pub fn leader_of(&self, replica: usize) -> usize {
        self.first_rank(replica % self.groups)
    }

    /// Over all ranks, the idle ones included.
    pub fn efficiency(&self) -> f64 {
        self.speedup / self.ranks as f64
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::parallel::halo_extent::HaloExtent;
    use crate::testing::config;

    fn layout(ranks: usize, overrides: &str) -> (Layout, Model) {
        let config = config(&overrides.split(' ').collect::<Vec<_>>());
        let model = Model::new(&config, &[]);
        (Layout::new(&model, &config.run, ranks).unwrap(), model)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn on_any_rank_count_each_cell_of_each_replica_has_one_owner(
            cells in prop::collection::vec(1..14usize, 2..=3), replicas in 1..9usize, ranks in 1..300usize, has_walls: bool,
        ) {
            let walls = if has_walls { " walls.velocity=0" } else { "" };
            let cells = format!("{cells:?}").replace(' ', "");
            let (layout, model) = layout(ranks, &format!("fluid.cells={cells} run.replicas={replicas} fluid.mean_free_path=0.1{walls}"));
            let mut owned = Vec::new();
            for rank in 0..layout.used() {
                let group = layout.group_of(rank);
                prop_assert!(layout.ranks_of(group).contains(&rank));
                let domain = HaloExtent::new(&model, layout.grid_of(group)).domain(rank - layout.ranks_of(group).start);
                prop_assert!(domain.cells().next().is_some());
                owned.extend(layout.replicas_of(group).flat_map(|replica| domain.cells().map(move |(_, cell)| (replica, cell))));
            }
            let count = owned.len();
            owned.sort_unstable();
            owned.dedup();
            prop_assert_eq!([count, owned.len()], [replicas * model.grid.cells.iter().product::<usize>(); 2]);
            prop_assert!(layout.used() <= ranks && layout.efficiency() <= 1.0 + 1e-12);
        }
    }

    #[test]
    fn replicas_are_spread_first_then_slabs_cut_and_then_pencils() {
        let cube = "fluid.cells=[64,64,64] fluid.density=10 fluid.mean_free_path=0.1";
        let cases = [
            (2, "run.replicas=8", [1, 1], 0),
            (64, "run.replicas=8", [1, 8], 0),
            (2, "run.replicas=8 run.slabs=2", [1, 2], 0),
            (64, "run.replicas=1", [1, 32], 32),
            (6, "fluid.cells=[6,6]", [1, 6], 0),
            (7, "fluid.cells=[6,6]", [1, 1], 6),
            (7, "fluid.cells=[6,6] run.slabs=6", [1, 6], 1),
            (8, cube, [1, 8], 0),
            (64, cube, [8, 8], 0),
            (67, cube, [8, 8], 3),
            (64, "fluid.cells=[4,4,4] fluid.mean_free_path=0.1 run.grid=[1,2,3]", [2, 3], 58),
        ];
        for (ranks, overrides, grid, idle) in cases {
            let layout = layout(ranks, overrides).0;
            assert_eq!((layout.grid_of(0).0, layout.idle()), (grid, idle), "{ranks} ranks, {overrides}");
        }
    }
}
