//! What one collision does to a cell of an ideal gas, for the rules that keep angular momentum.
//!
//! The published formulas for them are approximate: at M = 10 in 3D their ν_col is 7% too high. So we
//! average over sampled cells. Only the difference from the same rule without angular momentum is
//! sampled, on the same particles, and added to that rule's exact formula. The error is about 0.2% from
//! M = 10 on. It is up to 1.5% below M = 3, where pairs are most of the cells that collide.
//!
//! A loss is the change of a sum over the particles times its old value: of v_x v_y, of each particle's
//! own v, and of y v_x, which gives the momentum that collisions carry across a shear flow.

use std::f64::consts::TAU;
use std::sync::{Mutex, PoisonError};

use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Pairs, which are the noisiest, get four times their share besides.
const CELLS: f64 = 40_000.0;
/// Fuller cells are not sampled. Each further particle only adds half of what it would to the plain ν_col.
const FULLEST: usize = 32;

/// All that the averages depend on.
#[derive(Clone, Copy, PartialEq)]
pub struct SingleCells {
    pub dimension: usize,
    pub density: f64,
    /// The cosine and the sine of SRD's angle. `None` for Andersen's rule.
    pub rotation: Option<(f64, f64)>,
    pub thermostatted: bool,
}

/// What keeping the angular momentum adds to the share of the kinetic stress that a collision destroys,
/// to the share of a particle's velocity, and to τ ν_col.
pub type Changes = [f64; 3];

impl SingleCells {
    /// The same numbers on every call. The last ones are remembered.
    pub fn changes(self) -> Changes {
        static LAST: Mutex<Vec<(SingleCells, Changes)>> = Mutex::new(Vec::new());
        let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&(_, changes)) = last.iter().find(|(cells, _)| *cells == self) {
            return changes;
        }
        last.truncate(63);
        last.insert(0, (self, self.sample(0)));
        last[0].1
    }

    fn sample(&self, seed: u64) -> Changes {
        let (mut random, (chances, excess)) = (Xoshiro256PlusPlus::seed_from_u64(seed), self.chances());
        let colliding: f64 = chances.iter().map(|(_, chance)| chance).sum();
        let mut changes = Vector3::z() * (-self.scattering() * excess / 24.0);
        for (count, chance) in chances {
            let cells = (CELLS * if count == 2 { 4.0 } else { 1.0 } * chance / colliding).ceil();
            for _ in 0..cells as usize {
                changes += self.of_one_cell(count, &mut random) * (chance / cells);
            }
        }
        (changes / self.density).into()
    }

    /// The Poisson chance of each count that can collide, and the mean number of particles past [`FULLEST`].
    fn chances(&self) -> (Vec<(usize, f64)>, f64) {
        let m = self.density;
        let chance =
            |count: usize| libm::exp(count as f64 * libm::log(m) - m - libm::lgamma(count as f64 + 1.0));
        let rest = if m < 4.0 { 0.0 } else { 1.0 - (0..FULLEST).map(chance).sum::<f64>() };
        let chances = (2..FULLEST).map(|count| (count, chance(count))).chain([(FULLEST, rest.max(0.0))]);
        (chances.collect(), (m * (rest + chance(FULLEST - 1)) - FULLEST as f64 * rest).max(0.0))
    }

    /// The mean share of a velocity relative to the cell that the plain rule destroys.
    fn scattering(&self) -> f64 {
        self.rotation.map_or(1.0, |(cos, _)| 2.0 * (1.0 - cos) / self.dimension as f64)
    }

    fn of_one_cell(&self, count: usize, random: &mut impl RngExt) -> Vector3<f64> {
        let mut cell = Cell::draw(self.dimension, count, random);
        if self.rotation.is_none() || !self.thermostatted {
            cell.fix_energy((self.dimension * (count - 1)) as f64);
        }
        let spin = cell.spin(&cell.moments);
        let rigid = cell.kept(&Matrix3::zeros(), &spin);
        // Most of the noise in the last two is that of the rigid motion, whose mean over the velocities is known.
        let spins = if count == 2 { self.dimension - 1 } else { 2 * self.dimension - 3 };
        // What then remains follows the spread of the places, whose mean is known too.
        let d = self.dimension as f64;
        let wider = cell.spread.trace() / d - (count - 1) as f64 / 12.0;
        let known = Vector3::new(rigid.x, spins as f64 / d, cell.mean_rigid_moment() - wider);
        let noise = (rigid - known) * self.scattering();
        let Some((cos, sin)) = self.rotation else {
            // The fresh velocities of Andersen's rule drop out of every average.
            return noise - rigid;
        };
        let mut energy = cell.internal_energy(&cell.moments);
        if self.thermostatted {
            let freedom = self.dimension * (count - 1) - spins;
            let normals = std::iter::repeat_with(|| normal_pair(random)).flatten();
            energy = normals.take(freedom).map(|x| x * x).sum();
        }
        let axes = axes(self.dimension, random);
        let changes = axes.iter().flat_map(|axis| [*axis, -axis]).map(|axis| {
            let turn =
                Matrix3::identity() * cos + axis.cross_matrix() * sin + axis * axis.transpose() * (1.0 - cos);
            let turned = cell.moments * turn.transpose();
            let left = cell.internal_energy(&turned);
            // As in the fluid, a cell with next to nothing left to scale stays as it is.
            let own = if left > 1e-12 * energy {
                let factor = (energy.max(0.0) / left).sqrt();
                cell.kept(&(turn * factor), &(spin - cell.spin(&turned) * factor))
            } else {
                cell.kept(&Matrix3::identity(), &Vector3::zeros())
            };
            cell.kept(&turn, &Vector3::zeros()) - own
        });
        noise + changes.sum::<Vector3<f64>>() / (2 * axes.len()) as f64
    }
}

