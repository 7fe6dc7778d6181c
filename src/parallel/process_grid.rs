//! How one box is cut among ranks.

use std::ops::Range;

/// Part `index` of `total` things cut into `parts` runs whose lengths differ by one at most.
pub fn share(total: usize, parts: usize, index: usize) -> Range<usize> {
    total * index / parts..total * (index + 1) / parts
}

/// The parts that the rows of a layer are cut into, and those of the layers. x is never cut. With one
/// part of the rows the domains are slabs, and else pencils. Ranks count along the rows first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProcessGrid(pub [usize; 2]);

impl ProcessGrid {
    pub const WHOLE: Self = Self([1, 1]);

    pub fn size(&self) -> usize {
        self.0[0] * self.0[1]
    }

    pub fn has_pencils(&self) -> bool {
        self.0[0] > 1
    }

    pub fn place_of(&self, rank: usize) -> [usize; 2] {
        [rank % self.0[0], rank / self.0[0]]
    }

    #[inline(always)]
    pub fn rank_at(&self, [along_rows, along_layers]: [usize; 2]) -> usize {
        along_layers * self.0[0] + along_rows
    }

    /// The rank that many places away, round the box.
    pub fn step_from(&self, rank: usize, steps: [isize; 2]) -> usize {
        let place = self.place_of(rank);
        self.rank_at(
            [0, 1]
                .map(|axis| (place[axis] as isize + steps[axis]).rem_euclid(self.0[axis] as isize) as usize),
        )
    }

    /// The steps of up to that many places along each axis, and no further than halfway round.
    pub fn steps_within(&self, hops: [usize; 2]) -> impl Iterator<Item = [isize; 2]> + use<> {
        let [rows, layers] = [0, 1].map(|axis| hops[axis].min(self.0[axis] / 2) as isize);
        (-layers..=layers).flat_map(move |layer| (-rows..=rows).map(move |row| [row, layer]))
    }

    /// The other ranks that those steps reach, each once and in order.
    pub fn ranks_within(&self, rank: usize, hops: [usize; 2]) -> Vec<usize> {
        let reached = self.steps_within(hops).map(|step| self.step_from(rank, step));
        let mut ranks: Vec<_> = reached.filter(|&peer| peer != rank).collect();
        ranks.sort_unstable();
        ranks.dedup();
        ranks
    }

    /// The fewest places between two along one axis.
    pub fn hops(&self, axis: usize, from: usize, to: usize) -> usize {
        from.abs_diff(to).min(self.0[axis] - from.abs_diff(to))
    }

    /// The ranks along each axis of a box of that dimension, as `run.grid` gives them.
    pub fn along_axes(&self, dimension: usize) -> Vec<usize> {
        [1].into_iter().chain(self.0[3 - dimension..].iter().copied()).collect()
    }

    pub fn from_axes(ranks: &[usize]) -> Self {
        match *ranks {
            [_, rows, layers] => Self([rows, layers]),
            [_, layers] => Self([1, layers]),
            _ => Self::WHOLE,
        }
    }
}
