//! Zeroed, aligned memory for the large arrays.

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::error::{Error, Result};

const HUGE_PAGE: usize = 2 << 20;

/// An anonymous mapping: running out is an error rather than an abort, pages that are never
/// touched cost nothing, and huge pages spare the TLB.
pub struct Buffer {
    map: MmapMut,
    start: usize,
    bytes: usize,
}

impl Buffer {
    /// At least `bytes` of zeros. `purpose` completes "cannot allocate ... for".
    pub fn zeroed(bytes: usize, purpose: &str) -> Result<Self> {
        let bytes = bytes.next_multiple_of(64);
        let map = MmapMut::map_anon(bytes + 2 * HUGE_PAGE).map_err(|cause| {
            let megabytes = bytes.div_ceil(1_000_000);
            Error::Failure(format!("cannot allocate {megabytes} MB for {purpose}: {cause}"))
        })?;
        // Only a hint: a kernel without huge pages is slower, not wrong.
        #[cfg(target_os = "linux")]
        map.advise(memmap2::Advice::HugePage).ok();
        let start = map.as_ptr().align_offset(HUGE_PAGE);
        Ok(Self { map, start, bytes })
    }

    /// The first `count` elements as `A`, and the rest as `B`.
    #[inline(always)]
    pub fn split<A: Pod, B: Pod>(&self, count: usize) -> (&[A], &[B]) {
        let (a, b) = self.map[self.start..][..self.bytes].split_at(count * size_of::<A>());
        (bytemuck::cast_slice(a), bytemuck::cast_slice(b))
    }

    #[inline(always)]
    pub fn split_mut<A: Pod, B: Pod>(&mut self, count: usize) -> (&mut [A], &mut [B]) {
        let (a, b) = self.map[self.start..][..self.bytes].split_at_mut(count * size_of::<A>());
        (bytemuck::cast_slice_mut(a), bytemuck::cast_slice_mut(b))
    }
}
