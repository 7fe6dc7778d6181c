//! Placing equal molecules at random, clear of each other and of the solids.
//!
//! A chain grows bead by bead, and backs up where it is stuck. A ring grows from two or three beads by pushing one of
//! its bonds out into a square, again and again, so it is always closed and never knotted.

use std::f64::consts::PI;

use nalgebra::Vector3;
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::crowd::Crowd;
use crate::config::{Config, Solution};
use crate::error::{Result, refuse};
use crate::fluid::geometry::{Period, Solids};
use crate::fluid::random::{StreamKey, normal};

/// The pair energies in kT that a new bead may have: in its first tries, and after them.
const ENERGIES: [f64; 2] = [1.0, 25.0];
const FIRST_TRIES: usize = 16;
const TRIES: usize = 64;
/// Those for the first bead of a molecule, where there are no solids.
const OPEN_TRIES: f64 = 5000.0;
/// The share of space that random spheres fill before no more fit in, in 2D and in 3D.
const JAMMED: [f64; 2] = [0.547, 0.384];

struct Placer<'a> {
    crowd: Crowd,
    solids: Option<&'a Solids>,
    random: Xoshiro256PlusPlus,
    bond: f64,
    /// The distances that go with the [`ENERGIES`].
    clearances: [f64; 2],
    /// How strongly a bond follows the one before, against a normal vector.
    persistence: f64,
    open_tries: usize,
}

/// The points of all beads in the order of their ids, with their images.
pub fn place(
    config: &Config,
    Solution { census, field }: &Solution,
    solids: Option<&Solids>,
    key: StreamKey,
) -> Result<Vec<Vector3<f64>>> {
    let (kt, dimension, pair) = (config.fluid.kt, config.fluid.dimension(), field.pairs[0][0]);
    let clearances = ENERGIES.map(|energy| pair.map_or(0.0, |pair| pair.distance_at(energy * kt)));
    let bond = field.lone_bonds(kt, dimension).next().map_or(f64::INFINITY, |bond| bond.mean_square.sqrt());
    if let Some(pair) = pair.filter(|pair| bond < 1.05 * pair.overlap(kt)) {
        refuse!(
            "bonded beads would overlap: their bond rests at {bond:.4}, and solutes.pair has σ = {}",
            pair.sigma
        );
    }
    let width = clearances[1].min(bond);
    let filled = census.beads() as f64
        * if dimension == 2 { PI / 4.0 * width * width } else { PI / 6.0 * width.powi(3) };
    let mut placer = Placer {
        crowd: Crowd::new(Period::of(config), clearances[0]),
        solids,
        random: key.stream(),
        bond,
        clearances,
        persistence: (field.bends.first().unwrap_or(&0.0) / kt).sqrt(),
        open_tries: (OPEN_TRIES / config.porosity()) as usize,
    };
    let is_ring = config.solutes.as_ref().is_some_and(|keys| keys.beads.ring);
    let (count, length) = (census.molecules, census.largest as usize);
    let is_thick = config.fluid.cells.iter().all(|&side| side as f64 > 4.0 * width);
    let is_jammed = is_thick && filled > JAMMED[dimension - 2] * config.fluid.volume() * config.porosity();
    if is_jammed || !(0..count).all(|_| if is_ring { placer.ring(length) } else { placer.chain(length) }) {
        refuse!(
            "the box is too full to place {count} molecule(s) of {length} bead(s) at random: lower solutes.count, \
             solutes.length or solutes.pair.sigma, or start from a solutes.file"
        );
    }
    Ok(placer.crowd.points)
}

