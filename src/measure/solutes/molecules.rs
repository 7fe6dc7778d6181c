//! Exact sums over the beads of a molecule, which any number of ranks may share.

use serde::{Deserialize, Serialize};

use crate::fluid::{FRACTION_BITS, Identity, Space, WAVE_UNIT};

/// The pairs of axes in the gyration tensor.
pub const TENSOR_AXES: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];
/// A whole weight stands for this share of the heaviest bead.
const MASS_UNIT: f64 = 1.0 / (1u64 << 36) as f64;

/// How finely places enter the sums: to about 2⁻²⁰ of a cell, which leaves room for their squares.
#[derive(Clone, Copy)]
pub struct Ruler {
    dropped: [u32; 3],
    /// Cells to a unit of what is left.
    units: [f64; 3],
    heaviest: f64,
}

impl Ruler {
    pub fn new(space: &Space, heaviest: f64) -> Self {
        let dropped = space.sides.map(|side| FRACTION_BITS - 20 - (side as u32).next_power_of_two().ilog2());
        Self {
            dropped,
            units: [0, 1, 2].map(|axis| space.units[axis] * f64::from(1 << dropped[axis])),
            heaviest,
        }
    }

    fn between(&self, from: [u64; 3], to: [u64; 3]) -> [i128; 3] {
        [0, 1, 2].map(|axis| (to[axis].wrapping_sub(from[axis]) as i64 >> self.dropped[axis]).into())
    }

    fn rounded(&self, place: [u64; 3]) -> [u64; 3] {
        [0, 1, 2].map(|axis| place[axis] >> self.dropped[axis] << self.dropped[axis])
    }
}

/// Σ w and Σ w d, for some weights w and the ways d from an origin.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Weighted {
    total: i128,
    moment: [i128; 3],
}

impl Weighted {
    /// Adds those of another origin, which is `way` from this one's.
    fn merge(&mut self, other: &Self, way: [i128; 3]) {
        self.total += other.total;
        (0..3).for_each(|axis| self.moment[axis] += other.moment[axis] + other.total * way[axis]);
    }
}

/// What comes of them doesn't depend on the origin.
#[derive(Clone, Serialize, Deserialize)]
pub struct MoleculeSums {
    origin: [u64; 3],
    /// With the weight 1, with the mass, and with that in the Rouse mode.
    plain: Weighted,
    mass: Weighted,
    wave: Weighted,
    squares: [i128; 6],
    has_wave: bool,
}

pub struct Molecule {
    pub centre: [u64; 3],
    /// The gyration tensor (1/N) Σ (r − r̄)(r − r̄)ᵀ, unless it is a lone bead.
    pub gyration: Option<[f64; 6]>,
    /// X₁ = (1/N) Σ w (r − r̄), if it is a chain or a ring.
    pub rouse: Option<[f64; 3]>,
}

impl MoleculeSums {
    pub fn of_bead(ruler: &Ruler, identity: &Identity, place: [u64; 3]) -> Self {
        let mass = (identity.mass / ruler.heaviest / MASS_UNIT) as i64;
        let [plain, mass, wave] =
            [1, mass, identity.wave.into()].map(|weight| Weighted { total: weight.into(), moment: [0; 3] });
        Self {
            origin: ruler.rounded(place),
            plain,
            mass,
            wave,
            squares: [0; 6],
            has_wave: identity.wave != 0,
        }
    }

    pub fn merge(&mut self, ruler: &Ruler, other: &Self) {
        let (way, Weighted { total, moment }) = (ruler.between(self.origin, other.origin), other.plain);
        for (place, [a, b]) in TENSOR_AXES.into_iter().enumerate() {
            self.squares[place] +=
                other.squares[place] + way[a] * (moment[b] + total * way[b]) + way[b] * moment[a];
        }
        self.plain.merge(&other.plain, way);
        self.mass.merge(&other.mass, way);
        self.wave.merge(&other.wave, way);
        self.has_wave |= other.has_wave;
    }

    pub fn finish(&self, ruler: &Ruler) -> Molecule {
        let Weighted { total: count, moment } = self.plain;
        let square = (count * count) as f64;
        let centre = [0, 1, 2].map(|axis| {
            self.origin[axis].wrapping_add(
                (self.mass.moment[axis].div_euclid(self.mass.total) as u64) << ruler.dropped[axis],
            )
        });
        let spread = |place: usize| {
            let [a, b] = TENSOR_AXES[place];
            let exact =
                count.wrapping_mul(self.squares[place]).wrapping_sub(moment[a].wrapping_mul(moment[b]));
            exact as f64 * ruler.units[a] * ruler.units[b] / square
        };
        let mode = |axis: usize| {
            (count * self.wave.moment[axis] - self.wave.total * moment[axis]) as f64
                * WAVE_UNIT
                * ruler.units[axis]
                / square
        };
        Molecule {
            centre,
            gyration: (count > 1).then(|| std::array::from_fn(spread)),
            rouse: self.has_wave.then(|| std::array::from_fn(mode)),
        }
    }
}
