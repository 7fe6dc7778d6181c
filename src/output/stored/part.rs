//! One patch's particles on disk: chunks, back to back, each with its columns one after another.
//! They go straight from the particle arrays to the file, with no copy.

use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::versioned::Unreadable;
use crate::codec::named;
use crate::fluid::{Domain, Patch};
use crate::output::files::disk;

const _: () = assert!(cfg!(target_endian = "little"), "stored arrays are little-endian");

const CHUNK_PARTICLES: usize = 1 << 16;

/// The manifest's description of a part.
#[derive(Clone, Serialize, Deserialize)]
pub struct Part {
    chunks: Vec<Chunk>,
}

named!(Part { chunks });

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
    pub fn write(path: &Path, patch: &Patch) -> io::Result<Self> {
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
        disk::close(file)?;
        Ok(Self { chunks })
    }

    pub fn bytes(&self) -> u64 {
        self.chunks.iter().map(|chunk| u64::from(chunk.bytes)).sum()
    }

    /// Checks each chunk that touches `domain`, or all of them, and hands it to `take`.
    pub fn read(
        &self,
        path: &Path,
        domain: Option<&Domain>,
        mut take: impl FnMut(&[u8]),
    ) -> Result<(), Unreadable> {
        let wanted = |chunk: &Chunk| domain.is_none_or(|domain| chunk.touches(domain));
        if !self.chunks.iter().any(wanted) {
            return Ok(());
        }
        let unreadable = |cause: io::Error| Unreadable::io(path, &cause);
        let file = disk::open(path).map_err(unreadable)?.ok_or_else(|| Unreadable::missing(path))?;
        let (mut buffer, mut offset) = (Vec::new(), 0);
        for chunk in &self.chunks {
            if wanted(chunk) {
                buffer.resize(chunk.bytes as usize, 0);
                file.read_exact_at(&mut buffer, offset).map_err(unreadable)?;
                if xxh3_64(&buffer) != chunk.checksum {
                    return Err(Unreadable::damaged(
                        path,
                        format!("is damaged: the checksum of the chunk at byte {offset} is wrong"),
                    ));
                }
                take(&buffer);
            }
            offset += u64::from(chunk.bytes);
        }
        Ok(())
    }
}
