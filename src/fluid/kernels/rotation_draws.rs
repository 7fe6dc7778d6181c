//! The random part of each cell's rotation: its sense in 2D, and its axis in 3D.

use std::f64::consts::FRAC_PI_2;

use rand::Rng;

use super::fixed_point::small_to_real;
use super::simd::Simd;
use crate::fluid::cells::{Domain, Grid};
use crate::fluid::random::StreamKey;

/// An `f64` whose last 37 bits count from 0 to 4 in steps of 2⁻³⁵.
pub const AXIS_BASE: f64 = (1u64 << 17) as f64;
/// Adding this to an axis component leaves its 37 bits at the end of `AXIS_BASE`.
pub const AXIS_OFFSET: f64 = AXIS_BASE + 2.0;

/// One step's rotations, drawn for some cells of a layer at a time.
///
/// Each strip of the box has its own stream, of one bit a cell in 2D and one word a cell in 3D. A
/// pencil that starts within a strip skips the words before.
pub struct RotationDraws<'a> {
    key: StreamKey,
    domain: Domain,
    strips: usize,
    strip_cells: usize,
    /// In 2D one bit a cell. In 3D each vector of cells has its three axis components.
    pub drawn: &'a mut [u64],
    words: &'a mut [u64],
}

impl<'a> RotationDraws<'a> {
    pub fn scratch(grid: &Grid) -> Vec<u64> {
        vec![0; 4 * grid.strip_cells()]
    }

    #[inline(always)]
    pub fn new(key: StreamKey, domain: Domain, scratch: &'a mut [u64]) -> Self {
        let strip_cells = domain.grid.strip_cells();
        let (drawn, words) = scratch.split_at_mut(3 * strip_cells);
        Self {
            key,
            domain,
            strips: domain.grid.padded_layer_cells().div_ceil(strip_cells),
            strip_cells,
            drawn,
            words,
        }
    }

    /// For the `strip`th strip's worth of the domain's cells in the box's layer `layer`, of which there are
    /// `cells` with their padding.
    #[inline(always)]
    pub fn draw<S: Simd, const D: usize>(&mut self, layer: usize, strip: usize, cells: usize) {
        if D == 2 {
            let mut random = self.key.with((layer * self.strips + strip) as u64).stream();
            return self.drawn[..cells.div_ceil(64)].fill_with(|| random.next_u64());
        }
        self.draw_words(layer, strip * self.strip_cells, cells);
        for (words, axes) in
            self.words[..cells].chunks_exact(S::WIDTH).zip(self.drawn.chunks_exact_mut(3 * S::WIDTH))
        {
            let n = unit_vector::<S>(S::load_word(words));
            for axis in 0..3 {
                S::store_word(&mut axes[axis * S::WIDTH..], S::bits(n[axis] + S::real(AXIS_OFFSET)));
            }
        }
    }

    /// The axes of one vector of the drawn cells, from place `cell`. In 2D they are ±z.
    #[inline(always)]
    pub fn axes<S: Simd, const D: usize>(&self, cell: usize) -> [S::Real; 3] {
        let mut n = [S::real(0.0); 3];
        if D == 2 {
            let sense = S::spread_bits(self.drawn[cell / 64] >> (cell % 64));
            n[2] = S::from_bits(S::bits(S::real(1.0)) | (sense << 63));
            return n;
        }
        for axis in 0..3 {
            n[axis] =
                S::from_bits(S::load_word(&self.drawn[3 * cell + axis * S::WIDTH..])) - S::real(AXIS_OFFSET);
        }
        n
    }

    #[inline(always)]
    fn draw_words(&mut self, layer: usize, first: usize, cells: usize) {
        let Domain { grid, rows, .. } = self.domain;
        let mut words = &mut self.words[..cells.min(self.domain.layer_cells() - first)];
        let mut cell = rows.lowest * grid.cells[0] + first;
        while !words.is_empty() {
            cell = cell.checked_sub(grid.layer_cells()).unwrap_or(cell);
            let (strip, skipped) = (cell / self.strip_cells, cell % self.strip_cells);
            let length = (self.strip_cells - skipped).min(grid.layer_cells() - cell).min(words.len());
            let mut random = self.key.with((layer * self.strips + strip) as u64).stream();
            (0..skipped).for_each(|_| _ = random.next_u64());
            let run;
            (run, words) = words.split_at_mut(length);
            run.fill_with(|| random.next_u64());
            cell += length;
        }
    }
}

/// Taylor coefficients of cos x (even places) and sin x (odd places), good to 2⁻⁵⁴ up to π/4.
const SERIES: [f64; 17] = {
    let mut series = [1.0; 17];
    let mut factorial = 1.0;
    let mut power = 1;
    while power < series.len() {
        factorial *= power as f64;
        series[power] = if power % 4 < 2 { 1.0 } else { -1.0 } / factorial;
        power += 1;
    }
    series
};

/// A point uniform on the sphere, from 64 random bits: z and the azimuth are each uniform.
#[inline(always)]
pub fn unit_vector<S: Simd>(bits: S::Word) -> [S::Real; 3] {
    let step = 1.0 / (1u64 << 31) as f64;
    let z = small_to_real::<S>(bits >> 32, step) - S::real(1.0 - step / 2.0);
    let fraction = small_to_real::<S>((bits >> 1) & S::word((1 << 31) - 1), step);
    // Half the azimuth of a half circle; the lowest bit chooses which half.
    let x = (fraction - S::real(0.5 - step / 2.0)) * S::real(FRAC_PI_2);
    let square = x * x;
    let (mut cos, mut sin) = (S::real(SERIES[16]), S::real(0.0));
    for pair in (0..8).rev() {
        cos = S::mul_add(cos, square, S::real(SERIES[2 * pair]));
        sin = S::mul_add(sin, square, S::real(SERIES[2 * pair + 1]));
    }
    sin = sin * x;
    let radius = S::sqrt(S::neg_mul_add(z, z, S::real(1.0)));
    let radius = S::from_bits(S::bits(radius) ^ (bits << 63));
    [radius * S::neg_mul_add(sin, sin, cos * cos), radius * (sin + sin) * cos, z]
}
