//! What to expect of a flow among solids, from the survey of its pores.

use std::f64::consts::PI;

use super::keys::{Axis, Config, ShapeKind, Solid};
use super::pores::{MaskFacts, Pores};

/// The share of the fluid in narrow pores that gets a warning.
const NARROW_SHARE: f64 = 0.02;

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

    /// Whether any of `paths` gains on the force.
    fn leads_along_force(&self, paths: &[[i32; 3]]) -> bool {
        let direction = self.force_direction();
        paths.iter().any(|path| {
            let gains = self.fluid.cells.iter().zip(path).zip(direction);
            gains.map(|((&side, &turns), part)| side as f64 * f64::from(turns) * part).sum::<f64>().abs()
                > 1e-9
        })
    }

    /// Whether the force finds no way through the pores.
    pub(crate) fn is_blocked(&self) -> bool {
        self.acceleration() != 0.0
            && self.pores.as_ref().is_some_and(|pores| !self.leads_along_force(&pores.paths))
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
                self.solid.values().filter(move |solid| (solid.hollow && solid.file.is_none()) == hollow);
            own.filter_map(|solid| self.diameter(solid))
        };
        let gap = self.walls.map(|_| self.fluid.cells[1] as f64);
        sizes(false).reduce(f64::max).or_else(|| sizes(true).chain(gap).reduce(f64::min))
    }

    fn diameter(&self, solid: &Solid) -> Option<f64> {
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
            ShapeKind::Voxels => self.pores.as_ref()?.grain_diameter(),
        }
    }

    /// Whether a shape, or the wall between a hollow one's images, is thinner than a cell along some axis.
    fn is_thin(&self, solid: &Solid) -> bool {
        let axes = self
            .fluid
            .cells
            .iter()
            .enumerate()
            .filter(|&(axis, _)| solid.axis.is_none_or(|own| own as usize != axis));
        axes.into_iter().any(|(axis, &side)| {
            let of_box =
                solid.lower.zip(solid.upper).map(|(lower, upper)| upper.values[axis] - lower.values[axis]);
            match (solid.hollow, of_box.or(solid.radius.map(|radius| 2.0 * radius))) {
                (_, None) => false,
                (false, Some(size)) => size < 1.0,
                // A hollow box that spans an axis is open along it.
                (true, Some(size)) => {
                    side as f64 - size < 1.0
                        && (of_box.is_none() || size < side as f64)
                        && (axis != 1 || self.walls.is_none())
                }
            }
        })
    }

    pub(super) fn warnings_of_solids(&self) -> Vec<String> {
        let Some(pores) = self.pores.as_ref().filter(|_| !self.solid.is_empty()) else { return Vec::new() };
        let mut warnings: Vec<_> =
            pores.masks.iter().flat_map(|(name, mask)| self.warnings_of_mask(name, mask)).collect();
        let thin: Vec<_> = self.solid.iter().filter(|(_, solid)| self.is_thin(solid)).collect();
        if let Some((name, solid)) = thin.first() {
            let part = if solid.hollow { "has a wall between its periodic images that is" } else { "is" };
            let others =
                if thin.len() > 1 { format!(", like {} more", thin.len() - 1) } else { String::new() };
            warnings.push(format!(
                "solid.{name} {part} thinner than a cell{others}, so it grips too little and lets momentum through"
            ));
        } else if pores.porosity == 1.0 && pores.masks.is_empty() {
            warnings.push("the solids take up next to none of the box".into());
        }
        if self.is_blocked() {
            warnings.push(
                "the pore space doesn't connect along the force, by any path over half a cell wide, so no flow can pass"
                    .into(),
            );
        }
        const REMEDY: &str = "the fluid is not resolved there, so scale the box and the solids up";
        if pores.narrow_share > NARROW_SHARE {
            let percent = 100.0 * pores.narrow_share;
            warnings.push(format!(
                "{percent:.0}% of the fluid is in narrow pores, under two cells wide: {REMEDY}"
            ));
        } else if self.acceleration() != 0.0
            && !self.is_blocked()
            && !self.leads_along_force(&pores.wide_paths)
        {
            warnings
                .push(format!("all the flow must pass through narrow pores, under two cells wide: {REMEDY}"));
        }
        if !self.collision.angular_momentum
            && self.solid.values().any(|solid| solid.angular_velocity() != [0.0; 3])
        {
            warnings.push(
                "a solid spins, but torques are right only with collision.angular_momentum = true".into(),
            );
        }
        warnings
    }

    fn warnings_of_mask(&self, name: &str, mask: &MaskFacts) -> Vec<String> {
        let sides = self.fluid.cells.iter().zip(mask.shape).filter(|&(_, voxels)| voxels > 1);
        let sizes: Vec<_> = sides.map(|(&cells, voxels)| cells as f64 / voxels as f64).collect();
        let is_stretched = sizes.iter().any(|one| sizes.iter().any(|other| one / other > 1.05));
        let shape = &mask.shape[..self.fluid.dimension()];
        let problems = [
            (mask.solid_voxels == 0, "has no solid voxel".into()),
            (
                mask.is_graded,
                "has several values besides zero, and all of them count alike: threshold a grey scan first"
                    .into(),
            ),
            (
                is_stretched,
                format!(
                    "has the shape {shape:?}, so fluid.cells = {:?} stretches it unevenly",
                    self.fluid.cells
                ),
            ),
        ];
        let problems = problems.into_iter().filter(|&(holds, _)| holds);
        problems.map(|(_, problem): (_, String)| format!("solid.{name}.file {problem}")).collect()
    }
}

impl Pores {
    /// That of spheres, discs or slabs with the mean chord of the solid, or of the pores if that is shorter.
    fn grain_diameter(&self) -> Option<f64> {
        let axes = self.crossings.iter().filter(|&&count| count > 0.0).count();
        let chord =
            2.0 * self.porosity.min(1.0 - self.porosity) * axes as f64 / self.crossings.iter().sum::<f64>();
        Some(chord * [1.0, 4.0 / PI, 1.5][axes.checked_sub(1)?])
    }
}
