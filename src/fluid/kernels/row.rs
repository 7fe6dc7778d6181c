//! One entry of a cell table in each lane, as vectors of words.

use super::simd::{MAX_WIDTH, Simd};

/// The words of the longest entry.
pub const MOST_WORDS: usize = 24;

/// Repeats `body` for the first word of each four. A loop this long might not be unrolled, and would
/// then keep the words in memory.
macro_rules! each_quad {
    ($first:ident in $words:expr => $body:block) => {
        each_quad!($first in $words => $body 0 4 8 12 16 20)
    };
    ($first:ident in $words:expr => $body:block $($start:literal)+) => {
        $(let $first: usize = $start;
        if $first < $words $body)+
    };
}

/// Words that are put or taken in order. Once inlined, each is just a register.
pub struct Row<S: Simd> {
    words: [S::Word; MOST_WORDS],
    next: usize,
}

impl<S: Simd> Row<S> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { words: [S::word(0); MOST_WORDS], next: 0 }
    }

    #[inline(always)]
    pub fn put(&mut self, word: S::Word) {
        self.words[self.next] = word;
        self.next += 1;
    }

    #[inline(always)]
    pub fn put_all<const N: usize>(&mut self, words: [S::Word; N]) {
        for i in 0..N {
            self.put(words[i]);
        }
    }

    #[inline(always)]
    pub fn put_reals<const N: usize>(&mut self, values: [S::Real; N]) {
        for i in 0..N {
            self.put(S::bits(values[i]));
        }
    }

    #[inline(always)]
    pub fn take(&mut self) -> S::Word {
        self.next += 1;
        self.words[self.next - 1]
    }

    #[inline(always)]
    pub fn take_reals<const N: usize>(&mut self) -> [S::Real; N] {
        let mut values = [S::real(0.0); N];
        for i in 0..N {
            values[i] = S::from_bits(self.take());
        }
        values
    }

    #[inline(always)]
    fn quad(&self, first: usize) -> [S::Word; 4] {
        [self.words[first], self.words[first + 1], self.words[first + 2], self.words[first + 3]]
    }

    /// Reads entries of an even number of `words`.
    ///
    /// # Safety
    /// `entries` must point to that many readable words for each lane.
    #[inline(always)]
    pub unsafe fn gather(words: usize, entries: &[*mut u64; MAX_WIDTH]) -> Self {
        let mut row = Self::new();
        each_quad!(first in words => {
            // SAFETY: passed on to the caller.
            row.put_all(unsafe { S::gather((words - first).min(4), |lane| entries[lane].add(first)) });
        });
        Self { next: 0, ..row }
    }

    /// Adds its first `words`, a multiple of four, to entries. Lanes may share one.
    ///
    /// # Safety
    /// `entries` must point to that many writable words for each lane.
    #[inline(always)]
    pub unsafe fn add_to(&self, words: usize, entries: &[*mut u64; MAX_WIDTH]) {
        each_quad!(first in words => {
            // SAFETY: passed on to the caller.
            unsafe { S::scatter_add(self.quad(first), |lane| entries[lane].add(first)) };
        });
    }

    /// Writes entries of an even number of `words`, back to back.
    #[inline(always)]
    pub fn store(&self, words: usize, to: &mut [u64]) {
        let to = &mut to[..words * S::WIDTH];
        if words == 2 {
            return S::store2(to, [self.words[0], self.words[1]]);
        }
        each_quad!(first in words => {
            let (mut entries, length) = ([[0; 4]; MAX_WIDTH], (words - first).min(4));
            S::store4(entries.as_flattened_mut(), self.quad(first));
            for lane in 0..S::WIDTH {
                to[lane * words + first..][..length].copy_from_slice(&entries[lane][..length]);
            }
        });
    }
}
