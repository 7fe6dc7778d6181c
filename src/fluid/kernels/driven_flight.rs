//! Body forces, walls and Lees-Edwards shear, as a stage before free flight.
//!
//! The stage gives each particle its final velocity, and moves it to the point from which a
//! straight flight at that velocity ends where the real flight does.

use nalgebra::Vector3;

use super::fast_math::sine;
use super::fixed_point::{VelocityQuantum, wrapped};
use super::flight::Flight;
use super::mask::set_bits;
use super::screen::Screen;
use super::simd::{Simd, load_pair};
use crate::fluid::bounds::HIGHEST_SPEED;
use crate::fluid::cells::{BOX, CLEARANCE, GridShift};
use crate::fluid::model::Model;
use crate::fluid::particles::{BUNDLE, Bundle, PhasePoint};
use crate::fluid::streaming::{Boundary, Kicks, fly};

/// Velocity quanta in the unit of [`DrivenFlight::flux`].
pub const FLUX_UNIT: f64 = 65536.0;

/// One step's flight under a force and within a boundary.
#[derive(Clone, Copy)]
pub struct DrivenFlight {
    boundary: Boundary,
    quantum: VelocityQuantum,
    tau: f64,
    /// Coordinate units to a cell, and cells to a unit along y.
    units: [f64; 3],
    cells_per_unit: f64,
    pub kicks: Kicks,
    /// That of the constant force.
    acceleration: Vector3<f64>,
    /// The free flight that follows. Along x it takes back half of the constant kick's flight.
    pub flight: [Flight; 3],
    /// What the change of grid shift adds to the coordinates.
    changes: [u32; 3],
    /// The grid shift along y, in coordinate units, before and after the step.
    shifts: [f64; 2],
    /// The y coordinates between which a flight may end.
    limits: [f64; 2],
    screen: Screen,
    /// How far the image above has slid, in cells.
    slide: f64,
    /// The y coordinate of the plane that the flux is taken at between sliding walls.
    plane: Option<u32>,
    /// The x momentum that has flown up through one plane between cells: the cut under shear, and
    /// mid-channel between walls. No collision crosses such a plane, so its mean is the whole stress.
    pub flux: i128,
}

impl DrivenFlight {
    /// The flight of `step`, in which the grid shift goes from the first of `shifts` to the second.
    pub fn new(model: &Model, step: u64, shifts: [GridShift; 2]) -> Self {
        let (grid, tau, quantum) = (model.grid, model.tau, VelocityQuantum::new(model.kt));
        let boundary = model.boundary;
        let units = grid.cells.map(|cells| BOX / cells as f64);
        let kicks = Kicks::new(model, &quantum);
        let changes = shifts[1].since(&shifts[0]);
        let lags = [wrapped(kicks.constant[0] * tau / 2.0 * units[0]), 0, 0];
        let shifts = shifts.map(|shift| shift.along(1));
        let [lowest, highest] =
            boundary.walls().map_or([0.0, BOX], |walls| [shifts[1], shifts[1] + walls.width * units[1]]);
        let limits = [lowest + CLEARANCE, highest - CLEARANCE];
        let longest = HIGHEST_SPEED * model.kt.sqrt() * tau * units[1];
        Self {
            boundary,
            quantum,
            tau,
            units,
            cells_per_unit: 1.0 / units[1],
            kicks,
            acceleration: Vector3::x() * (kicks.constant[0] / tau),
            flight: [0, 1, 2]
                .map(|axis| Flight::new(&grid, axis, tau, changes[axis].wrapping_sub(lags[axis]))),
            changes,
            shifts,
            limits,
            screen: Screen::new(limits, tau * units[1], shifts[1] - shifts[0], longest),
            slide: boundary.shear().map_or(0.0, |images| images.slide(tau, step)),
            plane: boundary
                .walls()
                .is_some_and(|walls| walls.speed != 0.0)
                .then(|| grid.cell_start(1, grid.cells[1] / 2) as u32),
            flux: 0,
        }
    }

    /// Gives each particle the kick of the sine force, taken halfway through its flight.
    #[inline(always)]
    fn kick_by_sine<const D: usize>(&self, bundle: &mut Bundle<D>) {
        let Self { quantum, tau, units, kicks, shifts, .. } = *self;
        let (mut x, mut vx, y, vy) =
            (*bundle.position[0], *bundle.velocity[0], *bundle.position[1], *bundle.velocity[1]);
        for i in 0..BUNDLE {
            let kick =
                kicks.sine * sine(y[i].wrapping_add(wrapped(vy[i] * (units[1] * tau / 2.0) - shifts[0])));
            vx[i] = quantum.round(vx[i] + kick);
            x[i] = x[i].wrapping_sub(wrapped(kick * (units[0] * tau / 2.0)));
        }
        (*bundle.position[0], *bundle.velocity[0]) = (x, vx);
    }

