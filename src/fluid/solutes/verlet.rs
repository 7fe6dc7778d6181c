//! Velocity Verlet: half a kick, a drift, the new forces, and half a kick. Between two MD steps the halves are one.

use nalgebra::Vector3;

use super::bead::Entry;
use super::beads::{Beads, Rewind};
use super::faults::Fault;
use super::forces::{AddForces, whole};
use super::space::{FRACTION_BITS, square};
use crate::fluid::geometry::Solids;
use crate::fluid::kernels::{Simd, Task, largest, quanta};
use crate::fluid::particles::PhasePoint;
use crate::fluid::streaming::{Course, fly, fly_among};

/// The beads by which their columns are fetched ahead.
const AHEAD: usize = 64;

impl Beads {
    /// Kicks the beads and lets them drift through MD step `number`, from 1, of `step`. They bounce as the solvent does.
    pub fn drift(&mut self, step: u64, number: u64, solids: Option<&Solids>) -> Result<(), Fault> {
        let (tau, is_last) = (self.laws.tau, number == self.laws.md_steps);
        let time = if is_last { 0.0 } else { number as f64 * self.laws.md_step() };
        self.state.space.slide_to(tau, step - u64::from(!is_last), time);
        self.state.age += 1;
        self.kick(number > 1, true)?;
        match solids {
            Some(solids) => (0..self.len()).for_each(|index| self.bounce_off_solids(index, solids)),
            None if self.state.space.boundary.walls().is_some() => {
                (0..self.len()).for_each(|index| self.bounce_off_walls(index))
            }
            None => {}
        }
        Ok(())
    }

    /// Works out the forces after a drift. The ghosts must be up to date.
    pub fn push(&mut self) -> Result<(), Fault> {
        if self.kernel.run(self.grid.dimension, AddForces(self)) {
            Ok(())
        } else {
            Err(self.fault_of_forces())
        }
    }

    /// The same before the first step, or after a checkpoint.
    pub fn push_afresh(&mut self) -> Result<(), Fault> {
        self.state.kicks.fill(Entry::default());
        self.push()
    }

    /// The half kick that ends the last MD step.
    pub fn end_drifts(&mut self) -> Result<(), Fault> {
        self.kick(false, false)
    }

    fn kick(&mut self, is_double: bool, drifts: bool) -> Result<(), Fault> {
        let [speed, stray] =
            self.kernel.run(self.grid.dimension, KickAndDrift { beads: self, is_double, drifts });
        self.state.stray = self.state.stray.max(stray);
        if speed > self.laws.top_speed { Err(self.fault_of_speed()) } else { Ok(()) }
    }

    /// In the image that the bead is in.
    #[inline(always)]
    pub fn velocity(&self, index: usize) -> [f64; 3] {
        let Entry([momentum @ .., inverse_mass]) = self.state.momenta[index];
        momentum.map(|part| part as i64 as f64 * (f64::from_bits(inverse_mass) * self.laws.quantum))
    }

    pub(super) fn add_velocity(&mut self, index: usize, change: [f64; 3]) {
        let quanta = self.identities[index].mass / self.laws.quantum;
        for (word, part) in self.state.momenta[index].0.iter_mut().zip(change) {
            *word = word.wrapping_add_signed((part * quanta + 0.5f64.copysign(part)) as i64);
        }
    }

    /// The place that a bead has just drifted from, and its motion there.
    #[inline(always)]
    fn before_drift(&self, index: usize) -> ([u64; 3], PhasePoint) {
        let (space, velocity) = (&self.state.space, self.velocity(index));
        let way = |axis: usize| quanta(velocity[axis] * (self.laws.md_step() / space.units[axis]), 1.0);
        let place = [0, 1, 2].map(|axis| self.state.places[index].0[axis].wrapping_sub(way(axis) as u64));
        (place, PhasePoint { position: space.point(place).into(), velocity: velocity.into() })
    }

    fn moved(&self, place: [u64; 3], way: Vector3<f64>) -> [u64; 3] {
        [0, 1, 2].map(|axis| place[axis].wrapping_add(self.state.space.coordinate(axis, way[axis])))
    }

    fn redirect(&mut self, index: usize, place: [u64; 3], change: Vector3<f64>) {
        self.state.places[index].0[..3].copy_from_slice(&place);
        self.add_velocity(index, change.into());
        let stray = square(self.state.space.between(self.origins[index].axes(), place, false)).sqrt();
        self.state.stray = self.state.stray.max(stray);
    }

