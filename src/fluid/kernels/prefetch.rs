//! Fetching what a pass will soon need. The requests are spread over its loops, since a core can wait
//! for only some twenty lines at a time.

use std::sync::LazyLock;

use super::simd::Simd;
use crate::fluid::particles::BUNDLE;

/// The bundles that a pass works on while a line comes from memory.
pub const LAG: usize = 2;

/// A core's second-level cache, up to the largest that was tuned for. The least usual one if the processor doesn't tell.
pub static OWN_CACHE_BYTES: LazyLock<usize> = LazyLock::new(|| {
    #[cfg(target_arch = "x86_64")]
    if let kibibytes @ 1.. = std::arch::x86_64::__cpuid(0x8000_0006).ecx >> 16 {
        return 1024 * kibibytes.min(1024) as usize;
    }
    512 * 1024
});

/// The entries that one table has for the cells of a bundle.
#[derive(Clone, Copy)]
pub struct Entries<'a> {
    pub table: *const u64,
    pub words: usize,
    pub cells: &'a [u32; BUNDLE],
}

impl Entries<'_> {
    /// Fetches the first `words` of those of one vector.
    #[inline(always)]
    pub fn prefetch<S: Simd>(&self, lane: usize, words: usize) {
        for &cell in &self.cells[lane..][..S::WIDTH] {
            let entry = self.table.wrapping_byte_add((cell as usize).wrapping_mul(2 * self.words));
            for word in (0..words).step_by(8) {
                S::prefetch(entry.wrapping_add(word));
            }
            if !words.is_power_of_two() && !words.is_multiple_of(8) {
                S::prefetch(entry.wrapping_add(words - 1));
            }
        }
    }
}

/// Fetches a column's entries for the vector at `lane`, that many bundles further on.
#[inline(always)]
pub fn prefetch_column<S: Simd, T>(column: &[T; BUNDLE], lane: usize, bundles: usize) {
    S::prefetch(column.as_ptr().wrapping_add(bundles * BUNDLE + lane));
}
