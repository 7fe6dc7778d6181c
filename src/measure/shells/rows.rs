//! The transform along x, of each row of cells as the cell pass comes by.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use rustfft::{Fft, FftPlannerScalar};
use wide::f32x4;

use super::lattice::Lattice;
use super::quad::{Quad, Wave, WaveWords};
use crate::fluid::{MAX_WIDTH, Model, Simd};
use crate::measure::mode_sums::{StripVector, phase};

/// A cell has one [`Quad`] in 2D and two in 3D. The first holds its count, its energy, and its momentum along x
/// and along the layers. The second starts with that along the rows.
pub fn planes(dimension: usize) -> usize {
    dimension - 1
}

/// A forward transform, with its scratch.
pub struct LineFft {
    fft: Arc<dyn Fft<Quad>>,
    scratch: Vec<Wave>,
}

impl LineFft {
    pub fn new(length: usize) -> Self {
        let fft = FftPlannerScalar::new().plan_fft_forward(length);
        Self { scratch: vec![Wave::default(); fft.get_inplace_scratch_len()], fft }
    }

    /// Transforms each of some lines that follow each other.
    pub fn run(&mut self, lines: &mut [Wave]) {
        self.fft.process_with_scratch(lines, &mut self.scratch);
    }
}

pub struct RowTransform {
    /// The mean flow, and one over the thermal speed.
    flow: [f64; 3],
    scale: f64,
    row_cells: usize,
    /// A row of even length is taken for half as many complex numbers.
    fft: LineFft,
    /// For each index that is kept, −(i/2) exp(−ik).
    turns: Vec<Wave>,
    /// For each plane, the current strip's cells, and their transforms.
    cells: [Vec<Quad>; 2],
    lines: [Vec<Wave>; 2],
}

impl RowTransform {
    pub fn new(model: &Model, lattice: &Lattice) -> Self {
        let row_cells = lattice.cells[0];
        let turn = |index: usize| {
            let turn = phase(-TAU * (index as f64 / row_cells as f64 + 0.25)) / 2.0;
            Wave::new(Quad::splat(turn.re as f32), Quad::splat(turn.im as f32))
        };
        Self {
            flow: model.mean_velocity,
            scale: 1.0 / model.kt.sqrt(),
            row_cells,
            fft: LineFft::new(if row_cells.is_multiple_of(2) { row_cells / 2 } else { row_cells }),
            turns: (0..=lattice.reach[0]).map(turn).collect(),
            cells: [0, 1].map(|_| vec![Quad::default(); model.grid.strip_cells()]),
            lines: Default::default(),
        }
    }

    /// Notes the fields of a strip, in the frame of the mean flow and in thermal units.
    #[inline(always)]
    pub fn read<S: Simd, const D: usize>(&mut self, strip: &[StripVector]) {
        let (flow, scale) = (self.flow, self.scale);
        for (vector, fields) in strip.iter().enumerate() {
            let mut own = [[0.0; MAX_WIDTH]; 5];
            for part in 0..MAX_WIDTH / S::WIDTH {
                let lane = part * S::WIDTH;
                let (count, mut energy) = (S::load(&fields[0].0[lane..]), S::load(&fields[D + 1].0[lane..]));
                for axis in 0..D {
                    let (momentum, flow) = (S::load(&fields[1 + axis].0[lane..]), S::real(flow[axis]));
                    let relative = S::neg_mul_add(count, flow, momentum);
                    energy = S::neg_mul_add(flow * S::real(0.5), momentum + relative, energy);
                    S::store(&mut own[2 + axis][lane..], relative * S::real(scale));
                }
                S::store(&mut own[0][lane..], count);
                S::store(&mut own[1][lane..], energy * S::real(scale * scale));
            }
            let mut single = [[0f32; MAX_WIDTH]; 5];
            for field in 0..D + 2 {
                for lane in 0..MAX_WIDTH {
                    single[field][lane] = own[field][lane] as f32;
                }
            }
            let quads: [[f32x4; MAX_WIDTH / 4]; 5] = bytemuck::cast(single);
            for part in 0..MAX_WIDTH / 4 {
                let planes = [
                    [quads[0][part], quads[1][part], quads[2][part], quads[D + 1][part]],
                    [quads[3][part], f32x4::ZERO, f32x4::ZERO, f32x4::ZERO],
                ];
                for plane in 0..D - 1 {
                    let cells: [Quad; 4] = bytemuck::cast(f32x4::transpose(planes[plane]));
                    self.cells[plane][vector * MAX_WIDTH + 4 * part..][..4].copy_from_slice(&cells);
                }
            }
        }
    }

    /// Transforms the whole rows `own` of the strip. Appends the indices `shares[n]` of each to `parcels[n]`, by row,
    /// index and plane.
    pub fn transform(
        &mut self,
        planes: usize,
        own: Range<usize>,
        shares: &[Range<usize>],
        parcels: &mut [Vec<u32>],
    ) {
        let is_even = self.row_cells.is_multiple_of(2);
        let mut spectra: [&[Wave]; 2] = [&[]; 2];
        for ((spectrum, cells), lines) in
            spectra.iter_mut().zip(&mut self.cells).zip(&mut self.lines).take(planes)
        {
            let lines = if is_even {
                bytemuck::cast_slice_mut(&mut cells[own.clone()])
            } else {
                lines.clear();
                lines.extend(cells[own.clone()].iter().map(|&cell| Wave::from(cell)));
                &mut lines[..]
            };
            self.fft.run(lines);
            *spectrum = lines;
        }
        let length = if is_even { self.row_cells / 2 } else { self.row_cells };
        for (parcel, share) in parcels.iter_mut().zip(shares) {
            for start in (0..spectra[0].len()).step_by(length) {
                for index in share.clone() {
                    for spectrum in &spectra[..planes] {
                        let mut wave = spectrum[start + index];
                        if is_even {
                            // The even cells' transform is the symmetric part, and the odd cells' the rest.
                            let mirrored =
                                spectrum[start + if index == 0 { 0 } else { length - index }].conj();
                            wave = (wave + mirrored).scale(Quad::splat(0.5))
                                + (wave - mirrored) * self.turns[index];
                        }
                        parcel.extend_from_slice(&bytemuck::cast::<_, WaveWords>(wave));
                    }
                }
            }
        }
    }
}
