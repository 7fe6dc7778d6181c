//! One patch's share of the Fourier sums Σ A(ξ) exp(ik·ξ) over cells ξ, taken during the cell pass.
//!
//! A strip of cells is summed in floating point, in eight lanes whatever the vector width. Each
//! lane is then turned by the strip's phase and rounded to an integer. From there on the sums are
//! exact, so they don't depend on the kernel or on how the box is cut.

use std::ops::Range;

use num_complex::Complex64;

use crate::fluid::{
    CellObserver, Domain, INTEGER_ROUNDER, MAX_WIDTH, Model, Moments, Patch, Simd, Task, VelocityQuantum,
    coarsened,
};

/// Count, momentum components and energy, in 3D.
pub const MAX_FIELDS: usize = 5;

pub type CellFields = [f64; MAX_FIELDS];

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Lanes<T>(pub [T; MAX_WIDTH]);

/// The fields of some neighbouring cells of a strip.
pub type StripVector = [Lanes<f64>; MAX_FIELDS];

/// The modes that vary alike within a layer, and so share their sums over a strip.
struct Wave {
    within_layer: [f64; 2],
    /// The cosine and the sine at each cell of a strip. Empty if the wave is flat.
    weights: Vec<[Lanes<f64>; 2]>,
    /// Their places among all modes.
    modes: Vec<usize>,
}

struct Mode {
    /// The phase of each strip of a layer, and of each layer of the patch.
    strip_phases: Vec<Complex64>,
    layer_phases: Vec<Complex64>,
    /// Their product for the current strip.
    turn: Complex64,
    /// The real and imaginary sums of each field.
    sums: [[Lanes<u64>; 2]; MAX_FIELDS],
}

pub struct ModeSums {
    dimension: usize,
    domain: Domain,
    /// In a pencil, the fields of its own cells, by sample, layer, row and x. They wait for their strips to be whole.
    pub kept: Vec<CellFields>,
    /// Set if the fluid may be so fast that a cell's Σv² wraps round.
    wrapping: Option<VelocityQuantum>,
    /// What each field's integer sums count.
    pub quanta: [f64; MAX_FIELDS],
    /// The current strip's fields.
    fields: Vec<StripVector>,
    waves: Vec<Wave>,
    modes: Vec<Mode>,
    /// Strips in the sums.
    strips: u64,
}

/// When a sample was taken, and at what grid shift, in cells.
#[derive(Clone, Copy)]
pub struct Stamp {
    pub shift: [f64; 3],
    pub time: f64,
}

impl Stamp {
    pub fn new(patch: &Patch, step: u64) -> Self {
        Self { shift: patch.shift().in_cells(&patch.model().grid), time: step as f64 * patch.model().tau }
    }
}

pub fn phase(angle: f64) -> Complex64 {
    let (sin, cos) = libm::sincos(angle);
    Complex64::new(cos, sin)
}

