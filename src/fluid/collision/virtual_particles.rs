//! The virtual particles that fill the solid part of a cell which a no-slip surface cuts.
//!
//! They are Maxwellian about the wall's velocity, drawn afresh for each collision, and then dropped.

use nalgebra::Vector3;
use rand::RngExt;

use crate::fluid::cells::BOX;
use crate::fluid::geometry::{Slit, SolidShare};
use crate::fluid::model::Model;
use crate::fluid::random::normal;

/// The density of virtual particles, over the fluid's.
///
/// They move with the wall, where a flow without slip would already have reversed, and so at the
/// fluid's own density they grip too little. This ratio leaves Couette flow no slip: docs/flows.md
/// has the equation, and the test below solves it.
const VIRTUAL_DENSITY: f64 = 2.25;

/// The mean number of virtual particles in a unit volume of solid.
#[inline(always)]
pub fn virtual_density(model: &Model) -> f64 {
    VIRTUAL_DENSITY * model.density()
}

/// The number in that volume: its mean, rounded up or down at random.
#[inline(always)]
pub fn virtual_count(model: &Model, volume: f64, random: &mut impl RngExt) -> f64 {
    (virtual_density(model) * volume + random.random::<f64>()).floor()
}

/// The number n of a cell's virtual particles and their momentum, which is all that SRD needs of
/// them. Each component is normal, with the mean n u_wall and the variance n kT.
#[inline(always)]
pub fn virtual_crowd<const D: usize>(
    model: &Model,
    solid: &SolidShare,
    random: &mut impl RngExt,
) -> (u64, [f64; D]) {
    let (count, mut momentum) = (virtual_count(model, solid.volume, random), [0.0; D]);
    for axis in 0..D {
        momentum[axis] = count * solid.velocity[axis] + (count * model.kt).sqrt() * normal(random);
    }
    (count as u64, momentum)
}

/// The places of the virtual particles of the cell with that lowest corner, in 2⁻³² of a cell from there.
#[inline(always)]
pub fn virtual_places<const D: usize>(
    model: &Model,
    slit: &Slit,
    corner: Vector3<f64>,
    random: &mut impl RngExt,
) -> impl Iterator<Item = [u32; D]> {
    let tries = (0..virtual_count(model, 1.0, random) as usize).map(|_| [0; D].map(|_| random.next_u32()));
    tries.filter(move |place| {
        let within = Vector3::from_fn(|axis, _| place.get(axis).map_or(0.0, |&r| f64::from(r) / BOX));
        !slit.is_fluid(&(corner + within))
    })
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    /// The mean shares n/(1 + n + m) and m/(1 + n + m) of a particle's n real and m virtual partners,
    /// in a cell of which `fluid` is fluid.
    fn shares(density: f64, ratio: f64, fluid: f64) -> [f64; 2] {
        let (crowd, mut chance, mut shares) =
            (ratio * density * (1.0 - fluid), (-density * fluid).exp(), [0.0; 2]);
        for n in (0..200).map(f64::from) {
            for (m, weight) in [(crowd.floor(), 1.0 - crowd.fract()), (crowd.floor() + 1.0, crowd.fract())] {
                shares[0] += chance * weight * n / (1.0 + n + m);
                shares[1] += chance * weight * m / (1.0 + n + m);
            }
            chance *= density * fluid / (n + 1.0);
        }
        shares
    }

    /// The slip length of the steady flow over a wall at rest, with a slope of 1 far from it.
    fn slip_length(density: f64, ratio: f64) -> f64 {
        const PER_CELL: usize = 20;
        const POINTS: usize = 6 * PER_CELL;
        let (mut change, mut slope) = (DMatrix::zeros(POINTS, POINTS), DVector::zeros(POINTS));
        for top in 1..=POINTS {
            let cell = top.saturating_sub(PER_CELL)..top;
            let [real, wall] = shares(density, ratio, cell.len() as f64 / PER_CELL as f64);
            for i in cell.clone() {
                cell.clone().for_each(|j| change[(i, j)] += real / cell.len() as f64);
                change[(i, i)] -= real + wall;
            }
        }
        for i in POINTS - PER_CELL..POINTS {
            change.row_mut(i).fill(0.0);
            (change[(i, i)], change[(i, i - 1)], slope[i]) = (1.0, -1.0, 1.0 / PER_CELL as f64);
        }
        change.lu().solve(&slope).unwrap()[POINTS - 1] - (POINTS as f64 - 0.5) / PER_CELL as f64
    }

    #[test]
    fn the_density_of_virtual_particles_leaves_couette_flow_no_slip() {
        for density in [5.0, 10.0, 15.0, 30.0] {
            assert!((slip_length(density, 1.0) - 0.2).abs() < 0.03);
            assert!(slip_length(density, VIRTUAL_DENSITY).abs() < 0.03);
        }
    }
}
