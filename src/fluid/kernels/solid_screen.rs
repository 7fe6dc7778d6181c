//! A quick test for the flights that may meet a solid.
//!
//! The solids are drawn onto voxels that are a few mean free paths wide, and a flight is clear if the block of voxels
//! round it is. The voxels are stored as *tiles* of 4 × 4 along x and y, which overlap by one, so that two
//! neighbouring tiles along z hold any short flight. One that they don't hold counts as near.

use std::ops::Range;

use super::mask::nonzero;
use super::simd::{MAX_WIDTH, Simd};
use crate::error::Result;
use crate::fluid::cells::{BOX, Domain, GridShift};
use crate::fluid::geometry::{Lattice, Solids};
use crate::fluid::model::Model;
use crate::fluid::particles::{BUNDLE, Buffer, Bundle};

/// Mean free paths to a voxel, and the most voxels in a cell's length.
const VOXEL_PATHS: f64 = 2.5;
const FINEST: f64 = 4.0;
/// Voxels round the patch. It is more than any flight that two tiles hold.
const PADDING: i64 = 5;
/// In thermal speeds, what nearly no velocity component reaches.
const FAST: f64 = 5.0;

#[derive(Clone, Copy, Default)]
struct Axis {
    /// The laboratory coordinate from which the patch's particles are counted, and its place among the voxels.
    origin: u32,
    offset: f32,
    /// Voxels for two coordinate units, and in the flight of a unit of velocity.
    scale: f32,
    flight: f32,
    /// More than all rounding, in voxels.
    tolerance: f32,
    tiles: u32,
    /// The laboratory coordinates that solids, and slow flights into them, stay within: the first, and how many more.
    zone: [u32; 2],
}

/// Two neighbouring tiles.
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
struct Pair(u32);

/// The block of voxels round each flight of a bundle.
#[repr(align(64))]
pub struct Blocks {
    /// That of its first tile, and its voxels in that tile and the next.
    places: [u32; BUNDLE],
    patterns: [u32; BUNDLE],
    /// Not zero if the tiles don't hold it.
    excess: [u32; BUNDLE],
}

impl Blocks {
    pub const EMPTY: Self = Self { places: [0; BUNDLE], patterns: [0; BUNDLE], excess: [0; BUNDLE] };
}

impl Axis {
    /// Gives the blocks their extent along this axis, which is number `A`. The first must be y.
    #[inline(always)]
    fn extend<const A: usize, const D: usize>(
        &self,
        blocks: &mut Blocks,
        bundle: &Bundle<D>,
        shift: &GridShift,
        kicks: &[f64; 3],
    ) {
        let Self { origin, offset, scale, flight, tolerance, tiles, .. } = *self;
        let (origin, lag) = (origin.wrapping_add(shift.0[A]), kicks[A] as f32 / 2.0 * flight);
        // One step along this axis moves a voxel's bit by 2^`spacing`, and `comb` has a bit at each.
        let (spacing, comb, last) = [(0, 0xF, 3), (2, 0x1111, 3), (4, 0x1_0001, 1)][A];
        let (position, mut velocity) = (&*bundle.position[A.min(D - 1)], [0.0; BUNDLE]);
        for i in 0..BUNDLE {
            velocity[i] = bundle.velocity[A.min(D - 1)][i] as f32;
        }
        for i in 0..BUNDLE {
            let from = ((position[i].wrapping_sub(origin) >> 1) as i32 as f32).mul_add(scale, offset - 0.5);
            let to = from + velocity[i].mul_add(flight, -lag);
            let (low, high) = (
                if to < from { to } else { from } - tolerance,
                if to < from { from } else { to } + tolerance,
            );
            let tile = nearest(if A < 2 { low.mul_add(1.0 / 3.0, -1.0 / 3.0) } else { low }).min(tiles - 1);
            let start = if A < 2 { tile.wrapping_add(tile << 1) } else { tile };
            let (low, high) = (nearest(low).wrapping_sub(start), nearest(high).wrapping_sub(start));
            let span = 2u32.wrapping_shl(high << spacing).wrapping_sub(1u32.wrapping_shl(low << spacing));
            let (excess, pattern, place) =
                if A == 1 { (0, 1, 0) } else { (blocks.excess[i], blocks.patterns[i], blocks.places[i]) };
            blocks.excess[i] = excess | (low | high) & !last;
            blocks.patterns[i] = pattern.wrapping_mul(span & comb);
            blocks.places[i] = place.wrapping_mul(tiles).wrapping_add(tile);
        }
    }
}

