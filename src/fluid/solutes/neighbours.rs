//! The lists of bonds, angles and near pairs, by their places among a rank's beads and ghosts.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::bead::{Entry, Link};
use super::space::{FRACTION_BITS, Space, square};
use crate::config::ForceField;
use crate::fluid::kernels::MAX_WIDTH;
use crate::theory::{BondLaw, PairLaw};

/// The most rows along an axis, whose numbers then fit in half a word.
const MOST_ROWS: f64 = 65535.0;

/// Lists are padded to a multiple of this.
pub const PADDING: usize = 2 * MAX_WIDTH;

/// Groups of `N` beads that share a law.
pub struct List<L, const N: usize> {
    pub law: L,
    /// The last is repeated as padding.
    pub padded: Vec<[u32; N]>,
    pub count: usize,
}

impl<L, const N: usize> List<L, N> {
    fn new(law: L) -> Self {
        Self { law, padded: Vec::new(), count: 0 }
    }

    pub fn groups(&self) -> &[[u32; N]] {
        &self.padded[..self.count]
    }

    fn close(&mut self) {
        self.count = self.padded.len();
        if let Some(&last) = self.padded.last() {
            self.padded.resize(self.count.next_multiple_of(PADDING), last);
        }
    }
}

/// Each group has at least one of the rank's own beads.
pub struct Lists {
    /// One for each type.
    pub bonds: Vec<List<Option<BondLaw>, 2>>,
    pub angles: Vec<List<f64, 3>>,
    /// One for each different law, and for two types of bead the one that they have.
    pub pairs: Vec<List<PairLaw, 2>>,
    pair_list: Vec<Vec<Option<usize>>>,
    /// The distance below which the pairs of each list overlap.
    pub overlaps: Vec<f64>,
    /// The number of places that they were made for.
    pub places: usize,
    indices: FxHashMap<u32, u32>,
}

/// The cell list: rows along x that are at least some range wide and high, with their beads in the order of x. Only
/// rows that have beads cost anything.
pub struct Rows<'a> {
    space: &'a Space,
    /// Along y and z.
    counts: [u64; 2],
}

/// A bead's row in the high half and its x in the low half, and its index.
type Sorted = (u64, u32);

impl<'a> Rows<'a> {
    pub fn new(space: &'a Space, range: f64) -> Self {
        let width = if range > 0.0 { range } else { 2.0 };
        let count = |axis: usize| match space.units[axis] * (1u64 << FRACTION_BITS) as f64 {
            period if axis < space.dimension => (period / width).clamp(1.0, MOST_ROWS) as u64,
            _ => 1,
        };
        Self { space, counts: [count(1), count(2)] }
    }

    pub fn sorted(&self, places: &[Entry], indices: impl Iterator<Item = usize>) -> Vec<Sorted> {
        let key = |index: usize| {
            let [x, y, z] = self.space.folded(places[index].axes());
            let [y, z] = [y * self.counts[0], z * self.counts[1]].map(|scaled| scaled >> FRACTION_BITS);
            ((z * self.counts[0] + y) << 32 | x >> (FRACTION_BITS - 32), index as u32)
        };
        let mut sorted: Vec<_> = indices.map(key).collect();
        sorted.sort_unstable_by_key(|&(key, _)| key);
        sorted
    }

    /// Each row that touches this one and doesn't come before it, once. With it goes what must be added to its x to be
    /// beside this one's, if there is just one such amount.
    fn beside(&self, row: u64) -> impl Iterator<Item = (u64, Option<u32>)> {
        let ([along_y, along_z], slide) = (self.counts, (self.space.slide >> (FRACTION_BITS - 32)) as u32);
        let steps = |count: u64| [0, 1, -1].into_iter().take(count.min(3) as usize);
        let (y, z) = ((row % along_y) as i64, (row / along_y) as i64);
        let wrapped = |place: i64, count: u64| match place {
            ..0 => (count - 1, -1i32),
            _ if place as u64 == count => (0, 1),
            _ => (place as u64, 0),
        };
        let all = steps(along_z).flat_map(move |up| {
            steps(along_y).map(move |across| {
                let (y, images) = wrapped(y + across, along_y);
                let offset = (slide == 0 || along_y > 2).then_some(slide.wrapping_mul(images as u32));
                (wrapped(z + up, along_z).0 * along_y + y, offset)
            })
        });
        all.filter(move |&(other, _)| other >= row)
    }