    /// Masks of the particles that may meet the boundary, and of those below the plane before and
    /// after the step.
    #[inline(always)]
    fn survey<S: Simd, const D: usize>(&self, bundle: &Bundle<D>) -> [u64; 3] {
        let mut masks = [0; 3];
        for group in 0..BUNDLE / (2 * S::WIDTH) {
            let lane = group * 2 * S::WIDTH;
            let (y, v) =
                (S::load_coord(&bundle.position[1][lane..]), load_pair::<S>(&bundle.velocity[1][lane..]));
            masks[0] |= u64::from(self.screen.may_leave::<S>(y, v)) << lane;
            if let Some(plane) = self.plane {
                for (mask, y) in [(1, y), (2, self.flight[1].advance::<S>(y, v))] {
                    masks[mask] |= u64::from(S::equal_mask(S::min_coord(y, S::coord(plane - 1)), y)) << lane;
                }
            }
        }
        masks
    }

    /// The flight of one particle that may meet the boundary, and has had its constant kick.
    #[inline(always)]
    fn cross<const D: usize>(&mut self, bundle: &mut Bundle<D>, i: usize) {
        let [before, after] = self.shifts;
        // x and z count from where the flight starts.
        let mut particle = PhasePoint {
            position: Vector3::new(
                0.0,
                (f64::from(bundle.position[1][i]) - before) * self.cells_per_unit,
                0.0,
            ),
            velocity: Vector3::new(
                bundle.velocity[0][i] - self.kicks.constant[0],
                bundle.velocity[1][i],
                if D == 3 { bundle.velocity[D - 1][i] } else { 0.0 },
            ),
        };
        let y = match self.boundary {
            Boundary::Periodic => return,
            Boundary::Walls(slit) => {
                fly(&slit, &mut particle, &self.acceleration, self.tau);
                particle.position.y * self.units[1] + after
            }
            Boundary::Shear(shear) => {
                particle.position += particle.velocity * self.tau;
                let y = particle.position.y * self.units[1] + after;
                let images = (y / BOX).floor();
                self.add_flux(shear.carried(images, particle.velocity.x));
                shear.fold(images, self.slide, &mut particle.position.x, &mut particle.velocity.x);
                y - images * BOX
            }
        };
        let PhasePoint { position: r, velocity: v } = particle;
        for axis in 0..D {
            let velocity = self.quantum.round(v[axis]);
            let end = match axis {
                1 => wrapped(y.clamp(self.limits[0], self.limits[1])),
                _ => bundle.position[axis][i]
                    .wrapping_add(wrapped(r[axis] * self.units[axis]))
                    .wrapping_add(self.changes[axis]),
            };
            bundle.velocity[axis][i] = velocity;
            bundle.position[axis][i] = end.wrapping_sub(self.flight[axis].displacement_of(velocity));
        }
    }

    #[inline(always)]
    fn add_flux(&mut self, momentum: f64) {
        // One term stays below 2⁶³ units: the run's limits allow 2¹⁹ images and 2¹⁵ thermal speeds.
        self.flux += i128::from((momentum / (self.quantum.spacing * FLUX_UNIT)).round_ties_even() as i64);
    }

    /// Drives a bundle that has had its constant kick, and whose first `lanes` hold particles.
    #[inline(always)]
    pub fn apply<S: Simd, const D: usize>(&mut self, bundle: &mut Bundle<D>, lanes: usize) {
        if self.kicks.sine != 0.0 {
            self.kick_by_sine(bundle);
        }
        if matches!(self.boundary, Boundary::Periodic) {
            return;
        }
        let [near, was_below, is_below] = self.survey::<S, D>(bundle);
        let real = u64::MAX >> (BUNDLE - lanes);
        for i in set_bits((was_below ^ is_below) & !near & real) {
            self.add_flux(if was_below >> i & 1 == 1 {
                bundle.velocity[0][i]
            } else {
                -bundle.velocity[0][i]
            });
        }
        for i in set_bits(near & real) {
            self.cross(bundle, i);
        }
    }
}
