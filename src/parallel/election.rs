//! How the processes of a launch leave a job to one of them, without MPI.
//!
//! MPI can't serve for this. A rank may start it only once, and then waits for all the others, but
//! a launched script may call `srd-mpi` many times on one rank and never on another.
//!
//! A claim is a symbolic link, which is made atomically on NFS too. Its name is a hash of the launch
//! and the job, and its target is the rank that came first. Where none can be made, each process
//! does its own job.

use std::fs;
use std::hash::{Hash, Hasher};
use std::io::ErrorKind;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use xxhash_rust::xxh3::Xxh3;

use super::launcher::{Launcher, Manager, variable};

/// The head start of rank 0, which alone has the standard input.
const HEAD_START: Duration = Duration::from_millis(500);
/// How long claims are kept.
const LIFETIME: Duration = Duration::from_secs(7 * 24 * 3600);
const EXTENSION: &str = "claim";
/// Claimed by a rank that ends without starting MPI.
const ABSENCE: &str = "absence";

pub struct Election {
    launcher: Launcher,
    launch: String,
    folder: PathBuf,
}

impl Election {
    /// `None` for a process that is alone, or can't tell which launch it belongs to.
    pub fn of_launch() -> Option<Self> {
        let launcher = Launcher::find().filter(|launcher| launcher.size != Some(1))?;
        let path = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        // Open MPI removes its own folder at the end, but that serves only one node.
        let is_local =
            launcher.manager == Manager::OpenMpi && variable("OMPI_COMM_WORLD_LOCAL_SIZE") == launcher.size;
        let parent = path("PMIX_SERVER_TMPDIR")
            .filter(|folder| is_local && folder.is_dir())
            .or_else(|| path("XDG_CACHE_HOME"))
            .or_else(|| Some(std::env::home_dir()?.join(".cache")))?;
        Some(Self { launch: launcher.name()?, launcher, folder: parent.join("srd-mpi") })
    }

    /// Whether `job` falls to this rank: it does to one of those that ask, each time it asks.
    pub fn wins(&self, job: impl Hash) -> bool {
        let (link, start) = (self.link(job), Instant::now());
        while self.launcher.rank > 0 && !link.is_symlink() && start.elapsed() < HEAD_START {
            std::thread::sleep(HEAD_START / 25);
        }
        self.claim(&link)
    }

    /// If the rank ends with this process, tells the others not to wait for it in MPI.
    pub fn note_absence(&self) {
        if self.launcher.is_whole_rank() {
            self.claim(&self.link(ABSENCE));
        }
    }

    /// A rank that has ended without starting MPI.
    pub(super) fn absent_rank(&self) -> Option<String> {
        Some(fs::read_link(self.link(ABSENCE)).ok()?.display().to_string())
    }

    /// Whether the launcher is SLURM's `srun`.
    pub fn is_under_srun(&self) -> bool {
        self.launcher.is_slurm
    }

    fn link(&self, job: impl Hash) -> PathBuf {
        let mut hasher = Xxh3::new();
        (&self.launch, job).hash(&mut hasher);
        self.folder.join(format!("{:016x}.{EXTENSION}", hasher.finish()))
    }

    fn claim(&self, link: &Path) -> bool {
        let rank = PathBuf::from(self.launcher.rank.to_string());
        match fs::create_dir_all(&self.folder).map(|()| symlink(&rank, link)) {
            Ok(Err(cause)) if cause.kind() == ErrorKind::AlreadyExists => {
                fs::read_link(link).is_ok_and(|owner| owner == rank)
            }
            _ => {
                if self.launcher.rank == 0 {
                    self.remove_expired();
                }
                true
            }
        }
    }

    fn remove_expired(&self) {
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let is_expired = |link: fs::Metadata| {
                let age = link.modified().ok().and_then(|made| made.elapsed().ok());
                link.is_symlink() && age.is_some_and(|age| age > LIFETIME)
            };
            let path = entry.path();
            if path.extension().is_some_and(|end| end == EXTENSION) && entry.metadata().is_ok_and(is_expired)
            {
                fs::remove_file(path).ok();
            }
        }
    }
}
