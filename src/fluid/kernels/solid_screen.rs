//! A quick test for the flights that may meet a solid.
//!
//! The solids are drawn onto voxels that are a few mean free paths wide, and a flight is clear if the block of voxels
//! round it is. The voxels are stored as *tiles* of 4 × 4 along x and y, which overlap by one, so that two
//! neighbouring tiles along z hold any short flight. One that they don't hold counts as near.

use std::ops::Range;

use crate::fluid::cells::{BOX, Domain, GridShift};
use crate::fluid::geometry::{Lattice, Solids};
use crate::fluid::model::Model;
use crate::fluid::particles::{BUNDLE, Bundle};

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
    flight: f64,
    /// More than all rounding, in voxels.
    tolerance: f32,
    tiles: u32,
    /// The laboratory coordinates that solids, and slow flights into them, stay within: the first, and how many more.
    zone: [u32; 2],
}

pub struct SolidScreen {
    axes: [Axis; 3],
    /// z is fastest. Bit x + 4y of each is one voxel.
    tiles: Vec<u16>,
    /// The speed along an axis up to which a flight is slow, if the zone is much smaller than the box.
    slow_speed: Option<f64>,
    is_empty: bool,
}

impl SolidScreen {
    /// The most that one takes for each cell, while it is made.
    pub const CELL_BYTES: f64 = 40.0;

    pub fn new(model: &Model, solids: &Solids, domain: &Domain) -> Self {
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
                flight: model.tau * resolution,
                tolerance: (1e-3 + 1e-6 * voxels as f64 + 8.0 * resolution / units) as f32,
                tiles: tiles as u32,
                zone: [(zone.start * units) as i64 as u32, ((zone.end - zone.start) * units) as u32],
            };
        }
        let voxels = lattice.draw(&solids.period, solids.all.iter());
        let [columns, rows, layers] = axes.map(|axis| axis.tiles.max(1) as usize);
        let mut tiles = vec![0; columns * rows * layers + 1];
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
        Self {
            axes,
            tiles,
            slow_speed: (zone_share < 0.5).then_some(FAST * model.kt.sqrt()),
            is_empty: solids.all.is_empty(),
        }
    }

    /// Marks all those whose flight may meet a solid. Their coordinates include `shift`, and their velocities the
    /// whole of `kicks`.
    #[inline(always)]
    pub fn may_meet<const D: usize>(&self, bundle: &Bundle<D>, shift: &GridShift, kicks: &[f64; 3]) -> u64 {
        if self.is_empty || self.slow_speed.is_some_and(|speed| self.is_remote(bundle, shift, kicks, speed)) {
            return 0;
        }
        let (mut places, mut patterns, mut is_long) = ([0u32; BUNDLE], [1u32; BUNDLE], [0u32; BUNDLE]);
        for axis in [1, 0, 2].into_iter().take(D) {
            let Axis { origin, offset, scale, flight, tolerance, tiles, .. } = self.axes[axis];
            let (origin, lag) = (origin.wrapping_add(shift.0[axis]), (kicks[axis] / 2.0 * flight) as f32);
            // One step along this axis moves a voxel's bit by 2^`spacing`, and `comb` has a bit at each.
            let (spacing, comb, last) = [(0, 0xF, 3), (2, 0x1111, 3), (4, 0x1_0001, 1)][axis];
            for i in 0..BUNDLE {
                let from =
                    (bundle.position[axis][i].wrapping_sub(origin) >> 1) as i32 as f32 * scale + offset;
                let way = (bundle.velocity[axis][i] * flight) as f32 - lag;
                let is_far = !(-4.0..=4.0).contains(&way);
                let (back, ahead) = if way < 0.0 { (way, 0.0) } else { (0.0, way) };
                let (low, high) = (floor(from + back - tolerance), floor(from + ahead + tolerance));
                let tile = if axis < 2 { floor((low as i32 as f32 + 0.5) * (1.0 / 3.0)) } else { low }
                    .min(tiles - 1);
                let start = if axis < 2 { tile.wrapping_mul(3) } else { tile };
                let (low, high) = (low.wrapping_sub(start), high.wrapping_sub(start));
                is_long[i] |= u32::from(is_far | ((low | high) > last));
                let span = 2u32.wrapping_shl(high << spacing).wrapping_sub(1u32.wrapping_shl(low << spacing));
                patterns[i] = patterns[i].wrapping_mul(span & comb);
                places[i] = places[i].wrapping_mul(tiles).wrapping_add(tile);
            }
        }
        let mut words = [0u32; BUNDLE];
        for i in 0..BUNDLE {
            // SAFETY: each index of a place is below its count of tiles, and one more tile ends the table.
            words[i] = unsafe { self.tiles.as_ptr().add(places[i] as usize).cast::<u32>().read_unaligned() };
        }
        let mut near = 0;
        for i in 0..BUNDLE {
            near |= u64::from(words[i] & patterns[i] | is_long[i] != 0) << i;
        }
        near
    }

    /// Whether all of a bundle are slow, and outside the zone.
    #[inline(always)]
    fn is_remote<const D: usize>(
        &self,
        bundle: &Bundle<D>,
        shift: &GridShift,
        kicks: &[f64; 3],
        speed: f64,
    ) -> bool {
        let (mut is_in_zone, mut is_fast) = (0u32, 0u64);
        for i in 0..BUNDLE {
            let mut is_within = 1;
            for axis in 0..D {
                let [first, more] = self.axes[axis].zone;
                is_within &= u32::from(
                    bundle.position[axis][i].wrapping_sub(first.wrapping_add(shift.0[axis])) <= more,
                );
            }
            is_in_zone |= is_within;
        }
        if is_in_zone != 0 {
            return false;
        }
        for axis in 0..D {
            let limit = speed - kicks[axis].abs() / 2.0;
            for i in 0..BUNDLE {
                is_fast |= (limit - bundle.velocity[axis][i].abs()).to_bits();
            }
        }
        is_fast >> 63 == 0
    }
}

/// ⌊x⌋ for 0 ≤ x < 2²³. At a whole number it may be one less, which the tolerance covers.
#[inline(always)]
fn floor(x: f32) -> u32 {
    const ROUNDER: f32 = (1 << 23) as f32;
    ((x - 0.5) + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits())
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
