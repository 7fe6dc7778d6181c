//! File operations that mean the same on a shared file system as on a local one.
//!
//! Only "not found" means absent, and only once the folder's listing agrees: an NFS client
//! remembers a failed lookup for up to a minute, even if another node has made the file since.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::os::fd::IntoRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant};

/// The longest that a client is taken to remember a failed lookup.
const LOOKUP_CACHE: Duration = Duration::from_secs(70);

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

/// `None` for "not found". Every other error stays one.
fn found<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Whether `path` exists. If so, this node can see it from now on.
pub fn exists(path: &Path) -> io::Result<bool> {
    let start = Instant::now();
    for turn in 0.. {
        if found(fs::metadata(path))?.is_some() {
            return Ok(true);
        }
        let is_listed = match entries(parent(path)) {
            Err(cause) if cause.kind() == ErrorKind::PermissionDenied => false,
            names => names?.iter().any(|name| Some(name.as_os_str()) == path.file_name()),
        };
        if !is_listed {
            break;
        }
        if found(fs::symlink_metadata(path))?.is_some_and(|entry| entry.is_symlink()) && turn > 0 {
            return Err(io::Error::other(format!("{} is a link to nothing", path.display())));
        }
        if start.elapsed() > LOOKUP_CACHE {
            return Err(io::Error::other(format!("{} is listed, but can't be looked up", path.display())));
        }
        // A hard link to a folder always fails, but makes the kernel ask the server for the name.
        fs::hard_link(parent(path), path).ok();
        std::thread::sleep(Duration::from_millis(turn.min(10) * 20));
    }
    Ok(false)
}

pub fn is_folder(path: &Path) -> io::Result<bool> {
    Ok(exists(path)? && fs::metadata(path)?.is_dir())
}

/// Does something that needs `path`, which another node may have only just made.
pub fn needing<T>(path: &Path, operation: impl Fn() -> io::Result<T>) -> io::Result<T> {
    match operation() {
        Err(cause) if cause.kind() == ErrorKind::NotFound && exists(path)? => operation(),
        outcome => outcome,
    }
}

/// `None` if there is no such file.
pub fn open(path: &Path) -> io::Result<Option<File>> {
    found(needing(path, || File::open(path)))
}

/// The first bytes of a file, up to `limit`. `None` if there is no such file.
pub fn read_start(path: &Path, limit: u64) -> io::Result<Option<Vec<u8>>> {
    let Some(file) = open(path)? else { return Ok(None) };
    let mut bytes = Vec::new();
    file.take(limit).read_to_end(&mut bytes)?;
    Ok(Some(bytes))
}

pub fn read(path: &Path) -> io::Result<Option<Vec<u8>>> {
    read_start(path, u64::MAX)
}

/// The names in a folder; none if there is no such folder.
pub fn entries(folder: &Path) -> io::Result<Vec<OsString>> {
    use rustix::fs::{Dir, Mode, OFlags};
    // The standard library's reader panics if closing the folder fails.
    let open = || Ok(rustix::fs::open(folder, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?);
    let opened = if folder.file_name().is_some() { needing(folder, open) } else { open() };
    let Some(handle) = found(opened)? else { return Ok(Vec::new()) };
    let mut names = Vec::new();
    for entry in Dir::new(handle)? {
        names.push(OsStr::from_bytes(entry?.file_name().to_bytes()).to_owned());
    }
    names.retain(|name| name != "." && name != "..");
    Ok(names)
}

/// Those of [`entries`] that are UTF-8, as all that a run writes are.
pub fn names(folder: &Path) -> io::Result<Vec<String>> {
    Ok(entries(folder)?.into_iter().filter_map(|name| name.into_string().ok()).collect())
}

/// Opens `path` for writing, and makes it if it is missing. An existing file keeps its content.
pub fn open_to_write(path: &Path) -> io::Result<File> {
    needing(parent(path), || File::options().create(true).write(true).truncate(false).open(path))
}

/// Makes a file whose name nothing else has.
pub fn create_new(path: &Path) -> io::Result<File> {
    needing(parent(path), || File::create_new(path))
}

/// Makes a folder and those above it.
pub fn create_folder(path: &Path) -> io::Result<()> {
    let created = match fs::create_dir(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound && path.file_name().is_some() => {
            create_folder(parent(path)).and_then(|()| fs::create_dir(path))
        }
        created => created,
    };
    match created {
        Err(_) if is_folder(path)? => Ok(()),
        Err(cause) => Err(cause),
        Ok(()) => match sync_folder(parent(path)) {
            Err(cause) if cause.kind() == ErrorKind::PermissionDenied => Ok(()),
            synced => synced,
        },
    }
}

/// Puts a file's content on disk. Some file systems have no such call, or none for folders.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(cause) if matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        outcome => outcome,
    }
}

/// Syncs and closes a file. NFS may report a full quota at either call.
pub fn close(file: File) -> io::Result<()> {
    sync(&file)?;
    // SAFETY: the descriptor is open, and `into_raw_fd` has given up its only other owner.
    Ok(unsafe { rustix::io::try_close(file.into_raw_fd()) }?)
}

/// Puts the names in a folder on disk, if there is such a folder.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    open(path)?.map_or(Ok(()), |folder| sync(&folder))
}

/// Removes a file, if it is there.
pub fn remove_file(path: &Path) -> io::Result<()> {
    found(fs::remove_file(path)).map(drop)
}

/// Removes a folder, if it is there, is empty, and is neither a link nor a mount.
pub fn remove_empty_folder(path: &Path) -> io::Result<()> {
    use ErrorKind::{DirectoryNotEmpty, NotADirectory, NotFound, ResourceBusy};
    match fs::remove_dir(path) {
        Err(cause) if matches!(cause.kind(), NotFound | DirectoryNotEmpty | NotADirectory | ResourceBusy) => {
            Ok(())
        }
        outcome => outcome,
    }
}

/// The first of `name`, `name-2`, `name-3` and so on that `folder` doesn't have.
pub fn unused_name(folder: &Path, name: &str) -> io::Result<String> {
    let taken = names(folder)?;
    let mut candidates =
        std::iter::once(name.to_owned()).chain((2u64..).map(|number| format!("{name}-{number}")));
    Ok(candidates.find(|name| !taken.contains(name)).expect("a folder has only so many names"))
}