    /// Shows `visit` every two of some sorted beads that may be within `range`, once.
    fn visit_pairs(&self, sorted: &[Sorted], range: f64, mut visit: impl FnMut(u32, u32)) {
        let reach = range / self.space.sides[0] * (1u64 << 32) as f64 + 2.0;
        let runs: Vec<_> =
            sorted.chunk_by(|a, b| a.0 >> 32 == b.0 >> 32).map(|run| (run[0].0 >> 32, run)).collect();
        for (number, &(row, own)) in runs.iter().enumerate() {
            for (other_row, offset) in self.beside(row) {
                // Rows that are in the list come no further apart than their numbers.
                let later = &runs[number..runs.len().min(number + 1 + (other_row - row) as usize)];
                let Ok(found) = later.binary_search_by_key(&other_row, |&(row, _)| row) else { continue };
                let other = later[found].1;
                let width = if offset.is_some() { (2.0 * reach) as u32 } else { u32::MAX };
                let (mut first, mut earlier) = (0, 0);
                for &(key, bead) in own {
                    let low = (key as u32).wrapping_sub(offset.unwrap_or(0)).wrapping_sub(reach as u32);
                    first = if low < std::mem::replace(&mut earlier, low) { 0 } else { first };
                    first += other[first..].iter().take_while(|&&(key, _)| (key as u32) < low).count();
                    let round = other[first..].iter().chain(&other[..first]);
                    for &(_, partner) in
                        round.take_while(|&&(key, _)| (key as u32).wrapping_sub(low) <= width)
                    {
                        if other_row != row || bead < partner {
                            visit(bead, partner);
                        }
                    }
                }
            }
        }
    }
}

impl Lists {
    pub fn new(field: &ForceField, kt: f64) -> Self {
        let mut pairs: Vec<List<PairLaw, 2>> = Vec::new();
        let mut list_of = |law: PairLaw| {
            pairs.iter().position(|list| list.law == law).unwrap_or_else(|| {
                pairs.push(List::new(law));
                pairs.len() - 1
            })
        };
        let pair_list =
            field.pairs.iter().map(|row| row.iter().map(|law| law.map(&mut list_of)).collect()).collect();
        Self {
            bonds: field.bonds.iter().copied().map(List::new).collect(),
            angles: field.bends.iter().copied().map(List::new).collect(),
            overlaps: pairs.iter().map(|list| list.law.overlap(kt)).collect(),
            places: 0,
            pairs,
            pair_list,
            indices: FxHashMap::default(),
        }
    }

    /// Lists the pairs that are within `skin` of their cutoff.
    pub fn find_pairs(
        &mut self,
        space: &Space,
        skin: f64,
        places: &[Entry],
        [own, ghosts]: [Range<usize>; 2],
    ) {
        let Some(cutoff) = self.pairs.iter().map(|list| list.law.cutoff).reduce(f64::max) else { return };
        self.pairs.iter_mut().for_each(|list| list.padded.clear());
        let (rows, count) = (Rows::new(space, cutoff + skin), own.end as u32);
        rows.visit_pairs(&rows.sorted(places, own.chain(ghosts)), cutoff + skin, |i, j| {
            let [a, b] = [i, j].map(|index| &places[index as usize]);
            let Some(list) = self.pair_list[a.kind()][b.kind()].filter(|_| i.min(j) < count) else { return };
            let list = &mut self.pairs[list];
            // Without a branch, which would be a toss-up.
            let is_far = square(space.between(a.axes(), b.axes(), true)) > (list.law.cutoff + skin).powi(2);
            list.padded.push([i, j]);
            list.padded.truncate(list.padded.len() - usize::from(is_far));
        });
        self.pairs.iter_mut().for_each(List::close);
    }

    /// Lists the `links` of the rank's own beads. Returns whether all their members were found.
    pub fn find_links(&mut self, links: &[Box<[Link]>], places: &[Entry], ghosts: Range<usize>) -> bool {
        if self.bonds.is_empty() && self.angles.is_empty() {
            return true;
        }
        self.indices.clear();
        self.indices.extend((0..links.len()).chain(ghosts).map(|index| (places[index].id(), index as u32)));
        self.bonds.iter_mut().for_each(|list| list.padded.clear());
        self.angles.iter_mut().for_each(|list| list.padded.clear());
        let mut is_whole = true;
        for (index, own) in links.iter().enumerate() {
            'links: for link in own {
                let (mut found, mut is_met) = ([0; 3], false);
                for (place, id) in found.iter_mut().zip(link.members()) {
                    let is_self = *id == places[index].id();
                    let Some(member) =
                        (if is_self { Some(index as u32) } else { self.indices.get(id).copied() })
                    else {
                        is_whole = false;
                        continue 'links;
                    };
                    is_met |= is_self;
                    // The first of its members that is the rank's own lists it.
                    if !is_met && (member as usize) < links.len() {
                        continue 'links;
                    }
                    *place = member;
                }
                match link.members().len() {
                    2 => self.bonds[link.kind as usize].padded.push([found[0], found[1]]),
                    _ => self.angles[link.kind as usize].padded.push(found),
                }
            }
        }
        self.bonds.iter_mut().for_each(List::close);
        self.angles.iter_mut().for_each(List::close);
        is_whole
    }

    /// Every index in every list.
    pub fn members(&self) -> impl Iterator<Item = u32> {
        let bonds = self.bonds.iter().flat_map(|list| list.groups().as_flattened());
        let angles = self.angles.iter().flat_map(|list| list.groups().as_flattened());
        bonds.chain(angles).chain(self.pairs.iter().flat_map(|list| list.groups().as_flattened())).copied()
    }
}
