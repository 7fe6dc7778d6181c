//! The cells of a patch that a no-slip solid can cut, and how much of each it fills.
//!
//! The grid shift moves a cell about within one cell's length. Its solid share is tabulated at five *phases* of that
//! along each axis, and interpolated between them. That is exact for a mask of 1, 2 or 4 voxels to a cell.

use std::collections::HashMap;

use nalgebra::Vector3;

use super::simd::Simd;
use crate::fluid::cells::{Domain, GridShift};
use crate::fluid::geometry::Solids;
use crate::fluid::model::Model;
use crate::fluid::particles::BUNDLE;

/// The steps between a cell's first phase and its last.
const PARTS: usize = 4;
const PHASES: usize = PARTS + 1;
/// The share of a cell that is all solid.
pub const FULL: f32 = 255.0;
/// Bits for each index of a cell.
pub const INDEX_BITS: usize = 21;

/// In place of an owner, for a cell whose virtual particles need places of their own. The second is for a cell
/// that is another patch's.
pub const BY_PLACE: u32 = u32::MAX - 1;
pub const BY_PLACE_IN_MARGIN: u32 = u32::MAX;

/// One value for each of a bundle of cells. Those that only fill up the last bundle have no solid.
type Lanes<T> = [T; BUNDLE];

pub struct CutCells {
    pub slots: Vec<Lanes<u32>>,
    /// Their indices in the whole grid, x lowest.
    pub indices: Vec<Lanes<u64>>,
    /// For each half of the shifts along each axis: the row of [`Impulses`](super::Impulses) for the solid that a
    /// cell is deepest in.
    owners: Vec<Vec<Lanes<u32>>>,
    /// For each phase, x fastest.
    shares: Vec<Vec<Lanes<u8>>>,
    /// The least distance from a cell's unshifted corner to its shifted one.
    lowest: Vector3<f64>,
    dimension: usize,
}

/// The tables for one grid shift.
pub struct Phase<'a> {
    corners: [(&'a [Lanes<u8>], f32); 8],
    pub owners: &'a [Lanes<u32>],
}

impl Phase<'_> {
    /// Those of one bundle, from 0 to [`FULL`].
    #[inline(always)]
    pub fn shares<S: Simd, const D: usize>(&self, bundle: usize) -> Lanes<f32> {
        let mut shares = [0.0; BUNDLE];
        for &(corner, weight) in &self.corners[..1 << D] {
            let own = &corner[bundle];
            S::prefetch(corner.as_ptr().wrapping_add(bundle + 4));
            for i in 0..BUNDLE {
                shares[i] = weight.mul_add(f32::from(own[i]), shares[i]);
            }
        }
        shares
    }
}

/// Puts the value of the cell with that number.
fn put<T: Copy + Default>(column: &mut Vec<Lanes<T>>, number: usize, value: T) {
    column.resize(number / BUNDLE + 1, [T::default(); BUNDLE]);
    column[number / BUNDLE][number % BUNDLE] = value;
}

/// The digits of a number in some base, one for each axis.
fn digits(number: usize, base: usize) -> [usize; 3] {
    [number % base, number / base % base, number / (base * base)]
}

impl CutCells {
    /// What one cell takes.
    pub const BYTES: f64 = 170.0;

    pub fn new(model: &Model, solids: &Solids, domain: &Domain) -> Self {
        let (dimension, period) = (model.grid.dimension, &solids.period);
        let mut lowest = period.cube(-0.5);
        lowest.y -= if model.boundary.walls().is_some() { 0.5 } else { 0.0 };
        let (mut blocks, mut among) =
            (Blocks { solids, lowest, known: HashMap::new(), layer: 0 }, Vec::new());
        let (owners, shares) =
            (vec![Vec::new(); 1 << dimension], vec![Vec::new(); PHASES.pow(dimension as u32)]);
        let (mut cut, mut count) =
            (Self { slots: Vec::new(), indices: Vec::new(), owners, shares, lowest, dimension }, 0);
        for (slot, cell, is_own) in domain.covered_cells() {
            let corner = Vector3::from_fn(|axis, _| cell[axis] as f64) + lowest;
            solids.in_block(&(corner + period.cube(1.0)), &period.cube(2.0), &mut among);
            among.retain(|&index| solids.all[index as usize].grips);
            let Some(shares) = (!among.is_empty()).then(|| blocks.phases(cell)).flatten() else { continue };
            put(&mut cut.slots, count, slot as u32);
            put(&mut cut.indices, count, (0..3).map(|axis| (cell[axis] as u64) << (INDEX_BITS * axis)).sum());
            cut.shares.iter_mut().zip(shares).for_each(|(all, share)| put(all, count, share));
            let by_place = model.collision.angular_momentum
                || among.iter().any(|&index| solids.all[index as usize].moves);
            for (half, owners) in cut.owners.iter_mut().enumerate() {
                let offset = Vector3::from_fn(|axis, _| 0.75 + 0.5 * digits(half, 2)[axis] as f64);
                let owner = match (by_place, is_own) {
                    (true, true) => BY_PLACE,
                    (true, false) => BY_PLACE_IN_MARGIN,
                    (false, true) => {
                        deepest(solids, &among, &(corner + offset.component_mul(&period.cube(1.0))))
                    }
                    (false, false) => solids.all.len() as u32,
                };
                put(owners, count, owner);
            }
            count += 1;
        }
        cut
    }

