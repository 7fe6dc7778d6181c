//! The order that a large patch's particles are sorted into.
//!
//! A tile is a block of cells that fits the first-level cache, and the tiles of a few layers form a
//! band. Bands follow the last axis, and a band's tiles the axes before it, x fastest.

use std::ops::Range;

use crate::fluid::cells::Domain;

/// Cells along a tile's edges, in 2D and in 3D.
const TILES: [[u32; 3]; 2] = [[16, 16, 1], [8, 2, 8]];

/// The mean squared displacement along an axis, in cells², at which sorting again pays for itself,
/// in 2D and in 3D.
const SPREADS: [f64; 2] = [32.0, 1.0];

/// Steps between sorts, for particles that diffuse by `diffusion` cells² a step.
pub fn sort_interval(domain: &Domain, diffusion: f64) -> u64 {
    let steps = SPREADS[domain.grid.dimension - 2] / (2.0 * diffusion);
    (steps as u64).clamp(20, 2000)
}

/// Some neighbouring tiles: whole bands, or some rows of one band. A row is the tiles at one place
/// along the last axis but one.
#[derive(Clone, Default)]
pub struct Region {
    bands: Range<u32>,
    rows: Range<u32>,
}

/// The coordinates along `axis` that lie less than `length` past `start`, round the box.
#[derive(Clone, Copy)]
pub struct CoordinateRange {
    pub axis: usize,
    pub start: u32,
    pub length: u32,
}

pub struct Tiling {
    dimension: usize,
    /// Tiles along each axis of the patch.
    tiles: [u32; 3],
    /// The lowest coordinate that the patch covers on the last axis, and how far it extends from there.
    start: u32,
    extent: u64,
}

impl Tiling {
    pub fn new(domain: &Domain) -> Self {
        let (grid, last) = (domain.grid, domain.grid.dimension - 1);
        let mut cells = grid.cells;
        cells[last] = domain.layers.count;
        let [start, end] =
            [0, domain.layers.covered()].map(|local| grid.cell_start(last, domain.layers.lowest + local));
        let tiles = [0, 1, 2].map(|axis| (cells[axis] as u32).div_ceil(TILES[last - 1][axis]));
        Self { dimension: grid.dimension, tiles, start: start as u32, extent: end - start }
    }

    pub fn tiles(&self) -> usize {
        self.tiles.iter().map(|&tiles| tiles as usize).product()
    }

    pub fn bands(&self) -> u32 {
        self.tiles[self.dimension - 1]
    }

    pub fn whole(&self) -> Region {
        Region { bands: 0..self.bands(), rows: 0..self.tiles[self.dimension - 2] }
    }

    /// The halves of a region, and the coordinates that tell the first from the second.
    pub fn halve(&self, region: &Region) -> Option<([Region; 2], CoordinateRange)> {
        let ([mut first, mut second], last) = ([region.clone(), region.clone()], self.dimension - 1);
        let (axis, start, extent, [lower, upper]) = match (region.bands.len(), region.rows.len()) {
            (2.., _) => (last, self.start, self.extent, [&mut first.bands, &mut second.bands]),
            (_, 2..) => (last - 1, 0, 1 << 32, [&mut first.rows, &mut second.rows]),
            _ => return None,
        };
        let middle = lower.start.midpoint(lower.end);
        (lower.end, upper.start) = (middle, middle);
        let length = (extent * u64::from(middle)).div_ceil(self.tiles[axis].into()) as u32;
        Some(([first, second], CoordinateRange { axis, start, length }))
    }

    /// Writes the tile of some particles, counted within their `region`. Returns its number of tiles.
    #[inline(always)]
    pub fn locate<const D: usize>(&self, region: &Region, position: [&[u32]; D], tiles: &mut [u32]) -> usize {
        let Region { bands, rows } = region;
        let origin = self
            .start
            .wrapping_add((self.extent * u64::from(bands.start)).div_ceil(self.bands().into()) as u32);
        let scale = ((u64::from(self.bands()) << 32) / self.extent) as u32;
        let top = bands.len() as u32 - 1;
        for (tile, &z) in tiles.iter_mut().zip(position[D - 1]) {
            *tile = mul_high(z.wrapping_sub(origin), scale).min(top);
        }
        let mut all = bands.len();
        for axis in (0..D - 1).rev() {
            let along = self.tiles[axis];
            let (first, count) = if axis == D - 2 { (rows.start, rows.len() as u32) } else { (0, along) };
            for (tile, &x) in tiles.iter_mut().zip(position[axis]) {
                *tile = tile.wrapping_mul(count).wrapping_add(mul_high(x, along).wrapping_sub(first));
            }
            all *= count as usize;
        }
        all
    }
}

#[inline(always)]
fn mul_high(a: u32, b: u32) -> u32 {
    ((u64::from(a) * u64::from(b)) >> 32) as u32
}
