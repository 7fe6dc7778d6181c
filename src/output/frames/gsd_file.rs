//! A GSD file (file layer 2.0, schema `hoomd` 1.4) whose frames all have the same size.
//!
//! The GSD crates gather a whole frame in one process. Here each rank can work out where its particles go, and a
//! resumed run where to cut the file. The index grows by doubling, each new one placed before the first frame that needs
//! it. A frame enters the index only after its data, so the file is valid whenever the job is killed.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::fluid::Model;
use crate::output::files::disk;
use crate::parallel::Comm;

const MAGIC: u64 = 0x65DF_65DF_65DF_65DF;
const HEADER_BYTES: u64 = 256;
const NAME_BYTES: u64 = 1024;
const ENTRY_BYTES: u64 = 32;
/// Frames in the first index.
const FIRST_FRAMES: u64 = 16;

/// By GSD's codes.
#[derive(Clone, Copy)]
pub enum Element {
    U8 = 1,
    U32 = 3,
    U64 = 4,
    I8 = 5,
    I32 = 7,
    F32 = 9,
}

#[derive(Clone)]
pub struct Chunk {
    pub name: String,
    pub element: Element,
    pub rows: u64,
    pub columns: u32,
    /// Whether it is stored once, for all frames.
    pub is_constant: bool,
}

impl Chunk {
    pub fn new(name: &str, element: Element, rows: u64, columns: u32) -> Self {
        Self { name: name.into(), element, rows, columns, is_constant: false }
    }

    fn bytes(&self) -> u64 {
        let each = match self.element {
            Element::U8 | Element::I8 => 1,
            Element::U64 => 8,
            _ => 4,
        };
        each * self.rows * u64::from(self.columns)
    }
}

/// A coordinate in the box centred on the origin. GSD wants −L/2 ≤ x < L/2 after the rounding.
pub fn centred(coordinate: f64, side: f64) -> f32 {
    let half = side as f32 / 2.0;
    ((coordinate - side / 2.0) as f32).min(half.next_down()).max(0.0 - half)
}

/// Those of a GSD box, which has none beyond its dimension.
pub fn box_sides(model: &Model) -> [f64; 3] {
    let mut sides = model.sides();
    sides[model.grid.dimension..].fill(0.0);
    sides
}

pub struct GsdFile {
    pub path: PathBuf,
    chunks: Vec<Chunk>,
    particles: u32,
    pub frames: u64,
}

impl GsdFile {
    /// Opens a file of that many `particles` that has had `frames` frames, and drops any later ones. The step, the box and
    /// the count come before the `own` chunks.
    pub fn open(path: PathBuf, particles: u64, own: Vec<Chunk>, frames: u64, group: &Comm) -> Result<Self> {
        let mut chunks = vec![
            Chunk::new("configuration/step", Element::U64, 1, 1),
            Chunk::new("configuration/dimensions", Element::U8, 1, 1),
            Chunk::new("configuration/box", Element::F32, 6, 1),
            Chunk::new("particles/N", Element::U32, 1, 1),
        ];
        chunks.extend(own);
        let gsd = Self { path, chunks, particles: particles as u32, frames };
        let cut = || {
            let file = disk::open_to_write(&gsd.path)?;
            let end = frames
                .checked_sub(1)
                .map_or(gsd.start_of(0), |last| gsd.start_of(last) + gsd.bytes(false, usize::MAX));
            if frames > 0 && file.metadata()?.len() < end {
                return Err(io::Error::other("it has lost frames that the checkpoint counts on"));
            }
            gsd.write_index(&file, 0)?;
            file.set_len(end).and_then(|()| disk::close(file))
        };
        group.on_root(|| cut().map_err(|cause| gsd.failure(cause)))?;
        Ok(gsd)
    }

    pub fn failure(&self, cause: io::Error) -> Error {
        Error::cannot_write(&self.path, cause)
    }

    /// Frames that the index of `frame` has room for.
    fn capacity(frame: u64) -> u64 {
        (frame + 1).next_power_of_two().max(FIRST_FRAMES)
    }

