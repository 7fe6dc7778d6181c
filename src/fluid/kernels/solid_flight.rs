//! A constant force in any direction and solids, as a stage before free flight.
//!
//! As a [`DrivenFlight`](super::DrivenFlight) does, it gives each particle its final velocity, and moves it to
//! the point from which a free flight ends where the real flight does. It leaves a particle that meets nothing as
//! it is, so no bit depends on which particles the [`SolidScreen`] lets through.

use nalgebra::Vector3;

use super::ball_screen::{BallScreen, Suspect};
use super::fixed_point::{VelocityQuantum, quanta, wrapped};
use super::flight::Flight;
use super::impulses::Impulses;
use super::mask::append_lanes;
use super::prefetch::{LAG, prefetch_column};
use super::simd::Simd;
use super::solid_screen::{Blocks, SolidScreen};
use super::voxel_flight::{VoxelFlight, VoxelStep};
use crate::fluid::cells::{BOX, FINE_BITS, GridShift};
use crate::fluid::geometry::Solids;
use crate::fluid::model::Model;
use crate::fluid::particles::{BUNDLE, Columns, PhasePoint};
use crate::fluid::streaming::{Course, Kicks, fly_among};

/// The bundles that a particle near a solid may wait for others, so that they fill vectors.
pub const LEAD: usize = 16;
/// So many are enough.
const ENOUGH: usize = 3 * BUNDLE / 4;

/// A box length in fine units, which are 2^−[`FINE_BITS`] coordinate units.
const FINE_BOX: u64 = 1 << (32 + FINE_BITS);

/// What spares most of the flights near a solid the general way.
pub enum Shortcut {
    Balls(BallScreen),
    Voxels(VoxelFlight),
    None,
}

impl Shortcut {
    pub fn new(model: &Model, solids: &Solids) -> Self {
        let voxels = VoxelFlight::new(model, solids).map(Self::Voxels);
        voxels.or_else(|| BallScreen::new(model, solids).map(Self::Balls)).unwrap_or(Self::None)
    }
}

pub struct SolidFlight<'a> {
    solids: &'a Solids,
    screen: &'a SolidScreen,
    shortcut: &'a Shortcut,
    impulses: &'a mut Impulses,
    quantum: VelocityQuantum,
    tau: f64,
    pub kicks: [f64; 3],
    /// The free flight that follows. It takes back half of the kick's flight.
    pub flight: [Flight; 3],
    /// Before and after the step.
    shifts: [GridShift; 2],
    /// Cells to a fine unit, and coordinate units to a cell.
    lengths: [f64; 3],
    units: [f64; 3],
    fine_columns: [Option<usize>; 3],
    /// Those of the last bundle, if it is at `screened`.
    blocks: Blocks,
    screened: Option<usize>,
    /// The first `waiting` are the indices of particles near a solid.
    near: [u32; 3 * BUNDLE],
    waiting: usize,
    /// Those of them that a [`BallScreen`] lets through.
    suspects: [Suspect; 3 * BUNDLE],
}

impl<'a> SolidFlight<'a> {
    pub fn new(
        model: &Model,
        solids: &'a Solids,
        (screen, shortcut): (&'a SolidScreen, &'a Shortcut),
        impulses: &'a mut Impulses,
        shifts: [GridShift; 2],
    ) -> Self {
        let (grid, tau, quantum) = (model.grid, model.tau, VelocityQuantum::new(model.kt));
        let (units, kicks) =
            (grid.cells.map(|cells| BOX / cells as f64), Kicks::new(model, &quantum).constant);
        let flight = [0, 1, 2].map(|axis| {
            let lag = wrapped(kicks[axis] * tau / 2.0 * units[axis]);
            Flight::new(&grid, axis, tau, shifts[1].since(&shifts[0])[axis].wrapping_sub(lag))
        });
        let lengths = grid.cells.map(|cells| cells as f64 / FINE_BOX as f64);
        Self {
            solids,
            screen,
            shortcut,
            impulses,
            quantum,
            tau,
            kicks,
            flight,
            shifts,
            lengths,
            units,
            fine_columns: grid.fine_columns(),
            blocks: Blocks::EMPTY,
            screened: None,
            near: [0; _],
            waiting: 0,
            suspects: [Suspect::default(); _],
        }
    }

    /// Takes the bundle at `first` of `count` particles, which has had its kick along x. It has been driven once the
    /// last has been taken, or [`LEAD`] more.
    #[inline(always)]
    pub fn apply<S: Simd, const D: usize>(&mut self, columns: &mut Columns, first: usize, count: usize) {
        self.enlist::<S>(count);
        let bundle = columns.bundle::<D>(first);
        for lane in (0..BUNDLE).step_by(2 * S::WIDTH) {
            bundle.position.iter().for_each(|column| prefetch_column::<S, _>(column, lane, LAG));
            prefetch_column::<S, _>(bundle.cell, lane, 2 * LAG);
        }
        if let Shortcut::Voxels(voxels) = self.shortcut {
            voxels.prefetch::<S, D>(self.solids, &bundle);
        }
        for axis in (1..D).filter(|&axis| self.kicks[axis] != 0.0) {
            bundle.velocity[axis].iter_mut().for_each(|v| *v += self.kicks[axis]);
        }
        self.screened = self
            .screen
            .prepare::<S, D>(&bundle, &self.shifts[0], &self.kicks, &mut self.blocks)
            .then_some(first);
        let is_last = first + BUNDLE >= count;
        if is_last {
            self.enlist::<S>(count);
        }
        if self.waiting >= ENOUGH
            || self.waiting > 0
                && (is_last || (self.near[0] as usize) < (first + BUNDLE).saturating_sub(LEAD * BUNDLE))
        {
            self.fly_waiting::<S, D>(columns);
        }
    }