/// Particles with unit mass and kT, as sums of their r and v relative to the cell's means.
struct Cell {
    dimension: usize,
    /// Σ r rᵀ, Σ r vᵀ and Σ v vᵀ.
    spread: Matrix3<f64>,
    moments: Matrix3<f64>,
    stress: Matrix3<f64>,
    /// The inverse of the moment of inertia.
    mobility: Matrix3<f64>,
    /// That of products of two stresses.
    weight: f64,
}

impl Cell {
    fn draw(dimension: usize, count: usize, random: &mut impl RngExt) -> Self {
        let ([mut spread, mut moments, mut stress], [mut centre, mut mean]) =
            ([Matrix3::zeros(); 3], [Vector3::zeros(); 2]);
        for before in 0..count {
            let [x, y] = normal_pair(random);
            let v = Vector3::new(x, y, if dimension == 3 { normal_pair(random)[0] } else { 0.0 }) - mean;
            let r = Vector3::from_fn(|axis, _| if axis < dimension { random.random() } else { 0.0 }) - centre;
            let share = 1.0 / (before + 1) as f64;
            for (sum, a, b) in [(&mut spread, r, r), (&mut moments, r, v), (&mut stress, v, v)] {
                *sum += a * b.transpose() * (1.0 - share);
            }
            (centre, mean) = (centre + r * share, mean + v * share);
        }
        // A pair has no angular momentum about its own line, so any inertia will do there.
        let inertia =
            Matrix3::identity() * spread.trace() - if count == 2 { Matrix3::zeros() } else { spread };
        Self {
            dimension,
            spread,
            moments,
            stress,
            mobility: inertia.try_inverse().unwrap_or_default(),
            weight: 1.0,
        }
    }

    /// Sets Σ v² to its mean. Where new velocities are in proportion to the old, that only removes noise,
    /// once the weight has made up for its spread.
    fn fix_energy(&mut self, freedom: f64) {
        let factor = freedom / self.stress.trace();
        (self.stress, self.moments) = (self.stress * factor, self.moments * factor.sqrt());
        self.weight = 1.0 + 2.0 / freedom;
    }

    fn spin(&self, moments: &Matrix3<f64>) -> Vector3<f64> {
        self.mobility * angular_momentum(moments)
    }

    /// Twice the energy beside rigid motion, if the velocities are turned so that they have those moments.
    fn internal_energy(&self, moments: &Matrix3<f64>) -> f64 {
        self.stress.trace() - self.spin(moments).dot(&angular_momentum(moments))
    }

