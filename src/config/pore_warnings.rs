//! Solids that are allowed, but probably not meant or not resolved.

use super::keys::{Config, Solid};
use super::pores::MaskFacts;

/// The share of the fluid in narrow pores that gets a warning.
const NARROW_SHARE: f64 = 0.02;

impl Config {
    pub(super) fn warnings_of_solids(&self) -> Vec<String> {
        let masks = self.pores.iter().flat_map(|pores| &pores.masks);
        let mut warnings: Vec<_> = masks.flat_map(|(name, mask)| self.warnings_of_mask(name, mask)).collect();
        warnings.extend(self.doubts_of_pores());
        if !self.collision.angular_momentum
            && self.solid.values().any(|solid| solid.angular_velocity() != [0.0; 3])
        {
            warnings.push(
                "a solid spins, but torques are right only with collision.angular_momentum = true".into(),
            );
        }
        warnings
    }

    /// Those that bear on the permeability.
    pub(crate) fn doubts_of_pores(&self) -> Vec<String> {
        const REMEDY: &str = "the fluid is not resolved there, so scale the box and the solids up";
        let (Some(pores), mut doubts) = (&self.pores, Vec::new()) else { return Vec::new() };
        if self.is_blocked() {
            doubts.push("the pore space doesn't connect along the force, or only by gaps too small to resolve, so no flow can pass".into());
        }
        if self.solid.is_empty() {
            return doubts;
        }
        let thin: Vec<_> = self.solid.iter().filter(|(_, solid)| self.is_thin(solid)).collect();
        if pores.porosity == 1.0 && pores.masks.is_empty() {
            doubts.push("the solids take up next to none of the box".into());
        } else if let Some((name, solid)) = thin.first() {
            let part = if solid.hollow { "has a wall between its periodic images that is" } else { "is" };
            let others =
                if thin.len() > 1 { format!(", like {} more", thin.len() - 1) } else { String::new() };
            doubts.push(format!("solid.{name} {part} thinner than a cell{others}, so it grips too little and lets momentum through"));
        }
        if pores.narrow_share > NARROW_SHARE {
            let percent = 100.0 * pores.narrow_share;
            doubts.push(format!(
                "{percent:.0}% of the fluid is in narrow pores, under two cells wide: {REMEDY}"
            ));
        } else if self.acceleration() != 0.0
            && !self.is_blocked()
            && !self.leads_along_force(&pores.wide_paths)
        {
            doubts
                .push(format!("all the flow must pass through narrow pores, under two cells wide: {REMEDY}"));
        }
        doubts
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
    fn is_blocked(&self) -> bool {
        self.acceleration() != 0.0
            && self.pores.as_ref().is_some_and(|pores| !self.leads_along_force(&pores.paths))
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