    /// The size of the constant chunks, or of the others, among the first `count`.
    fn bytes(&self, is_constant: bool, count: usize) -> u64 {
        self.chunks
            .iter()
            .take(count)
            .filter(|chunk| chunk.is_constant == is_constant)
            .map(Chunk::bytes)
            .sum()
    }

    fn start_of(&self, frame: u64) -> u64 {
        let indices = (2 * Self::capacity(frame) - FIRST_FRAMES) * self.chunks.len() as u64 * ENTRY_BYTES;
        HEADER_BYTES
            + NAME_BYTES
            + self.bytes(true, usize::MAX)
            + indices
            + frame * self.bytes(false, usize::MAX)
    }

    fn place(&self, frame: u64, chunk: usize) -> u64 {
        let is_constant = self.chunks[chunk].is_constant;
        self.bytes(is_constant, chunk)
            + if is_constant { HEADER_BYTES + NAME_BYTES } else { self.start_of(frame) }
    }

    /// Where one of its chunks starts in the next frame.
    pub fn place_of(&self, name: &str) -> u64 {
        self.place(
            self.frames,
            self.chunks.iter().position(|chunk| chunk.name == name).expect("the file has that chunk"),
        )
    }

    /// Writes the current index from frame `from` on, and points the header at it.
    fn write_index(&self, file: &File, from: u64) -> io::Result<()> {
        let (capacity, count) = (Self::capacity(self.frames.saturating_sub(1)), self.chunks.len() as u64);
        let frame_bytes = count * ENTRY_BYTES;
        let location =
            self.start_of(if capacity == FIRST_FRAMES { 0 } else { capacity / 2 }) - capacity * frame_bytes;
        let mut entries = Vec::new();
        for frame in from..self.frames {
            for (id, chunk) in self.chunks.iter().enumerate() {
                entries
                    .extend([frame, chunk.rows, self.place(frame, id)].map(u64::to_le_bytes).as_flattened());
                entries.extend(chunk.columns.to_le_bytes().into_iter().chain([
                    id as u8,
                    0,
                    chunk.element as u8,
                    0,
                ]));
            }
        }
        if from == 0 {
            entries.resize((capacity * frame_bytes) as usize, 0);
        }
        file.write_all_at(&entries, location + from * frame_bytes)?;

        let mut head =
            [MAGIC, location, capacity * count, HEADER_BYTES, NAME_BYTES / 64].map(u64::to_le_bytes).concat();
        head.extend([(1u32 << 16) + 4, 2 << 16].map(u32::to_le_bytes).as_flattened());
        let names = self.chunks.iter().map(|chunk| &chunk.name[..]).collect::<Vec<_>>().join("\0");
        for (text, end) in [("srd-mpi", 112), ("hoomd", HEADER_BYTES), (&names, HEADER_BYTES + NAME_BYTES)] {
            head.extend(text.as_bytes());
            head.resize(end as usize, 0);
        }
        file.write_all_at(&head, 0)
    }

    /// Enters the frame whose own chunks have just been written, as measured step `measured`. `tilt` is the box's xy.
    pub fn enter(&mut self, group: &Comm, measured: u64, model: &Model, tilt: f64) -> Result<()> {
        let (frame, [x, y, z]) = (self.frames, box_sides(model));
        self.frames += 1;
        let enter = || {
            let shape = [x, y, z, tilt, 0.0, 0.0].map(|side| side as f32);
            let small = [
                &measured.to_le_bytes()[..],
                &[model.grid.dimension as u8],
                bytemuck::bytes_of(&shape),
                &self.particles.to_le_bytes(),
            ];
            let file = File::options().write(true).open(&self.path)?;
            file.write_all_at(&small.concat(), self.start_of(frame))?;
            self.write_index(&file, if frame.is_power_of_two() { 0 } else { frame })?;
            disk::close(file)
        };
        group.on_root(|| enter().map_err(|cause| self.failure(cause)))
    }
}
