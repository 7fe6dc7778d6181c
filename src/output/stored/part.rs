//! One patch's particles on disk: chunks, back to back, each with its columns one after another.
//! They go straight from the particle arrays to the file, with no copy. Chunks with the histories of the
//! rank's modes follow them, and then chunks of packed beads.

use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::versioned::Unreadable;
use crate::codec::named;
use crate::fluid::{Domain, Patch};
use crate::measure::StoredHistories;
use crate::output::files::disk;

const _: () = assert!(cfg!(target_endian = "little"), "stored arrays are little-endian");

const CHUNK_PARTICLES: usize = 1 << 16;
const CHUNK_BEADS: usize = 1 << 12;
const CHUNK_MODES: usize = 1 << 11;

/// The manifest's description of a part.
#[derive(Clone, Serialize, Deserialize)]
pub struct Part {
    chunks: Vec<Chunk>,
    histories: Vec<HistoryChunk>,
    beads: Vec<Chunk>,
}

named!(Part { chunks } later { histories, beads });

#[derive(Clone, Serialize, Deserialize)]
struct HistoryChunk {
    bytes: u32,
    modes: Range<u64>,
    checksum: u64,
}

named!(HistoryChunk { bytes, modes, checksum });

#[derive(Clone, Serialize, Deserialize)]
struct Chunk {
    bytes: u32,
    /// Where its particles lie, so that a patch reads only the chunks that it needs.
    layers: Range<usize>,
    rows: Option<Range<usize>>,
    checksum: u64,
}

named!(Chunk { bytes, layers, checksum } later { rows });

impl Chunk {
    fn touches(&self, domain: &Domain) -> bool {
        domain.layers.overlaps(&self.layers)
            && self.rows.as_ref().is_none_or(|rows| domain.rows.overlaps(rows))
    }
}