impl ModeSums {
    pub fn new(domain: &Domain, model: &Model, wave_vectors: &[[f64; 3]]) -> Self {
        let (dimension, row, strip) =
            (domain.grid.dimension, domain.grid.cells[0], domain.grid.strip_cells());
        let mut waves: Vec<Wave> = Vec::new();
        let mut modes = Vec::new();
        for k in wave_vectors {
            let within_layer = [k[0], if dimension == 3 { k[1] } else { 0.0 }];
            let at = |cell: usize| {
                phase(within_layer[0] * (cell % row) as f64 + within_layer[1] * (cell / row) as f64)
            };
            let wave = waves.iter().take_while(|wave| wave.within_layer != within_layer).count();
            if wave == waves.len() {
                let cells = if within_layer == [0.0; 2] { 0 } else { strip };
                let weights = (0..cells).step_by(MAX_WIDTH).map(|first| {
                    let phases: [_; MAX_WIDTH] = std::array::from_fn(|lane| at(first + lane));
                    [Lanes(phases.map(|z| z.re)), Lanes(phases.map(|z| z.im))]
                });
                waves.push(Wave { within_layer, weights: weights.collect(), modes: Vec::new() });
            }
            let layers = domain.layers.own();
            waves[wave].modes.push(modes.len());
            modes.push(Mode {
                turn: Complex64::ZERO,
                strip_phases: (0..domain.grid.layer_cells()).step_by(strip).map(at).collect(),
                layer_phases: layers.map(|layer| phase(k[dimension - 1] * layer as f64)).collect(),
                sums: Default::default(),
            });
        }
        // Each field's unit, and the most that one particle adds to it.
        let (quantum, speed) = (VelocityQuantum::new(model.kt), model.bounds.usual_speed);
        let mut sizes = [(quantum.unit, speed); MAX_FIELDS];
        (sizes[0], sizes[dimension + 1]) = ((1.0, 1.0), (quantum.unit * quantum.unit, speed * speed / 2.0));
        let particles = model.particles as f64;
        let in_lane = particles.min((strip / MAX_WIDTH) as f64 * model.bounds.usual_crowd);
        Self {
            dimension,
            domain: *domain,
            kept: Vec::new(),
            wrapping: (model.imported || model.mean_velocity != [0.0; 3]).then_some(quantum),
            quanta: sizes.map(|(unit, most)| coarsened(unit / 65536.0, in_lane * most, particles * most)),
            fields: vec![Default::default(); strip / MAX_WIDTH],
            waves,
            modes,
            strips: 0,
        }
    }

    /// Appends the sums, by mode, field and real or imaginary part, and clears them.
    pub fn drain_into(&mut self, sample: &mut Vec<u64>) {
        let terms = std::mem::take(&mut self.strips) * MAX_WIDTH as u64;
        for mode in &mut self.modes {
            for (parts, quantum) in mode.sums[..self.dimension + 2].iter_mut().zip(self.quanta) {
                // Every term brought the bits of the rounding constant along.
                let excess = terms.wrapping_mul((INTEGER_ROUNDER * quantum).to_bits());
                for lanes in parts {
                    sample.push(
                        std::mem::take(lanes).0.into_iter().fold(excess.wrapping_neg(), u64::wrapping_add),
                    );
                }
            }
        }
    }
}

impl CellObserver for ModeSums {
    #[inline(always)]
    fn cells<S: Simd, const D: usize>(&mut self, cell: usize, moments: &Moments<S, D>) {
        let (fields, lane) = (&mut self.fields[cell / MAX_WIDTH], cell % MAX_WIDTH);
        S::store(&mut fields[0].0[lane..], moments.count);
        for axis in 0..D {
            S::store(&mut fields[1 + axis].0[lane..], moments.momentum[axis]);
        }
        let energy = match &self.wrapping {
            Some(quantum) => quantum.whole_energy(moments),
            None => moments.energy,
        };
        S::store(&mut fields[D + 1].0[lane..], energy);
    }

    #[inline(always)]
    fn end_strip<S: Simd, const D: usize>(&mut self, layer: usize, strip: usize, cells: usize) {
        if D == 2 || self.domain.rows.is_whole() {
            self.add_strip::<S, D>(layer, strip, cells)
        } else {
            self.keep(strip, cells)
        }
    }
}

/// Adds a strip of the box that was put together from pencils.
pub struct WholeStrip<'a> {
    pub sums: &'a mut ModeSums,
    pub layer: usize,
    pub strip: usize,
    pub cells: &'a [CellFields],
}

impl Task for WholeStrip<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        let Self { sums, layer, strip, cells } = self;
        for (fields, cells) in sums.fields.iter_mut().zip(cells.chunks(MAX_WIDTH)) {
            *fields = std::array::from_fn(|field| {
                Lanes(std::array::from_fn(|lane| cells.get(lane).map_or(0.0, |cell| cell[field])))
            });
        }
        if D == 3 {
            sums.add_strip::<S, D>(layer, strip, cells.len().next_multiple_of(MAX_WIDTH));
        }
    }
}

