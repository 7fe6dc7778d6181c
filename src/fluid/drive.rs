//! Body forces, walls and Lees-Edwards shear, as a stage before plain streaming.
//!
//! The stage gives each particle its final velocity, and moves it to the point from which a
//! straight flight at that velocity ends where the real flight does. The plain fluid skips it.
//!
//! Lees-Edwards images are cut at the edge of the shifted grid, not of the box. No cell then
//! straddles the cut, so collisions need to know nothing of it and the profile has no kink.

use nalgebra::Vector3;

use super::bounds::HIGHEST_SPEED;
use super::elementary::sine;
use super::geometry::Geometry;
use super::grid::BOX;
use super::model::{Boundary, Model};
use super::particles::{BLOCK, Block, set_bits};
use super::simd::{Simd, load_pair};
use super::stream::Flight;
use super::sums::{INTEGER_ROUNDER, Lattice};
use crate::config::ForceKind;

/// Coordinate units by which a particle stays clear of a boundary: more than streaming can round.
pub const CLEARANCE: f64 = 3.0;

/// Lattice spacings in the unit of [`Drive::flux`].
pub const FLUX_UNIT: f64 = 65536.0;

/// The test for flights that may end outside some limits. It is made in units of 2^`coarse`
/// coordinate units, so that no flight wraps round.
#[derive(Clone, Copy)]
struct Screen {
    coarse: u32,
    /// Turn v_y into the flight, less the lower limit.
    scale: f64,
    rounder: f64,
    /// The distance between the limits.
    span: u32,
}

impl Screen {
    /// `units` is the flight of a unit of velocity, `change` that of the grid shift, and `longest` the longest flight.
    fn new(limits: [f64; 2], units: f64, change: f64, longest: f64) -> Self {
        let coarse = (libm::ilogb(longest / BOX + 2.0) as u32 + 3).min(31);
        let unit = 1.0 / f64::from(1u32 << coarse);
        // Two coarse units at either end cover the rounding of the test.
        let rounder = INTEGER_ROUNDER + ((change - limits[0]) * unit - 2.0);
        Self { coarse, scale: units * unit, rounder, span: ((limits[1] - limits[0]) * unit - 4.0) as u32 }
    }

    #[inline(always)]
    fn may_leave<S: Simd>(&self, y: S::Coord, v: [S::Real; 2]) -> u16 {
        let (scale, rounder, span) = (S::real(self.scale), S::real(self.rounder), S::coord(self.span));
        let flown = S::low_halves(
            S::bits(S::mul_add(v[0], scale, rounder)),
            S::bits(S::mul_add(v[1], scale, rounder)),
        );
        S::equal_mask(S::min_coord(S::shift_coord(y, self.coarse) + flown, span), span)
    }
}

/// One step's driving.
#[derive(Clone, Copy)]
pub struct Drive {
    boundary: Boundary,
    lattice: Lattice,
    tau: f64,
    /// Coordinate units to a cell, and cells to a unit along y.
    units: [f64; 3],
    cells_per_unit: f64,
    /// What a constant force adds to v_x in a step, and the amplitude of what a sine force adds.
    kicks: [f64; 2],
    /// That of the constant force.
    acceleration: Vector3<f64>,
    /// The plain streaming that follows. Along x it takes back half of the constant kick's flight.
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

/// The nearest integer, modulo 2³².
#[inline(always)]
fn wrapped(value: f64) -> u32 {
    (value + INTEGER_ROUNDER).to_bits() as u32
}

impl Drive {
    /// The driving of `step`, in which the grid shift goes from the first of `shifts` to the second.
    pub fn new(model: &Model, step: u64, shifts: [[u32; 3]; 2]) -> Self {
        let (grid, tau, lattice) = (model.grid, model.tau, Lattice::new(model.kt));
        let units = grid.cells.map(|cells| BOX / cells as f64);
        let kick = |kind| {
            model.force.filter(|force| force.kind == kind).map_or(0.0, |force| force.acceleration * tau)
        };
        let kicks = [lattice.round(kick(ForceKind::Constant)), kick(ForceKind::Sine)];
        let changes = [0, 1, 2].map(|axis| shifts[1][axis].wrapping_sub(shifts[0][axis]));
        let lags = [wrapped(kicks[0] * tau / 2.0 * units[0]), 0, 0];
        let shifts = shifts.map(|shift| f64::from(shift[1] as i32));
        let (limits, slide, plane) = match model.boundary {
            Boundary::Periodic => ([0.0, BOX], 0.0, None),
            Boundary::Walls(slit) => {
                let plane = (slit.speed != 0.0).then(|| grid.cell_start(1, grid.cells[1] / 2) as u32);
                ([shifts[1], shifts[1] + slit.width * units[1]], 0.0, plane)
            }
            Boundary::Shear(jump) => ([0.0, BOX], (jump * tau * step as f64) % grid.cells[0] as f64, None),
        };
        let limits = [limits[0] + CLEARANCE, limits[1] - CLEARANCE];
        Self {
            boundary: model.boundary,
            lattice,
            tau,
            units,
            cells_per_unit: 1.0 / units[1],
            kicks,
            acceleration: Vector3::x() * (kicks[0] / tau),
            flight: [0, 1, 2]
                .map(|axis| Flight::new(&grid, axis, tau, changes[axis].wrapping_sub(lags[axis]))),
            changes,
            shifts,
            limits,
            screen: Screen::new(
                limits,
                tau * units[1],
                shifts[1] - shifts[0],
                HIGHEST_SPEED * model.kt.sqrt() * tau * units[1],
            ),
            slide,
            plane,
            flux: 0,
        }
    }

