//! A second, closer test for flights near solids: against the balls that hold them, eight at a time.

use nalgebra::Vector3;

use super::fixed_point::quanta;
use super::simd::Simd;
use crate::fluid::cells::{BOX, GridShift};
use crate::fluid::geometry::Solids;
use crate::fluid::model::Model;
use crate::fluid::particles::{BUNDLE, Columns};

const BALLS: usize = 8;
/// The units that a length may have, and those by which radii are raised to cover all rounding.
const MOST_UNITS: f64 = 16000.0;
const TOLERANCE: f64 = 16.0;

/// The balls near one bin: their centres from its own, and their radii. An infinite one holds every flight.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Balls([[i16; BALLS]; 4]);

impl Balls {
    const NONE: Self = Self([[i16::MAX; BALLS], [0; BALLS], [0; BALLS], [0; BALLS]]);
    const INFINITE: Self = Self([[0; BALLS], [0; BALLS], [0; BALLS], [i16::MAX; BALLS]]);

    /// For each, the least squared distance of a flight from its centre, less its squared radius. `inverse` is
    /// 1/|`path`|².
    #[inline(always)]
    fn gaps<const D: usize>(&self, start: [f32; D], path: [f32; D], inverse: f32) -> [f32; BALLS] {
        let mut gaps = [0.0; BALLS];
        for ball in 0..BALLS {
            let (mut centre, mut along) = ([0.0; D], 0.0);
            for axis in 0..D {
                centre[axis] = f32::from(self.0[axis][ball]) - start[axis];
                along = centre[axis].mul_add(path[axis], along);
            }
            let share = if along > 0.0 { along * inverse } else { 0.0 };
            let (share, radius) = (if share < 1.0 { share } else { 1.0 }, f32::from(self.0[3][ball]));
            gaps[ball] = -radius * radius;
            for axis in 0..D {
                let offset = share.mul_add(-path[axis], centre[axis]);
                gaps[ball] = offset.mul_add(offset, gaps[ball]);
            }
        }
        gaps
    }
}

pub struct BallScreen {
    /// The bins of [`Solids`], x fastest.
    bins: Vec<Balls>,
    counts: [u32; 3],
    /// Units in 2⁻³² of a bin, and in the flight of a unit of velocity.
    scales: [f32; 3],
    flight: f64,
    /// That of the longest flight that the bins serve.
    longest_square: f32,
    /// From a coordinate to 2⁻³² of a bin.
    stretches: [f64; 3],
}

impl BallScreen {
    /// `None` if no solid fits into a ball, or on long axes, whose positions have more bits.
    pub fn new(model: &Model, solids: &Solids) -> Option<Self> {
        let (period, counts) = (&solids.period, solids.bins());
        let largest = solids
            .all
            .iter()
            .filter_map(|solid| solid.ball(period))
            .reduce(f64::max)
            .filter(|_| model.grid.fine_columns() == [None; 3])?;
        let size = Vector3::from_fn(|axis, _| period.sides[axis] / counts[axis] as f64)
            .component_mul(&period.cube(1.0));
        let units = MOST_UNITS / (largest + solids.reach + size.norm());
        let of_bin = |number: usize| {
            let bin = [number % counts[0], number / counts[0] % counts[1], number / (counts[0] * counts[1])];
            let (centre, mut balls) =
                (Vector3::from_fn(|axis, _| (bin[axis] as f64 + 0.5) * size[axis]), Balls::NONE);
            for (place, solid) in solids.near(&centre).enumerate() {
                let (radius, lever) =
                    (solid.ball(period).filter(|_| place < BALLS)?, solid.lever(period, &centre));
                for axis in 0..period.dimension {
                    // No other image may be near.
                    let is_alone =
                        period.sides[axis] - lever[axis].abs() > radius + solids.reach + size[axis] / 2.0;
                    balls.0[axis][place] =
                        (is_alone || !period.wraps(axis)).then(|| (-lever[axis] * units) as i16)?;
                }
                balls.0[3][place] = (radius * units + TOLERANCE) as i16;
            }
            Some(balls)
        };
        Some(Self {
            bins: (0..counts.iter().product())
                .map(|number| of_bin(number).unwrap_or(Balls::INFINITE))
                .collect(),
            counts: counts.map(|count| count as u32),
            scales: [0, 1, 2].map(|axis| (size[axis] * units / BOX) as f32),
            flight: model.tau * units,
            longest_square: (solids.reach * units).powi(2) as f32,
            stretches: [0, 1, 2]
                .map(|axis| (counts[axis] * model.grid.cells[axis]) as f64 / period.sides[axis]),
        })
    }

    /// Moves those of the `near` particles whose flight may meet a solid to the front, and returns their number.
    /// Their coordinates include `shift`, and their velocities the whole of `kicks`.
    #[inline(always)]
    pub fn sift<S: Simd, const D: usize>(
        &self,
        columns: &Columns,
        near: &mut [u32],
        shift: &GridShift,
        kicks: &[f64; 3],
    ) -> usize {
        let mut left = 0;
        for first in (0..near.len()).step_by(BUNDLE) {
            let count = BUNDLE.min(near.len() - first);
            let (coordinates, velocity) = columns.gather::<D>(&near[first..first + count]);
            let (mut bins, mut starts, mut paths, mut squares) =
                ([0u32; BUNDLE], [[0.0; BUNDLE]; D], [[0.0; BUNDLE]; D], [1e-6; BUNDLE]);
            for axis in (0..D).rev() {
                for i in 0..BUNDLE {
                    let place = quanta(
                        f64::from(coordinates[axis][i].wrapping_sub(shift.0[axis])) * self.stretches[axis],
                        1.0,
                    );
                    let bin = ((place >> 32) as u32).min(self.counts[axis] - 1);
                    bins[i] = bins[i].wrapping_mul(self.counts[axis]).wrapping_add(bin);
                    // Past the last bin, a place is at its end.
                    let within = if bin == (place >> 32) as u32 { place as u32 } else { u32::MAX };
                    starts[axis][i] = (within ^ 1 << 31) as i32 as f32 * self.scales[axis];
                    paths[axis][i] = ((velocity[axis][i] - kicks[axis] / 2.0) * self.flight) as f32;
                    squares[i] = paths[axis][i].mul_add(paths[axis][i], squares[i]);
                }
            }
            bins[..count].iter().for_each(|&bin| S::prefetch(self.bins.as_ptr().wrapping_add(bin as usize)));
            let (inverses, mut gaps) = (squares.map(|square| 1.0 / square), [[0.0; BALLS]; BUNDLE]);
            for i in 0..count {
                let (start, path) =
                    (std::array::from_fn(|axis| starts[axis][i]), std::array::from_fn(|axis| paths[axis][i]));
                gaps[i] = self.bins[bins[i] as usize].gaps::<D>(start, path, inverses[i]);
            }
            for i in 0..count {
                let [a, b, c, d]: [u64; 4] = bytemuck::cast(gaps[i]);
                near[left] = near[first + i];
                left += usize::from(
                    ((a | b | c | d) & (1 << 63 | 1 << 31) != 0) | (squares[i] > self.longest_square),
                );
            }
        }
        left
    }
}
