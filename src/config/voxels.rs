//! A block of voxels with one bit each.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Rows run along x, and each starts a new word.
#[derive(Clone, Serialize, Deserialize)]
pub struct Voxels {
    /// 1 beyond the dimension.
    pub shape: [usize; 3],
    row_words: usize,
    words: Vec<u64>,
}

impl Voxels {
    /// None is set.
    pub fn new(shape: [usize; 3]) -> Self {
        let row_words = shape[0].div_ceil(64);
        Self { shape, row_words, words: vec![0; row_words * shape[1] * shape[2]] }
    }

    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// The voxels that are set.
    pub fn count(&self) -> u64 {
        self.words.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    /// Whether any is set in both.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.words.iter().zip(&other.words).any(|(own, other)| own & other != 0)
    }

    pub fn checksum(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64_with_seed(
            bytemuck::cast_slice(&self.words),
            (self.shape[0] << 32 | self.shape[1]) as u64,
        )
    }

    /// All bits, and how far apart those of neighbours are along each axis.
    #[inline(always)]
    pub fn bits(&self) -> (&[u64], [usize; 3]) {
        (&self.words, [1, 64 * self.row_words, 64 * self.row_words * self.shape[1]])
    }

    #[inline(always)]
    fn row_start(&self, y: usize, z: usize) -> usize {
        (z * self.shape[1] + y) * self.row_words
    }

    #[inline(always)]
    pub fn row(&self, y: usize, z: usize) -> &[u64] {
        &self.words[self.row_start(y, z)..][..self.row_words]
    }

    #[inline(always)]
    pub fn get(&self, [x, y, z]: [usize; 3]) -> bool {
        self.words[self.row_start(y, z) + x / 64] >> (x % 64) & 1 == 1
    }

    /// Sets one if `is_set`, and else leaves it as it is.
    #[inline(always)]
    pub fn mark(&mut self, [x, y, z]: [usize; 3], is_set: bool) {
        let word = self.row_start(y, z) + x / 64;
        self.words[word] |= u64::from(is_set) << (x % 64);
    }

    /// Sets a stretch of one row.
    #[inline]
    pub fn fill(&mut self, xs: Range<usize>, y: usize, z: usize) {
        let (start, mut x) = (self.row_start(y, z), xs.start);
        while x < xs.end {
            let length = (xs.end - x).min(64 - x % 64);
            self.words[start + x / 64] |= u64::MAX >> (64 - length) << (x % 64);
            x += length;
        }
    }

    /// The y and z of each row, in their order.
    pub fn rows(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let [_, rows, layers] = self.shape;
        (0..layers).flat_map(move |z| (0..rows).map(move |y| (y, z)))
    }

    /// The stretches of one row that are set.
    pub fn runs(&self, y: usize, z: usize) -> impl Iterator<Item = Range<usize>> {
        let (row, length, mut at) = (self.row(y, z), self.shape[0], 0);
        let next = move |mut x: usize, flip: u64| {
            while x < length && (row[x / 64] ^ flip) >> (x % 64) == 0 {
                x = (x + 1).next_multiple_of(64);
            }
            row.get(x / 64)
                .map_or(x, |word| x + ((word ^ flip) >> (x % 64)).trailing_zeros() as usize)
                .min(length)
        };
        std::iter::from_fn(move || {
            let start = next(at, 0);
            at = next(start, u64::MAX);
            (start < length).then_some(start..at)
        })
    }

    pub fn inverted(mut self) -> Self {
        let last = u64::MAX >> (64 * self.row_words - self.shape[0]);
        for row in self.words.chunks_mut(self.row_words) {
            row.iter_mut().for_each(|word| *word = !*word);
            row[self.row_words - 1] &= last;
        }
        self
    }
}
