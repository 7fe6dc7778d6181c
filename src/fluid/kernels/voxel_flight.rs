//! The usual flights through a lone mask, many at a time: those that pass at most one face along each axis, and
//! bounce at most once.
//!
//! A bounce at the share t of the way sends a particle back along it, so it ends at the share 2t − 1. A second walk
//! to that end, once it is rounded, tells whether that is all. Any other flight is left to the general way.

use super::fixed_point::quanta;
use super::flight::Flight;
use super::impulses::{IMPULSE_WORDS, Impulses};
use super::mask::{nonzero, set_bits};
use super::simd::Simd;
use crate::fluid::cells::{BOX, GridShift};
use crate::fluid::geometry::Solids;
use crate::fluid::model::Model;
use crate::fluid::particles::{BUNDLE, Bundle, Columns};

/// Past the share of any contact.
const NEVER: f32 = 2.0;

pub struct VoxelFlight {
    /// The voxels along each axis, and the bits from one to the next.
    counts: [u32; 3],
    strides: [u32; 3],
    /// Along each axis, the speed up to which a flight is shorter than two voxels, and than a quarter of the box.
    top_speeds: [f64; 3],
    /// Cells to a coordinate unit.
    lengths: [f64; 3],
    /// The bits in four cells along y.
    ahead: u32,
}

pub struct VoxelStep<'a> {
    pub solids: &'a Solids,
    /// The free flight that follows, and the grid shifts before and after it.
    pub flight: &'a [Flight; 3],
    pub shifts: &'a [GridShift; 2],
    pub kicks: &'a [f64; 3],
}

/// Flights in the laboratory's coordinate units.
struct Flights<const D: usize> {
    count: usize,
    starts: [[u32; BUNDLE]; D],
    ways: [[i32; BUNDLE]; D],
}

impl VoxelFlight {
    /// `None` unless the solids are one mask, and no axis is long.
    pub fn new(model: &Model, solids: &Solids) -> Option<Self> {
        let (mask, grid) =
            (solids.lone_mask().filter(|_| model.grid.fine_columns() == [None; 3])?, model.grid);
        let strides = mask.voxels.bits().1.map(|stride| stride as u32);
        Some(Self {
            counts: mask.voxels.shape.map(|count| count as u32),
            strides,
            ahead: strides[1].wrapping_mul((4.0 * mask.resolution.y) as u32),
            top_speeds: [0, 1, 2]
                .map(|axis| (1.9 / mask.resolution[axis]).min(grid.cells[axis] as f64 / 4.0) / model.tau),
            lengths: grid.cells.map(|cells| cells as f64 / BOX),
        })
    }

    /// Fetches the voxels that sorted particles will come to soon: those a little further along y than some of a bundle.
    #[inline(always)]
    pub fn prefetch<S: Simd, const D: usize>(&self, solids: &Solids, bundle: &Bundle<D>) {
        let Some(mask) = solids.lone_mask() else { return };
        for lane in (0..BUNDLE).step_by(8) {
            let mut bit = self.ahead;
            for axis in 0..D {
                let voxel = (u64::from(bundle.position[axis][lane]) * u64::from(self.counts[axis])) >> 32;
                bit = bit.wrapping_add((voxel as u32).wrapping_mul(self.strides[axis]));
            }
            S::prefetch(mask.voxels.bits().0.as_ptr().wrapping_add(bit as usize / 64));
        }
    }

    /// The share of each flight at which it enters a solid voxel, or [`NEVER`]. Those that pass two faces along one
    /// axis are marked in `is_left`.
    #[inline(always)]
    fn contacts<const D: usize>(
        &self,
        bits: &[u32],
        flights: &Flights<D>,
        is_left: &mut [u32; BUNDLE],
    ) -> [f32; BUNDLE] {
        let (mut shares, mut steps, mut first) = ([[0.0; BUNDLE]; D], [[0; BUNDLE]; D], [0u32; BUNDLE]);
        for axis in 0..D {
            let (count, stride) = (self.counts[axis], self.strides[axis]);
            let voxel = |coordinate: u32| ((u64::from(coordinate) * u64::from(count)) >> 32) as u32;
            for i in 0..BUNDLE {
                let (start, way) = (flights.starts[axis][i], flights.ways[axis][i]);
                let (from, to, back) =
                    (voxel(start), voxel(start.wrapping_add_signed(way)), (way >> 31) as u32);
                // In 2⁻³² of a voxel.
                let to_face = !start.wrapping_mul(count) ^ back;
                let share = (to_face >> 1) as i32 as f32 / (way.wrapping_abs() as f32 * (0.5 * count as f32));
                let passed = (to.wrapping_sub(from) ^ back).wrapping_sub(back);
                is_left[i] |= passed.min(passed.wrapping_add(count)) & !1;
                // The bits of numbers without a sign are in their order, and NaN comes last.
                shares[axis][i] = f32::from_bits(if from == to {
                    NEVER.to_bits()
                } else {
                    share.to_bits().min(1f32.to_bits())
                });
                steps[axis][i] = to.wrapping_sub(from).wrapping_mul(stride);
                first[i] = first[i].wrapping_add(from.wrapping_mul(stride));
            }
        }
        // The voxel that each flight is in once it has passed its face along each axis.
        let (mut entered, mut words) = ([first; D], [[0; BUNDLE]; D]);
        for axis in 0..D {
            for other in 0..D {
                for i in 0..BUNDLE {
                    let is_passed = shares[other][i].to_bits()
                        < shares[axis][i].to_bits().wrapping_add(u32::from(other <= axis));
                    entered[axis][i] =
                        entered[axis][i].wrapping_add(steps[other][i] & u32::from(is_passed).wrapping_neg());
                }
            }
        }
        for i in 0..flights.count.min(BUNDLE) {
            for axis in 0..D {
                words[axis][i] = bits[entered[axis][i] as usize / 32];
            }
        }
        let mut contacts = [NEVER; BUNDLE];
        for axis in 0..D {
            for i in 0..BUNDLE {
                let is_free = !words[axis][i].wrapping_shr(entered[axis][i]) & 1;
                contacts[i] =
                    f32::from_bits(contacts[i].to_bits().min(shares[axis][i].to_bits() | is_free << 30));
            }
        }
        contacts
    }

