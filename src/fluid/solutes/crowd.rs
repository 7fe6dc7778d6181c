//! The beads that have been placed so far, and finding those near a point.

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use crate::fluid::geometry::Period;

const NONE: u32 = u32::MAX;
const BIN_BITS: u32 = 21;

pub struct Crowd {
    pub period: Period,
    /// The furthest that [`Crowd::near`] looks.
    range: f64,
    bins: [i64; 3],
    /// With their images.
    pub points: Vec<Vector3<f64>>,
    /// The latest bead of each bin, and for each bead the one before.
    latest: FxHashMap<u64, u32>,
    earlier: Vec<u32>,
}

impl Crowd {
    /// With a range of zero it only keeps the points.
    pub fn new(period: Period, range: f64) -> Self {
        let bins =
            |axis: usize| (period.sides[axis] / (2.0 * range)).clamp(1.0, f64::from(1 << BIN_BITS)) as i64;
        let bins = [0, 1, 2].map(|axis| if axis < period.dimension { bins(axis) } else { 1 });
        Self { period, range, bins, points: Vec::new(), latest: FxHashMap::default(), earlier: Vec::new() }
    }

    fn bin(&self, axis: usize, coordinate: f64) -> i64 {
        (coordinate / self.period.sides[axis] * self.bins[axis] as f64).floor() as i64
    }

    fn key(&self, bin: [i64; 3]) -> u64 {
        (0..3).fold(0, |key, axis| key << BIN_BITS | bin[axis].rem_euclid(self.bins[axis]) as u64)
    }

    fn key_of(&self, point: &Vector3<f64>) -> u64 {
        self.key([0, 1, 2].map(|axis| self.bin(axis, point[axis])))
    }

    pub fn push(&mut self, point: Vector3<f64>) {
        if self.range > 0.0 {
            self.earlier
                .push(self.latest.insert(self.key_of(&point), self.points.len() as u32).unwrap_or(NONE));
        }
        self.points.push(point);
    }

    /// Takes back all but the first `count`.
    pub fn truncate(&mut self, count: usize) {
        while let Some(point) = self.points.get(count).copied().and_then(|_| self.points.pop()) {
            if let Some(earlier) = self.earlier.pop() {
                self.latest.insert(self.key_of(&point), earlier);
            }
        }
    }

    /// The index and the distance of each bead within the range of a point, and of some others.
    pub fn near(&self, point: Vector3<f64>) -> impl Iterator<Item = (usize, f64)> {
        let along = move |axis: usize| {
            let [first, last] = [-self.range, self.range].map(|offset| self.bin(axis, point[axis] + offset));
            (first..=last).take(if self.range > 0.0 { self.bins[axis] as usize } else { 0 })
        };
        let bins = along(2).flat_map(move |z| along(1).flat_map(move |y| along(0).map(move |x| [x, y, z])));
        let beads = bins.flat_map(move |bin| {
            let real = |index: Option<&u32>| index.copied().filter(|&index| index != NONE);
            std::iter::successors(real(self.latest.get(&self.key(bin))), move |&index| {
                real(self.earlier.get(index as usize))
            })
        });
        beads.map(move |index| (index as usize, self.period.distance(&point, &self.points[index as usize])))
    }
}
