//! The thermostat's canonical energies, drawn many at a time.

use super::fast_math::{in_step, rough_logarithm, rough_sine};
use super::mask::set_bits;
use crate::fluid::collision::canonical_energy;
use crate::fluid::random::StreamKey;

/// Energies that [`draw_energies`] draws at a time.
pub const BATCH: usize = 32;

/// One energy in units of kT for each entry of `freedoms`, where under 2 counts as 2.
///
/// This is the first try of Marsaglia and Tsang's rejection method, in a form that vectorises. The
/// few tries that fail start again with [`canonical_energy`], on the stream of their own key.
#[inline(always)]
pub fn draw_energies(freedoms: [i32; BATCH], keys: [StreamKey; BATCH]) -> [f32; BATCH] {
    // 28 bits and 16 bits give a normal x by Box and Muller, and 20 more the uniform for the test.
    let (mut tails, mut angles, mut levels) = ([0; BATCH], [0; BATCH], [0; BATCH]);
    for i in in_step(BATCH) {
        let bits = keys[i].word();
        (tails[i], angles[i], levels[i]) = ((bits >> 36) as i32, (bits >> 20) as u32, bits as i32 & 0xF_FFFF);
    }
    let uniform = |level: i32| (level as f32 + 0.5) * (1.0 / (1 << 20) as f32);
    let offset = |freedom: i32| freedom.max(2) as f32 * 0.5 - 1.0 / 3.0;
    let (mut normals, mut widths, mut energies) = ([0.0; BATCH], [0.0; BATCH], [0.0; BATCH]);
    for i in in_step(BATCH) {
        normals[i] = rough_logarithm((tails[i] as f32 + 0.5) * (1.0 / (1 << 28) as f32));
    }
    for i in in_step(BATCH) {
        normals[i] = (-2.0 * normals[i]).abs().sqrt() * rough_sine(angles[i] as u16);
        widths[i] = (9.0 * offset(freedoms[i])).sqrt();
    }
    let mut unsure = 0;
    for i in 0..BATCH {
        let (x, d) = (normals[i], offset(freedoms[i]));
        let root = 1.0 + x / widths[i];
        energies[i] = d * root * root * root;
        // Their squeeze u < 1 − 0.0331 x⁴ is for d = ⅔. By Bernoulli's inequality it scales as 1/d.
        unsure |= u32::from(d * (1.0 - uniform(levels[i])) <= 0.0221 * (x * x) * (x * x)) << i;
    }
    for i in set_bits(unsure.into()) {
        let (x, d) = (f64::from(normals[i]), f64::from(offset(freedoms[i])));
        let root = 1.0 + x / (9.0 * d).sqrt();
        let cube = root * root * root;
        if cube <= 0.0
            || libm::log(uniform(levels[i]).into()) >= x * x / 2.0 + d * (1.0 - cube + libm::log(cube))
        {
            energies[i] = canonical_energy(freedoms[i].max(2) as usize, 1.0, &mut keys[i].stream()) as f32;
        }
    }
    energies
}

/// [`draw_energies`], but right for one degree of freedom too.
#[inline(always)]
pub fn draw_any_energies(freedoms: [i32; BATCH], keys: [StreamKey; BATCH]) -> [f32; BATCH] {
    let mut energies = draw_energies(freedoms, keys);
    for i in set_bits((0..BATCH).fold(0, |mask, i| mask | u64::from(freedoms[i] == 1) << i)) {
        energies[i] = canonical_energy(1, 1.0, &mut keys[i].stream()) as f32;
    }
    energies
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_mean;

    #[test]
    fn batches_have_the_moments_and_the_laplace_transform_of_a_gamma_distribution() {
        for freedom in [2, 3, 9, 28, 3000] {
            let keys = |batch: u64| {
                std::array::from_fn(|i| StreamKey::new(1, 0).with(batch * BATCH as u64 + i as u64))
            };
            let (freedoms, shape) = ([freedom; BATCH], f64::from(freedom) / 2.0);
            let values: Vec<_> =
                (0..20_000).flat_map(|batch| draw_energies(freedoms, keys(batch))).map(f64::from).collect();
            for (power, moment) in [(1, 0.0), (2, shape), (3, 2.0 * shape), (4, 3.0 * shape * (shape + 2.0))]
            {
                assert_mean(
                    &format!("moment {power} of {freedom}"),
                    values.iter().map(|x| (x - shape).powi(power)),
                    moment,
                );
            }
            assert_mean(
                "small energies",
                values.iter().map(|x| (-4.0 * x / shape).exp()),
                (1.0 + 4.0 / shape).powf(-shape),
            );
        }
    }
}
