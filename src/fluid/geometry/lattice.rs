//! Solids drawn onto a lattice of voxels.

use nalgebra::Vector3;

use super::mask::Mask;
use super::period::Period;
use super::shape::Shape;
use super::solid::{Body, Solid};
use super::solids::Solids;
use crate::config::Voxels;

/// Voxel i along an axis begins at (`first` + i)/`resolution`. They may reach past the box.
#[derive(Clone, Copy)]
pub struct Lattice {
    pub first: [i64; 3],
    pub shape: [usize; 3],
    pub resolution: Vector3<f64>,
}

impl Lattice {
    /// One that covers the box with about `target` voxels in a unit of length. Its faces are those of a mask's
    /// voxels, where that takes no more than `most`.
    pub fn of_box(solids: &Solids, target: f64, most: f64) -> Self {
        let period = &solids.period;
        let shape = [0, 1, 2].map(|axis| {
            let aligned =
                solids.mask_resolution().map(|own| own[axis] * (target / own[axis]).round().max(1.0));
            let resolution = aligned.filter(|&aligned| aligned <= most).unwrap_or(target);
            if axis < period.dimension {
                (resolution * period.sides[axis]).round().max(1.0) as usize
            } else {
                1
            }
        });
        Self {
            first: [0; 3],
            shape,
            resolution: Vector3::from_fn(|axis, _| shape[axis] as f64 / period.sides[axis]),
        }
    }

    fn lower(&self, axis: usize, index: usize) -> f64 {
        (self.first[axis] + index as i64) as f64 / self.resolution[axis]
    }

    /// Sets each voxel that one of `solids` reaches into by more than 10⁻⁶ cells.
    pub fn draw<'a>(&self, period: &Period, solids: impl Iterator<Item = &'a Solid>) -> Voxels {
        let mut voxels = Voxels::new(self.shape);
        for solid in solids {
            match &solid.body {
                Body::Shape(shape) => self.draw_shape(period, shape, &mut voxels),
                Body::Mask(mask) => self.draw_mask(period, mask, &mut voxels),
            }
        }
        voxels
    }

    fn draw_shape(&self, period: &Period, shape: &Shape, voxels: &mut Voxels) {
        let slack = self.resolution.map(|resolution| 0.5 / resolution - 1e-6);
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let offset = |index: usize| {
                let centre = self.lower(axis, index) + 0.5 / self.resolution[axis];
                (index, period.nearest(axis, centre - shape.centre[axis]) * shape.bounded[axis])
            };
            let reach = shape.extent(axis) + slack[axis];
            (0..self.shape[axis]).map(offset).filter(|(_, q)| q.abs() <= reach).collect::<Vec<_>>()
        });
        for (&(y, qy), &(z, qz)) in zs.iter().flat_map(|z| ys.iter().map(move |y| (y, z))) {
            xs.iter().for_each(|&(x, qx)| {
                voxels.mark([x, y, z], shape.touches(&Vector3::new(qx, qy, qz), &slack))
            });
        }
    }

    fn draw_mask(&self, period: &Period, mask: &Mask, voxels: &mut Voxels) {
        let size = period.cube(1.0).component_div(&self.resolution);
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            (0..self.shape[axis])
                .map(|index| mask.covering(axis, self.lower(axis, index), size[axis]))
                .collect::<Vec<_>>()
        });
        for (y, z) in voxels.rows() {
            for (own_y, own_z) in zs[z].clone().flat_map(|z| ys[y].clone().map(move |y| (y, z))) {
                for (x, own) in xs.iter().enumerate() {
                    voxels.mark(
                        [x, y, z],
                        own.clone().fold(false, |any, x| any | mask.is_solid([x, own_y, own_z])),
                    );
                }
            }
        }
    }
}
