//! Reading the chunks of a GSD file that a user has named.
//!
//! The `hoomd-gsd` crate panics on a file that was cut short, and can't read the names of types.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::error::{Error, Result, refuse};

const MAGIC: u64 = 0x65DF_65DF_65DF_65DF;
const HEADER_BYTES: u64 = 256;
const ENTRY_BYTES: usize = 32;
/// The size of an element, by GSD's code for its type: unsigned, signed, floats and text.
const ELEMENT_BYTES: [usize; 12] = [0, 1, 2, 4, 8, 1, 2, 4, 8, 4, 8, 1];

#[derive(Clone, Copy)]
struct Entry {
    frame: u64,
    rows: u64,
    location: u64,
    columns: u64,
    name: usize,
    element: usize,
}

/// The last frame of a file. What that lacks comes from the first.
pub struct GsdInput {
    /// Its key and its path, for messages.
    pub name: String,
    file: File,
    length: u64,
    names: Vec<Vec<u8>>,
    /// Those of the last frame, and then of the first.
    entries: Vec<Entry>,
}

/// A table of numbers.
pub struct Chunk {
    pub columns: usize,
    element: usize,
    bytes: Vec<u8>,
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl Chunk {
    /// Row after row.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.bytes.chunks_exact(ELEMENT_BYTES[self.element]).map(|bytes| {
            let (word, unused) = (number(bytes), 64 - 8 * bytes.len());
            match self.element {
                5..=8 => ((word << unused) as i64 >> unused) as f64,
                9 => f32::from_bits(word as u32).into(),
                10 => f64::from_bits(word),
                _ => word as f64,
            }
        })
    }

    /// Each row as a text that ends at its first zero.
    pub fn texts(&self) -> impl Iterator<Item = String> {
        self.bytes.chunks(self.columns).map(|row| {
            String::from_utf8_lossy(row.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
        })
    }

    pub fn rows(&self) -> usize {
        self.bytes.len() / ELEMENT_BYTES[self.element] / self.columns
    }
}

impl GsdInput {
    /// `key` is the one that names it.
    pub fn open(key: &str, path: &Path) -> Result<Self> {
        let name = format!("{key} {}", path.display());
        let unreadable = |cause| Error::with_given_path(format!("cannot read {name}"), &cause);
        let file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        let mut input = Self { name, file, length, names: Vec::new(), entries: Vec::new() };
        let header = input.read(0, HEADER_BYTES.min(length))?;
        if length < HEADER_BYTES || number(&header[..8]) != MAGIC {
            refuse!("{} is not a GSD file", input.name);
        }
        let [index, entries, names, name_blocks] = [8, 16, 24, 32].map(|at| number(&header[at..at + 8]));
        let [schema, version] = [42, 46].map(|at| number(&header[at..at + 2]));
        if !header[112..].starts_with(b"hoomd\0") || schema > 2 || !(1..=2).contains(&version) {
            refuse!("{} is not a GSD file of version 1 or 2 with HOOMD-blue's schema 1 or 2", input.name);
        }
        let names = input.read(names, name_blocks.saturating_mul(64))?;
        let end_at_zero = |name: &[u8]| name.split(|&byte| byte == 0).next().unwrap_or_default().to_vec();
        input.names = match version {
            1 => names.chunks(64).map(end_at_zero).collect(),
            _ => names.split(|&byte| byte == 0).map(end_at_zero).collect(),
        };
        let index = input.read(index, entries.saturating_mul(ENTRY_BYTES as u64))?;
        let entries = index.chunks_exact(ENTRY_BYTES).map(|entry| {
            let [frame, rows, location, columns, name, element] =
                [0..8, 8..16, 16..24, 24..28, 28..30, 30..31].map(|field| number(&entry[field]));
            Entry { frame, rows, location, columns, name: name as usize, element: element as usize }
        });
        let entries = entries.take_while(|entry| entry.location != 0);
        let Some(last) = entries.clone().map(|entry| entry.frame).max() else {
            refuse!("{} has no frame", input.name);
        };
        input.entries = [last, 0]
            .into_iter()
            .flat_map(|frame| entries.clone().filter(move |entry| entry.frame == frame))
            .collect();
        Ok(input)
    }

    fn read(&self, location: u64, bytes: u64) -> Result<Vec<u8>> {
        if location.saturating_add(bytes) > self.length {
            refuse!("{} is damaged, or was cut short", self.name);
        }
        let mut buffer = vec![0; bytes as usize];
        let read = self.file.read_exact_at(&mut buffer, location);
        read.map(|()| buffer)
            .map_err(|cause| Error::with_given_path(format!("cannot read {}", self.name), &cause))
    }

    /// The chunk of that name, which must have any `shape` that is given. `None` stands for its default.
    pub fn chunk(&self, name: &str, shape: Option<[usize; 2]>) -> Result<Option<Chunk>> {
        let is_named = |entry: &&Entry| self.names.get(entry.name).is_some_and(|own| own == name.as_bytes());
        let Some(&Entry { frame, rows, location, columns, element, .. }) = self.entries.iter().find(is_named)
        else {
            return Ok(None);
        };
        let size = ELEMENT_BYTES.get(element).copied().unwrap_or(0) as u64;
        match shape.map(|shape| shape.map(|count| count as u64)) {
            // The first frame's is of no use if that had another number of rows.
            Some([wanted, _]) if wanted != rows && frame != self.entries[0].frame => Ok(None),
            Some(wanted) if wanted != [rows, columns] => {
                refuse!(
                    "{}: {name} has the shape {:?}, and should have {wanted:?}",
                    self.name,
                    [rows, columns]
                )
            }
            _ if size == 0 || columns == 0 => refuse!("{} is damaged: {name} has no known type", self.name),
            _ => {
                let bytes = self.read(location, rows.saturating_mul(columns * size))?;
                Ok(Some(Chunk { columns: columns as usize, element, bytes }))
            }
        }
    }

    /// A chunk of one number.
    pub fn scalar(&self, name: &str) -> Result<Option<f64>> {
        Ok(self.chunk(name, Some([1, 1]))?.and_then(|chunk| chunk.values().next()))
    }
}
