//! One slab's share of the Fourier sums Σ A(ξ) exp(ik·ξ) over cells ξ, taken during the cell pass.
//!
//! A strip of cells is summed in floating point, in eight lanes whatever the vector width. Each
//! lane is then turned by the strip's phase and rounded to an integer. From there on the sums are
//! exact, so they don't depend on the kernel or on how the box is cut.

use num_complex::Complex64;

use crate::fluid::{
    CellObserver, Domain, INTEGER_ROUNDER, MAX_WIDTH, Model, Moments, Simd, VelocityQuantum, coarsened,
};

/// Count, momentum components and energy, in 3D.
pub const MAX_FIELDS: usize = 5;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Lanes<T>([T; MAX_WIDTH]);

/// The modes that vary alike within a layer, and so share their sums over a strip.
struct Wave {
    within_layer: [f64; 2],
    /// The cosine and the sine at each cell of a strip. Empty if the wave is flat.
    weights: Vec<[Lanes<f64>; 2]>,
    modes: Vec<usize>,
}

struct Mode {
    /// The phase of each strip of a layer, and of each layer of the slab.
    strip_phases: Vec<Complex64>,
    layer_phases: Vec<Complex64>,
    /// The real and imaginary sums of each field.
    sums: [[Lanes<u64>; 2]; MAX_FIELDS],
}

pub struct ModeSums {
    dimension: usize,
    first_layer: usize,
    /// Set if the fluid may be so fast that a cell's Σv² wraps round.
    wrapping: Option<VelocityQuantum>,
    /// What each field's integer sums count.
    pub quanta: [f64; MAX_FIELDS],
    /// The current strip's fields.
    fields: Vec<[Lanes<f64>; MAX_FIELDS]>,
    waves: Vec<Wave>,
    modes: Vec<Mode>,
    /// Strips in the sums.
    strips: u64,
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
            if let Some(wave) = waves.iter_mut().find(|wave| wave.within_layer == within_layer) {
                wave.modes.push(modes.len());
            } else {
                let cells = if within_layer == [0.0; 2] { 0 } else { strip };
                let weights = (0..cells).step_by(MAX_WIDTH).map(|first| {
                    let phases: [_; MAX_WIDTH] = std::array::from_fn(|lane| at(first + lane));
                    [Lanes(phases.map(|z| z.re)), Lanes(phases.map(|z| z.im))]
                });
                waves.push(Wave { within_layer, weights: weights.collect(), modes: vec![modes.len()] });
            }
            let layers = domain.first_layer..domain.first_layer + domain.layers;
            modes.push(Mode {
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
            first_layer: domain.first_layer,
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
        self.strips += 1;
        let fields = &self.fields[..cells / MAX_WIDTH];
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
                }
                for (values, [cos, sin]) in fields.iter().zip(&wave.weights) {
                    let (cos, sin) = (S::load(&cos.0[lane..]), S::load(&sin.0[lane..]));
                    for field in 0..D + 2 {
                        let value = S::load(&values[field].0[lane..]);
                        re[field] = S::mul_add(value, cos, re[field]);
                        im[field] = S::mul_add(value, sin, im[field]);
                    }
                }
                for &index in &wave.modes {
                    let mode = &mut self.modes[index];
                    let turn = mode.strip_phases[strip] * mode.layer_phases[layer - self.first_layer];
                    let (cos, sin) = (S::real(turn.re), S::real(turn.im));
                    for field in 0..D + 2 {
                        let rounder = S::real(INTEGER_ROUNDER * self.quanta[field]);
                        let turned = [
                            S::neg_mul_add(im[field], sin, S::mul_add(re[field], cos, rounder)),
                            S::mul_add(im[field], cos, S::mul_add(re[field], sin, rounder)),
                        ];
                        for (sum, term) in mode.sums[field].iter_mut().zip(turned) {
                            let sum = &mut sum.0[lane..];
                            S::store_word(sum, S::load_word(sum) + S::bits(term));
                        }
                    }
                }
            }
        }
    }
}