    #[inline(always)]
    fn bounce_off_walls(&mut self, index: usize) {
        let space = self.state.space;
        let (Some(slit), top) = (space.boundary.walls(), 1 << (FRACTION_BITS - 1)) else { return };
        if self.state.places[index].0[1] <= top {
            return;
        }
        let (start, before) = self.before_drift(index);
        let mut after = before;
        fly(slit, &mut after, &Vector3::zeros(), self.laws.md_step());
        let mut place = self.moved(start, after.position - before.position);
        place[1] = (place[1] as i64).clamp(0, top as i64) as u64;
        self.redirect(index, place, after.velocity - before.velocity);
    }

    fn bounce_off_solids(&mut self, index: usize, solids: &Solids) {
        let ((start, before), space, mass) =
            (self.before_drift(index), self.state.space, self.identities[index].mass);
        let (mut after, mut bounces) = (before, Vec::new());
        let course = fly_among(solids, None, &mut after, self.laws.md_step(), |solid, point, change| {
            bounces.push((solid, *point, change))
        });
        let end = match course {
            Course::Free => Some(self.state.places[index].axes()),
            Course::Bounced(way) => Some(self.moved(start, way)),
            Course::Trapped(_) => None,
        };
        // Where rounding would leave it in a solid, it turns back where it was.
        let is_fluid = |place: &[u64; 3]| solids.at(&space.point(*place).into()).is_none();
        let Some(end) = end.filter(is_fluid) else {
            return self.redirect(index, start, -2.0 * before.velocity);
        };
        for (solid, point, change) in &bounces {
            self.state.impulses.add(
                *solid,
                &solids.all[*solid].lever(&solids.period, point),
                &(change * mass),
            );
        }
        if !bounces.is_empty() {
            self.redirect(index, end, after.velocity - before.velocity);
        }
    }
}

/// p ← p + FΔt/2, once or twice, and then r ← r + Δt p/m. A drift clears the kicks.
struct KickAndDrift<'a> {
    beads: &'a mut Beads,
    is_double: bool,
    drifts: bool,
}

#[inline(always)]
fn load<S: Simd>(entries: &[Entry]) -> [S::Word; 4] {
    let entries = &entries[..S::WIDTH];
    // SAFETY: an entry is four words.
    unsafe { S::gather4(|lane| entries[lane].0.as_ptr()) }
}

impl Task for KickAndDrift<'_> {
    /// The top speed, and the largest distance from an origin.
    type Output = [f64; 2];

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) -> [f64; 2] {
        let Beads { laws, state: Rewind { space, places, momenta, kicks, age, .. }, origins, .. } =
            self.beads;
        let (mut fastest, mut furthest, elapsed) = (S::real(0.0), S::real(0.0), *age as f64 * laws.md_step());
        let (rates, quantum, space) = (space.units.map(|unit| laws.md_step() / unit), laws.quantum, *space);
        for first in (0..origins.len()).step_by(S::WIDTH) {
            for column in [&*places, &*momenta, &*kicks, &*origins] {
                (0..S::WIDTH)
                    .step_by(2)
                    .for_each(|lane| S::prefetch(column.as_ptr().wrapping_add(first + AHEAD + lane)));
            }
            let (mut momentum, kick) = (load::<S>(&momenta[first..]), load::<S>(&kicks[first..]));
            let (mut velocity, mut speed) = ([S::real(0.0); D], S::real(0.0));
            for axis in 0..D {
                momentum[axis] = momentum[axis] + (kick[axis] << u32::from(self.is_double));
                velocity[axis] =
                    S::signed_to_real(momentum[axis]) * (S::from_bits(momentum[3]) * S::real(quantum));
                speed = S::mul_add(velocity[axis], velocity[axis], speed);
            }
            S::store4(bytemuck::cast_slice_mut(&mut momenta[first..]), momentum);
            fastest = S::max(fastest, speed);
            if !self.drifts {
                continue;
            }
            let (mut place, origin, mut stray) =
                (load::<S>(&places[first..]), load::<S>(&origins[first..]), S::real(0.0));
            for axis in 0..D {
                place[axis] = place[axis] + whole::<S>(velocity[axis] * S::real(rates[axis]));
            }
            S::store4(bytemuck::cast_slice_mut(&mut places[first..]), place);
            kicks[first..][..S::WIDTH].fill(Entry::default());
            let mut way = space.between_lanes::<S, D>(origin, place, false);
            way[0] = S::neg_mul_add(S::from_bits(origin[3]), S::real(elapsed), way[0]);
            for axis in 0..D {
                stray = S::mul_add(way[axis], way[axis], stray);
            }
            furthest = S::max(furthest, stray);
        }
        [largest::<S>(fastest).sqrt(), largest::<S>(furthest).sqrt()]
    }
}
