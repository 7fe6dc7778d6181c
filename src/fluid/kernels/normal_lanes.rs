//! Normal numbers for many particles at a time, from nothing but each one's own bits and a key.
//!
//! Particles have no names, so this is what makes their draws the same on any layout. The words that
//! tell a particle apart are scrambled, and then turned into normal numbers as by Box and Muller.
//! The tails end at 6.66 standard deviations, beyond which 3 in 10¹¹ would lie.

use super::fast_math::{half_circle, in_step, squared_radius};
use crate::fluid::particles::BUNDLE;
use crate::fluid::random::StreamKey;

/// Odd, and with well-mixed bits: from the fractions of √2, √3 and √5.
const MULTIPLIERS: [u32; 3] = [0x6A09_E667, 0xBB67_AE85, 0x3C6E_F373];

/// The draws of one purpose and step.
#[derive(Clone, Copy, Default)]
pub struct NormalLanes([u32; 3]);

impl NormalLanes {
    pub fn new(key: StreamKey) -> Self {
        Self([0, 1, 2].map(|index| key.with(index).word() as u32))
    }

    /// `D` normal numbers for each particle of a bundle, from its coordinates and one more word.
    #[inline(always)]
    pub fn draw<const D: usize>(
        &self,
        position: [&[u32; BUNDLE]; D],
        salts: &[u32; BUNDLE],
        normals: &mut [[f32; BUNDLE]; D],
    ) {
        let mut words = [[0; BUNDLE]; D];
        for i in in_step(BUNDLE) {
            let mut own = [0; D];
            for axis in 0..D {
                own[axis] = position[axis][i].wrapping_add(self.0[axis]);
            }
            own[0] ^= salts[i];
            // Each step can be undone, so different words stay different.
            for multiplier in MULTIPLIERS {
                for axis in 0..D {
                    own[axis] = (own[axis] ^ (own[(axis + D - 1) % D] >> 16)).wrapping_mul(multiplier);
                }
            }
            for axis in 0..D {
                words[axis][i] = own[axis];
            }
        }
        // The last word gives the angles, and each of the others a radius.
        for axis in 0..D - 1 {
            for i in in_step(BUNDLE) {
                normals[2 * axis][i] = squared_radius((words[axis][i] >> 1) as i32 as f32 + 0.5);
            }
        }
        for i in in_step(BUNDLE) {
            (normals[0][i], normals[1][i]) = on_circle(normals[0][i], words[D - 1][i]);
            if D == 3 {
                normals[D - 1][i] = on_circle(normals[D - 1][i], words[D - 1][i] << 16 | 1 << 15).1;
            }
        }
    }
}

/// A point at that squared radius. The top bit of `angle` chooses a half of the circle.
#[inline(always)]
fn on_circle(square: f32, angle: u32) -> (f32, f32) {
    let radius = f32::from_bits(square.sqrt().to_bits() ^ (angle & 1 << 31));
    let (sin, cos) = half_circle((angle << 1) as i32 as f32 * (1.0 / (1u32 << 31) as f32));
    (radius * cos, radius * sin)
}

#[cfg(test)]
mod tests;
