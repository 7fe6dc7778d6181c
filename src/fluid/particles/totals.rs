//! Exact sums over particles: the conserved quantities, and a hash of the state.

use serde::{Deserialize, Serialize};

use crate::codec::named;
use crate::fluid::kernels::VelocityQuantum;

/// Integer sums, so patches add up to the same totals however the box is cut.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Totals {
    pub count: i128,
    /// Σv, in velocity quanta.
    pub momentum: [i128; 3],
    /// Σv², in squared velocity quanta.
    pub square: i128,
    /// The wrapping sum of a 128-bit hash of each particle.
    pub hash: i128,
}

named!(Totals { count, momentum, square, hash });

impl Totals {
    pub fn words(&mut self) -> [&mut i128; 6] {
        let [x, y, z] = &mut self.momentum;
        [&mut self.count, x, y, z, &mut self.square, &mut self.hash]
    }

    pub fn mean_velocity(&self, quantum: &VelocityQuantum) -> [f64; 3] {
        self.momentum.map(|sum| sum as f64 * quantum.spacing / self.count as f64)
    }

    /// kT = ⟨|v − ⟨v⟩|²⟩ / d.
    pub fn temperature(&self, quantum: &VelocityQuantum, dimension: usize) -> f64 {
        let square = self.square as f64 * quantum.spacing * quantum.spacing / self.count as f64;
        let flow: f64 = self.mean_velocity(quantum).iter().map(|u| u * u).sum();
        (square - flow) / dimension as f64
    }

    /// |ΔE| / E since `start`.
    pub fn energy_drift(&self, start: &Self) -> f64 {
        ((self.square - start.square) as f64 / start.square.max(1) as f64).abs()
    }

    /// |ΔP| / (N √kT) since `start`.
    pub fn momentum_drift(&self, start: &Self, kt: f64) -> f64 {
        let change = [0, 1, 2].map(|axis| (self.momentum[axis] - start.momentum[axis]) as f64);
        let length = change.iter().map(|p| p * p).sum::<f64>().sqrt();
        length * VelocityQuantum::new(kt).spacing / (start.count as f64 * kt.sqrt())
    }
}
