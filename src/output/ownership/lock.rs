//! Keeping other jobs out of a folder.
//!
//! A file lock alone won't do. On GPFS, and under Lustre's `localflock`, it holds on one node only,
//! and on NFS it can outlive a node that crashed. So the job that has the folder also makes an owner
//! file, and changes it every second. Another job takes over only from an owner that is dead or
//! has fallen silent.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, refuse};
use crate::output::files::{Folder, LOCK, OWNER, disk, names, unwritable};

const BEAT: Duration = Duration::from_secs(1);
/// The ranks of a job that was just killed may take this long to go.
const GRACE: Duration = Duration::from_millis(1500);
/// The silence after which an owner on another machine counts as gone.
const SILENCE: Duration = Duration::from_secs(20);

/// The content of the owner file.
#[derive(Serialize, Deserialize)]
struct Owner {
    /// Tells this job from every other.
    token: String,
    host: String,
    /// Equal for processes that see each other; `None` where the system doesn't say.
    machine: Option<String>,
    process: u32,
    /// Of the owner file. A copy of the folder has another.
    inode: u64,
    /// Only grows, so the file never has to shrink.
    beats: u64,
}

fn machine() -> Option<String> {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    let (space, user) = (fs::read_link("/proc/self/ns/pid").ok()?, fs::metadata("/proc/self").ok()?.uid());
    Some(format!("{} {} {user}", boot.trim(), space.display()))
}

impl Owner {
    fn text(&self) -> String {
        serde_json::json!(self).to_string()
    }

    /// Whether its process runs, if that can be told from here.
    fn is_alive(&self, inode: u64) -> Option<bool> {
        self.machine.as_ref().filter(|&own| Some(own) == machine().as_ref())?;
        match fs::read_to_string(format!("/proc/{}/stat", self.process)) {
            Err(cause) => (cause.kind() == ErrorKind::NotFound).then_some(false),
            Ok(status) => match status.rsplit_once(") ")?.1.chars().next()? {
                'Z' | 'X' => Some(false),
                // A suspended process is silent, but may wake.
                'T' | 't' if inode == self.inode => Some(true),
                _ => None,
            },
        }
    }

    /// Shows life. `false` if the file has become another job's.
    fn beat(&mut self, path: &Path) -> io::Result<bool> {
        let (mut file, mut bytes) = (File::options().read(true).write(true).open(path)?, Vec::new());
        file.read_to_end(&mut bytes)?;
        if serde_json::from_slice::<Self>(&bytes)?.token != self.token {
            return Ok(false);
        }
        self.beats += 1;
        file.write_all_at(self.text().as_bytes(), 0).map(|()| true)
    }
}

/// Tells whether another job has taken the folder over.
#[derive(Clone, Default)]
pub struct Tenure(Arc<AtomicBool>);

impl Tenure {
    pub fn check(&self) -> Result<()> {
        match self.0.load(Ordering::Relaxed) {
            true => Err(Error::Failure(
                "another job took the output folder over while this one was silent".into(),
            )),
            false => Ok(()),
        }
    }
}

