//! One solid: its body, and what its surface does to the fluid.

use nalgebra::Vector3;

use super::mask::Mask;
use super::period::Period;
use super::shape::{Form, Shape};
use crate::config::{self, ShapeKind, Voxels, WallKind, Walls};

/// Half the thickness of a wall, which is more than any patch reaches into it.
const WALL_HALF: f64 = (1 << 19) as f64;

pub enum Body {
    Shape(Shape),
    Mask(Mask),
}

pub struct Solid {
    pub body: Body,
    /// Whether it is no-slip.
    pub grips: bool,
    /// Whether its surface moves: at `velocity` + `spin` × lever.
    pub moves: bool,
    velocity: Vector3<f64>,
    spin: Vector3<f64>,
    /// Torques are about this point, with the lever cut to the axes in which `arms` has a 1.
    pub pivot: Vector3<f64>,
    pub arms: Vector3<f64>,
}

impl Solid {
    /// A solid of voxels needs its `voxels`.
    pub fn new(keys: &config::Solid, voxels: Option<Voxels>, period: &Period) -> Self {
        let [centre, lower, upper] = [keys.centre, keys.lower, keys.upper]
            .map(|point| Vector3::from(point.unwrap_or_default().values));
        let mut bounded = period.cube(1.0);
        let (form, centre) = if keys.shape == ShapeKind::Box {
            (0..3)
                .filter(|&axis| period.wraps(axis) && upper[axis] - lower[axis] >= period.sides[axis])
                .for_each(|axis| bounded[axis] = 0.0);
            (block((upper - lower) / 2.0, &bounded), (lower + upper) / 2.0)
        } else {
            keys.axis.into_iter().for_each(|axis| bounded[axis as usize] = 0.0);
            (Form::Round { radius: keys.radius.unwrap_or_default() }, centre)
        };
        let centre = period.wrapped(centre);
        let (body, pivot) = match voxels {
            Some(voxels) => (Body::Mask(Mask::new(voxels, period)), period.sides / 2.0),
            None => (Body::Shape(Shape { form, centre, bounded, is_hollow: keys.hollow }), centre),
        };
        let (grips, spin) = (keys.boundary == WallKind::NoSlip, Vector3::from(keys.angular_velocity()));
        Self {
            body,
            grips,
            moves: spin != Vector3::zeros(),
            velocity: Vector3::zeros(),
            spin,
            pivot,
            arms: bounded,
        }
    }

    /// `side` is −1 for the lower wall and +1 for the upper.
    pub fn wall(walls: &Walls, side: f64, period: &Period) -> Self {
        let half = period.sides.y / 2.0;
        let (centre, bounded) = (Vector3::y() * (half + side * (half + WALL_HALF)), Vector3::y());
        Self {
            body: Body::Shape(Shape {
                form: block(bounded * WALL_HALF, &bounded),
                centre,
                bounded,
                is_hollow: false,
            }),
            grips: walls.boundary == WallKind::NoSlip,
            moves: walls.velocity != 0.0,
            velocity: Vector3::x() * (side * walls.velocity),
            spin: Vector3::zeros(),
            pivot: centre,
            arms: Vector3::zeros(),
        }
    }

    #[inline(always)]
    pub fn contains(&self, period: &Period, point: &Vector3<f64>) -> bool {
        match &self.body {
            Body::Shape(shape) => shape.contains(&shape.offset(period, point)),
            Body::Mask(mask) => mask.contains(point),
        }
    }

    /// The least s in [0, 1] at which `start` + s `path` enters it. `length` is no less than the path's.
    #[inline(always)]
    pub fn contact(
        &self,
        period: &Period,
        start: &Vector3<f64>,
        path: &Vector3<f64>,
        length: f64,
    ) -> Option<f64> {
        match &self.body {
            Body::Shape(shape) => shape.contact(period, start, path, length),
            Body::Mask(mask) => mask.contact(start, path),
        }
    }

    /// Whether it may have a part within `slack` of a point along each axis.
    pub fn touches(&self, period: &Period, point: &Vector3<f64>, slack: &Vector3<f64>) -> bool {
        if let Body::Shape(shape) = &self.body {
            shape.touches(&shape.offset(period, point), slack)
        } else {
            true
        }
    }

    /// As [`Shape::distance`]. A mask has none.
    #[inline(always)]
    pub fn distance(&self, period: &Period, point: &Vector3<f64>) -> Option<f64> {
        let Body::Shape(shape) = &self.body else { return None };
        Some(shape.distance(&shape.offset(period, point)))
    }

    /// The radius of a ball about its pivot that holds it, if it has ends along every axis.
    pub fn ball(&self, period: &Period) -> Option<f64> {
        let Body::Shape(shape) = &self.body else { return None };
        let extents =
            Vector3::from_fn(|axis, _| if axis < period.dimension { shape.extent(axis) } else { 0.0 });
        Some(if let Form::Round { .. } = shape.form { extents.max() } else { extents.norm() })
            .filter(|radius| radius.is_finite())
    }

    /// How far it reaches from its pivot along an axis.
    pub fn extent(&self, axis: usize) -> f64 {
        if let Body::Shape(shape) = &self.body { shape.extent(axis) } else { f64::INFINITY }
    }

    #[inline(always)]
    pub fn lever(&self, period: &Period, point: &Vector3<f64>) -> Vector3<f64> {
        Vector3::from_fn(|axis, _| period.nearest(axis, point[axis] - self.pivot[axis]) * self.arms[axis])
    }

    /// That of its own matter at the end of a lever.
    #[inline(always)]
    pub fn velocity(&self, lever: &Vector3<f64>) -> Vector3<f64> {
        self.velocity + self.spin.cross(lever)
    }

    /// The velocity after a bounce at that point. A no-slip surface that moves at u gives 2u − v, and
    /// a slip surface with the normal n gives v − 2n (n·v).
    #[inline(always)]
    pub fn bounce(&self, period: &Period, point: &Vector3<f64>, velocity: &Vector3<f64>) -> Vector3<f64> {
        match &self.body {
            Body::Shape(shape) if !self.grips => {
                let normal = shape.normal(&shape.offset(period, point));
                velocity - normal * (2.0 * normal.dot(velocity))
            }
            _ if self.moves => 2.0 * self.velocity(&self.lever(period, point)) - velocity,
            _ => -velocity,
        }
    }
}

fn block(half: Vector3<f64>, bounded: &Vector3<f64>) -> Form {
    Form::Block {
        half: half.zip_map(bounded, |half, bounded| if bounded == 0.0 { f64::INFINITY } else { half }),
    }
}
