//! Density, velocity and temperature in bins of the laboratory's frame, summed over a whole run.
//!
//! Each rank adds up the bins that its particles can be in. Rank 0 gets them only for a checkpoint, and before
//! they could overflow. The sums are integers, so it changes nothing when that is.

use serde::{Deserialize, Serialize};

use crate::codec::named;
use crate::config::Config;
use crate::fluid::{BOX, Domain, Model, ParticleView, Patch, Simd, Task, VelocityQuantum, quanta};
use crate::parallel::Comm;

/// A bin's count, Σv and Σv².
pub const FIELD_WORDS: usize = 5;
type Bin = [i64; FIELD_WORDS];

/// Samples between two gatherings. A bin has room for that many of 2¹⁸ particles at 500 thermal speeds.
const MOST_SAMPLES: u64 = 1 << 12;

/// The bins along each axis; 1 beyond the dimension. `None` if no fields are measured.
pub fn field_bins(config: &Config) -> Option<[usize; 3]> {
    config.measure.field_bins.as_ref().map(|bins| [0, 1, 2].map(|axis| bins.get(axis).copied().unwrap_or(1)))
}

/// Those of a bin's words.
pub fn field_units(kt: f64) -> [f64; FIELD_WORDS] {
    let unit = VelocityQuantum::new(kt).unit;
    let velocity = libm::scalbn(unit, -20);
    [1.0, velocity, velocity, velocity, libm::scalbn(unit * unit, -14)]
}

/// Those of the whole box, x fastest. The default has no bins.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FieldSums {
    pub samples: u64,
    pub sums: Vec<[i128; FIELD_WORDS]>,
    /// The fluid's share of each bin.
    pub porosities: Vec<f32>,
}

named!(FieldSums { samples, sums, porosities });

impl FieldSums {
    /// With a copy of them as they are stored or sent.
    pub fn bytes(config: &Config) -> f64 {
        field_bins(config)
            .map_or(0.0, |bins| (bins.iter().product::<usize>() * (24 * FIELD_WORDS + 8)) as f64)
    }

    pub fn add(&mut self, other: Self) {
        if self.sums.is_empty() {
            *self = other;
            return;
        }
        self.samples += other.samples;
        self.sums
            .as_flattened_mut()
            .iter_mut()
            .zip(other.sums.as_flattened())
            .for_each(|(sum, term)| *sum += term);
    }
}

/// The bins that one rank has, along each axis.
#[derive(Clone, Serialize, Deserialize)]
struct Window([Vec<u32>; 3]);

impl Window {
    fn new(model: &Model, domain: &Domain, bins: [usize; 3]) -> Self {
        Self([0, 1, 2].map(|axis| {
            let (mut is_own, side) = (vec![false; bins[axis]], model.sides()[axis] as usize);
            for cell in domain
                .laboratory_span(axis)
                .map(|cell| cell.rem_euclid(model.grid.cells[axis] as i64) as usize)
            {
                // One more on either side covers the rounding.
                let [first, last] = [cell, cell + 1].map(|face| face * bins[axis] / side);
                is_own[first.saturating_sub(1)..bins[axis].min(last + 1)].fill(true);
            }
            (0..).zip(is_own).filter_map(|(bin, is_own)| is_own.then_some(bin)).collect()
        }))
    }

    fn len(&self) -> usize {
        self.0.iter().map(Vec::len).product()
    }

    /// The y and z of its rows, in their order.
    fn rows(&self) -> impl Iterator<Item = [usize; 2]> {
        self.0[2].iter().flat_map(|&z| self.0[1].iter().map(move |&y| [y as usize, z as usize]))
    }
}

pub struct FieldProbe {
    bins: [usize; 3],
    window: Window,
    /// What each bin along y, and along z, adds to a place in the table.
    offsets: [Vec<u32>; 2],
    table: Vec<Bin>,
    samples: u64,
}

impl FieldProbe {
    pub fn bytes(config: &Config, model: &Model, domain: &Domain) -> f64 {
        field_bins(config)
            .map_or(0.0, |bins| (2 * size_of::<Bin>() * Window::new(model, domain, bins).len()) as f64)
    }

    /// A group's rank 0 has the `sums`, which it makes if they are new.
    pub fn new(bins: [usize; 3], patch: &Patch, sums: Option<&mut FieldSums>) -> Self {
        if let Some(sums) = sums.filter(|sums| sums.sums.is_empty()) {
            sums.sums = vec![[0; FIELD_WORDS]; bins.iter().product()];
            sums.porosities =
                patch.solids().map_or_else(|| vec![1.0; sums.sums.len()], |solids| solids.porosities(bins));
        }
        let window = Window::new(patch.model(), patch.domain(), bins);
        let offsets = [(1, bins[0]), (2, bins[0] * window.0[1].len())].map(|(axis, stride)| {
            // A particle outside the window would be past the table.
            let mut offsets = vec![u32::MAX / 4; bins[axis]];
            (0..)
                .zip(&window.0[axis])
                .for_each(|(place, &bin)| offsets[bin as usize] = place * stride as u32);
            offsets
        });
        Self { bins, table: vec![[0; FIELD_WORDS]; window.len()], window, offsets, samples: 0 }
    }

