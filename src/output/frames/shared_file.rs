//! A file that all patches write at once, each its own stretches, so that no rank holds the whole box.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use crate::error::{Error, Result};
use crate::fluid::{Domain, Particle, Patch};
use crate::output::files::{Folder, disk, names};
use crate::parallel::Comm;

/// A writer that starts at byte `offset` of an existing file.
pub fn writer_at(path: &Path, offset: u64) -> io::Result<BufWriter<File>> {
    let mut file = disk::needing(path, || File::options().write(true).open(path))?;
    file.seek(SeekFrom::Start(offset))?;
    Ok(BufWriter::with_capacity(1 << 20, file))
}

/// Flushes and syncs, so that a checkpoint written next can count on the data.
pub fn close(writer: BufWriter<File>) -> io::Result<()> {
    disk::close(writer.into_inner()?)
}

/// The places of one rank's particles in a list of the whole box, which goes cell by cell.
pub struct ParticleOrder {
    /// That of its first particle in each of its layers.
    starts: Vec<u64>,
}

impl ParticleOrder {
    /// No particle may be in a margin.
    pub fn new(group: &Comm, patch: &Patch) -> Self {
        let ranks = group.gather((patch.domain().layers.first, patch.layer_counts()));
        if !group.is_root() {
            return Self { starts: group.receive(0) };
        }
        // Pencils with the same layers are neighbouring ranks, in the order of their rows.
        let (mut starts, mut next) = (Vec::new(), 0);
        for pencils in ranks.chunk_by(|a, b| a.0 == b.0) {
            let first = starts.len();
            starts.resize(first + pencils.len(), Vec::new());
            for layer in 0..pencils[0].1.len() {
                for (own, (_, counts)) in starts[first..].iter_mut().zip(pencils) {
                    own.push(next);
                    next += counts[layer];
                }
            }
        }
        starts.iter().enumerate().skip(1).for_each(|(rank, own)| group.send(rank, own));
        Self { starts: starts.swap_remove(0) }
    }

    /// Hands `visit` the particles of each cell after `step`, with their place wherever that doesn't
    /// follow on from the last.
    pub fn visit(
        &self,
        patch: &mut Patch,
        step: u64,
        mut visit: impl FnMut(Option<u64>, &[Particle]) -> io::Result<()>,
    ) -> io::Result<()> {
        let (Domain { grid, layers, rows, .. }, mut next) = (*patch.domain(), None);
        patch.visit_cells(step, |cell, particles| {
            let begins_layer = cell[0] == 0 && (grid.dimension == 2 || cell[1] == rows.first);
            let jump = Some(self.starts[cell[grid.dimension - 1] - layers.first])
                .filter(|&start| begins_layer && next != Some(start));
            next = jump.or(next).map(|place| place + particles.len() as u64);
            visit(jump, particles)
        })
    }
}

/// Writes `name` under a temporary name, and renames it when all ranks are done. `fill` gets a
/// writer at the start of the body, which is `body_bytes` long and lies between `head` and `tail`.
pub fn write(
    folder: &Folder,
    name: &str,
    group: &Comm,
    [head, tail]: [&[u8]; 2],
    body_bytes: u64,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    let (path, partial, mut guard) = (folder.join(name), group.on_root(|| names::partial(name)), None);
    let failed = |cause: io::Error| Error::cannot_write(&path, cause);
    let mut frame = || {
        let (mut file, temporary) = folder.begin(&partial)?;
        guard = Some(temporary);
        file.write_all(head)?;
        file.seek(SeekFrom::Start(head.len() as u64 + body_bytes))?;
        file.write_all(tail).and_then(|()| disk::close(file))
    };
    let own = || {
        let mut writer = writer_at(&folder.join(&partial), head.len() as u64)?;
        fill(&mut writer).and_then(|()| close(writer))
    };
    group.on_root(|| frame().map_err(failed))?;
    group.agree(own().map_err(failed))?;
    group.on_root(|| guard.map_or(Ok(()), |file| file.persist(&path)).map_err(|cause| failed(cause.into())))
}
