//! The Green-Kubo correlations G(nτ) and H(nτ), and the chances p₂ and p₃ of staying partners.
//!
//! Each particle carries tags: its velocity at the last time origin, as `f32`s, and its cell at the
//! last mark. Every term is rounded to an integer, so the sums don't depend on the layout.

use num_complex::Complex64;

use super::blocks::{Block, Blocks};
use super::correlator::Correlator;
use super::wide::{join, split};
use crate::codec::named;
use crate::config::Config;
use crate::fluid::{CellList, ParticleView, Patch, Simd, Task, VelocityQuantum, coarsened, quanta};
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
    marks: Vec<u32>,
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
            marks: Vec::new(),
        }
    }

    /// Samples the patch after the measured step with that index, counted from 0.
    pub fn sample(&mut self, patch: &mut Patch, index: u64) {
        let (kernel, domain) = (patch.kernel(), *patch.domain());
        let is_origin = index.is_multiple_of(self.period);
        let products =
            Products { particles: patch.view(), flow: self.flow, quantum: self.quantum, is_origin };
        let mut sample = kernel.run(domain.grid.dimension, products);

        let particles = patch.view();
        let marks = &mut particles.tags[domain.grid.dimension * particles.stride..];
        match index % PARTNER_PERIOD {
            // Cells 2³² apart get the same mark, but no two particles from them meet.
            0 => marks
                .iter_mut()
                .zip(particles.cells)
                .for_each(|(mark, &cell)| *mark = self.numbers[cell as usize / 4]),
            1 => sample[4..].copy_from_slice(
                self.count_partners(particles.cells, marks, domain.slots()).map(split).as_flattened(),
            ),
            _ => {}
        }
        self.batch.push(sample);
    }

    /// Among the pairs and triples that share a cell now, those with equal marks, and all. In
    /// equilibrium that share is the same looking back as looking ahead.
    fn count_partners(&mut self, cells: &[u32], marks: &[u32], slots: usize) -> [i128; 4] {
        self.list.group(cells, slots);
        let mut counts = [0; 4];
        let mut count = |at: usize, n: u64| {
            let pairs = n * n.saturating_sub(1) / 2;
            counts[at] += i128::from(pairs);
            counts[at + 1] += i128::from(pairs) * i128::from(n.saturating_sub(2));
        };
        for slot in 0..slots {
            let cell = &mut self.marks;
            cell.clear();
            cell.extend(self.list.cell(slot).iter().map(|&index| marks[index as usize]));
            cell.sort_unstable();
            cell.chunk_by(u32::eq).for_each(|old_cell| count(0, old_cell.len() as u64));
            count(2, cell.len() as u64);
        }
        counts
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

/// The first four words of a [`Sample`]. At a time origin, also tags the velocities.
struct Products<'a> {
    particles: ParticleView<'a>,
    flow: [f64; 3],
    quantum: f64,
    is_origin: bool,
}

impl Task for Products<'_> {
    type Output = Sample;

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) -> Sample {
        let Self { particles: ParticleView { velocity, tags, cells, stride, .. }, flow, quantum, is_origin } =
            self;
        let whole = |term: f64| quanta(term, quantum) as u64;
        let relative =
            |axis: usize| velocity[axis * stride..][..cells.len()].iter().map(move |v| v - flow[axis]);
        let mut sample = Sample::default();
        for axis in 0..D {
            if D == 3 || axis == 0 {
                for (a, b) in relative(axis).zip(relative((axis + 1) % D)) {
                    sample[axis] = sample[axis].wrapping_add(whole(a * b));
                }
            }
            let origin = &mut tags[axis * stride..][..cells.len()];
            if is_origin {
                origin.iter_mut().zip(relative(axis)).for_each(|(tag, v)| *tag = (v as f32).to_bits());
            }
            for (&tag, v) in origin.iter().zip(relative(axis)) {
                sample[3] = sample[3].wrapping_add(whole(f64::from(f32::from_bits(tag)) * v));
            }
        }
        sample
    }
}