/// A folder's lock, until it is dropped.
pub struct Lock {
    _file: File,
    owner_file: PathBuf,
    pub tenure: Tenure,
    /// Dropping the sender ends the thread.
    heart: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Lock {
    pub fn take(folder: &Folder) -> Result<Self> {
        Self::take_within(folder, SILENCE)
    }

    fn take_within(folder: &Folder, silence: Duration) -> Result<Self> {
        let (shown, owner_file) = (folder.path().display(), folder.join(OWNER));
        let failed = |cause| unwritable(folder.path(), &cause);
        let mut file = disk::open_to_write(&folder.join(LOCK)).map_err(failed)?;
        let (start, mut seen, mut has_warned) = (Instant::now(), None, false);
        let mut silent_since = start;
        loop {
            // Where the file system has no locks, the owner file does the whole job.
            let is_free = !matches!(file.try_lock(), Err(TryLockError::WouldBlock));
            let record = read(&owner_file).map_err(failed)?;
            if record.is_none() && is_free {
                match disk::create_new(&owner_file) {
                    Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
                    created => {
                        return created.and_then(|own| Self::keep(file, own, &owner_file)).map_err(failed);
                    }
                }
            }
            let has_changed = seen.as_ref().is_some_and(|seen| *seen != record);
            if has_changed {
                silent_since = Instant::now();
            }
            let owner = record.as_ref().and_then(|(bytes, _)| serde_json::from_slice::<Owner>(bytes).ok());
            let is_alive =
                owner.as_ref().zip(record.as_ref()).and_then(|(owner, &(_, inode))| owner.is_alive(inode));
            let is_silent = silent_since.elapsed() > silence;
            match (&record, is_alive) {
                (Some(_), _) if (has_changed || is_alive == Some(true)) && start.elapsed() > GRACE => {
                    let who = owner.map_or(String::new(), |owner| {
                        format!(", process {} on {}", owner.process, owner.host)
                    });
                    refuse!("the output folder {shown} is in use by another job{who}")
                }
                (Some(_), Some(false)) if is_free => folder.remove(OWNER)?,
                (Some(_), None) if is_silent => {
                    tracing::warn!(
                        "taking {shown} over from a job that has shown no life for {} s",
                        silence.as_secs()
                    );
                    if !is_free {
                        folder.remove(LOCK)?;
                        file = disk::open_to_write(&folder.join(LOCK)).map_err(failed)?;
                    }
                    folder.remove(OWNER)?;
                }
                _ if is_silent => {
                    return Err(Error::Failure(format!(
                        "the output folder {shown} is locked: it is in use by another job, or a crashed node's lock \
                         has not expired yet. Try again later, or remove {} if no job runs",
                        folder.join(LOCK).display()
                    )));
                }
                _ if start.elapsed() > 2 * GRACE && !std::mem::replace(&mut has_warned, true) => {
                    tracing::info!("waiting to see whether the job that had {shown} still runs");
                }
                _ => std::thread::sleep(Duration::from_millis(50)),
            }
            seen = Some(record);
        }
    }

    /// Fills in the owner file that this job has just made, and starts to show life.
    fn keep(file: File, mut own: File, owner_file: &Path) -> io::Result<Self> {
        let mut lock =
            Self { _file: file, owner_file: owner_file.into(), tenure: Tenure::default(), heart: None };
        let (host, process) = (sysinfo::System::host_name().unwrap_or_default(), std::process::id());
        let inode = own.metadata()?.ino();
        let mut owner =
            Owner { token: names::partial(&host), host, machine: machine(), process, inode, beats: 0 };
        own.write_all(owner.text().as_bytes())?;
        disk::close(own)?;
        let ((sender, receiver), path, lost) =
            (mpsc::channel(), lock.owner_file.clone(), lock.tenure.0.clone());
        let thread = std::thread::Builder::new().spawn(move || {
            while receiver.recv_timeout(BEAT) == Err(mpsc::RecvTimeoutError::Timeout) {
                // A beat that fails is only a moment's silence.
                if owner.beat(&path).is_ok_and(|is_own| !is_own) {
                    return lost.store(true, Ordering::Relaxed);
                }
            }
        })?;
        lock.heart = Some((sender, thread));
        Ok(lock)
    }
}

/// The content and the inode of the owner file, if there is one.
fn read(path: &Path) -> io::Result<Option<(Vec<u8>, u64)>> {
    let Some(mut file) = disk::open(path)? else { return Ok(None) };
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    Ok(Some((bytes, file.metadata()?.ino())))
}

impl Drop for Lock {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.heart.take() {
            drop(sender);
            thread.join().ok();
        }
        // If this fails, the next job finds an owner that is dead or silent.
        if self.tenure.check().is_ok() {
            fs::remove_file(&self.owner_file).ok();
        }
    }
}

#[cfg(test)]
mod tests;
