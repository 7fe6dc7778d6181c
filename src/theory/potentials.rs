//! The potentials between beads, and what follows from them in closed form or by one integral.

/// The energy, in kT, at which two beads count as overlapping.
const OVERLAP: f64 = 1000.0;
/// The energy above its least, in kT, that a bond or a pair still reaches now and then.
const REACHED: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BondLaw {
    /// ½ k (r − r0)².
    Harmonic { k: f64, r0: f64 },
    /// −½ k r0² ln(1 − r²/r0²).
    Fene { k: f64, r0: f64 },
}

impl BondLaw {
    pub fn energy(&self, r: f64) -> f64 {
        match *self {
            Self::Harmonic { k, r0 } => 0.5 * k * (r - r0) * (r - r0),
            Self::Fene { k, r0 } => -0.5 * k * r0 * r0 * libm::log1p(-(r * r) / (r0 * r0)),
        }
    }

    fn curvature(&self, r: f64) -> f64 {
        match *self {
            Self::Harmonic { k, .. } => k,
            Self::Fene { k, r0 } => k * r0 * r0 * (r0 * r0 + r * r) / (r0 * r0 - r * r).powi(2),
        }
    }

    /// The length at which it is broken.
    pub fn limit(&self) -> f64 {
        if let Self::Fene { r0, .. } = *self { r0 } else { f64::INFINITY }
    }
}

/// 4ε [(σ/r)¹² − (σ/r)⁶], less its value at the cutoff, and zero beyond.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PairLaw {
    pub epsilon: f64,
    pub sigma: f64,
    pub cutoff: f64,
}

impl PairLaw {
    /// The cutoff of WCA in units of σ: 2^(1/6), where the potential is least.
    pub const REPULSIVE: f64 = 1.122_462_048_309_373;

    fn sixth(&self, r: f64) -> f64 {
        let square = self.sigma * self.sigma / (r * r);
        square * square * square
    }

    pub fn energy(&self, r: f64) -> f64 {
        let unshifted = |r: f64| 4.0 * self.epsilon * self.sixth(r) * (self.sixth(r) - 1.0);
        if r < self.cutoff { unshifted(r) - unshifted(self.cutoff) } else { 0.0 }
    }

    fn curvature(&self, r: f64) -> f64 {
        let sixth = if r < self.cutoff { self.sixth(r) } else { 0.0 };
        24.0 * self.epsilon * sixth * (26.0 * sixth - 7.0) / (r * r)
    }

    /// The distance within the core at which the energy is that much above its least.
    pub fn distance_at(&self, energy: f64) -> f64 {
        let sixth = (1.0 + (energy / self.epsilon).sqrt()) / 2.0;
        (self.sigma / libm::cbrt(sixth).sqrt()).min(self.cutoff)
    }

    /// The distance below which two beads overlap.
    pub fn overlap(&self, kt: f64) -> f64 {
        self.distance_at(OVERLAP * kt)
    }

    /// The largest curvature that a thermal encounter meets.
    pub fn stiffness(&self, kt: f64) -> f64 {
        self.curvature(self.distance_at(REACHED * kt) * (1.0 - 1e-9))
    }
}

/// One bond by itself in equilibrium, whose length has the density r^(d−1) exp(−U/kT).
#[derive(Clone, Copy, Debug)]
pub struct LoneBond {
    pub mean: f64,
    pub mean_square: f64,
    /// The largest curvature that it meets.
    pub stiffness: f64,
}

impl LoneBond {
    /// U is that of the bond and of any pair force between its beads.
    pub fn new(bond: &BondLaw, pair: Option<&PairLaw>, kt: f64, dimension: usize) -> Self {
        const POINTS: usize = 4000;
        let (k, rest) = match *bond {
            BondLaw::Harmonic { k, r0 } => (k, r0),
            BondLaw::Fene { k, .. } => (k, 0.0),
        };
        let spread = 10.0 * (kt / k).sqrt();
        let from = (rest - spread).max(0.0);
        let to = (rest.max(pair.map_or(0.0, |pair| 1.2 * pair.sigma)) + spread).min(bond.limit());
        let lengths = (0..POINTS).map(|point| from + (to - from) * (point as f64 + 0.5) / POINTS as f64);
        let energy = |r: f64| (bond.energy(r) + pair.map_or(0.0, |pair| pair.energy(r))) / kt;
        let least = lengths.clone().map(energy).fold(f64::INFINITY, f64::min);
        let (mut moments, mut stiffness) = ([0.0; 3], k);
        for (r, excess) in lengths.map(|r| (r, energy(r) - least)) {
            let weight = libm::exp(-excess) * if dimension == 3 { r * r } else { r };
            moments = [moments[0] + weight, moments[1] + weight * r, moments[2] + weight * r * r];
            if excess < REACHED {
                stiffness = stiffness.max(bond.curvature(r) + pair.map_or(0.0, |pair| pair.curvature(r)));
            }
        }
        Self { mean: moments[1] / moments[0], mean_square: moments[2] / moments[0], stiffness }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gaussian_bond_has_its_closed_forms() {
        let bond = LoneBond::new(&BondLaw::Harmonic { k: 3.0, r0: 0.0 }, None, 2.0, 3);
        assert!((bond.mean - (16.0 / (3.0 * std::f64::consts::PI)).sqrt()).abs() < 1e-9);
        assert!((bond.mean_square - 2.0).abs() < 1e-9 && bond.stiffness == 3.0);
    }

    #[test]
    fn curvatures_and_distances_are_those_of_the_energies() {
        let (bond, pair) =
            (BondLaw::Fene { k: 30.0, r0: 1.5 }, PairLaw { epsilon: 2.0, sigma: 1.1, cutoff: 2.5 });
        let second =
            |energy: &dyn Fn(f64) -> f64| (energy(1.0001) - 2.0 * energy(1.0) + energy(0.9999)) / 1e-8;
        assert!((second(&|r| bond.energy(r)) / bond.curvature(1.0) - 1.0).abs() < 1e-5);
        assert!((second(&|r| pair.energy(r)) / pair.curvature(1.0) - 1.0).abs() < 1e-5);
        let least = pair.energy(PairLaw::REPULSIVE * pair.sigma);
        assert!((pair.energy(pair.distance_at(7.0)) - least - 7.0).abs() < 1e-9);
    }
}
