//! The coordinates of beads.
//!
//! A coordinate is a word whose low 40 bits are a fraction of the box, and whose high bits count its images. So beads
//! are never wrapped, and a bond is a plain difference. Under shear a bead n images up keeps the speed nU of that image.

use crate::fluid::kernels::Simd;
use crate::fluid::model::Model;
use crate::fluid::streaming::Boundary;

pub const FRACTION_BITS: u32 = 40;
const IMAGE_BITS: u32 = 64 - FRACTION_BITS;
const PERIOD: u64 = 1 << FRACTION_BITS;

#[derive(Clone, Copy, Debug)]
pub struct Space {
    pub dimension: usize,
    pub boundary: Boundary,
    pub sides: [f64; 3],
    /// Cells to a unit of each coordinate. Between walls y has twice the period, so that no force acts round it.
    pub units: [f64; 3],
    /// How far the image above has slid along x.
    pub slide: u64,
}

impl Space {
    pub fn new(model: &Model) -> Self {
        let (sides, boundary) = (model.sides(), model.boundary);
        let periods = |axis: usize| if axis == 1 && boundary.walls().is_some() { 2.0 } else { 1.0 };
        let units = [0, 1, 2].map(|axis| periods(axis) * sides[axis] / PERIOD as f64);
        Self { dimension: model.grid.dimension, boundary, sides, units, slide: 0 }
    }

    /// U, or zero without shear.
    pub fn jump(&self) -> f64 {
        self.boundary.shear().map_or(0.0, |shear| shear.jump)
    }

    /// Slides the images to where they are a `time` after that many steps of `tau`.
    pub fn slide_to(&mut self, tau: f64, steps: u64, time: f64) {
        if let Some(shear) = self.boundary.shear() {
            self.slide = self.coordinate(0, shear.slide(tau, steps) + shear.jump * time) % PERIOD;
        }
    }

    pub fn coordinate(&self, axis: usize, cells: f64) -> u64 {
        (cells / self.units[axis]).round() as i128 as u64
    }

    /// The image of the box that a coordinate is in.
    #[inline(always)]
    pub fn image(coordinate: u64) -> i64 {
        coordinate as i64 >> FRACTION_BITS
    }

    /// The image of a place that lies in the box.
    #[inline(always)]
    pub fn folded(&self, place: [u64; 3]) -> [u64; 3] {
        let x = place[0].wrapping_sub(self.slide.wrapping_mul(Self::image(place[1]) as u64));
        [x, place[1], place[2]].map(|coordinate| coordinate % PERIOD)
    }

    /// The same in cells.
    #[inline(always)]
    pub fn point(&self, place: [u64; 3]) -> [f64; 3] {
        self.in_cells(self.folded(place))
    }

    #[inline(always)]
    pub fn in_cells(&self, place: [u64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| place[axis] as i64 as f64 * self.units[axis])
    }

    /// From one place to another, or to its `nearest` image.
    #[inline(always)]
    pub fn between(&self, from: [u64; 3], to: [u64; 3], nearest: bool) -> [f64; 3] {
        let mut way = [0, 1, 2].map(|axis| to[axis].wrapping_sub(from[axis]));
        if nearest {
            let images = Self::image(way[1].wrapping_add(PERIOD / 2));
            way[0] = way[0].wrapping_sub(self.slide.wrapping_mul(images as u64));
            way = way.map(|part| ((part << IMAGE_BITS) as i64 >> IMAGE_BITS) as u64);
        }
        self.in_cells(way)
    }

    /// The same in each lane.
    #[inline(always)]
    pub fn between_lanes<S: Simd, const D: usize>(
        &self,
        from: [S::Word; 4],
        to: [S::Word; 4],
        nearest: bool,
    ) -> [S::Real; D] {
        let (mut way, mut cells) = (to, [S::real(0.0); D]);
        for axis in 0..D {
            way[axis] = to[axis] - from[axis];
        }
        if nearest && self.slide != 0 {
            // The count of images is raised by 2²³, to be positive.
            let images = (way[1] + S::word(PERIOD / 2 + (1 << 63))) >> FRACTION_BITS;
            let [low, high] = [S::word(self.slide), S::word(self.slide >> 32)];
            let slid = S::mul_low_halves(images, low) + (S::mul_low_halves(images, high) << 32);
            way[0] = way[0] - slid + S::word(self.slide << (IMAGE_BITS - 1));
        }
        for axis in 0..D {
            cells[axis] = if nearest {
                S::signed_to_real(way[axis] << IMAGE_BITS)
                    * S::real(self.units[axis] / f64::from(1 << IMAGE_BITS))
            } else {
                S::signed_to_real(way[axis]) * S::real(self.units[axis])
            };
        }
        cells
    }
}

#[inline(always)]
pub fn square([x, y, z]: [f64; 3]) -> f64 {
    x * x + y * y + z * z
}