impl Part {
    pub fn write(path: &Path, patch: &Patch, histories: &StoredHistories) -> io::Result<Self> {
        let mut file = disk::create_new(path)?;
        let mut chunks = Vec::new();
        for first in (0..patch.len()).step_by(CHUNK_PARTICLES) {
            let range = first..patch.len().min(first + CHUNK_PARTICLES);
            let (mut hasher, mut bytes) = (Xxh3Default::new(), 0);
            for column in patch.raw_columns(range.clone()) {
                hasher.update(column);
                file.write_all(column)?;
                bytes += column.len() as u32;
            }
            // Starts the disk on what is written so far, and keeps it from filling the page cache.
            #[cfg(target_os = "linux")]
            if chunks.len() % 8 == 7 {
                rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed).ok();
            }
            let [rows, layers] = patch.extent_of(range);
            chunks.push(Chunk { bytes, layers, rows: Some(rows), checksum: hasher.digest() });
        }
        let (each, modes) = (bytes_per_mode(histories), histories.modes.clone().step_by(CHUNK_MODES));
        let histories = histories.bytes.chunks(CHUNK_MODES * each).zip(modes).map(|(bytes, first)| {
            let modes = first..first + (bytes.len() / each) as u64;
            file.write_all(bytes).map(|()| HistoryChunk {
                bytes: bytes.len() as u32,
                modes,
                checksum: xxh3_64(bytes),
            })
        });
        let histories = histories.collect::<io::Result<_>>()?;
        let beads = patch.beads().into_iter().flat_map(|beads| {
            (0..beads.len())
                .step_by(CHUNK_BEADS)
                .map(|first| beads.packed(first..beads.len().min(first + CHUNK_BEADS)))
        });
        let beads = beads.map(|(words, [rows, layers])| {
            let bytes: &[u8] = bytemuck::cast_slice(&words);
            file.write_all(bytes).map(|()| Chunk {
                bytes: bytes.len() as u32,
                layers,
                rows: Some(rows),
                checksum: xxh3_64(bytes),
            })
        });
        let beads = beads.collect::<io::Result<_>>()?;
        disk::close(file)?;
        Ok(Self { chunks, histories, beads })
    }

    /// The size and the checksum of each chunk, in the order of the file.
    fn stretches(&self) -> impl Iterator<Item = (u32, u64)> {
        let histories = self.histories.iter().map(|chunk| (chunk.bytes, chunk.checksum));
        let stretch = |chunk: &Chunk| (chunk.bytes, chunk.checksum);
        self.chunks.iter().map(stretch).chain(histories).chain(self.beads.iter().map(stretch))
    }

    pub fn bytes(&self) -> u64 {
        self.stretches().map(|(bytes, _)| u64::from(bytes)).sum()
    }

    pub fn verify(&self, path: &Path) -> Result<(), Unreadable> {
        self.read(path, |_| true, |_, _| {})
    }

    /// Hands `take` each chunk of particles that touches `domain`.
    pub fn read_particles(
        &self,
        path: &Path,
        domain: &Domain,
        mut take: impl FnMut(&[u8]),
    ) -> Result<(), Unreadable> {
        let touches = |number: usize| self.chunks.get(number).is_some_and(|chunk| chunk.touches(domain));
        self.read(path, touches, |_, bytes| take(bytes))
    }

    /// Hands `take` each chunk of beads that touches `domain`.
    pub fn read_beads(
        &self,
        path: &Path,
        domain: &Domain,
        mut take: impl FnMut(&[u32]),
    ) -> Result<(), Unreadable> {
        let chunk =
            |number: usize| self.beads.get(number.checked_sub(self.chunks.len() + self.histories.len())?);
        let touches = |number: usize| chunk(number).is_some_and(|chunk| chunk.touches(domain));
        self.read(path, touches, |_, bytes| take(&bytemuck::pod_collect_to_vec(bytes)))
    }

    /// Fills in those of the `histories` that it has.
    pub fn read_histories(&self, path: &Path, histories: &mut StoredHistories) -> Result<(), Unreadable> {
        let (each, own) = (bytes_per_mode(histories), histories.modes.clone());
        let overlap = |number: usize| {
            let modes = &self.histories.get(number.checked_sub(self.chunks.len())?)?.modes;
            Some((modes.start, modes.start.max(own.start)..modes.end.min(own.end)))
                .filter(|(_, both)| !both.is_empty())
        };
        self.read(
            path,
            |number| overlap(number).is_some(),
            |number, bytes| {
                let Some((first, both)) = overlap(number) else { return };
                let within =
                    |first: u64| (both.start - first) as usize * each..(both.end - first) as usize * each;
                histories.bytes[within(own.start)].copy_from_slice(&bytes[within(first)]);
            },
        )
    }

    /// Checks each chunk that is `wanted` by its number, and hands it to `take`.
    fn read(
        &self,
        path: &Path,
        wanted: impl Fn(usize) -> bool,
        mut take: impl FnMut(usize, &[u8]),
    ) -> Result<(), Unreadable> {
        if !(0..self.stretches().count()).any(&wanted) {
            return Ok(());
        }
        let unreadable = |cause: io::Error| Unreadable::io(path, &cause);
        let file = disk::open(path).map_err(unreadable)?.ok_or_else(|| Unreadable::missing(path))?;
        let (mut buffer, mut offset) = (Vec::new(), 0);
        for (number, (bytes, checksum)) in self.stretches().enumerate() {
            if wanted(number) {
                buffer.resize(bytes as usize, 0);
                file.read_exact_at(&mut buffer, offset).map_err(unreadable)?;
                if xxh3_64(&buffer) != checksum {
                    return Err(Unreadable::damaged(
                        path,
                        format!("is damaged: the checksum of the chunk at byte {offset} is wrong"),
                    ));
                }
                take(number, &buffer);
            }
            offset += u64::from(bytes);
        }
        Ok(())
    }
}

/// 1 where there are no modes.
fn bytes_per_mode(StoredHistories { modes, bytes }: &StoredHistories) -> usize {
    bytes.len().checked_div((modes.end - modes.start) as usize).unwrap_or(1)
}