pub struct SolidScreen {
    axes: [Axis; 3],
    /// z is fastest. Bit x + 4y of each is one voxel.
    tiles: Buffer,
    /// From a tile to one that sorted particles will come to soon: three cells further along y.
    ahead: usize,
    /// The speed along an axis up to which a flight is slow, if the zone is much smaller than the box.
    slow_speed: Option<f64>,
    is_empty: bool,
}

impl SolidScreen {
    /// The most that one takes for each cell, while it is made.
    pub const CELL_BYTES: f64 = 40.0;

    pub fn new(model: &Model, solids: &Solids, domain: &Domain) -> Result<Self> {
        let (grid, path) = (model.grid, model.tau * model.kt.sqrt());
        let target = (1.0 / (VOXEL_PATHS * path)).min(FINEST);
        let (mut lattice, mut axes) = (Lattice::of_box(solids, target, 1.25 * target), [Axis::default(); 3]);
        for axis in 0..grid.dimension {
            let (cells, resolution) = (domain.laboratory_span(axis), lattice.resolution[axis]);
            let (length, units) = (grid.cells[axis] as f64, BOX / grid.cells[axis] as f64);
            let origin = (cells.start as f64 * units).floor();
            let [first, end] =
                [origin / units, cells.end as f64].map(|place| (place * resolution).floor() as i64);
            let voxels = (end - first + 2 * PADDING) as usize;
            let tiles = if axis < 2 { voxels.div_ceil(3) } else { voxels };
            (lattice.first[axis], lattice.shape[axis]) =
                (first - PADDING, if axis < 2 { 3 * tiles + 1 } else { tiles });
            let zone = zone(solids, axis, length, FAST * path + 0.01);
            axes[axis] = Axis {
                origin: origin as i64 as u32,
                offset: (origin / units * resolution - lattice.first[axis] as f64) as f32,
                scale: (2.0 * resolution / units) as f32,
                flight: (model.tau * resolution) as f32,
                tolerance: (1e-3 + 1e-6 * voxels as f64 + 8.0 * resolution / units) as f32,
                tiles: tiles as u32,
                zone: [(zone.start * units) as i64 as u32, ((zone.end - zone.start) * units) as u32],
            };
        }
        let voxels = lattice.draw(&solids.period, solids.all.iter());
        let [columns, rows, layers] = axes.map(|axis| axis.tiles.max(1) as usize);
        let mut buffer = Buffer::zeroed(2 * (columns * rows * layers + 1), "solids")?;
        let tiles = buffer.split_mut::<u16, u16>(0).1;
        for (row, z) in (0..rows).flat_map(|row| (0..layers).map(move |z| (row, z))) {
            for y in 0..4 {
                let words = voxels.row(3 * row + y, z);
                for (column, x) in (0..columns).map(|column| (column, 3 * column)) {
                    let both = u128::from(words[x / 64]) | u128::from(words[(x + 3) / 64]) << 64;
                    tiles[(row * columns + column) * layers + z] |=
                        ((both >> (x % 64)) as u16 & 15) << (4 * y);
                }
            }
        }
        let zone_share: f64 =
            axes[..grid.dimension].iter().map(|axis| f64::from(axis.zone[1]) / BOX).product();
        Ok(Self {
            axes,
            tiles: buffer,
            ahead: lattice.resolution.y.ceil() as usize * columns * layers,
            slow_speed: (zone_share < 0.5).then_some(FAST * model.kt.sqrt()),
            is_empty: solids.all.is_empty(),
        })
    }