    /// Lets those of the screened bundle wait that are near a solid.
    #[inline(always)]
    fn enlist<S: Simd>(&mut self, count: usize) {
        if let Some(first) = self.screened.take() {
            let real = u64::MAX >> (BUNDLE - BUNDLE.min(count - first));
            self.waiting = append_lanes(
                &mut self.near,
                self.waiting,
                self.screen.look_up::<S>(&self.blocks) & real,
                first,
            );
        }
    }

    #[inline(always)]
    fn fly_waiting<S: Simd, const D: usize>(&mut self, columns: &mut Columns) {
        let near = &mut self.near[..std::mem::take(&mut self.waiting)];
        let left = match self.shortcut {
            Shortcut::Balls(balls) => {
                let (suspects, mut left) = (&mut self.suspects, 0);
                for place in 0..balls.sift::<S, D>(columns, near, suspects, &self.shifts[0], &self.kicks) {
                    let suspect = self.suspects[place];
                    match suspect.solids() {
                        Some(among) => self.fly::<D>(columns, suspect.particle as usize, Some(among)),
                        None => (self.near[left], left) = (suspect.particle, left + 1),
                    }
                }
                left
            }
            Shortcut::Voxels(voxels) => {
                let step = VoxelStep {
                    solids: self.solids,
                    flight: &self.flight,
                    shifts: &self.shifts,
                    kicks: &self.kicks,
                };
                voxels.fly::<S, D>(&step, columns, near, self.impulses)
            }
            Shortcut::None => near.len(),
        };
        for place in 0..left {
            self.fly::<D>(columns, self.near[place] as usize, None);
        }
    }

    /// The laboratory's position for one in fine units, on a grid with that shift.
    #[inline(always)]
    fn place<const D: usize>(&self, position: [u64; D], shift: &GridShift) -> Vector3<f64> {
        let mut place = Vector3::zeros();
        for axis in 0..D {
            let unshifted = position[axis].wrapping_sub(u64::from(shift.0[axis]) << FINE_BITS) % FINE_BOX;
            place[axis] = unshifted as i64 as f64 * self.lengths[axis];
        }
        place
    }

    /// What the free flight adds to a position in fine units.
    #[inline(always)]
    fn displacement(&self, axis: usize, velocity: f64) -> u64 {
        match self.fine_columns[axis] {
            Some(_) => self.flight[axis].fine_displacement_of(velocity),
            None => u64::from(self.flight[axis].displacement_of(velocity)) << FINE_BITS,
        }
    }

    /// The flight of one particle that has had its whole kick.
    #[inline(always)]
    fn fly<const D: usize>(&mut self, columns: &mut Columns, index: usize, among: Option<&[u32]>) {
        let (solids, stride, changes) = (self.solids, columns.stride, self.shifts[1].since(&self.shifts[0]));
        let (mut start, mut end, mut launch) = ([0; D], [0; D], Vector3::zeros());
        for axis in 0..D {
            let (velocity, fine) = (columns.velocity[axis * stride + index], self.fine_columns[axis]);
            start[axis] = u64::from(columns.words[axis * stride + index]) << FINE_BITS
                | fine.map_or(0, |column| u64::from(columns.words[column * stride + index]));
            end[axis] = start[axis].wrapping_add(self.displacement(axis, velocity));
            launch[axis] = velocity - self.kicks[axis] / 2.0;
        }
        let origin = self.place(start, &self.shifts[0]);
        let (mut particle, impulses) =
            (PhasePoint { position: origin, velocity: launch }, &mut *self.impulses);
        let course = fly_among(solids, among, &mut particle, self.tau, |solid, point, momentum| {
            impulses.add(solid, &solids.all[solid].lever(&solids.period, point), &momentum)
        });
        for axis in 0..D {
            start[axis] = start[axis].wrapping_add(u64::from(changes[axis]) << FINE_BITS);
        }
        let mut way = Vector3::zeros();
        if let Course::Bounced(own) = course {
            way = own;
            for axis in 0..D {
                let step = match self.fine_columns[axis] {
                    Some(_) => quanta(way[axis] * self.units[axis], 1.0 / f64::from(1 << FINE_BITS)) as u64,
                    None => u64::from(wrapped(way[axis] * self.units[axis])) << FINE_BITS,
                };
                end[axis] = start[axis].wrapping_add(step);
            }
        }
        let obstacle = if let Course::Trapped(solid) = course {
            Some(solid)
        } else {
            solids.at_among(among, &self.place(end, &self.shifts[1]))
        };
        if let Some(solid) = obstacle {
            // Rounding has put it in a solid. To stay and reverse keeps the density uniform.
            std::hint::cold_path();
            self.impulses.add(
                solid,
                &solids.all[solid].lever(&solids.period, &origin),
                &(particle.velocity + launch),
            );
            (end, way, particle.velocity) = (start, Vector3::zeros(), -launch);
        } else if matches!(course, Course::Free) {
            return;
        }
        self.impulses.add_detour(&(way / self.tau - particle.velocity));
        for axis in 0..D {
            let velocity = self.quantum.round(particle.velocity[axis] + self.kicks[axis] / 2.0);
            let position = end[axis].wrapping_sub(self.displacement(axis, velocity));
            columns.velocity[axis * stride + index] = velocity;
            columns.words[axis * stride + index] = (position >> FINE_BITS) as u32;
            if let Some(column) = self.fine_columns[axis] {
                columns.words[column * stride + index] = position as u32 % (1 << FINE_BITS);
            }
        }
    }
}
