//! A second, closer test for flights near solids: against the balls that hold them, eight at a time.

use std::array::from_fn;

use nalgebra::Vector3;

use super::fixed_point::quanta;
use super::mask::set_bits;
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

    #[inline(always)]
    fn is_infinite(&self) -> bool {
        self.0[3][0] == i16::MAX
    }

    /// For each, the least squared distance of a flight from its centre, less its squared radius. The flight
    /// covers the shares of `path` from `least` to 1, and `inverse` is 1/|`path`|².
    #[inline(always)]
    fn gaps<const D: usize>(
        &self,
        (start, path, inverse): ([f32; D], [f32; D], f32),
        least: f32,
    ) -> [f32; BALLS] {
        let mut gaps = [0.0; BALLS];
        for ball in 0..BALLS {
            let (mut centre, mut along) = ([0.0; D], 0.0);
            for axis in 0..D {
                centre[axis] = f32::from(self.0[axis][ball]) - start[axis];
                along = centre[axis].mul_add(path[axis], along);
            }
            let share = if along * inverse > least { along * inverse } else { least };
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

/// A flight that may meet a solid.
#[derive(Clone, Copy, Default)]
pub struct Suspect {
    pub particle: u32,
    solids: [u32; 2],
    count: u32,
}

impl Suspect {
    /// The only solids that it can meet, bounces included, if they are known and few.
    #[inline(always)]
    pub fn solids(&self) -> Option<&[u32]> {
        self.solids.get(..self.count as usize)
    }
}

pub struct BallScreen {
    /// Whether every bounce is a reversal, which keeps a flight on its line.
    reverses: bool,
    /// The bins of [`Solids`], x fastest.
    bins: Vec<Balls>,
    /// The solid in each of their balls.
    solids: Vec<[u32; BALLS]>,
    counts: [u32; 3],
    /// Units in 2⁻³² of a bin, and in the flight of a unit of velocity.
    scales: [f32; 3],
    flight: f64,
    /// That of a flight that the bins surely serve.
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
            let mut indices = [0; BALLS];
            for (place, &index) in solids.near(&centre).iter().enumerate() {
                *indices.get_mut(place)? = index;
                let solid = &solids.all[index as usize];
                let (radius, lever) = (solid.ball(period)?, solid.lever(period, &centre));
                for axis in 0..period.dimension {
                    // No other image may be near.
                    let is_alone =
                        period.sides[axis] - lever[axis].abs() > radius + solids.reach + size[axis] / 2.0;
                    balls.0[axis][place] =
                        (is_alone || !period.wraps(axis)).then(|| (-lever[axis] * units) as i16)?;
                }
                balls.0[3][place] = (radius * units + TOLERANCE) as i16;
            }
            Some((balls, indices))
        };
        let (bins, indices) = (0..counts.iter().product())
            .map(|number| of_bin(number).unwrap_or((Balls::INFINITE, [0; BALLS])))
            .unzip();
        Some(Self {
            reverses: solids.all.iter().all(|solid| solid.grips && !solid.moves),
            bins,
            solids: indices,
            counts: counts.map(|count| count as u32),
            scales: [0, 1, 2].map(|axis| (size[axis] * units / BOX) as f32),
            flight: model.tau * units,
            longest_square: (0.999 * solids.reach * units).powi(2) as f32,
            stretches: [0, 1, 2]
                .map(|axis| (counts[axis] * model.grid.cells[axis]) as f64 / period.sides[axis]),
        })
    }

    /// Lists those of the `near` particles whose flight may meet a solid, and returns their number.
    /// Their coordinates include `shift`, and their velocities the whole of `kicks`.
    #[inline(always)]
    pub fn sift<S: Simd, const D: usize>(
        &self,
        columns: &Columns,
        near: &[u32],
        suspects: &mut [Suspect],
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
            let flight =
                |i: usize| (from_fn(|axis| starts[axis][i]), from_fn(|axis| paths[axis][i]), inverses[i]);
            for i in 0..count {
                gaps[i] = self.bins[bins[i] as usize].gaps::<D>(flight(i), 0.0);
            }
            let mut met = 0;
            for i in 0..count {
                let [a, b, c, d]: [u64; 4] = bytemuck::cast(gaps[i]);
                let is_met = (a | b | c | d) & (1 << 63 | 1 << 31) != 0;
                met |= u64::from(is_met | (squares[i] > self.longest_square)) << i;
            }
            for i in set_bits(met).map(|i| i % BUNDLE) {
                S::prefetch(self.solids.as_ptr().wrapping_add(bins[i] as usize));
                // A reversal can carry it back past its start.
                gaps[i] = self.bins[bins[i] as usize].gaps::<D>(flight(i), -1.0);
            }
            for i in set_bits(met).map(|i| i % BUNDLE) {
                let (balls, solids) = (&self.bins[bins[i] as usize], &self.solids[bins[i] as usize]);
                let marks = (0..BALLS).fold(0u8, |marks, ball| marks | u8::from(gaps[i][ball] < 0.0) << ball);
                let is_short = squares[i] <= self.longest_square;
                let is_known = self.reverses & is_short & !balls.is_infinite();
                let ends = [marks.trailing_zeros(), 7u32.wrapping_sub(marks.leading_zeros())];
                suspects[left] = Suspect {
                    particle: near[first + i],
                    solids: ends.map(|ball| solids[ball as usize % BALLS]),
                    count: if is_known { marks.count_ones() } else { u32::MAX },
                };
                left += 1;
            }
        }
        left
    }
}
