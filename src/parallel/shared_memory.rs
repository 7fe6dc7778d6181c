//! Parcels between neighbouring slabs on one node, through shared memory.
//!
//! MPI takes some 10 µs over a parcel of 10 kB, a quarter of a small slab's step. Shared memory costs
//! only the cache misses. Where there is none, or a parcel is too long for it, MPI carries the parcel.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use memmap2::MmapRaw;
use tempfile::NamedTempFile;

use super::comm::Comm;

const FOLDER: &str = "/dev/shm";

/// A slot is a header, alone on a pair of cache lines, and then the parcel. Each rank writes two
/// slots for each of its two neighbours.
const HEADER_BYTES: usize = 128;
const MAX_SLOT_BYTES: usize = 1 << 20;

/// One rank's end of a channel to a neighbour. Both ends must post and collect in turn.
///
/// Each end writes its two slots alternately. By the time it comes back to one, it has collected a
/// parcel that the other end posted after reading that slot.
pub struct SharedMemoryChannel {
    /// The rank at the other end.
    pub peer: usize,
    memory: Arc<MmapRaw>,
    slot_bytes: usize,
    /// Where this end's slots start, and the other end's.
    own: usize,
    other: usize,
    posted: u32,
    collected: u32,
}

impl SharedMemoryChannel {
    /// A channel for parcels of about `words` words to each neighbour in the ring of `group` that
    /// shares this node.
    pub fn connect(group: &Comm, words: usize) -> Vec<Self> {
        let slot_bytes = (HEADER_BYTES + 4 * words).next_multiple_of(4096);
        if slot_bytes > MAX_SLOT_BYTES {
            return Vec::new();
        }
        let node = group.node();
        let gathered = node.gather(group.rank());
        let members = node.on_root(|| gathered);
        let Some(memory) = share_memory(&node, node.size() * 4 * slot_bytes) else { return Vec::new() };
        let (rank, size) = (group.rank(), group.size());
        let neighbours = [(rank + size - 1) % size, (rank + 1) % size];
        let open = |side: usize| {
            let place = members.iter().position(|&member| member == neighbours[side])?;
            // Two slabs are each other's neighbour on both sides, and use one channel.
            let facing = if size == 2 { side } else { 1 - side };
            let start = |place: usize, side: usize| (4 * place + 2 * side) * slot_bytes;
            let (own, other) = (start(node.rank(), side), start(place, facing));
            Some(Self {
                peer: neighbours[side],
                memory: memory.clone(),
                slot_bytes,
                own,
                other,
                posted: 0,
                collected: 0,
            })
        };
        (0..size.min(3) - 1).filter_map(open).collect()
    }

    /// The header of the `number`th parcel from the slots at `start`, and where the parcel lies.
    fn slot(&self, start: usize, number: u32) -> (&AtomicU64, *mut u32) {
        // SAFETY: the slot lies within the mapping and is aligned. Headers are only used atomically.
        unsafe {
            let slot = self.memory.as_mut_ptr().add(start + number as usize % 2 * self.slot_bytes);
            (AtomicU64::from_ptr(slot.cast()), slot.add(HEADER_BYTES).cast())
        }
    }

    /// The longest parcel, in `u32`s.
    fn capacity(&self) -> usize {
        (self.slot_bytes - HEADER_BYTES) / 4
    }

    /// Posts a parcel made of `parts`. If it is too long, posts only word of that, and returns false.
    pub fn post(&mut self, parts: &[&[u32]]) -> bool {
        assert!(self.posted == self.collected, "the other end may still be reading");
        self.posted = self.posted.wrapping_add(1);
        let (header, mut words) = self.slot(self.own, self.posted);
        let length = parts.iter().map(|part| part.len()).sum::<usize>().min(self.capacity() + 1);
        let fits = length <= self.capacity();
        for part in parts.iter().filter(|_| fits) {
            // SAFETY: the slot has room, and the other end is done with it.
            unsafe {
                words.copy_from_nonoverlapping(part.as_ptr(), part.len());
                words = words.add(part.len());
            }
        }
        header.store(u64::from(self.posted) << 32 | length as u64, Ordering::Release);
        fits
    }

    /// Returns the next parcel, or `None` if it was too long. Until it is there, calls `idle` with
    /// the number of calls before.
    pub fn collect(&mut self, idle: impl Fn(u32)) -> Option<&[u32]> {
        self.collected = self.collected.wrapping_add(1);
        assert!(self.posted == self.collected, "a parcel is posted before one is collected");
        let ((header, words), mut turns) = (self.slot(self.other, self.collected), 0);
        let length = loop {
            match header.load(Ordering::Acquire) {
                header if (header >> 32) as u32 == self.collected => break header as u32 as usize,
                _ => idle(turns),
            }
            turns = turns.saturating_add(1);
        };
        // SAFETY: the other end has written that many words. It leaves them alone until this end
        // posts again, which the borrow of `self` prevents.
        (length <= self.capacity()).then(|| unsafe { std::slice::from_raw_parts(words, length) })
    }
}

/// Zeroed memory that all ranks of `node` have mapped, or `None` on all of them.
fn share_memory(node: &Comm, bytes: usize) -> Option<Arc<MmapRaw>> {
    if node.size() == 1 {
        return None;
    }
    // The file loses its name on return, so a job that is killed later leaves nothing behind.
    let file = node.is_root().then(|| create(bytes).ok()).flatten();
    let path: Option<PathBuf> = node.on_root(|| file.as_ref().map(|file| file.path().into()));
    node.agree(map(&path?).map_err(drop)).ok().map(Arc::new)
}

fn create(bytes: usize) -> io::Result<NamedTempFile> {
    // MPI keeps sparse files here, and crashes if they can't grow.
    let space = rustix::fs::statvfs(FOLDER)?;
    if bytes as u64 > space.f_bavail.saturating_mul(space.f_frsize) / 8 {
        return Err(io::ErrorKind::StorageFull.into());
    }
    let mut file = tempfile::Builder::new().prefix("srd-mpi-").rand_bytes(16).tempfile_in(FOLDER)?;
    // Written out, so that a full folder is an error now and not a fault later.
    io::copy(&mut io::Read::take(io::repeat(0), bytes as u64), &mut file)?;
    Ok(file)
}

fn map(path: &Path) -> io::Result<MmapRaw> {
    MmapRaw::map_raw(&File::options().read(true).write(true).open(path)?)
}
