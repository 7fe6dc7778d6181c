//! How far the slabs of a box overlap, and how far they talk.

use crate::fluid::Model;

/// Thermal speeds within which particles are sent in the first round.
const USUAL_SPEED: f64 = 4.0;

/// Mean free paths in a margin. Wider ones cost more in shared cells than they save in migrants.
const MARGIN_PATHS: f64 = 2.5;
/// Below this density, the cells of a margin outweigh the particles that it keeps from migrating.
const MARGIN_DENSITY: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct HaloExtent {
    slabs: usize,
    /// The layers of each neighbour that a slab's particles may stray into.
    pub margin: usize,
    /// Slabs on each side that get a parcel in the first round.
    pub hops: usize,
    /// The layers' worth of particles that migrate through a face in a busy step.
    pub crossing: f64,
    /// The speed up to which no particle gets further.
    safe_speed: f64,
    speed_gain: f64,
}

impl HaloExtent {
    pub fn new(model: &Model, slabs: usize) -> Self {
        let path = model.tau * model.kt.sqrt();
        let drift = model.tau * model.mean_velocity[model.grid.dimension - 1].abs();
        // A change of grid shift moves a particle up to one more layer.
        let jump = USUAL_SPEED * path + drift + 1.0;
        let thinnest = model.grid.layers() / slabs;
        // A usual jump from one margin must end short of the neighbour's other shared layers.
        let room = (thinnest as f64 - jump) / 2.0;
        let has_margins = slabs > 1 && model.needs_only_sums() && model.density() >= MARGIN_DENSITY;
        let margin = if has_margins { (MARGIN_PATHS * path).ceil().min(room) as usize } else { 0 };
        let hops = ((jump / thinnest as f64).ceil() as usize).min(slabs / 2);
        Self {
            slabs,
            margin,
            hops,
            crossing: (drift + if margin > 0 { path / 4.0 } else { path / 2.0 + 1.0 })
                .min(thinnest as f64 + 1.0),
            safe_speed: ((hops * thinnest - 2 * margin) as f64 - 1.01) / model.tau,
            speed_gain: model.speed_gain(),
        }
    }

    /// The parcels that a slab sends.
    pub fn messages(&self) -> usize {
        (2 * self.hops).min(self.slabs - 1)
    }

    pub fn covers_all(&self) -> bool {
        self.hops == self.slabs / 2
    }

    /// The coming steps in which no particle can get out of reach, if none is faster than `speed` now.
    pub fn safe_steps(&self, speed: f64) -> u32 {
        ((libm::log(self.safe_speed / speed) / libm::log(self.speed_gain)) as u32).min(64)
    }
}