    /// Flies the `near` particles, which have had their whole kick. Moves those that it has left as they were to the
    /// front, and returns their number.
    #[inline(always)]
    pub fn fly<S: Simd, const D: usize>(
        &self,
        step: &VoxelStep,
        columns: &mut Columns,
        near: &mut [u32],
        impulses: &mut Impulses,
    ) -> usize {
        let Some(mask) = step.solids.lone_mask() else { return near.len() };
        let (bits, changes, mut left) =
            (bytemuck::cast_slice(mask.voxels.bits().0), step.shifts[1].since(&step.shifts[0]), 0);
        for first in (0..near.len()).step_by(BUNDLE) {
            let count = BUNDLE.min(near.len() - first);
            let (starts, velocity) = columns.gather::<D>(&near[first..first + count]);
            let (mut flights, mut is_left) = (Flights { count, starts, ways: [[0; BUNDLE]; D] }, [0; BUNDLE]);
            for axis in 0..D {
                let (flight, limit) = (step.flight[axis], self.top_speeds[axis] - step.kicks[axis].abs());
                for i in 0..BUNDLE {
                    is_left[i] |= u32::from(velocity[axis][i].abs() > limit);
                    flights.starts[axis][i] = starts[axis][i].wrapping_sub(step.shifts[0].0[axis]);
                    flights.ways[axis][i] =
                        flight.displacement_of(velocity[axis][i]).wrapping_sub(changes[axis]) as i32;
                }
            }
            let (contacts, mut bounces) = (self.contacts(bits, &flights, &mut is_left), [0; BUNDLE]);
            for i in 0..BUNDLE {
                bounces[i] = u32::from(contacts[i] < NEVER).wrapping_neg();
            }
            for axis in 0..D {
                for i in 0..BUNDLE {
                    let way = f64::from(flights.ways[axis][i]) * (2.0 * f64::from(contacts[i]) - 1.0);
                    flights.ways[axis][i] = quanta(way, 1.0) as i32 & bounces[i] as i32;
                }
            }
            let again = self.contacts(bits, &flights, &mut is_left);
            for i in 0..BUNDLE {
                is_left[i] |= again[i].to_bits() ^ NEVER.to_bits();
                bounces[i] &= u32::from((is_left[i] == 0) & (i < count)).wrapping_neg();
            }
            self.book(step, &flights, &velocity, (&contacts, &bounces), impulses);
            let (mut positions, stride) = (flights.starts, columns.stride);
            for axis in 0..D {
                let (flight, kick, shift) = (step.flight[axis], step.kicks[axis], step.shifts[1].0[axis]);
                for i in 0..BUNDLE {
                    let end = flights.starts[axis][i]
                        .wrapping_add_signed(flights.ways[axis][i])
                        .wrapping_add(shift);
                    positions[axis][i] = end.wrapping_sub(flight.displacement_of(kick - velocity[axis][i]));
                }
            }
            for i in set_bits(nonzero::<S>(&bounces)).map(|i| i % BUNDLE) {
                for axis in 0..D {
                    let place = axis * stride + near[first + i] as usize;
                    (columns.words[place], columns.velocity[place]) =
                        (positions[axis][i], step.kicks[axis] - velocity[axis][i]);
                }
            }
            for i in set_bits(nonzero::<S>(&is_left) & u64::MAX >> (BUNDLE - count)) {
                near[left] = near[first + i];
                left += 1;
            }
        }
        left
    }

    /// Books the lanes whose word in `bounces` is all ones.
    #[inline(always)]
    fn book<const D: usize>(
        &self,
        step: &VoxelStep,
        flights: &Flights<D>,
        velocity: &[[f64; BUNDLE]; D],
        (contacts, bounces): (&[f32; BUNDLE], &[u32; BUNDLE]),
        impulses: &mut Impulses,
    ) {
        let (mut sums, mut detours, units, kicks) =
            ([0i64; IMPULSE_WORDS], impulses.detours, impulses.units, *step.kicks);
        for i in 0..BUNDLE {
            let (mut lever, mut momentum, weight) = ([0.0; 3], [0.0; 3], f64::from((bounces[i] & 2) as i32));
            for axis in 0..D {
                // The start is on the line of the impulse, and so gives the same torque as the contact.
                lever[axis] = f64::from((flights.starts[axis][i] ^ 1 << 31) as i32) * self.lengths[axis];
                momentum[axis] = weight * (velocity[axis][i] - kicks[axis] / 2.0);
                detours[axis] =
                    detours[axis].wrapping_add(quanta(f64::from(contacts[i]) * momentum[axis], units[0]));
            }
            let words = Impulses::words(units, lever, momentum);
            for word in 0..IMPULSE_WORDS {
                sums[word] = sums[word].wrapping_add(words[word]);
            }
        }
        impulses.detours = detours;
        impulses.add_words(0, sums);
    }
}