impl Placer<'_> {
    fn is_fluid(&self, point: Vector3<f64>) -> bool {
        let period = &self.crowd.period;
        let is_within = period.wraps(1) || 0.0 < point.y && point.y < period.sides.y;
        is_within && self.solids.is_none_or(|solids| solids.at(&period.wrapped(point)).is_none())
    }

    /// Whether a bead fits there in that `attempt`. It is bonded to the first of any `partners`, and may be near them all.
    fn fits(&self, point: Vector3<f64>, partners: &[usize], attempt: usize) -> bool {
        const POINTS: u32 = 8;
        let from = partners.first().map_or(point, |&partner| self.crowd.points[partner]);
        let on_bond = (0..POINTS).map(|part| point.lerp(&from, f64::from(part) / f64::from(POINTS)));
        let clearance = self.clearances[usize::from(attempt >= FIRST_TRIES)];
        on_bond
            .take(if self.solids.is_some() { POINTS as usize } else { 1 })
            .all(|point| self.is_fluid(point))
            && self
                .crowd
                .near(point)
                .all(|(other, distance)| distance >= clearance || partners.contains(&other))
    }

    fn normal_vector(&mut self) -> Vector3<f64> {
        Vector3::from_fn(
            |axis, _| if axis < self.crowd.period.dimension { normal(&mut self.random) } else { 0.0 },
        )
    }

    fn begin(&mut self) -> bool {
        let sides = self.crowd.period.sides.component_mul(&self.crowd.period.cube(1.0));
        let point = (0..self.open_tries).find_map(|attempt| {
            let point = sides.map(|side| side * self.random.random::<f64>());
            self.fits(point, &[], attempt).then_some(point)
        });
        point.map(|point| self.crowd.push(point)).is_some()
    }

    /// Adds a bead to the chain that begins at `first`.
    fn extend(&mut self, first: usize) -> bool {
        let last = self.crowd.points.len() - 1;
        let end = self.crowd.points[last];
        let ahead =
            (end - self.crowd.points[last.saturating_sub(1).max(first)]) / self.bond * self.persistence;
        let point = (0..TRIES).find_map(|attempt| {
            let bias = if attempt < TRIES / 2 { ahead } else { Vector3::zeros() };
            let point = end + (self.normal_vector() + bias).normalize() * self.bond;
            self.fits(point, &[last], attempt).then_some(point)
        });
        point.map(|point| self.crowd.push(point)).is_some()
    }

    fn chain(&mut self, length: usize) -> bool {
        let (first, mut failures) = (self.crowd.points.len(), 0);
        let (mut furthest, mut setback) = (first, 0);
        while self.crowd.points.len() < first + length {
            let placed = self.crowd.points.len();
            if placed == first {
                if !self.begin() {
                    return false;
                }
            } else if !self.extend(first) {
                (failures, setback) =
                    (failures + 1, if placed > furthest { 1 } else { 1 + setback + setback / 4 });
                if failures > 500 + 20 * length {
                    return false;
                }
                // After backing up all the way, it starts afresh.
                (furthest, setback) = (
                    if setback < placed - first { furthest.max(placed) } else { first },
                    setback.min(placed - first),
                );
                self.crowd.truncate(placed - setback);
            }
        }
        true
    }

    /// A random way of one bond's length, at right angles to the bond between two beads.
    fn sideways(&mut self, [a, b]: [usize; 2]) -> Vector3<f64> {
        let (along, any) = ((self.crowd.points[b] - self.crowd.points[a]).normalize(), self.normal_vector());
        (any - along * any.dot(&along)).normalize() * self.bond
    }

    fn ring(&mut self, length: usize) -> bool {
        const RESTARTS: usize = 100;
        let first = self.crowd.points.len();
        for _ in 0..RESTARTS {
            if !self.chain(2) {
                return false;
            }
            let following = self.inflate(first, length);
            let points = following.map(|following| {
                let round = std::iter::successors(Some(0), |&bead| Some(following[bead]));
                round.take(length).map(|bead| self.crowd.points[first + bead]).collect::<Vec<_>>()
            });
            self.crowd.truncate(first);
            if let Some(points) = points {
                points.into_iter().for_each(|point| self.crowd.push(point));
                return true;
            }
        }
        false
    }

    /// Grows the two beads from `first` into a ring. Returns the bead that follows each, counting from there.
    fn inflate(&mut self, first: usize, length: usize) -> Option<Vec<usize>> {
        let mut following = vec![1, 0];
        if length % 2 == 1 {
            let (ends, middle) =
                ([first, first + 1], self.crowd.points[first].lerp(&self.crowd.points[first + 1], 0.5));
            let apex = (0..TRIES).find_map(|attempt| {
                let point = middle + self.sideways(ends) * 0.75f64.sqrt();
                self.fits(point, &ends, attempt).then_some(point)
            });
            self.crowd.push(apex?);
            following = vec![1, 2, 0];
        }
        while following.len() < length {
            let count = following.len();
            let (bead, points) = (0..4 * TRIES + 4 * count).find_map(|attempt| {
                // The newest bonds come first, which keeps the ring open.
                let among = if attempt < TRIES { count.min(3 + attempt / 4) } else { count };
                let bead = count - 1 - self.random.random_range(0..among as u32) as usize;
                let [a, b] = [first + bead, first + following[bead]];
                let way = self.sideways([a, b]);
                let points = [self.crowd.points[a] + way, self.crowd.points[b] + way];
                (self.fits(points[0], &[a, b], attempt) && self.fits(points[1], &[b, a], attempt))
                    .then_some((bead, points))
            })?;
            following.extend([count + 1, following[bead]]);
            following[bead] = count;
            points.into_iter().for_each(|point| self.crowd.push(point));
        }
        Some(following)
    }
}
