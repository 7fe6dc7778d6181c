//! Which solids are near each part of the box. The bins decide how fast they are found, and nothing else.

use nalgebra::Vector3;

use super::mask::floor;
use super::period::Period;
use super::solid::Solid;

/// The bins for each solid, at most, and those across an average one.
const BINS_EACH: f64 = 32.0;
const BINS_ACROSS: f64 = 8.0;

pub struct Nearby {
    pub bins: [usize; 3],
    /// Bins in a unit of length.
    resolution: Vector3<f64>,
    /// Where each bin's list begins, and last where all end.
    starts: Vec<usize>,
    members: Vec<u32>,
}

impl Nearby {
    /// Lists each solid in every bin that it comes within `reach` of.
    pub fn new(solids: &[Solid], period: &Period, reach: f64) -> Self {
        let (dimension, count) = (period.dimension, solids.len().max(1) as f64);
        let covered = |solid: &Solid| {
            (0..dimension)
                .map(|axis| (2.0 * (solid.extent(axis) + reach)).min(period.sides[axis]))
                .product::<f64>()
        };
        let side = |volume: f64| libm::pow(volume, 1.0 / dimension as f64);
        let width = side(period.sides.product() / (BINS_EACH * count))
            .max(side(solids.iter().map(covered).sum::<f64>() / count) / BINS_ACROSS);
        let bins = [0, 1, 2].map(|axis| ((period.sides[axis] / width.max(1.0)) as usize).max(1));
        let resolution = Vector3::from_fn(|axis, _| bins[axis] as f64 / period.sides[axis]);
        let mut nearby = Self { bins, resolution, starts: Vec::new(), members: Vec::new() };

        // Bins at walls also stand for the cell behind them.
        let slack =
            Vector3::from_fn(|axis, _| 0.5 / resolution[axis] + reach + f64::from(!period.wraps(axis)));
        let mut pairs = Vec::new();
        for (index, solid) in (0..).zip(solids) {
            let extents = Vector3::from_fn(|axis, _| solid.extent(axis) + reach);
            nearby.for_each_bin(period, &solid.pivot, &extents, |bin| {
                let centre = Vector3::from_fn(|axis, _| (bin[axis] as f64 + 0.5) / resolution[axis]);
                if solid.touches(period, &centre, &slack) {
                    pairs.push((nearby.number(bin), index));
                }
            });
        }
        pairs.sort_unstable();
        nearby.starts =
            (0..=bins.iter().product()).map(|bin| pairs.partition_point(|pair| pair.0 < bin)).collect();
        nearby.members = pairs.into_iter().map(|pair| pair.1).collect();
        nearby
    }

    #[inline(always)]
    fn number(&self, [x, y, z]: [usize; 3]) -> usize {
        (z * self.bins[1] + y) * self.bins[0] + x
    }

    #[inline(always)]
    fn members(&self, bin: [usize; 3]) -> &[u32] {
        let number = self.number(bin);
        &self.members[self.starts[number]..self.starts[number + 1]]
    }

    /// Once for each bin that is within `extents` of a point along each axis.
    fn for_each_bin(
        &self,
        period: &Period,
        point: &Vector3<f64>,
        extents: &Vector3<f64>,
        mut visit: impl FnMut([usize; 3]),
    ) {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let (count, extent) = (self.bins[axis] as i64, extents[axis].min(1e9));
            let [first, last] =
                [-extent, extent].map(|offset| floor((point[axis] + offset) * self.resolution[axis]));
            if period.wraps(axis) {
                first..=last.min(first + count - 1)
            } else {
                first.clamp(0, count - 1)..=last.clamp(0, count - 1)
            }
        });
        for (y, z) in zs.flat_map(|z| ys.clone().map(move |y| (y, z))) {
            xs.clone().for_each(|x| {
                visit(
                    [(x, 0), (y, 1), (z, 2)]
                        .map(|(index, axis)| index.rem_euclid(self.bins[axis] as i64) as usize),
                )
            });
        }
    }

    /// All solids within the reach of a point in the box, and perhaps others, in their order.
    #[inline(always)]
    pub fn at(&self, point: &Vector3<f64>) -> &[u32] {
        let mut bin = [0; 3];
        for axis in 0..3 {
            bin[axis] = (floor(point[axis] * self.resolution[axis]).max(0) as usize).min(self.bins[axis] - 1);
        }
        self.members(bin)
    }

    /// The same for any point, and within `extents` of it along each axis.
    pub fn around(
        &self,
        period: &Period,
        point: &Vector3<f64>,
        extents: &Vector3<f64>,
        found: &mut Vec<u32>,
    ) {
        found.clear();
        self.for_each_bin(period, point, extents, |bin| found.extend(self.members(bin)));
        found.sort_unstable();
        found.dedup();
    }
}
