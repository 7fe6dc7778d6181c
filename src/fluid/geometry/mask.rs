//! A solid of voxels, stretched over the box.

use std::ops::Range;

use nalgebra::Vector3;

use super::period::Period;
use crate::config::Voxels;
use crate::fluid::kernels::quanta;

pub struct Mask {
    pub voxels: Voxels,
    /// Voxels in a unit of length.
    pub resolution: Vector3<f64>,
    wraps_y: bool,
}

/// ⌊x⌋ for |x| < 2⁵¹, without a call of the C library.
#[inline(always)]
pub fn floor(x: f64) -> i64 {
    let nearest = quanta(x, 1.0);
    nearest.wrapping_sub(i64::from(x < nearest as f64))
}

#[inline(always)]
fn floors(point: &Vector3<f64>) -> [i64; 3] {
    [floor(point.x), floor(point.y), floor(point.z)]
}

impl Mask {
    pub fn new(voxels: Voxels, period: &Period) -> Self {
        let resolution = Vector3::from_fn(|axis, _| voxels.shape[axis] as f64 / period.sides[axis]);
        Self { voxels, resolution, wraps_y: period.wraps(1) }
    }

    /// Whether that voxel, of any periodic image, is solid. There are none behind walls.
    #[inline(always)]
    pub fn is_solid(&self, voxel: [i64; 3]) -> bool {
        let (shape, mut within) =
            (self.voxels.shape, [voxel[0] as usize, voxel[1] as usize, voxel[2] as usize]);
        if within[0] >= shape[0] || within[1] >= shape[1] || within[2] >= shape[2] {
            std::hint::cold_path();
            if within[1] >= shape[1] && !self.wraps_y {
                return false;
            }
            within = [0, 1, 2].map(|axis| voxel[axis].rem_euclid(shape[axis] as i64) as usize);
        }
        self.voxels.get(within)
    }

    #[inline(always)]
    pub fn contains(&self, point: &Vector3<f64>) -> bool {
        self.is_solid(floors(&point.component_mul(&self.resolution)))
    }

    /// The least s in [0, 1] at which `start` + s `path` enters a solid voxel, found by walking from face to
    /// face. The voxel of the start doesn't count: after a bounce, rounding may have put it in the solid.
    #[inline(always)]
    pub fn contact(&self, start: &Vector3<f64>, path: &Vector3<f64>) -> Option<f64> {
        let (from, path) = (start.component_mul(&self.resolution), path.component_mul(&self.resolution));
        let (mut voxel, last) = (floors(&from), floors(&(from + path)));
        let next_face = |axis: usize, index: i64| {
            let share = ((index + i64::from(last[axis] > index)) as f64 - from[axis]) / path[axis];
            if index == last[axis] { f64::INFINITY } else { share }
        };
        let mut faces = [next_face(0, voxel[0]), next_face(1, voxel[1]), next_face(2, voxel[2])];
        while voxel != last {
            let axis = if faces[0] <= faces[1] { 0 } else { 1 };
            let axis = if faces[axis] <= faces[2] { axis } else { 2 };
            voxel[axis] += (last[axis] - voxel[axis]).signum();
            if self.is_solid(voxel) {
                return Some(faces[axis].min(1.0));
            }
            faces[axis] = next_face(axis, voxel[axis]);
        }
        None
    }

    /// The voxels along an axis that overlap a stretch of it by more than rounding. There is always one.
    pub fn covering(&self, axis: usize, lower: f64, length: f64) -> Range<i64> {
        let [first, last] =
            [lower + 1e-7, lower + length - 1e-7].map(|end| floor(end * self.resolution[axis]));
        first..first.max(last) + 1
    }

    /// The solid share of a block.
    pub fn share(&self, lower: &Vector3<f64>, size: &Vector3<f64>) -> f64 {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| self.covering(axis, lower[axis], size[axis]));
        let weight = |axis: usize, all: &Range<i64>, index: i64| {
            let [from, to] = [lower[axis], lower[axis] + size[axis]].map(|end| end * self.resolution[axis]);
            if all.end - all.start == 1 { 1.0 } else { to.min(index as f64 + 1.0) - from.max(index as f64) }
        };
        let (mut solid, mut all) = (0.0, 0.0);
        for (y, z) in zs.clone().flat_map(|z| ys.clone().map(move |y| (y, z))) {
            let across = weight(1, &ys, y) * weight(2, &zs, z);
            for x in xs.clone() {
                let volume = across * weight(0, &xs, x);
                (solid, all) = (solid + volume * f64::from(self.is_solid([x, y, z])), all + volume);
            }
        }
        solid / all
    }
}
