//! The wave vectors up to some |k|, one of each pair k and −k, in a fixed order.
//!
//! Axes are those of the grid here: x, the rows and the layers. In 2D there is one row.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::config::Fluid;

/// The modes that differ only in their index along the layers.
#[derive(Clone, Debug)]
pub struct Column {
    pub x: i32,
    pub row: i32,
    pub layers: Range<i32>,
}

impl Column {
    pub fn modes(&self) -> impl Iterator<Item = [i32; 3]> + use<> {
        let Self { x, row, .. } = *self;
        self.layers.clone().map(move |layer| [x, row, layer])
    }
}

/// Something with an entry for each axis of the box, along those of the grid.
pub fn along_grid<T: Copy>(entries: &[T], absent: T) -> [T; 3] {
    [entries[0], if entries.len() == 3 { entries[1] } else { absent }, entries[entries.len() - 1]]
}

#[derive(Clone, Copy)]
pub struct Lattice {
    pub cells: [usize; 3],
    /// The highest index along each axis.
    pub reach: [usize; 3],
    k_max: f64,
}

impl Lattice {
    pub fn new(fluid: &Fluid, k_max: f64) -> Self {
        Self { cells: along_grid(&fluid.cells, 1), reach: along_grid(&fluid.reach(k_max), 0), k_max }
    }

    pub fn wave_vector(&self, mode: [i32; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| TAU * f64::from(mode[axis]) / self.cells[axis] as f64)
    }

    /// Those with any modes, by x and then by row.
    pub fn columns(self) -> impl Iterator<Item = Column> {
        let [xs, rows, layers] = self.reach.map(|index| index as i32);
        let pairs =
            (0..=xs).flat_map(move |x| (if x == 0 { 0 } else { -rows }..=rows).map(move |row| (x, row)));
        pairs.filter_map(move |(x, row)| {
            let [along_x, along_rows, unit] = self.wave_vector([x, row, 1]);
            let left = self.k_max * self.k_max * (1.0 + 1e-9) - along_x * along_x - along_rows * along_rows;
            let last = ((left.max(0.0).sqrt() / unit) as i32).min(layers);
            let first = if (x, row) == (0, 0) { 1 } else { -last };
            (left >= 0.0 && first <= last).then_some(Column { x, row, layers: first..last + 1 })
        })
    }
}