impl ModeSums {
    /// The fields of the domain's current strip, of `cells` cells, and which of those it owns.
    #[inline(always)]
    pub fn strip(&self, strip: usize, cells: usize) -> (&[StripVector], Range<usize>) {
        let (Domain { grid, rows, .. }, before) = (self.domain, strip * self.fields.len() * MAX_WIDTH);
        let place = |row: usize| (row * grid.cells[0]).saturating_sub(before).min(cells);
        (&self.fields[..cells / MAX_WIDTH], place(rows.margin)..place(rows.margin + rows.count))
    }

    /// Keeps the owned cells of one of a pencil's strips.
    #[inline(never)]
    fn keep(&mut self, strip: usize, cells: usize) {
        self.kept.extend(
            self.strip(strip, cells)
                .1
                .map(|cell| self.fields[cell / MAX_WIDTH].each_ref().map(|field| field.0[cell % MAX_WIDTH])),
        );
    }

    /// Adds the current strip's fields, as the `strip`th of the box's layer `layer`.
    #[inline(always)]
    fn add_strip<S: Simd, const D: usize>(&mut self, layer: usize, strip: usize, cells: usize) {
        self.strips += 1;
        let (fields, layer) = (&self.fields[..cells / MAX_WIDTH], layer - self.domain.layers.first);
        self.modes
            .iter_mut()
            .for_each(|mode| mode.turn = mode.strip_phases[strip] * mode.layer_phases[layer]);
        let rounders = self.quanta.map(|quantum| INTEGER_ROUNDER * quantum);
        for wave in &self.waves {
            for part in 0..MAX_WIDTH / S::WIDTH {
                let lane = part * S::WIDTH;
                let (mut re, mut im) = ([S::real(0.0); MAX_FIELDS], [S::real(0.0); MAX_FIELDS]);
                if wave.weights.is_empty() {
                    for values in fields {
                        for field in 0..D + 2 {
                            re[field] = re[field] + S::load(&values[field].0[lane..]);
                        }
                    }
                    for &mode in &wave.modes {
                        self.modes[mode].add::<S, D>(lane, &re, None, &rounders);
                    }
                    continue;
                }
                for (values, [cos, sin]) in fields.iter().zip(&wave.weights) {
                    let (cos, sin) = (S::load(&cos.0[lane..]), S::load(&sin.0[lane..]));
                    for field in 0..D + 2 {
                        let value = S::load(&values[field].0[lane..]);
                        re[field] = S::mul_add(value, cos, re[field]);
                        im[field] = S::mul_add(value, sin, im[field]);
                    }
                }
                for &mode in &wave.modes {
                    self.modes[mode].add::<S, D>(lane, &re, Some(&im), &rounders);
                }
            }
        }
    }
}

impl Mode {
    /// Turns one vector of a strip's sums by the strip's phase, rounds them, and adds them from `lane` on.
    #[inline(always)]
    fn add<S: Simd, const D: usize>(
        &mut self,
        lane: usize,
        re: &[S::Real; MAX_FIELDS],
        im: Option<&[S::Real; MAX_FIELDS]>,
        rounders: &[f64; MAX_FIELDS],
    ) {
        let (cos, sin) = (S::real(self.turn.re), S::real(self.turn.im));
        for field in 0..D + 2 {
            let rounder = S::real(rounders[field]);
            let mut turned = [S::mul_add(re[field], cos, rounder), S::mul_add(re[field], sin, rounder)];
            if let Some(im) = im {
                turned = [S::neg_mul_add(im[field], sin, turned[0]), S::mul_add(im[field], cos, turned[1])];
            }
            for (sum, term) in self.sums[field].iter_mut().zip(turned) {
                let sum = &mut sum.0[lane..];
                S::store_word(sum, S::load_word(sum) + S::bits(term));
            }
        }
    }
}
