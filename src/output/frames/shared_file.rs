//! A file that all slabs write at once, each its own stretch, so that no rank holds the whole box.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use crate::error::{Error, Result};
use crate::fluid::Slab;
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

/// The particles on the slabs before this one.
pub fn first_particle(group: &Comm, slab: &Slab) -> u64 {
    let counts = group.gather(slab.len() as u64);
    group.on_root(|| counts)[..group.rank()].iter().sum()
}

/// Writes `name` under a temporary name, and renames it when all ranks are done. `fill` gets a
/// writer at byte `offset` of the body, which is `body_bytes` long and lies between `head` and `tail`.
pub fn write(
    folder: &Folder,
    name: &str,
    group: &Comm,
    [head, tail]: [&[u8]; 2],
    [offset, body_bytes]: [u64; 2],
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
        let mut writer = writer_at(&folder.join(&partial), head.len() as u64 + offset)?;
        fill(&mut writer).and_then(|()| close(writer))
    };
    group.on_root(|| frame().map_err(failed))?;
    group.agree(own().map_err(failed))?;
    group.on_root(|| guard.map_or(Ok(()), |file| file.persist(&path)).map_err(|cause| failed(cause.into())))
}
