//! Spheres, cylinders and boxes.
//!
//! Each is symmetric about its centre. So a point is within some periodic image just if it is within
//! the nearest, and all that follows takes a point's offset q from that one.

use nalgebra::Vector3;

use super::period::Period;

/// Far above the rounding of a point on a surface, and far below the spacing of positions. In cells.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy)]
pub enum Form {
    /// |q| ≤ radius.
    Round { radius: f64 },
    /// |q_i| ≤ half_i.
    Block { half: Vector3<f64> },
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub form: Form,
    pub centre: Vector3<f64>,
    /// 1 along each axis that bounds it, and 0 along the others, such as a cylinder's own. There q is zero.
    pub bounded: Vector3<f64>,
    /// Whether the solid is what lies outside all images.
    pub is_hollow: bool,
}

impl Shape {
    #[inline(always)]
    pub fn offset(&self, period: &Period, point: &Vector3<f64>) -> Vector3<f64> {
        Vector3::from_fn(|axis, _| period.nearest(axis, point[axis] - self.centre[axis]) * self.bounded[axis])
    }

    /// How far the surface is at least: positive in the fluid, and negative in the solid.
    #[inline(always)]
    pub fn distance(&self, q: &Vector3<f64>) -> f64 {
        let outside = match self.form {
            Form::Round { radius } => q.norm() - radius,
            Form::Block { half } => (q.abs() - half).max(),
        };
        if self.is_hollow { -outside } else { outside }
    }

    /// Boxes that abut leave no seam.
    #[inline(always)]
    pub fn contains(&self, q: &Vector3<f64>) -> bool {
        let (gap, seam) = match self.form {
            Form::Round { radius } => (q.norm_squared() - radius * radius, 0.0),
            Form::Block { half } => ((q.abs() - half).max(), 1e-3 * ROUNDING),
        };
        if self.is_hollow { gap > 0.0 } else { gap <= seam }
    }

    /// Whether the solid is surely further from q than that.
    #[inline(always)]
    fn is_beyond(&self, q: &Vector3<f64>, length: f64) -> bool {
        match self.form {
            Form::Round { radius } if self.is_hollow => {
                q.norm_squared() < (radius - length) * (radius - length).abs()
            }
            Form::Round { radius } => q.norm_squared() > (radius + length) * (radius + length),
            Form::Block { .. } => self.distance(q) > length,
        }
    }

    /// Whether any solid lies within `slack` of q along each axis.
    #[inline(always)]
    pub fn touches(&self, q: &Vector3<f64>, slack: &Vector3<f64>) -> bool {
        let slack = slack.component_mul(&self.bounded);
        self.contains(&if self.is_hollow {
            q.abs() + slack
        } else {
            (q.abs() - slack).map(|gap| gap.max(0.0))
        })
    }

    /// How far the solid reaches from its centre along an axis.
    pub fn extent(&self, axis: usize) -> f64 {
        match self.form {
            _ if self.is_hollow || self.bounded[axis] == 0.0 => f64::INFINITY,
            Form::Round { radius } => radius,
            Form::Block { half } => half[axis],
        }
    }

    /// The unit normal at a point of the surface, with either sign.
    pub fn normal(&self, q: &Vector3<f64>) -> Vector3<f64> {
        match self.form {
            Form::Round { .. } => q.normalize(),
            Form::Block { half } => Vector3::ith((q.abs() - half).imax(), 1.0),
        }
    }

    /// The least s in [0, 1] at which `start` + s `path` enters the solid. `length` is no less than the path's.
    #[inline(always)]
    pub fn contact(
        &self,
        period: &Period,
        start: &Vector3<f64>,
        path: &Vector3<f64>,
        length: f64,
    ) -> Option<f64> {
        let (mut q, path) = (self.offset(period, start), path.component_mul(&self.bounded));
        if self.is_beyond(&q, length) {
            return None;
        }
        loop {
            // Where the path gets nearer to another image, if it does.
            let (mut until, mut face) = (1.0, None);
            for axis in 0..3 {
                let half = 0.5 * period.sides[axis];
                if (q[axis] + path[axis]) * 1f64.copysign(path[axis]) > half && period.wraps(axis) {
                    let share = (half.copysign(path[axis]) - q[axis]) / path[axis];
                    (until, face) =
                        if share < until && path[axis] != 0.0 { (share, Some(axis)) } else { (until, face) };
                }
            }
            // Hollow images that just touch have no wall between them.
            let limit = if face.is_some() && self.is_hollow { until - ROUNDING } else { until };
            if let Some(share) = self.meeting(&q, &path).filter(|&share| share <= limit) {
                return Some(share.max(0.0));
            }
            let axis = face?;
            q[axis] -= period.sides[axis].copysign(path[axis]);
        }
    }

    /// The s at which q + s `path` passes from the fluid into this one image. Rounding can put it just below zero.
    #[inline(always)]
    fn meeting(&self, q: &Vector3<f64>, path: &Vector3<f64>) -> Option<f64> {
        match self.form {
            Form::Round { radius } => {
                let (a, b, c) = (path.norm_squared(), q.dot(path), q.norm_squared() - radius * radius);
                let discriminant = b * b - a * c;
                if self.is_hollow {
                    (a > 0.0).then(|| (discriminant.max(0.0).sqrt() - b) / a)
                } else {
                    (b < 0.0 && discriminant > 0.0).then(|| c / (discriminant.sqrt() - b))
                }
            }
            Form::Block { half } => {
                let (mut entry, mut exit) = (f64::NEG_INFINITY, f64::INFINITY);
                for axis in (0..3).filter(|&axis| self.bounded[axis] != 0.0) {
                    let (along, speed) = (q[axis] * 1f64.copysign(path[axis]), path[axis].abs());
                    // A path that starts on a face and leads away has left.
                    if along >= half[axis] - ROUNDING && !self.is_hollow {
                        return None;
                    }
                    (entry, exit) =
                        (entry.max((-half[axis] - along) / speed), exit.min((half[axis] - along) / speed));
                }
                if self.is_hollow { Some(exit) } else { (entry < exit).then_some(entry) }
            }
        }
    }
}