    /// Its bundles.
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn phase(&self, model: &Model, shift: &GridShift) -> Phase<'_> {
        let (shift, mut corners, mut half) = (shift.in_cells(&model.grid), [(0, 1.0); 8], 0);
        for axis in 0..self.dimension {
            let place = ((-shift[axis] - self.lowest[axis]) * PARTS as f64).clamp(0.0, PARTS as f64);
            let below = (place as usize).min(PARTS - 1);
            let rest = (place - below as f64) as f32;
            for (corner, (index, weight)) in corners.iter_mut().enumerate() {
                let is_above = corner >> axis & 1;
                *index += (below + is_above) * PHASES.pow(axis as u32);
                *weight *= if is_above == 1 { rest } else { 1.0 - rest };
            }
            half += (2 * below / PARTS) << axis;
        }
        Phase {
            corners: corners.map(|(index, weight)| (&self.shares[index][..], weight)),
            owners: &self.owners[half],
        }
    }
}

fn deepest(solids: &Solids, among: &[u32], point: &Vector3<f64>) -> u32 {
    if let [only] = among {
        return *only;
    }
    let depths = among.iter().map(|&index| (solids.depth(index as usize, point), index));
    depths.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, index)| index)
}

/// The solid shares of the parts of a cell at its lowest phase.
type Block = [f32; PARTS * PARTS * PARTS];

/// Each cell sweeps over its own block, and over the next along each axis.
struct Blocks<'a> {
    solids: &'a Solids,
    lowest: Vector3<f64>,
    /// Those near the latest layer.
    known: HashMap<[usize; 3], Block>,
    layer: usize,
}

impl Blocks<'_> {
    fn block(&mut self, index: [usize; 3]) -> &Block {
        let (solids, period) = (self.solids, &self.solids.period);
        let corner = Vector3::from_fn(|axis, _| index[axis] as f64) + self.lowest;
        self.known.entry(index).or_insert_with(|| {
            let (mut among, size) = (Vec::new(), period.cube(1.0 / PARTS as f64));
            solids.in_block(&(corner + period.cube(0.5)), &period.cube(1.0), &mut among);
            among.retain(|&index| solids.all[index as usize].grips);
            std::array::from_fn(|part| {
                let offset = Vector3::from_fn(|axis, _| digits(part, PARTS)[axis] as f64 * size[axis]);
                let is_needed = !among.is_empty() && part < PARTS.pow(period.dimension as u32);
                if is_needed { solids.share(&among, &(corner + offset), &size, 0) as f32 } else { 0.0 }
            })
        })
    }

    /// The share of a cell at each phase, x fastest. `None` if it is never cut.
    fn phases(&mut self, cell: [usize; 3]) -> Option<Vec<u8>> {
        const SIDE: usize = 2 * PARTS;
        let dimension = self.solids.period.dimension;
        let last = dimension - 1;
        if std::mem::replace(&mut self.layer, cell[last]) != cell[last] {
            self.known.retain(|index, _| index[last] == cell[last]);
        }
        let mut parts = [0.0; SIDE * SIDE * SIDE];
        for own in (0..1 << dimension).map(|corner| digits(corner, 2)) {
            let block = self.block([0, 1, 2].map(|axis| cell[axis] + own[axis]));
            for (row, shares) in block.chunks(PARTS).enumerate() {
                let [y, z] = [own[1] * PARTS + row % PARTS, own[2] * PARTS + row / PARTS];
                parts[(z * SIDE + y) * SIDE + own[0] * PARTS..][..PARTS].copy_from_slice(shares);
            }
        }
        // Each part becomes the sum over the cell that begins there.
        for stride in (0..dimension as u32).map(|axis| SIDE.pow(axis)) {
            let before = parts;
            for part in 0..parts.len() - (PARTS - 1) * stride {
                parts[part] = (0..PARTS).map(|step| before[part + step * stride]).sum();
            }
        }
        let scale = FULL / PARTS.pow(dimension as u32) as f32;
        let phases = (0..PHASES.pow(dimension as u32)).map(|phase| digits(phase, PHASES));
        let shares: Vec<_> =
            phases.map(|[x, y, z]| (parts[(z * SIDE + y) * SIDE + x] * scale + 0.5) as u8).collect();
        [0, u8::MAX].iter().all(|whole| shares.iter().any(|share| share != whole)).then_some(shares)
    }
}
