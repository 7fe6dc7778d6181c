//! Parcels between neighbouring patches on one node, through shared memory.
//!
//! It costs only the cache misses, where MPI also copies and matches. Where there is none, or a parcel is
//! too long for it, MPI carries the parcel.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use memmap2::MmapRaw;
use tempfile::NamedTempFile;

use super::comm::Comm;
use super::launcher::variable;
use super::meeting_point::MeetingPoint;

const FOLDER: &str = "/dev/shm";
/// Set to 1, this variable leaves everything to MPI.
const SWITCH: &str = "SRD_MPI_NO_SHARED_MEMORY";

/// A slot is a header, alone on a pair of cache lines, and then the parcel. Each rank writes two
/// slots for each of its neighbours.
const HEADER_BYTES: usize = 128;
const MAX_SLOT_BYTES: usize = 1 << 20;

/// Two slots, one after the other.
#[derive(Clone, Copy)]
struct Slots {
    start: usize,
    bytes: usize,
}

impl Slots {
    /// The longest parcel, in `u32`s.
    fn capacity(&self) -> usize {
        (self.bytes - HEADER_BYTES) / 4
    }
}

/// One rank's end of a channel to a neighbour. Both ends must post and collect in turn.
///
/// Each end writes its two slots alternately. By the time it comes back to one, it has collected a
/// parcel that the other end posted after reading that slot.
pub struct SharedMemoryChannel {
    /// The rank at the other end.
    pub peer: usize,
    memory: Arc<MmapRaw>,
    /// This end's slots, and the other end's.
    own: Slots,
    other: Slots,
    posted: u32,
    collected: u32,
}

impl SharedMemoryChannel {
    /// A channel to each of the `neighbours` that shares this node, for parcels of that many words. If the
    /// whole group does, it gets a meeting point too.
    pub fn connect(group: &Comm, neighbours: &[(usize, usize)]) -> (Vec<Self>, Option<MeetingPoint>) {
        let node = group.node();
        let gathered = node.gather((group.rank(), neighbours.to_vec()));
        let members = node.on_root(|| gathered);
        let (mut slots, mut end) = (BTreeMap::new(), MeetingPoint::BYTES);
        for (from, neighbours) in &members {
            for &(to, words) in
                neighbours.iter().filter(|(to, _)| members.iter().any(|member| member.0 == *to))
            {
                let bytes = (HEADER_BYTES + 4 * words).next_multiple_of(4096);
                if bytes <= MAX_SLOT_BYTES {
                    slots.insert((*from, to), Slots { start: end, bytes });
                    end += 2 * bytes;
                }
            }
        }
        let Some(memory) = share_memory(&node, end) else { return Default::default() };
        let open = |&(peer, _): &(usize, usize)| {
            let (own, other) = (*slots.get(&(group.rank(), peer))?, *slots.get(&(peer, group.rank()))?);
            Some(Self { peer, memory: memory.clone(), own, other, posted: 0, collected: 0 })
        };
        let meeting_point = (node.size() == group.size())
            .then(|| MeetingPoint::new(memory.clone(), group.size(), group.connected().is_crowded()));
        (neighbours.iter().filter_map(open).collect(), meeting_point)
    }

    /// The header of the `number`th parcel in `slots`, and where the parcel lies.
    fn slot(&self, slots: Slots, number: u32) -> (&AtomicU64, *mut u32) {
        // SAFETY: the slot lies within the mapping and is aligned. Headers are only used atomically.
        unsafe {
            let slot = self.memory.as_mut_ptr().add(slots.start + number as usize % 2 * slots.bytes);
            (AtomicU64::from_ptr(slot.cast()), slot.add(HEADER_BYTES).cast())
        }
    }

    /// Posts a parcel of `length` words, made of `first` and the `rest`. If it is too long, posts only
    /// word of that, and returns false.
    pub fn post<'a>(&mut self, length: usize, first: &[u32], rest: impl Iterator<Item = &'a [u32]>) -> bool {
        assert!(self.posted == self.collected, "the other end may still be reading");
        self.posted = self.posted.wrapping_add(1);
        let (header, words) = self.slot(self.own, self.posted);
        let (fits, length) = (length <= self.own.capacity(), length.min(self.own.capacity() + 1));
        if fits {
            // SAFETY: the slot has room, and the other end is done with it.
            let (start, mut room) =
                unsafe { std::slice::from_raw_parts_mut(words, length) }.split_at_mut(first.len());
            start.copy_from_slice(first);
            rest.for_each(|part| {
                room.split_off_mut(..part.len())
                    .expect("the length is that of all parts")
                    .copy_from_slice(part)
            });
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
        (length <= self.other.capacity()).then(|| unsafe { std::slice::from_raw_parts(words, length) })
    }
}

/// Zeroed memory that all ranks of `node` have mapped, or `None` on all of them.
fn share_memory(node: &Comm, bytes: usize) -> Option<Arc<MmapRaw>> {
    if node.size() == 1 {
        return None;
    }
    // The file loses its name on return, so a job that is killed later leaves nothing behind.
    let is_wanted = variable(SWITCH) != Some(1);
    let file = (node.is_root() && is_wanted).then(|| create(bytes).ok()).flatten();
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
