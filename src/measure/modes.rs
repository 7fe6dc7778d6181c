//! From the patches' Fourier sums to the correlations of density, entropy and transverse momentum.

use nalgebra::Vector3;
use num_complex::Complex64;

use super::correlator::Correlator;
use super::mode_sums::{MAX_FIELDS, ModeSums, Stamp, phase};
use super::pencil_strips::{samples_to_keep, sum_kept_cells};
use crate::config::Config;
use crate::fluid::{Model, Patch};
use crate::parallel::{Comm, ProcessGrid};
use crate::theory::heat_capacity;

/// Words gathered before a reduction.
const BATCH_WORDS: usize = 8192;

/// What is correlated for each mode. All are scaled so that the sum rules make C(0) = 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fluctuation {
    /// n_k / √N.
    Density,
    /// q_k / (kT √(N (d + 2)/2)), with q = e − ((d + 2)/2) kT n.
    Entropy,
    /// The d − 1 components of g_k normal to k, each over √(N kT (d − 1)).
    Vorticity,
}

impl Fluctuation {
    pub const ALL: [Self; 3] = [Self::Density, Self::Entropy, Self::Vorticity];

    /// The series of a [`Block`] that holds this fluctuation of the `mode`th mode.
    pub fn series(self, mode: usize) -> usize {
        Self::ALL.len() * mode + self as usize
    }
}

/// Samples in a block at the start of a run: five of the lowest mode's shortest decay time.
pub fn first_block(config: &Config) -> u64 {
    let decay = config.lowest_wave_number().map_or(0.0, |k| config.theory().decay_times(k).shortest());
    ((5.0 * decay / config.sample_interval()) as u64).clamp(4, 1 << 40)
}

/// The correlator of every fluctuation of every mode, if there are modes.
pub fn correlator(config: &Config) -> Option<Correlator> {
    let fluctuations =
        [Fluctuation::Density, Fluctuation::Entropy, Fluctuation::Vorticity, Fluctuation::Vorticity];
    let fluctuations = &fluctuations[..config.fluid.dimension() + 1];
    let modes = config.measure.modes.len();
    let outputs =
        (0..modes).flat_map(|mode| fluctuations.iter().map(move |fluctuation| fluctuation.series(mode)));
    (modes > 0)
        .then(|| Correlator::new(outputs.collect(), config.lags(), first_block(config), config.run.replicas))
}

/// Samples the modes of one replica. Every rank sums; the group's rank 0 correlates.
pub struct ModeProbe {
    pub sums: ModeSums,
    process_grid: ProcessGrid,
    /// Samples in a full batch.
    samples: usize,
    /// This patch's sums and the stamp of each sample not yet reduced.
    batch: Vec<u64>,
    stamps: Vec<Stamp>,
    reduced: Vec<u64>,
    projector: Projector,
    signals: Vec<Complex64>,
    /// With `output.save_modes`, receives each sample's fields in the laboratory frame.
    pub raw: Option<Vec<Complex64>>,
}

impl ModeProbe {
    /// `None` if the config measures no modes.
    pub fn new(config: &Config, patch: &Patch, process_grid: ProcessGrid) -> Option<Self> {
        let wave_vectors: Vec<_> =
            config.measure.modes.iter().map(|mode| config.fluid.wave_vector(mode)).collect();
        let projector = Projector::new(patch.model(), &wave_vectors);
        let samples = BATCH_WORDS.checked_div(projector.sample_words())?.max(1);
        let samples = if process_grid.has_pencils() {
            samples.min(samples_to_keep(&patch.model().grid, process_grid))
        } else {
            samples
        };
        Some(Self {
            process_grid,
            samples,
            sums: ModeSums::new(patch.domain(), patch.model(), &wave_vectors),
            batch: Vec::with_capacity(samples * projector.sample_words()),
            stamps: Vec::with_capacity(samples),
            reduced: vec![0; samples * projector.sample_words()],
            signals: Vec::with_capacity(projector.sample_words()),
            projector,
            raw: config.output.save_modes.then(Vec::new),
        })
    }