    /// Gives each particle the kick of the sine force, taken halfway through its flight.
    #[inline(always)]
    fn kick_by_sine<const D: usize>(&self, block: &mut Block<D>) {
        let Self { lattice, tau, units, kicks, shifts, .. } = *self;
        let (mut x, mut vx, y, vy) =
            (*block.position[0], *block.velocity[0], *block.position[1], *block.velocity[1]);
        for i in 0..BLOCK {
            let kick =
                kicks[1] * sine(y[i].wrapping_add(wrapped(vy[i] * (units[1] * tau / 2.0) - shifts[0])));
            vx[i] = lattice.round(vx[i] + kick);
            x[i] = x[i].wrapping_sub(wrapped(kick * (units[0] * tau / 2.0)));
        }
        (*block.position[0], *block.velocity[0]) = (x, vx);
    }

    /// Masks of the particles that may meet the boundary, and of those below the plane before and
    /// after the step.
    #[inline(always)]
    fn survey<S: Simd, const D: usize>(&self, block: &Block<D>) -> [u64; 3] {
        let mut masks = [0; 3];
        for group in 0..BLOCK / (2 * S::WIDTH) {
            let lane = group * 2 * S::WIDTH;
            let (y, v) =
                (S::load_coord(&block.position[1][lane..]), load_pair::<S>(&block.velocity[1][lane..]));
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
    fn cross<const D: usize>(&mut self, block: &mut Block<D>, i: usize) {
        let [before, after] = self.shifts;
        // x and z count from where the flight starts.
        let mut r = Vector3::new(0.0, (f64::from(block.position[1][i]) - before) * self.cells_per_unit, 0.0);
        let mut v = Vector3::new(
            block.velocity[0][i] - self.kicks[0],
            block.velocity[1][i],
            if D == 3 { block.velocity[D - 1][i] } else { 0.0 },
        );
        let y = match self.boundary {
            Boundary::Periodic => return,
            Boundary::Walls(slit) => {
                slit.fly(&mut r, &mut v, &self.acceleration, self.tau);
                r.y * self.units[1] + after
            }
            Boundary::Shear(jump) => {
                r += v * self.tau;
                let y = r.y * self.units[1] + after;
                let images = (y / BOX).floor();
                self.add_flux(images * (v.x - images * jump / 2.0));
                r.x -= images * self.slide;
                v.x -= images * jump;
                y - images * BOX
            }
        };
        for axis in 0..D {
            let velocity = self.lattice.round(v[axis]);
            let end = match axis {
                1 => wrapped(y.max(self.limits[0]).min(self.limits[1])),
                _ => block.position[axis][i]
                    .wrapping_add(wrapped(r[axis] * self.units[axis]))
                    .wrapping_add(self.changes[axis]),
            };
            block.velocity[axis][i] = velocity;
            block.position[axis][i] = end.wrapping_sub(self.flight[axis].displacement_of(velocity));
        }
    }

    #[inline(always)]
    fn add_flux(&mut self, momentum: f64) {
        // One term stays below 2⁶³ units: the run's limits allow 2¹⁹ images and 2¹⁵ thermal speeds.
        self.flux += i128::from((momentum / (self.lattice.spacing * FLUX_UNIT)).round_ties_even() as i64);
    }

    /// What the constant force adds to v_x. It is cheapest added with the collision.
    #[inline(always)]
    pub fn constant_kick(&self) -> f64 {
        self.kicks[0]
    }

    /// Drives a block that has had its constant kick, and whose first `lanes` hold particles.
    #[inline(always)]
    pub fn apply<S: Simd, const D: usize>(&mut self, block: &mut Block<D>, lanes: usize) {
        if self.kicks[1] != 0.0 {
            self.kick_by_sine(block);
        }
        if matches!(self.boundary, Boundary::Periodic) {
            return;
        }
        let [near, was_below, is_below] = self.survey::<S, D>(block);
        let real = u64::MAX >> (BLOCK - lanes);
        for i in set_bits((was_below ^ is_below) & !near & real) {
            self.add_flux(if was_below >> i & 1 == 1 { block.velocity[0][i] } else { -block.velocity[0][i] });
        }
        for i in set_bits(near & real) {
            self.cross(block, i);
        }
    }
}