    /// Samples the particles as they are after the streaming of `step`.
    pub fn sample(&mut self, patch: &mut Patch, step: u64) {
        let (model, shift, kernel) = (*patch.model(), patch.shift().0, patch.kernel());
        kernel.run(
            model.grid.dimension,
            Binning { probe: self, particles: patch.view(), model: &model, shift, step },
        );
        self.samples += 1;
    }

    /// Each of its rows of bins, with its y and z, as summed since the last gathering.
    pub fn rows(&self) -> impl Iterator<Item = ([usize; 2], &[Bin])> {
        self.window.rows().zip(self.table.chunks(self.bins[0]))
    }

    pub fn is_full(&self) -> bool {
        self.samples == MOST_SAMPLES
    }

    /// Moves the sums of all ranks into those of the group's rank 0.
    pub fn gather(&mut self, group: &Comm, sums: Option<&mut FieldSums>) {
        match sums {
            _ if self.samples == 0 => return,
            None => group.send(0, &(&self.window, &self.table)),
            Some(sums) => {
                sums.samples += self.samples;
                self.add(sums, &self.window, &self.table);
                for from in 1..group.size() {
                    let (window, table): (Window, Vec<Bin>) = group.receive(from);
                    self.add(sums, &window, &table);
                }
            }
        }
        self.table.fill([0; FIELD_WORDS]);
        self.samples = 0;
    }

    fn add(&self, sums: &mut FieldSums, window: &Window, table: &[Bin]) {
        for ([y, z], row) in window.rows().zip(table.chunks(self.bins[0])) {
            let own = sums.sums[(z * self.bins[1] + y) * self.bins[0]..].as_flattened_mut();
            own.iter_mut().zip(row.as_flattened()).for_each(|(sum, &term)| *sum += i128::from(term));
        }
    }
}

/// Adds the particles to their bins.
struct Binning<'a> {
    probe: &'a mut FieldProbe,
    particles: ParticleView<'a>,
    model: &'a Model,
    shift: [u32; 3],
    step: u64,
}

impl Task for Binning<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        const BATCH: usize = 64;
        const ROWS_AHEAD: usize = 4;
        let Self {
            probe,
            particles: ParticleView { velocity, coordinates, cells, stride, .. },
            model,
            shift,
            step,
        } = self;
        let (bins, table, offsets) =
            (probe.bins, &mut probe.table[..], probe.offsets.each_ref().map(Vec::as_slice));
        let [_, velocity_unit, .., square_unit] = field_units(model.kt);
        let scales =
            [0, 1, 2].map(|axis| (bins[axis] * model.grid.cells[axis]) as f64 / (model.sides()[axis] * BOX));
        // The columns are padded, so the last batch is whole too.
        for first in (0..cells.len()).step_by(BATCH) {
            for (axis, lane) in (0..D).flat_map(|axis| (0..BATCH).step_by(8).map(move |lane| (axis, lane))) {
                let later = axis * stride + first + 2 * BATCH + lane;
                S::prefetch(velocity.as_ptr().wrapping_add(later));
                S::prefetch(coordinates.as_ptr().wrapping_add(later));
            }
            let mut r: [[u32; BATCH]; D] = std::array::from_fn(|axis| {
                *coordinates[axis * stride + first..].first_chunk().expect("padding")
            });
            let mut v: [[f64; BATCH]; D] = std::array::from_fn(|axis| {
                *velocity[axis * stride + first..].first_chunk().expect("padding")
            });
            if let Some(shear) = model.boundary.shear() {
                let slide = shear.slide(model.tau, step) * BOX / shear.length;
                for i in 0..BATCH {
                    let (images, mut x) =
                        (((f64::from(r[1][i]) - f64::from(shift[1] as i32)) / BOX).floor(), 0.0);
                    shear.fold(images, slide, &mut x, &mut v[0][i]);
                    r[0][i] = r[0][i].wrapping_add(quanta(x, 1.0) as u32);
                }
            }
            let (mut terms, mut squares) = ([[0; BATCH]; FIELD_WORDS], [0.0; BATCH]);
            for axis in 0..D {
                for i in 0..BATCH {
                    let place = (f64::from(r[axis][i].wrapping_sub(shift[axis])) * scales[axis]).floor();
                    r[axis][i] = (quanta(place, 1.0) as u32).min(bins[axis] as u32 - 1);
                    terms[1 + axis][i] = quanta(v[axis][i], velocity_unit);
                    squares[i] += v[axis][i] * v[axis][i];
                }
            }
            (terms[0], terms[FIELD_WORDS - 1]) =
                ([1; BATCH], squares.map(|square| quanta(square, square_unit)));
            for i in 0..BATCH.min(cells.len() - first) {
                let place = (1..D)
                    .fold(r[0][i], |place, axis| place.wrapping_add(offsets[axis - 1][r[axis][i] as usize]));
                // Sorted particles will soon come to the rows further on.
                S::prefetch(table.as_ptr().wrapping_add(place as usize + ROWS_AHEAD * bins[0]));
                let bin = &mut table[place as usize];
                for word in 0..FIELD_WORDS {
                    bin[word] = bin[word].wrapping_add(terms[word][i]);
                }
            }
        }
    }
}