    /// Call this once its sums have seen the cells of `step`.
    pub fn end_sample(&mut self, patch: &Patch, step: u64) {
        if !self.process_grid.has_pencils() {
            self.sums.drain_into(&mut self.batch);
        }
        self.stamps.push(Stamp::new(patch, step));
    }

    pub fn is_full(&self) -> bool {
        self.stamps.len() == self.samples
    }

    /// Sums the waiting samples over the group, into the `correlator` of its rank 0.
    pub fn reduce(&mut self, group: &Comm, patch: &Patch, correlator: Option<&mut Correlator>) {
        if self.process_grid.has_pencils() {
            sum_kept_cells(&mut self.sums, patch, self.process_grid, group, &mut self.batch);
        }
        let reduced = &mut self.reduced[..self.batch.len()];
        group.sum_to_root(&self.batch, reduced);
        if let Some(correlator) = correlator {
            let fields = self.projector.dimension + 2;
            for (sample, &Stamp { shift, time }) in
                reduced.chunks(self.projector.sample_words()).zip(&self.stamps)
            {
                self.signals.clear();
                for (sums, frame @ [k, ..]) in sample.chunks(2 * fields).zip(&self.projector.frames) {
                    // Cell ξ is centred on ξ + ½ − shift.
                    let turn = phase(k.dot(&Vector3::from(shift.map(|shift| 0.5 - shift))));
                    let mut lab = [Complex64::ZERO; MAX_FIELDS];
                    for ((field, parts), quantum) in lab.iter_mut().zip(sums.chunks(2)).zip(self.sums.quanta)
                    {
                        *field =
                            Complex64::new(parts[0] as i64 as f64, parts[1] as i64 as f64) * quantum * turn;
                    }
                    self.raw.iter_mut().for_each(|raw| raw.extend(&lab[..fields]));
                    self.projector.project(lab, frame, time, &mut self.signals);
                }
                correlator.push(&self.signals);
            }
        }
        self.batch.clear();
        self.stamps.clear();
    }
}

/// Turns the raw fields of a sample into the [`Fluctuation`]s, in the frame of the mean flow.
struct Projector {
    dimension: usize,
    kt: f64,
    particles: f64,
    flow: Vector3<f64>,
    /// For each mode k, and two unit vectors normal to it. In 2D only the first is in the plane.
    frames: Vec<[Vector3<f64>; 3]>,
}

impl Projector {
    fn new(model: &Model, wave_vectors: &[[f64; 3]]) -> Self {
        let frames = wave_vectors.iter().map(|&k| {
            let k = Vector3::from(k);
            let first = Vector3::z().cross(&k).try_normalize(0.0).unwrap_or(Vector3::x());
            [k, first, k.cross(&first).normalize()]
        });
        Self {
            dimension: model.grid.dimension,
            kt: model.kt,
            particles: model.particles as f64,
            flow: model.mean_velocity.into(),
            frames: frames.collect(),
        }
    }

    fn sample_words(&self) -> usize {
        self.frames.len() * 2 * (self.dimension + 2)
    }

    /// Appends the fluctuations of one mode.
    fn project(
        &self,
        lab: [Complex64; MAX_FIELDS],
        [k, normals @ ..]: &[Vector3<f64>; 3],
        time: f64,
        signals: &mut Vec<Complex64>,
    ) {
        let d = self.dimension;
        let capacity = heat_capacity(d);
        // The fluid's own frame has moved on by U t.
        let turn = phase(-k.dot(&self.flow) * time) / self.particles.sqrt();
        let fields = lab.map(|field| field * turn);
        let density = fields[0];
        let momentum =
            |along: &Vector3<f64>| (0..d).map(|axis| fields[1 + axis] * along[axis]).sum::<Complex64>();
        let energy = fields[d + 1] - momentum(&self.flow) + density * (self.flow.norm_squared() / 2.0);
        signals.push(density);
        signals.push((energy / self.kt - capacity * density) / capacity.sqrt());
        for normal in &normals[..d - 1] {
            signals.push(
                (momentum(normal) - density * self.flow.dot(normal)) / (self.kt * (d - 1) as f64).sqrt(),
            );
        }
    }
}

#[cfg(test)]
mod tests;
