//! Collision rules that need the particles of a cell side by side: Andersen's, and those that
//! conserve angular momentum. A new rule is one more arm in [`CellRule::collide`].

use nalgebra::{Matrix3, Rotation3, Unit, Vector3};
use rand::RngExt;

use super::canonical;
use super::model::Model;
use super::sample::{direction, normal};
use crate::config::Rule;

/// A particle of one cell. In 2D its z components are zero.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub position: Vector3<f64>,
    pub velocity: Vector3<f64>,
}

pub struct CellRule {
    model: Model,
    turn: Rotation3<f64>,
    sin_cos: (f64, f64),
    /// The velocities before the collision, less the cell's rigid motion.
    internal: Vec<Vector3<f64>>,
    rigid: Vec<Vector3<f64>>,
}

#[inline(always)]
pub fn maxwellian(model: &Model, random: &mut impl RngExt) -> Vector3<f64> {
    let mut component = |axis: usize| if axis < model.grid.dimension { normal(random) } else { 0.0 };
    Vector3::new(component(0), component(1), component(2)) * model.kt.sqrt()
}

impl CellRule {
    pub fn new(model: &Model) -> Self {
        let (sin, cos) = libm::sincos(model.angle);
        let turn =
            Rotation3::from_matrix_unchecked(Matrix3::new(cos, -sin, 0.0, sin, cos, 0.0, 0.0, 0.0, 1.0));
        Self { model: *model, turn, sin_cos: (sin, cos), internal: Vec::new(), rigid: Vec::new() }
    }

    /// Keeps the cell's rigid motion, which is its mean velocity and with angular momentum also its
    /// spin, and replaces the rest of each velocity:
    ///
    /// - Andersen: by a Maxwellian one, less the rigid motion of those.
    /// - SRD: by the rotated R(v − u), less the rigid motion of those. That changes their energy,
    ///   so they are scaled to the old energy, or with a thermostat to a canonical one.
    ///
    /// Positions become relative to the centre of mass.
    pub fn collide(&mut self, members: &mut [Member], random: &mut impl RngExt) {
        if members.len() < 2 {
            return;
        }
        let body = Body::new(members, self.model.angular_momentum);
        let (mean, spin) = body.motion(members);
        self.rigid.clear();
        self.rigid.extend(members.iter().map(|member| mean + spin.cross(&member.position)));
        self.internal.clear();
        self.internal.extend(members.iter().zip(&self.rigid).map(|(member, rigid)| member.velocity - rigid));

        match self.model.rule {
            Rule::Andersen => {
                members.iter_mut().for_each(|member| member.velocity = maxwellian(&self.model, random))
            }
            Rule::Srd => {
                let rotation = self.rotation(random);
                members.iter_mut().for_each(|member| member.velocity = rotation * (member.velocity - mean));
            }
        }
        let (drift, twist) = body.motion(members);
        members.iter_mut().for_each(|member| member.velocity -= drift + twist.cross(&member.position));
        let factor = if self.model.rule == Rule::Srd { self.rescaling(members, &body, random) } else { 1.0 };
        members
            .iter_mut()
            .zip(&self.rigid)
            .for_each(|(member, rigid)| member.velocity = rigid + factor * member.velocity);
    }

    fn rotation(&self, random: &mut impl RngExt) -> Matrix3<f64> {
        if self.model.grid.dimension == 2 {
            return if random.random() { self.turn } else { self.turn.inverse() }.into_inner();
        }
        let (axis, (sin, cos)) =
            (Unit::new_normalize(Vector3::from(direction(random))).into_inner(), self.sin_cos);
        Matrix3::identity() * cos + axis.cross_matrix() * sin + axis * axis.transpose() * (1.0 - cos)
    }

    fn rescaling(&self, members: &mut [Member], body: &Body, random: &mut impl RngExt) -> f64 {
        let before = self.internal.iter().map(Vector3::norm_squared).sum::<f64>() / 2.0;
        let mut after = members.iter().map(|member| member.velocity.norm_squared()).sum::<f64>() / 2.0;
        // A rotation can turn a pair's one internal motion wholly into spin. Scaling up what
        // rounding has left of it would conserve nothing, so the old motion stays.
        if after <= 1e-8 * before {
            members.iter_mut().zip(&self.internal).for_each(|(member, internal)| member.velocity = *internal);
            after = before;
        }
        let freedom = self.model.grid.dimension * (members.len() - 1) - body.spins(self.model.grid.dimension);
        let target =
            if self.model.thermostat { canonical::draw(freedom, self.model.kt, random) } else { before };
        if after > 1e-16 * self.model.kt { (target / after).sqrt() } else { 1.0 }
    }
}

/// The particles of a cell, seen as one rigid body.
struct Body {
    /// The factored moment of inertia; `None` if spin isn't kept, or all sit in one point.
    inertia: Option<nalgebra::Cholesky<f64, nalgebra::U3>>,
    is_line: bool,
}

impl Body {
    fn new(members: &mut [Member], keeps_spin: bool) -> Self {
        if !keeps_spin {
            return Self { inertia: None, is_line: false };
        }
        let centre =
            members.iter().map(|member| member.position).sum::<Vector3<f64>>() / members.len() as f64;
        members.iter_mut().for_each(|member| member.position -= centre);
        let spread: Matrix3<f64> =
            members.iter().map(|member| member.position * member.position.transpose()).sum();
        let size = spread.trace();
        // Particles on a line have no inertia about it, and no angular momentum either. The trace
        // of extra inertia leaves the other axes alone and makes that one's spin harmless.
        let inertia = Matrix3::identity() * (size * (1.0 + 1e-13)) - spread;
        Self {
            inertia: inertia.cholesky().filter(|_| size > 1e-24),
            is_line: spread.norm_squared() > size * size * (1.0 - 1e-11),
        }
    }

    /// The mean velocity, and the angular velocity ω = I⁻¹ Σ r × v.
    fn motion(&self, members: &[Member]) -> (Vector3<f64>, Vector3<f64>) {
        let mean = members.iter().map(|member| member.velocity).sum::<Vector3<f64>>() / members.len() as f64;
        let momentum = || {
            members
                .iter()
                .map(|member| member.position.cross(&(member.velocity - mean)))
                .sum::<Vector3<f64>>()
        };
        (mean, self.inertia.as_ref().map_or(Vector3::zeros(), |inertia| inertia.solve(&momentum())))
    }

    /// The degrees of freedom that the spin takes.
    fn spins(&self, dimension: usize) -> usize {
        match (&self.inertia, dimension) {
            (None, _) => 0,
            (_, 2) => 1,
            _ => 3 - usize::from(self.is_line),
        }
    }
}

#[cfg(test)]
mod tests;
