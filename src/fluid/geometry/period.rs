//! The periodic box that solids wrap round.

use nalgebra::Vector3;

use crate::config::Config;
use crate::fluid::kernels::INTEGER_ROUNDER;

#[derive(Clone, Copy)]
pub struct Period {
    pub dimension: usize,
    /// 1 beyond the dimension.
    pub sides: Vector3<f64>,
    /// 1/side, and zero along an axis that doesn't wrap: one beyond the dimension, or y between walls.
    pub turns: Vector3<f64>,
}

impl Period {
    pub fn of(config: &Config) -> Self {
        let (cells, has_walls) = (&config.fluid.cells, config.walls.is_some());
        let sides = Vector3::from_fn(|axis, _| cells.get(axis).map_or(1.0, |&side| side as f64));
        let wraps = |axis: usize| axis < cells.len() && !(has_walls && axis == 1);
        let turns = Vector3::from_fn(|axis, _| if wraps(axis) { 1.0 / sides[axis] } else { 0.0 });
        Self { dimension: cells.len(), sides, turns }
    }

    #[inline(always)]
    pub fn wraps(&self, axis: usize) -> bool {
        self.turns[axis] != 0.0
    }

    /// The shortest of the distances along one axis that differ from this by whole sides.
    #[inline(always)]
    pub fn nearest(&self, axis: usize, distance: f64) -> f64 {
        distance - self.sides[axis] * ((distance * self.turns[axis] + INTEGER_ROUNDER) - INTEGER_ROUNDER)
    }

    /// That between the nearest images of two points.
    pub fn distance(&self, from: &Vector3<f64>, to: &Vector3<f64>) -> f64 {
        Vector3::from_fn(|axis, _| self.nearest(axis, to[axis] - from[axis])).norm()
    }

    /// The image of a point that lies in the box.
    #[inline(always)]
    pub fn wrapped(&self, mut point: Vector3<f64>) -> Vector3<f64> {
        for axis in 0..3 {
            if !(0.0..self.sides[axis]).contains(&point[axis]) && self.wraps(axis) {
                point[axis] = point[axis].rem_euclid(self.sides[axis]) % self.sides[axis];
            }
        }
        point
    }

    /// A cube with that side, which is flat beyond the dimension.
    pub fn cube(&self, side: f64) -> Vector3<f64> {
        Vector3::from_fn(|axis, _| if axis < self.dimension { side } else { 0.0 })
    }
}
