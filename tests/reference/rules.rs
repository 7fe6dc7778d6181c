//! Andersen's rule, and both rules with angular momentum, on the particles of one cell side by side.
//!
//! The fast kernels get the same velocities from a cell's sums alone: `src/fluid/patch/tests/rules.rs`
//! gives both the same particles and random draws, and compares them. In 2D, vectors have no z components.

use nalgebra::{Cholesky, Matrix3, Rotation3, U3, Vector3};

type Vector = Vector3<f64>;

pub struct Cell {
    /// From any origin.
    pub positions: Vec<Vector>,
    pub velocities: Vec<Vector>,
    pub keeps_angular_momentum: bool,
}

impl Cell {
    /// Andersen's rule. `fresh` has a Maxwellian velocity for each particle, whose own rigid motion
    /// gives way to the cell's.
    pub fn andersen(&self, fresh: &[Vector]) -> Vec<Vector> {
        self.with_internal_motion(self.internal_motion(fresh), 1.0)
    }

    /// SRD, which turns by `angle` about a unit `axis`. What that leaves beside rigid motion is scaled to
    /// `energy`: the cell's own [`Cell::internal_energy`], or one that the thermostat has drawn. More than two
    /// particles are turned with a spin that is `drawn`, and not with their own.
    pub fn srd(&self, axis: Vector, angle: f64, energy: f64, drawn: Vector) -> Vec<Vector> {
        let moving: Vec<_> = match self.velocities.len() {
            0 | 1 => return self.velocities.clone(),
            2 => self.velocities.iter().map(|v| v - mean(&self.velocities)).collect(),
            _ => {
                let amplitude = drawn * (2.0 * self.internal_energy(&self.velocities)).sqrt();
                let spin = self.inertia().l().transpose().solve_upper_triangular(&amplitude).unwrap();
                self.internal_motion(&self.velocities)
                    .iter()
                    .zip(self.places())
                    .map(|(v, r)| v + spin.cross(&r))
                    .collect()
            }
        };
        let turned: Vec<_> = moving.iter().map(|v| Rotation3::new(axis * angle) * v).collect();
        self.with_internal_motion(
            self.internal_motion(&turned),
            (energy / self.internal_energy(&turned)).sqrt(),
        )
    }

    pub fn internal_energy(&self, velocities: &[Vector]) -> f64 {
        self.internal_motion(velocities).iter().map(|v| v.norm_squared() / 2.0).sum()
    }

    fn with_internal_motion(&self, internal: Vec<Vector>, factor: f64) -> Vec<Vector> {
        self.rigid_motion(&self.velocities)
            .iter()
            .zip(internal)
            .map(|(rigid, v)| rigid + factor * v)
            .collect()
    }

    fn internal_motion(&self, velocities: &[Vector]) -> Vec<Vector> {
        velocities.iter().zip(self.rigid_motion(velocities)).map(|(v, rigid)| v - rigid).collect()
    }

    /// Each particle's share of the motion that a collision keeps: the mean velocity u, and with angular
    /// momentum also the spin ω × r, where r counts from the centre of mass and ω = I⁻¹ Σ r × (v − u).
    fn rigid_motion(&self, velocities: &[Vector]) -> Vec<Vector> {
        let (u, places, mut spin) = (mean(velocities), self.places(), Vector::zeros());
        if self.keeps_angular_momentum && places.len() > 1 {
            let angular: Vector = places.iter().zip(velocities).map(|(r, v)| r.cross(&(v - u))).sum();
            spin = self.inertia().solve(&angular);
        }
        places.iter().map(|r| u + spin.cross(r)).collect()
    }

    fn places(&self) -> Vec<Vector> {
        self.positions.iter().map(|r| r - mean(&self.positions)).collect()
    }

    fn inertia(&self) -> Cholesky<f64, U3> {
        let inertia: Matrix3<f64> =
            self.places().iter().map(|r| Matrix3::identity() * r.norm_squared() - r * r.transpose()).sum();
        // Particles on a line have no inertia about it, and no angular momentum either.
        let inertia = inertia + Matrix3::identity() * 1e-13 * inertia.trace();
        inertia.cholesky().expect("the particles are not in one point")
    }
}

fn mean(vectors: &[Vector]) -> Vector {
    vectors.iter().sum::<Vector>() / vectors.len() as f64
}