    /// The three new sums times the old ones, if each v becomes Av + ω × r.
    fn kept(&self, a: &Matrix3<f64>, spin: &Vector3<f64>) -> Vector3<f64> {
        let w = spin.cross_matrix();
        let moments = self.moments * a.transpose() + self.spread * w.transpose();
        let mixed = a * self.stress + w * self.moments;
        let stress = mixed * a.transpose() + (a * self.moments.transpose() + w * self.spread) * w.transpose();
        let d = self.dimension as f64;
        let off_diagonal = |a: Matrix3<f64>, b: Matrix3<f64>| {
            (a.dot(&b) - a.diagonal().dot(&b.diagonal())) / (d * (d - 1.0))
        };
        Vector3::new(
            self.weight * off_diagonal(stress, self.stress),
            mixed.trace() / d,
            off_diagonal(moments, self.moments),
        )
    }

    /// The mean of the last of [`Cell::kept`] for the rigid motion: L·I⁻¹L of a unit shear flow.
    fn mean_rigid_moment(&self) -> f64 {
        let d = self.dimension;
        let flows = (0..d).flat_map(|across| {
            (0..d).filter(move |&along| along != across).map(move |along| (across, along))
        });
        let angular =
            flows.map(|(across, along)| self.spread.column(across).cross(&Vector3::ith(along, 1.0)));
        angular.map(|angular| angular.dot(&(self.mobility * angular))).sum::<f64>() / (d * (d - 1)) as f64
    }
}

fn angular_momentum(moments: &Matrix3<f64>) -> Vector3<f64> {
    Vector3::new(moments.m23 - moments.m32, moments.m31 - moments.m13, moments.m12 - moments.m21)
}

/// Axes that stand for all. In 3D they are those of an icosahedron that is turned at random, which
/// average the plain rule exactly.
fn axes(dimension: usize, random: &mut impl RngExt) -> Vec<Vector3<f64>> {
    if dimension == 2 {
        return vec![Vector3::z()];
    }
    let ([w, x], [y, z], golden) = (normal_pair(random), normal_pair(random), 0.5 + 1.25f64.sqrt());
    let turn = UnitQuaternion::from_quaternion(Quaternion::new(w, x, y, z));
    let corner =
        |i: usize| Vector3::ith(i % 3, golden) + Vector3::ith((i + 1) % 3, if i < 3 { 1.0 } else { -1.0 });
    (0..6).map(|i| turn * corner(i).normalize()).collect()
}

/// By the method of Box and Muller.
fn normal_pair(random: &mut impl RngExt) -> [f64; 2] {
    let radius = (-2.0 * libm::log(1.0 - random.random::<f64>())).sqrt();
    let (sin, cos) = libm::sincos(TAU * random.random::<f64>());
    [radius * cos, radius * sin]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_seeds_give_the_same_within_the_stated_error() {
        let fluids =
            [(2, 1.0, 90.0, 0.015), (3, 0.5, 30.0, 0.015), (3, 10.0, 130.0, 0.002), (2, 100.0, 130.0, 0.002)];
        for ((dimension, density, degrees, error), is_srd) in
            fluids.into_iter().flat_map(|f| [(f, true), (f, false)])
        {
            let ((sin, cos), share) =
                (f64::to_radians(degrees).sin_cos(), (density + libm::expm1(-density)) / density);
            let rotation = is_srd.then_some((cos, sin));
            let cells = SingleCells { dimension, density, rotation, thermostatted: dimension == 2 };
            let stress = match (is_srd, dimension) {
                (false, _) => 1.0,
                (_, 2) => 2.0 * sin * sin,
                _ => 0.4 * (1.0 - cos + 2.0 * sin * sin),
            };
            let samples: Vec<_> = (0..8).map(|seed| cells.sample(seed)).collect();
            for (i, plain) in [stress, cells.scattering(), cells.scattering() / 12.0].into_iter().enumerate()
            {
                let mean = samples.iter().map(|sample| sample[i]).sum::<f64>() / 8.0;
                let variance = samples.iter().map(|sample| (sample[i] - mean).powi(2)).sum::<f64>() / 7.0;
                let scatter = variance.sqrt() / (share * plain + mean);
                println!("{dimension}D, M = {density}, SRD {is_srd}: number {i} scatters by {scatter:.4}");
                // Eight samples give a scatter to 27%, and this is three times that.
                assert!((0.0..1.8 * error).contains(&scatter));
            }
        }
    }
}
