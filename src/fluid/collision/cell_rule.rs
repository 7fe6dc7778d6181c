//! Collisions that need the particles of a cell side by side: all but SRD without angular momentum.

use nalgebra::Vector3;
use rand::RngExt;

use super::andersen::redraw;
use super::angular_momentum::RigidBody;
use super::srd::Rotation;
use super::thermostat::{canonical_energy, scale_factor};
use crate::config::Rule;
use crate::fluid::model::Model;
use crate::fluid::particles::PhasePoint;

pub struct CellRule {
    model: Model,
    rotation: Rotation,
    /// Each particle's share of the cell's rigid motion, and the rest of its velocity before the collision.
    rigid: Vec<Vector3<f64>>,
    internal: Vec<Vector3<f64>>,
}

impl CellRule {
    pub fn new(model: &Model) -> Self {
        Self { model: *model, rotation: Rotation::new(model.angle), rigid: Vec::new(), internal: Vec::new() }
    }

    /// Gives the particles new velocities relative to the cell, by the model's rule. `mean` is the
    /// cell's velocity, and positions are in cells. The result need conserve nothing.
    fn scatter(&self, members: &mut [PhasePoint], mean: Vector3<f64>, random: &mut impl RngExt) {
        let (dimension, kt) = (self.model.grid.dimension, self.model.kt);
        match self.model.collision.rule {
            Rule::Srd => self.rotation.rotate(members, mean, dimension, random),
            Rule::Andersen => redraw(members, dimension, kt, random),
        }
    }

    /// Keeps the cell's rigid motion, which is its mean velocity and with angular momentum also its
    /// spin. The rest of each velocity becomes the scattered one, less the rigid motion of those.
    /// Unless the rule is a thermostat, that rest is scaled to its old energy or to a canonical one.
    pub fn collide(&mut self, members: &mut [PhasePoint], random: &mut impl RngExt) {
        if members.len() < 2 {
            return;
        }
        let collision = self.model.collision;
        let body = RigidBody::new(members, collision.angular_momentum);
        let (mean, spin) = body.motion(members);
        self.rigid.clear();
        self.rigid.extend(members.iter().map(|member| mean + spin.cross(&member.position)));
        self.internal.clear();
        self.internal.extend(members.iter().zip(&self.rigid).map(|(member, rigid)| member.velocity - rigid));

        self.scatter(members, mean, random);
        let (drift, twist) = body.motion(members);
        members.iter_mut().for_each(|member| member.velocity -= drift + twist.cross(&member.position));
        let factor =
            if collision.rule.traits().is_thermostat { 1.0 } else { self.rescaling(members, &body, random) };
        members
            .iter_mut()
            .zip(&self.rigid)
            .for_each(|(member, rigid)| member.velocity = rigid + factor * member.velocity);
    }

    fn rescaling(&self, members: &mut [PhasePoint], body: &RigidBody, random: &mut impl RngExt) -> f64 {
        let (dimension, kt) = (self.model.grid.dimension, self.model.kt);
        let before = self.internal.iter().map(Vector3::norm_squared).sum::<f64>() / 2.0;
        let mut after = members.iter().map(|member| member.velocity.norm_squared()).sum::<f64>() / 2.0;
        // A rotation can turn a pair's one internal motion wholly into spin. Scaling up what
        // rounding has left of it would conserve nothing, so the old motion stays.
        if after <= 1e-8 * before {
            members.iter_mut().zip(&self.internal).for_each(|(member, internal)| member.velocity = *internal);
            after = before;
        }
        let freedom = dimension * (members.len() - 1) - body.spins(dimension);
        scale_factor(
            after,
            if self.model.is_scaled() { canonical_energy(freedom, kt, random) } else { before },
            kt,
        )
    }
}

#[cfg(test)]
mod tests;
