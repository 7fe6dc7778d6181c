//! The rigid motion of a cell, u + ω × r, which a collision that conserves angular momentum keeps.

use nalgebra::{Matrix3, Vector3};

use crate::fluid::particles::PhasePoint;

/// The particles of a cell, seen as one rigid body.
pub struct RigidBody {
    /// The factored moment of inertia; `None` if spin isn't kept, or all sit in one point.
    inertia: Option<nalgebra::Cholesky<f64, nalgebra::U3>>,
    is_line: bool,
}

impl RigidBody {
    /// If it keeps its spin, the positions become relative to the centre of mass.
    pub fn new(members: &mut [PhasePoint], keeps_spin: bool) -> Self {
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
    pub fn motion(&self, members: &[PhasePoint]) -> (Vector3<f64>, Vector3<f64>) {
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
    pub fn spins(&self, dimension: usize) -> usize {
        match (&self.inertia, dimension) {
            (None, _) => 0,
            (_, 2) => 1,
            _ => 3 - usize::from(self.is_line),
        }
    }
}