    /// Finds the blocks round the flights of a bundle, and starts to fetch their tiles. Returns `false` if none can
    /// meet a solid. The coordinates include `shift`, and the velocities the whole of `kicks`.
    #[inline(always)]
    pub fn prepare<S: Simd, const D: usize>(
        &self,
        bundle: &Bundle<D>,
        shift: &GridShift,
        kicks: &[f64; 3],
        blocks: &mut Blocks,
    ) -> bool {
        if self.is_empty
            || self.slow_speed.is_some_and(|speed| self.is_remote::<S, D>(bundle, shift, kicks, speed))
        {
            return false;
        }
        self.axes[1].extend::<1, D>(blocks, bundle, shift, kicks);
        self.axes[0].extend::<0, D>(blocks, bundle, shift, kicks);
        if D == 3 {
            self.axes[2].extend::<2, D>(blocks, bundle, shift, kicks);
        }
        let tiles = self.tiles.split::<u16, u16>(0).1.as_ptr();
        for four in blocks.places.as_chunks::<4>().0 {
            four.iter().for_each(|&place| S::prefetch(tiles.wrapping_add(place as usize)));
        }
        for lane in (0..BUNDLE).step_by(4) {
            S::prefetch(tiles.wrapping_add(blocks.places[lane] as usize + self.ahead));
        }
        true
    }

    /// Marks those of its own `blocks` that have a solid voxel, or are too large.
    #[inline(always)]
    pub fn look_up<S: Simd>(&self, blocks: &Blocks) -> u64 {
        let (tiles, mut words) = (self.tiles.split::<u16, u16>(0).1.as_ptr(), [0u32; BUNDLE]);
        for i in 0..BUNDLE {
            // SAFETY: each index of a place is below its count of tiles, and one more tile ends the table. The
            // read is volatile only to keep the loads from becoming gathers, which are slower.
            words[i] = unsafe { tiles.add(blocks.places[i] as usize).cast::<Pair>().read_volatile() }.0;
        }
        for i in 0..BUNDLE {
            words[i] = words[i] & blocks.patterns[i] | blocks.excess[i];
        }
        nonzero::<S>(&words)
    }

    /// Whether all of a bundle are slow, and outside the zone.
    #[inline(always)]
    fn is_remote<S: Simd, const D: usize>(
        &self,
        bundle: &Bundle<D>,
        shift: &GridShift,
        kicks: &[f64; 3],
        speed: f64,
    ) -> bool {
        let mut in_zone = 0;
        for lane in (0..BUNDLE).step_by(2 * S::WIDTH) {
            let mut within = u16::MAX;
            for axis in 0..D {
                let [first, more] = self.axes[axis].zone;
                let offset = S::load_coord(&bundle.position[axis][lane..])
                    - S::coord(first.wrapping_add(shift.0[axis]));
                within &= S::equal_mask(S::min_coord(offset, S::coord(more)), offset);
            }
            in_zone |= within;
        }
        if in_zone != 0 {
            return false;
        }
        let mut squares = [S::real(0.0); D];
        for lane in (0..BUNDLE).step_by(S::WIDTH) {
            for axis in 0..D {
                let velocity = S::load(&bundle.velocity[axis][lane..]);
                squares[axis] = S::max(squares[axis], velocity * velocity);
            }
        }
        let limit = speed - kicks[0].abs() - kicks[1].abs() - kicks[2].abs();
        let mut lanes = [0.0; MAX_WIDTH];
        S::store(
            &mut lanes,
            S::real(limit * limit.abs()) - S::max(S::max(squares[0], squares[1]), squares[D - 1]),
        );
        lanes.iter().fold(0, |signs, room| signs | room.to_bits()) >> 63 == 0
    }
}

/// The nearest whole number to one from 0 to 2²³. Any other gives more than that.
#[inline(always)]
fn nearest(x: f32) -> u32 {
    const ROUNDER: f32 = (1 << 23) as f32;
    (x + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits())
}

/// The shortest stretch of a periodic axis that has all solids, and `margin` on either side of them.
fn zone(solids: &Solids, axis: usize, length: f64, margin: f64) -> Range<f64> {
    let mut stretches: Vec<_> = (solids.all.iter())
        .map(|solid| {
            let half = (solid.extent(axis) + margin).min(length);
            let start = (solid.pivot[axis] - half).rem_euclid(length);
            start..start + 2.0 * half
        })
        .collect();
    stretches.sort_by(|a, b| a.start.total_cmp(&b.start));
    let mut reached = stretches.iter().fold(f64::NEG_INFINITY, |end, stretch| end.max(stretch.end - length));
    let mut zone = 0.0..length;
    for stretch in stretches {
        if reached + length - stretch.start < zone.end - zone.start {
            zone = stretch.start..reached + length;
        }
        reached = reached.max(stretch.end);
    }
    zone
}
