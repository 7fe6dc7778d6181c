//! Particle snapshots as a GSD file (file layer 2.0, schema `hoomd` 1.4).
//!
//! The GSD crates gather a whole frame in one process. Here every frame has the same size, so each
//! patch works out where its particles go, and a resumed run where to cut the file. The index grows
//! by doubling, each new one placed before the first frame that needs it. A frame enters the index
//! only after its data, so the file is valid whenever the job is killed.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use super::shared_file::{ParticleOrder, close, writer_at};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::fluid::Patch;
use crate::output::files::{Folder, disk, names};
use crate::parallel::Comm;

const MAGIC: u64 = 0x65DF_65DF_65DF_65DF;
const HEADER_BYTES: u64 = 256;
const NAME_BYTES: u64 = 1024;
const ENTRY_BYTES: u64 = 32;
/// Frames in the first index.
const FIRST_FRAMES: u64 = 16;

/// Each chunk of a frame: its name, GSD's code for its type, the bytes of an element, and its
/// rows and columns. No rows stands for one row a particle.
const CHUNKS: [(&str, u8, u64, Option<u64>, u32); 6] = [
    ("configuration/step", 4, 8, Some(1), 1),
    ("configuration/dimensions", 1, 1, Some(1), 1),
    ("configuration/box", 9, 4, Some(6), 1),
    ("particles/N", 3, 4, Some(1), 1),
    ("particles/position", 9, 4, None, 3),
    ("particles/velocity", 9, 4, None, 3),
];

/// A coordinate in the box centred on the origin. GSD wants −L/2 ≤ x < L/2 after the rounding.
fn centred(coordinate: f64, side: f64) -> f32 {
    let half = side as f32 / 2.0;
    ((coordinate - side / 2.0) as f32).min(half.next_down()).max(0.0 - half)
}

pub struct Snapshots {
    path: PathBuf,
    particles: u64,
    frames: u64,
}

impl Snapshots {
    /// Opens the file of a replica that has written `frames` frames, and drops any later ones.
    pub fn open(folder: &Folder, config: &Config, replica: usize, frames: u64, group: &Comm) -> Result<Self> {
        let snapshots = Self {
            path: folder.join(names::of_replica("snapshots", replica, "gsd")),
            particles: config.particles(),
            frames,
        };
        let cut = || {
            let file = disk::open_to_write(&snapshots.path)?;
            let end = frames
                .checked_sub(1)
                .map_or(snapshots.place(0, 0), |last| snapshots.place(last, CHUNKS.len()));
            if frames > 0 && file.metadata()?.len() < end {
                return Err(io::Error::other("it has lost frames that the checkpoint counts on"));
            }
            snapshots.write_index(&file, 0)?;
            file.set_len(end).and_then(|()| disk::close(file))
        };
        group.on_root(|| cut().map_err(|cause| Error::cannot_write(&snapshots.path, cause)))?;
        Ok(snapshots)
    }

    /// Frames that the index of `frame` has room for.
    fn capacity(frame: u64) -> u64 {
        (frame + 1).next_power_of_two().max(FIRST_FRAMES)
    }

    /// Where a chunk of a frame starts.
    fn place(&self, frame: u64, chunk: usize) -> u64 {
        let size = |count: usize| {
            CHUNKS[..count]
                .iter()
                .map(|&(_, _, bytes, rows, columns)| {
                    bytes * rows.unwrap_or(self.particles) * u64::from(columns)
                })
                .sum::<u64>()
        };
        let indices = (2 * Self::capacity(frame) - FIRST_FRAMES) * CHUNKS.len() as u64 * ENTRY_BYTES;
        HEADER_BYTES + NAME_BYTES + indices + frame * size(CHUNKS.len()) + size(chunk)
    }

    /// Writes the current index from frame `from` on, and points the header at it.
    fn write_index(&self, file: &File, from: u64) -> io::Result<()> {
        let (capacity, frame_bytes) =
            (Self::capacity(self.frames.saturating_sub(1)), CHUNKS.len() as u64 * ENTRY_BYTES);
        let location =
            self.place(if capacity == FIRST_FRAMES { 0 } else { capacity / 2 }, 0) - capacity * frame_bytes;
        let mut entries = Vec::new();
        for (frame, (id, &(_, kind, _, rows, columns))) in
            (from..self.frames).flat_map(|frame| CHUNKS.iter().enumerate().map(move |chunk| (frame, chunk)))
        {
            entries.extend(
                [frame, rows.unwrap_or(self.particles), self.place(frame, id)]
                    .map(u64::to_le_bytes)
                    .as_flattened(),
            );
            entries.extend(columns.to_le_bytes().into_iter().chain([id as u8, 0, kind, 0]));
        }
        if from == 0 {
            entries.resize((capacity * frame_bytes) as usize, 0);
        }
        file.write_all_at(&entries, location + from * frame_bytes)?;

        let mut head = [MAGIC, location, capacity * CHUNKS.len() as u64, HEADER_BYTES, NAME_BYTES / 64]
            .map(u64::to_le_bytes)
            .concat();
        head.extend([(1u32 << 16) + 4, 2 << 16].map(u32::to_le_bytes).as_flattened());
        let names = CHUNKS.map(|chunk| chunk.0).join("\0");
        for (text, end) in [("srd-mpi", 112), ("hoomd", HEADER_BYTES), (&names, HEADER_BYTES + NAME_BYTES)] {
            head.extend(text.as_bytes());
            head.resize(end as usize, 0);
        }
        file.write_all_at(&head, 0)
    }

    /// Adds the state after `step`, as measured step `measured`. The box is centred on the origin.
    pub fn append(&mut self, step: u64, measured: u64, group: &Comm, patch: &mut Patch) -> Result<()> {
        let (frame, order) = (self.frames, ParticleOrder::new(group, patch));
        let (dimension, mut sides) = (patch.model().grid.dimension, patch.model().sides());
        sides[dimension..].fill(0.0);
        let mut own = || {
            let (mut positions, mut velocities) =
                (writer_at(&self.path, self.place(frame, 4))?, writer_at(&self.path, self.place(frame, 5))?);
            order.visit(patch, step, |place, particles| {
                if let Some(row) = place {
                    positions.seek(SeekFrom::Start(self.place(frame, 4) + 12 * row))?;
                    velocities.seek(SeekFrom::Start(self.place(frame, 5) + 12 * row))?;
                }
                particles.iter().try_for_each(|particle| {
                    positions.write_all(bytemuck::bytes_of(
                        &[0, 1, 2].map(|axis| centred(particle.position[axis], sides[axis])),
                    ))?;
                    velocities.write_all(bytemuck::bytes_of(&particle.velocity.map(|v| v as f32)))
                })
            })?;
            close(positions).and(close(velocities))
        };
        group.agree(own().map_err(|cause| Error::cannot_write(&self.path, cause)))?;

        self.frames += 1;
        let enter = || {
            let shape = [sides[0], sides[1], sides[2], 0.0, 0.0, 0.0].map(|side| side as f32);
            let small = [
                &measured.to_le_bytes()[..],
                &[dimension as u8],
                bytemuck::bytes_of(&shape),
                &(self.particles as u32).to_le_bytes(),
            ];
            let file = File::options().write(true).open(&self.path)?;
            file.write_all_at(&small.concat(), self.place(frame, 0))?;
            self.write_index(&file, if frame.is_power_of_two() { 0 } else { frame })?;
            disk::close(file)
        };
        group.on_root(|| enter().map_err(|cause| Error::cannot_write(&self.path, cause)))
    }
}
