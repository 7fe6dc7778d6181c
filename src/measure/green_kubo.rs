//! The Green-Kubo correlations G(nτ) and H(nτ), and the chances p₂ and p₃ of staying partners.
//!
//! Each particle carries tags: its velocity at the last time origin, as `f32`s, and its cell at the
//! last mark. Every term is rounded to an integer, so the sums don't depend on the layout.

use num_complex::Complex64;

use super::blocks::{Block, Blocks};
use super::correlator::Correlator;
use super::green_kubo_kernels::{Partners, Products};
use super::wide::{join, split};
use crate::codec::named;
use crate::config::Config;
use crate::fluid::{CellList, Patch, VelocityQuantum, coarsened};
use crate::parallel::Comm;

/// Steps from one count of partners to the next.
const PARTNER_PERIOD: u64 = 4;
/// Samples gathered before a reduction.
const BATCH: usize = 512;
/// A sample: the three shear stresses, Σ v(0)·v(t), then in two words each the pairs and triples
/// that stayed together, and all pairs and triples.
type Sample = [u64; 12];

/// The tags that a particle needs.
pub fn green_kubo_tags(config: &Config) -> &'static [&'static str] {
    match config.fluid.dimension() {
        _ if !config.measure.green_kubo => &[],
        2 => &["origin_vx", "origin_vy", "mark"],
        _ => &["origin_vx", "origin_vy", "origin_vz", "mark"],
    }
}

/// Steps in a block at the start of a run.
pub fn green_kubo_block(config: &Config) -> u64 {
    4 * (config.measure.green_kubo_lags as u64 + 1)
}

/// What a group's rank 0 has summed so far.
#[derive(Clone)]
pub struct GreenKuboSums {
    steps: u64,
    stress: Correlator,
    velocity: Blocks,
    partners: Blocks,
}

named!(GreenKuboSums { steps, stress, velocity, partners });

impl GreenKuboSums {
    pub fn new(config: &Config) -> Self {
        let (lags, block, replicas) =
            (config.measure.green_kubo_lags, green_kubo_block(config), config.run.replicas);
        let components = if config.fluid.dimension() == 2 { 1 } else { 3 };
        Self {
            steps: 0,
            stress: Correlator::new(vec![0; components], lags, block, replicas),
            velocity: Blocks::new(1, lags + 1, block, replicas),
            partners: Blocks::new(1, 2, block, replicas),
        }
    }

    /// The blocks of G, of H, and of p₂ and p₃.
    pub fn finish(self) -> [Vec<Block>; 3] {
        [self.stress.finish(), self.velocity.finish(), self.partners.finish()]
    }
}

pub struct GreenKuboProbe {
    /// Steps from one time origin of H to the next.
    period: u64,
    flow: [f64; 3],
    quantum: f64,
    /// What turns a stress, and a velocity product, into terms of G and H.
    scales: [f64; 2],
    batch: Vec<Sample>,
    reduced: Vec<Sample>,
    /// The mark of each slot's cell.
    numbers: Vec<u32>,
    /// Scratch for grouping the marks by cell.
    list: CellList,
}

impl GreenKuboProbe {
    pub fn new(config: &Config, patch: &Patch) -> Self {
        let model = patch.model();
        let (particles, square) = (model.particles as f64, model.bounds.usual_speed.powi(2));
        let finest = libm::scalbn(VelocityQuantum::new(model.kt).unit.powi(2), -18);
        let quantum = coarsened(finest, model.bounds.top_speed.powi(2), particles * square);
        let components = if model.grid.dimension == 2 { 1.0 } else { 3.0 };
        let (domain, mut numbers) = (patch.domain(), vec![0; patch.domain().slots()]);
        domain.cells().for_each(|(slot, cell)| numbers[slot] = domain.cell_number(cell) as u32);
        Self {
            period: config.measure.green_kubo_lags as u64 + 1,
            flow: model.mean_velocity,
            quantum,
            scales: [(components * particles).sqrt(), particles].map(|norm| quantum / (model.kt * norm)),
            batch: Vec::with_capacity(BATCH),
            reduced: vec![Sample::default(); BATCH],
            numbers,
            list: CellList::default(),
        }
    }

    /// Samples the patch after the measured step with that index, counted from 0.
    pub fn sample(&mut self, patch: &mut Patch, index: u64) {
        let (kernel, domain) = (patch.kernel(), *patch.domain());
        let is_origin = index.is_multiple_of(self.period);
        let products =
            Products { particles: patch.view(), flow: self.flow, quantum: self.quantum, is_origin };
        let mut sample = Sample::default();
        sample[..4].copy_from_slice(&kernel.run(domain.grid.dimension, products));

        let particles = patch.view();
        let marks = &mut particles.tags[domain.grid.dimension * particles.stride..];
        match index % PARTNER_PERIOD {
            // Cells 2³² apart get the same mark, but no two particles from them meet.
            0 => marks
                .iter_mut()
                .zip(particles.cells)
                .for_each(|(mark, &cell)| *mark = self.numbers[cell as usize / 4]),
            1 => {
                self.list.group(particles.cells, marks.iter().copied(), domain.slots());
                let counts = kernel.run(domain.grid.dimension, Partners(&mut self.list));
                sample[4..].copy_from_slice(counts.map(split).as_flattened());
            }
            _ => {}
        }
        self.batch.push(sample);
    }

    pub fn is_full(&self) -> bool {
        self.batch.len() == BATCH
    }

    /// Sums the waiting samples over the group, into the `sums` of its rank 0.
    pub fn reduce(&mut self, group: &Comm, sums: Option<&mut GreenKuboSums>) {
        let reduced = &mut self.reduced[..self.batch.len()];
        group.sum_to_root(self.batch.as_flattened(), reduced.as_flattened_mut());
        self.batch.clear();
        let Some(sums) = sums else { return };
        for &mut [xy, yz, zx, product, ref partners @ ..] in reduced {
            let [kept_pairs, kept_triples, pairs, triples] =
                [0, 1, 2, 3].map(|at| join(&partners.as_chunks().0[at]) as f64);
            sums.stress.push(&[xy, yz, zx].map(|sum| Complex64::from(sum as i64 as f64 * self.scales[0])));
            sums.velocity.add_sample([(
                (sums.steps % self.period) as usize,
                product as i64 as f64 * self.scales[1],
                1.0,
            )]);
            sums.partners.add_sample([(0, kept_pairs, pairs), (1, kept_triples, triples)]);
            sums.steps += 1;
        }
    }
}
