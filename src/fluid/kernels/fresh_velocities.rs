//! The Maxwellian velocities that a rule draws for the particles in each step.

use super::fixed_point::VelocityQuantum;
use super::normal_lanes::NormalLanes;
use super::simd::{Simd, load_pair};
use crate::fluid::particles::{BUNDLE, Bundle};
use crate::fluid::random::StreamKey;

/// Weights of the velocity components that no simple state can cancel.
const WEIGHTS: [f64; 3] = [7.071_067_811_865_475, 5.773_502_691_896_258, 4.472_135_954_999_58];

/// Those of one step. Each is drawn from its particle's position and velocity.
#[derive(Clone, Copy, Default)]
pub struct FreshVelocities {
    pub normals: NormalLanes,
    pub thermal_speed: f64,
    /// Whether they take the place of the velocities once those are summed. If not, a measurement can
    /// still see the velocities, and the same ones are drawn again for the collision.
    pub replace: bool,
}

impl FreshVelocities {
    pub fn new(key: StreamKey, kt: f64, replace: bool) -> Self {
        Self { normals: NormalLanes::new(key), thermal_speed: kt.sqrt(), replace }
    }

    /// Writes those of a bundle, in thermal speeds.
    #[inline(always)]
    pub fn draw<S: Simd, const D: usize>(
        &self,
        bundle: &Bundle<D>,
        quantum: &VelocityQuantum,
        normals: &mut [[f32; BUNDLE]; D],
    ) {
        let mut salts = [0; BUNDLE];
        for lane in (0..BUNDLE).step_by(2 * S::WIDTH) {
            let mut mixed = [S::real(quantum.rounder()); 2];
            for axis in 0..D {
                let velocity = load_pair::<S>(&bundle.velocity[axis][lane..]);
                for half in 0..2 {
                    mixed[half] = S::mul_add(velocity[half], S::real(WEIGHTS[axis]), mixed[half]);
                }
            }
            S::store_coord(&mut salts[lane..], S::low_halves(S::bits(mixed[0]), S::bits(mixed[1])));
        }
        self.normals.draw(std::array::from_fn(|axis| &*bundle.position[axis]), &salts, normals);
    }

    /// One vector of what was drawn.
    #[inline(always)]
    pub fn load<S: Simd, const D: usize>(&self, normals: &[[f32; BUNDLE]; D], lane: usize) -> [S::Real; D] {
        let mut fresh = [S::real(self.thermal_speed); D];
        for axis in 0..D {
            fresh[axis] = fresh[axis] * S::load_single(&normals[axis][lane..]);
        }
        fresh
    }
}
