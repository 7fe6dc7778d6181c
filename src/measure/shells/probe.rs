//! One rank's part in measuring the shells of a replica.

use super::histories::{Correlate, History, MOST_TERMS, StoredHistories, due, per_mode};
use super::lattice::Lattice;
use super::plan::Shell;
use super::quad::Wave;
use super::rows::planes;
use super::signals::{Mode, Projector};
use super::sums::ShellSums;
use super::transform::Transform;
use crate::config::Config;
use crate::fluid::{Domain, Patch};
use crate::measure::mode_sums::Stamp;
use crate::parallel::{Comm, ProcessGrid};

/// Where ranks share a box, each gathers samples up to this many [`Wave`]s, or this many samples, before they swap.
const BATCH_WAVES: usize = 1 << 13;
const BATCH_SAMPLES: usize = 64;

pub struct ShellProbe {
    pub every: u64,
    pub transform: Transform,
    plan: Vec<Shell>,
    projector: Projector,
    modes: Vec<Mode>,
    histories: Vec<History>,
    /// Those of the samples that wait, and how many may.
    stamps: Vec<Stamp>,
    batch: usize,
    /// The samples that have been correlated, and the number at which `sums` must go to rank 0.
    samples: u64,
    deadline: u64,
    sums: Vec<i64>,
    waves: Vec<Wave>,
    due: Vec<[bool; 4]>,
}

/// The waves of one sample after the transform along x.
fn sample_waves(lattice: &Lattice, dimension: usize) -> usize {
    (lattice.reach[0] + 1) * lattice.cells[1] * lattice.cells[2] * planes(dimension)
}

impl ShellProbe {
    /// Goes on from the `sums` of the group's rank 0, with empty histories. `None` if there are no shells.
    pub fn new(
        config: &Config,
        patch: &Patch,
        group: &Comm,
        grid: ProcessGrid,
        sums: Option<&ShellSums>,
    ) -> Option<Self> {
        let (k_max, every) = config.shells()?;
        let (plan, samples) = group.on_root(|| sums.map(|sums| (sums.plan.clone(), sums.samples)))?;
        let (lattice, dimension) = (Lattice::new(&config.fluid, k_max), config.fluid.dimension());
        let transform = Transform::new(patch.model(), lattice, grid, group.rank());
        let lowest = config.fluid.lowest_wave_number();
        let modes: Vec<_> =
            transform.modes().map(|index| Mode::new(index, &lattice, lowest, &plan)).collect();
        let batch = BATCH_WAVES * grid.size() / sample_waves(&lattice, dimension);
        let mut probe = Self {
            every,
            transform,
            projector: Projector::new(patch.model(), lattice),
            histories: vec![History::default(); modes.len() * per_mode(dimension)],
            modes,
            stamps: Vec::new(),
            batch: if grid.size() == 1 { 1 } else { batch.clamp(1, BATCH_SAMPLES) },
            samples,
            deadline: 0,
            sums: vec![0; ShellSums::places(plan.len())],
            waves: Vec::new(),
            due: Vec::new(),
            plan,
        };
        probe.set_deadline(group, sums);
        Some(probe)
    }

    /// About the bytes of all the histories of a replica.
    pub fn stored_bytes(config: &Config) -> f64 {
        let Some((k_max, _)) = config.shells() else { return 0.0 };
        let (reach, dimension) = (config.fluid.reach(k_max), config.fluid.dimension());
        // They fill half a disc or half a ball, or in a thin box more of their box of indices.
        let share = if reach.iter().all(|&index| index > 1) { [0.4, 0.27][dimension - 2] } else { 0.5 };
        let modes = share * config.fluid.wave_vectors(k_max);
        modes * (per_mode(dimension) * size_of::<History>()) as f64
    }

    /// About its memory on the rank with that domain.
    pub fn bytes(config: &Config, Domain { rows, layers, .. }: &Domain) -> f64 {
        let Some((k_max, _)) = config.shells() else { return 0.0 };
        let (lattice, dimension) = (Lattice::new(&config.fluid, k_max), config.fluid.dimension());
        let [of_rows, of_layers] = [rows, layers].map(|cut| cut.count as f64 / cut.total as f64);
        // Ranks get whole columns, of which a long box has few.
        let columns =
            (((lattice.reach[0] + 1) * (2 * lattice.reach[1] + 1)) as f64 * of_rows).ceil() as usize;
        let own = columns * layers.own().end / layers.total - columns * layers.first / layers.total;
        let histories = 1.3 * Self::stored_bytes(config) * of_rows * own as f64 / columns as f64;
        let in_transit = 2.0 * sample_waves(&lattice, dimension) as f64 * of_rows * of_layers;
        let in_lines = (own + 4 * own.min(1)) * layers.total * planes(dimension);
        histories + (in_transit + in_lines as f64) * size_of::<Wave>() as f64
    }

    pub fn histories(&mut self) -> StoredHistories<'_> {
        let first = self.transform.first_mode;
        StoredHistories {
            modes: first..first + self.modes.len() as u64,
            bytes: bytemuck::cast_slice_mut(&mut self.histories),
        }
    }

    /// Call this once its transform has taken the cells of `step`.
    pub fn end_sample(&mut self, patch: &Patch, step: u64) {
        self.stamps.push(Stamp::new(patch, step));
    }

    pub fn is_full(&self) -> bool {
        self.stamps.len() == self.batch
    }

    /// Correlates the waiting samples. `sums` are those of the group's rank 0.
    pub fn reduce(&mut self, group: &Comm, patch: &Patch, mut sums: Option<&mut ShellSums>) {
        if self.stamps.is_empty() {
            return;
        }
        self.transform.exchange(group, self.stamps.len() * patch.domain().layers.count);
        for sample in 0..self.stamps.len() {
            self.projector.begin(self.stamps[sample]);
            self.transform.finish(sample, &mut self.waves);
            self.due.clear();
            self.due.extend(self.plan.iter().map(|shell| due(shell, self.samples)));
            let Self { projector, modes, waves, due, histories, sums: own, .. } = self;
            patch.kernel().run(
                patch.model().grid.dimension,
                Correlate { projector, modes, waves, due, histories, sums: own },
            );
            self.samples += 1;
            if self.samples == self.deadline {
                self.settle(group, sums.as_deref_mut());
            }
        }
        self.stamps.clear();
    }

    /// Hands every rank's sums to rank 0. When it is called changes no result.
    pub fn settle(&mut self, group: &Comm, mut sums: Option<&mut ShellSums>) {
        let mut total = vec![0i64; self.sums.len()];
        group.sum_to_root(bytemuck::cast_slice(&self.sums), bytemuck::cast_slice_mut(&mut total));
        self.sums.fill(0);
        sums.iter_mut().for_each(|sums| sums.add(&total, self.samples));
        self.set_deadline(group, sums.as_deref());
    }

    /// The end of the block, unless a word could overflow before.
    fn set_deadline(&mut self, group: &Comm, sums: Option<&ShellSums>) {
        let terms = self.plan.iter().map(|shell| 2 * shell.modes).fold(1, u64::max);
        let block_end = group.on_root(|| sums.map_or(0, ShellSums::block_end));
        self.deadline = block_end.min(self.samples + MOST_TERMS / terms);
    }
}
