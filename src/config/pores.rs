//! What a survey of the solids finds out about the space between them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::codec::named;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pores {
    /// The fluid's share of the box.
    pub porosity: f64,
    /// The surfaces that a line along each axis meets, on average over a unit of its length.
    pub crossings: [f64; 3],
    /// Whether the fluid touches a no-slip surface.
    pub is_gripped: bool,
    /// D t, where t is the time in which the surfaces absorb what diffuses with the coefficient D.
    pub absorption_area: f64,
    /// The share of the fluid that is in pores under two cells wide.
    pub narrow_share: f64,
    /// Independent ways from the fluid to its own periodic images, in box lengths along each axis.
    pub paths: Vec<[i32; 3]>,
    /// The same for a ball that is two cells wide.
    pub wide_paths: Vec<[i32; 3]>,
    /// By the name of their solid.
    pub masks: BTreeMap<String, MaskFacts>,
}

named!(Pores { porosity, crossings, is_gripped, absorption_area, narrow_share, paths, wide_paths, masks });

/// What is kept of a file of voxels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MaskFacts {
    /// 1 beyond its dimension.
    pub shape: [usize; 3],
    pub checksum: u64,
    pub solid_voxels: u64,
    /// Whether it has more than one value besides zero.
    pub is_graded: bool,
    /// That of spheres, discs or slabs with the mean chord of its solid, or of its pores if that is shorter. The survey
    /// fills it in, if there is any surface.
    pub grain_diameter: Option<f64>,
}

named!(MaskFacts { shape, checksum, solid_voxels, is_graded, grain_diameter });
