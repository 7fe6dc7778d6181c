//! What to expect of a flow among solids, from the survey of its pores.

use super::keys::{Axis, Config, ShapeKind, Solid};

impl Config {
    /// The surfaces that a line meets in a unit of length, for each axis along which the force acts.
    fn crossings_along_force(&self) -> impl Iterator<Item = f64> {
        let crossings = self.pores.as_ref().map_or([0.0; 3], |pores| pores.crossings);
        crossings
            .into_iter()
            .zip(self.force_direction())
            .filter(|&(_, part)| part != 0.0)
            .map(|(count, _)| count)
    }

    /// Whether some part of the force meets no surface.
    pub(super) fn has_free_axis(&self) -> bool {
        self.crossings_along_force().any(|count| count == 0.0)
    }

    /// Whether the force drives straight streamlines, as in a pipe, so that inertia plays no part.
    fn is_straight(&self) -> bool {
        self.solid.values().all(|solid| solid.angular_velocity() == [0.0; 3])
            && self.crossings_along_force().all(|count| count == 0.0)
    }

    /// Whether the flow only circles between surfaces that share one axis.
    fn is_circular(&self) -> bool {
        let axis = |solid: &Solid| {
            let along = solid.axis.or((self.fluid.dimension() == 2).then_some(Axis::Z))?;
            let mut centre = solid.centre?.values;
            centre[along as usize] = 0.0;
            Some((along, centre))
        };
        let first = self.solid.values().next().and_then(axis);
        let is_enclosed = self.solid.values().any(|solid| solid.hollow);
        first.is_some()
            && is_enclosed
            && self.acceleration() == 0.0
            && self.solid.values().all(|solid| axis(solid) == first)
    }

    /// The Reynolds number up to which inertia changes the flow by about 1% or less. Along straight or circular
    /// streamlines it changes nothing, until they become unstable.
    pub(crate) fn stokes_limit(&self) -> f64 {
        match () {
            () if self.is_straight() => 1000.0,
            () if self.is_circular() => 40.0,
            () => 1.0,
        }
    }

    /// About the time in which the flow settles. Momentum diffuses to the surfaces, and the pressure takes
    /// one part in d there at once. In a fast flow the pressure takes ρu²/2 on all that faces it.
    pub(super) fn relaxation_in_pores(&self) -> Option<f64> {
        let pores = self.pores.as_ref().filter(|pores| pores.absorption_area > 0.0)?;
        let share = if self.is_straight() || self.acceleration() == 0.0 {
            1.0
        } else {
            1.0 - 1.0 / self.fluid.dimension() as f64
        };
        let viscous = self.theory().rough_viscosity() / (share * pores.absorption_area);
        let facing = self.crossings_along_force().fold(0.0, f64::max) / (2.0 * pores.porosity);
        Some(1.0 / (viscous * viscous + 2.0 * facing * self.acceleration().abs()).sqrt())
    }

    /// The length in the Reynolds number: the diameter of the largest obstacle or, where there is none, of the
    /// narrowest vessel.
    pub(crate) fn flow_length(&self) -> Option<f64> {
        let sizes = |hollow: bool| {
            let own =
                self.solid.iter().filter(move |(_, solid)| (solid.hollow && solid.file.is_none()) == hollow);
            own.filter_map(|(name, solid)| self.diameter(name, solid))
        };
        let gap = self.walls.map(|_| self.fluid.cells[1] as f64);
        sizes(false).reduce(f64::max).or_else(|| sizes(true).chain(gap).reduce(f64::min))
    }

    fn diameter(&self, name: &str, solid: &Solid) -> Option<f64> {
        match solid.shape {
            ShapeKind::Sphere | ShapeKind::Cylinder => Some(2.0 * solid.radius?),
            ShapeKind::Box => {
                let (lower, upper) = (solid.lower?.values, solid.upper?.values);
                let sides = self
                    .fluid
                    .cells
                    .iter()
                    .enumerate()
                    .map(|(axis, &side)| (upper[axis] - lower[axis], side));
                sides.filter(|&(own, side)| own < side as f64).map(|(own, _)| own).reduce(f64::max)
            }
            ShapeKind::Voxels => self.pores.as_ref()?.masks.get(name)?.grain_diameter,
        }
    }
}
