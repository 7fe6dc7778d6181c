//! A file that all slabs write at once, each its own stretch, so that no rank holds the whole box.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use super::{Folder, disk, names};
use crate::error::{Error, Result};
use crate::fluid::Slab;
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
    let (path, partial) = (folder.join(name), folder.join(group.on_root(|| names::partial(name))));
    let failed = |cause: io::Error| Error::cannot_write(&path, cause);
    let frame = || {
        let mut file = disk::create_new(&partial)?;
        file.write_all(head)?;
        file.seek(SeekFrom::Start(head.len() as u64 + body_bytes))?;
        file.write_all(tail).and_then(|()| disk::close(file))
    };
    let own = || {
        let mut writer = writer_at(&partial, head.len() as u64 + offset)?;
        fill(&mut writer).and_then(|()| close(writer))
    };
    let written = group.on_root(|| frame().map_err(failed)).and_then(|()| group.agree(own().map_err(failed)));
    let renamed = written.and_then(|()| group.on_root(|| fs::rename(&partial, &path).map_err(failed)));
    if renamed.is_err() && group.is_root() {
        fs::remove_file(&partial).ok();
    }
    renamed
}
