//! .npy files that grow with a run, or that several ranks fill at once.
//!
//! The header has a fixed size, so that the row count can be rewritten in place.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use num_complex::Complex64;

use super::shared_file::{self, ParticleOrder};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::fluid::Patch;
use crate::output::files::{Folder, disk, names};
use crate::parallel::Comm;

const HEADER_BYTES: usize = 128;

/// The header of a C-ordered array. `kind` is NumPy's name for the element type.
fn header(kind: &str, shape: &[u64]) -> Vec<u8> {
    let shape: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let text = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape})}}");
    let room = HEADER_BYTES - 10;
    [&b"\x93NUMPY\x01\x00"[..], &(room as u16).to_le_bytes(), format!("{text:0$}\n", room - 1).as_bytes()]
        .concat()
}

/// final_state.npy: float64, one row a particle, its position and then its velocity, after `step`.
pub fn write_final_state(
    folder: &Folder,
    replica: usize,
    step: u64,
    group: &Comm,
    patch: &mut Patch,
) -> Result<()> {
    let (dimension, rows) = (patch.model().grid.dimension, patch.model().particles);
    let (head, row_bytes) = (header("<f8", &[rows, 2 * dimension as u64]), 16 * dimension as u64);
    let order = ParticleOrder::new(group, patch);
    shared_file::write(
        folder,
        &names::of_replica("final_state", replica, "npy"),
        group,
        [&head, &[]],
        rows * row_bytes,
        |file| {
            order.visit(patch, step, |place, particles| {
                if let Some(row) = place {
                    file.seek(SeekFrom::Start(HEADER_BYTES as u64 + row * row_bytes))?;
                }
                let mut vectors =
                    particles.iter().flat_map(|particle| [&particle.position, &particle.velocity]);
                vectors.try_for_each(|vector| file.write_all(bytemuck::cast_slice(&vector[..dimension])))
            })
        },
    )
}

/// modes.npy: complex128, by sample, mode and field (density, momentum components, energy).
pub struct ModeSeries {
    path: PathBuf,
    file: File,
    shape: [u64; 3],
}

impl ModeSeries {
    /// Opens the series of a replica that has taken `samples` samples, and drops any later ones.
    pub fn open(folder: &Folder, config: &Config, replica: usize, samples: u64) -> Result<Self> {
        let path = folder.join(names::of_replica("modes", replica, "npy"));
        let shape = [samples, config.measure.modes.len() as u64, config.fluid.dimension() as u64 + 2];
        let open = || -> io::Result<File> {
            let mut file = disk::open_to_write(&path)?;
            let length = HEADER_BYTES as u64 + 16 * shape.iter().product::<u64>();
            if samples > 0 && file.metadata()?.len() < length {
                return Err(io::Error::other("it has lost samples that the checkpoint counts on"));
            }
            file.set_len(length)?;
            file.seek(SeekFrom::End(0))?;
            Ok(file)
        };
        let mut series =
            Self { file: open().map_err(|cause| Error::cannot_write(&path, cause))?, path, shape };
        series.append(&[])?;
        Ok(series)
    }

    /// Adds whole samples. The file is a valid array after each call.
    pub fn append(&mut self, values: &[Complex64]) -> Result<()> {
        self.shape[0] += values.len() as u64 / (self.shape[1] * self.shape[2]);
        let written = self.file.write_all(bytemuck::cast_slice(values));
        written
            .and_then(|()| self.file.write_all_at(&header("<c16", &self.shape), 0))
            .map_err(|cause| Error::cannot_write(&self.path, cause))
    }

    pub fn sync(&self) -> Result<()> {
        disk::sync(&self.file).map_err(|cause| Error::cannot_write(&self.path, cause))
    }
}
