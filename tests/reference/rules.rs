//! Andersen's rule, and both rules with angular momentum, on the particles of one cell side by side.
//!
//! The fast kernels get the same velocities from a cell's sums alone: `src/fluid/patch/tests/rules.rs`
//! gives both the same particles and random draws, and compares them. In 2D, vectors have no z components.

use nalgebra::{Matrix3, Rotation3, Vector3};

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
    /// `energy`: the cell's own [`Cell::internal_energy`], or one that the thermostat has drawn.
    pub fn srd(&self, axis: Vector, angle: f64, energy: f64) -> Vec<Vector> {
        if self.velocities.len() < 2 {
            return self.velocities.clone();
        }
        let (rotation, u) = (Rotation3::new(axis * angle), mean(&self.velocities));
        let turned: Vec<_> = self.velocities.iter().map(|v| rotation * (v - u)).collect();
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
        let (u, centre) = (mean(velocities), mean(&self.positions));
        let places: Vec<_> = self.positions.iter().map(|r| r - centre).collect();
        let mut spin = Vector::zeros();
        if self.keeps_angular_momentum && places.len() > 1 {
            let angular: Vector = places.iter().zip(velocities).map(|(r, v)| r.cross(&(v - u))).sum();
            let inertia: Matrix3<f64> =
                places.iter().map(|r| Matrix3::identity() * r.norm_squared() - r * r.transpose()).sum();
            // Particles on a line have no inertia about it, and no angular momentum either.
            let inertia = inertia + Matrix3::identity() * 1e-13 * inertia.trace();
            spin = inertia.cholesky().expect("the particles are not in one point").solve(&angular);
        }
        places.iter().map(|r| u + spin.cross(r)).collect()
    }
}

fn mean(vectors: &[Vector]) -> Vector {
    vectors.iter().sum::<Vector>() / vectors.len() as f64
}
