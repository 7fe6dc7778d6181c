//! Opening a .npy file that a user has named.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Seek};
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::error::{Error, Result, refuse};

/// NumPy's own limit on the size of a header.
const MAX_HEADER: u32 = 10_000;

pub struct NpyFile {
    /// Its key and its path, for messages.
    pub name: String,
    /// The type of its elements as NumPy spells it, such as `<f8`.
    pub element: String,
    pub shape: Vec<u64>,
    pub is_fortran: bool,
    file: File,
    start: u64,
    /// Those after the header.
    pub data_bytes: u64,
}

fn unreadable(name: &str, cause: &std::io::Error) -> Error {
    Error::with_given_path(format!("cannot read {name}"), cause)
}

impl NpyFile {
    /// `key` is the one that names it.
    pub fn open(key: &str, path: &Path) -> Result<Self> {
        let name = format!("{key} {}", path.display());
        let unreadable = |cause| unreadable(&name, &cause);
        let file = File::open(path).map_err(unreadable)?;
        // The parser allocates whatever length a header claims.
        let mut prefix = [0; 12];
        match file.read_exact_at(&mut prefix, 0) {
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
                refuse!("{name} is not a .npy file: it is too short")
            }
            read => read.map_err(unreadable)?,
        }
        let [.., a, b, c, d] = prefix;
        if !prefix.starts_with(b"\x93NUMPY") || prefix[6] > 1 && u32::from_le_bytes([a, b, c, d]) > MAX_HEADER
        {
            refuse!("{name} is not a .npy file");
        }
        let mut reader = BufReader::new(&file);
        let header = npyz::NpyHeader::from_reader(&mut reader).map_err(unreadable)?;
        let start = reader.stream_position().map_err(unreadable)?;
        Ok(Self {
            element: header.dtype().descr().trim_matches('\'').into(),
            shape: header.shape().into(),
            is_fortran: header.order() == npyz::Order::Fortran,
            data_bytes: file.metadata().map_err(unreadable)?.len().saturating_sub(start),
            name,
            file,
            start,
        })
    }

    /// As NumPy prints it.
    pub fn shown_shape(&self) -> String {
        format!("({})", self.shape.iter().map(u64::to_string).collect::<Vec<_>>().join(", "))
    }

    /// Fills `buffer` from that many bytes into the data.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<()> {
        self.file.read_exact_at(buffer, self.start + offset).map_err(|cause| unreadable(&self.name, &cause))
    }
}
