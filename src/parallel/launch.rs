//! Starting and ending MPI.

use std::env;
use std::sync::Once;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::comm::Comm;
use super::election::Election;
use super::launcher::Launcher;
use super::limits::Shortage;
use super::mpi_comm::{self, Session};
use super::{crowding, mismatch};
use crate::error::{Error, Result};

/// While MPI starts, the time between two looks for a rank that will never join.
const PATIENCE: Duration = Duration::from_secs(3);

/// All the ranks of the job. Dropping it finalizes MPI, which waits for every rank.
pub struct World {
    pub comm: Comm,
    /// What is odd about the launch, if anything.
    pub warning: Option<String>,
    /// Ranks that share CPUs. If there are any, every wait gives its CPU away.
    pub crowding: Option<Shortage>,
    _session: Option<Session>,
}

impl World {
    /// Starts MPI, and makes a panic on any rank end the whole job.
    ///
    /// MPI's start-up can't be left. If it waits in vain, another thread calls `give_up`.
    ///
    /// # Safety
    /// The process must have no other threads yet: this changes its environment.
    pub unsafe fn start(give_up: fn(Error) -> !) -> Result<Self> {
        // Without this, Open MPI started with no launcher wants a daemon and an ssh client.
        const ISOLATED: &str = "OMPI_MCA_ess_singleton_isolated";
        if env::var_os(ISOLATED).is_none() {
            // SAFETY: the caller vouches that no other thread reads the environment.
            unsafe { env::set_var(ISOLATED, "1") };
        }
        let (launcher, library) = (Launcher::find(), mpi_comm::library());
        let can_use = |client: &str| {
            (client != "flux" || env::var_os("FLUX_JOB_ID").is_some()) && mpi_comm::has_pmi_client(client)
        };
        let session = mismatch::needs_mpi(launcher, library.as_deref(), mismatch::is_waived(), can_use)?
            .then(|| start_watched(give_up));
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            // Another thread that panics waits here for the end.
            static FIRST: Once = Once::new();
            FIRST.call_once(|| {
                report(panic);
                abort(1);
            });
        }));
        let comm = session.as_ref().and_then(Session::world).map_or_else(Comm::solo, Comm::of_processes);
        let warning = comm.agree(mismatch::check(launcher, comm.size()))?;
        let crowding = crowding::find(&comm);
        mpi_comm::yield_in_waits(crowding.is_some());
        Ok(Self { comm, warning, crowding, _session: session })
    }
}

/// Starts MPI, which would wait for ever for a rank that has ended without it.
fn start_watched(give_up: fn(Error) -> !) -> Session {
    let Some(election) = Election::of_launch() else { return Session::start() };
    let (_starting, started) = mpsc::channel::<()>();
    let watch = move || {
        while started.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            if let Some(rank) = election.absent_rank() {
                give_up(Error::Input(format!(
                    "rank {rank} was given a command that is no part of this simulation, which needs \
                     every rank of the launch. Give all the same command line"
                )));
            }
        }
    };
    // A sound launch does as well without the thread.
    std::thread::Builder::new().spawn(watch).ok();
    Session::start()
}

/// Ends every rank of the job at once.
pub fn abort(status: u8) -> ! {
    mpi_comm::abort_others(status);
    std::process::exit(status.into())
}

#[cfg(all(test, feature = "mpi"))]
mod tests {
    use std::process::Command;

    use super::*;

    /// Runs itself, with two of three threads that panic while the first waits for them.
    #[test]
    fn panics_in_threads_end_the_process_with_one_message() {
        const NAME: &str = "parallel::launch::tests::panics_in_threads_end_the_process_with_one_message";
        if env::var_os("SRD_MPI_TEST_RANK").is_some() {
            // SAFETY: this is the only test in its process, and the harness just waits for it.
            let _world = unsafe { World::start(|error| panic!("{error}")) }.unwrap();
            let work = |world: &Comm| {
                assert!(world.is_root(), "the planned panic");
                world.barrier();
                Ok(())
            };
            return crate::parallel::on_threads(3, work).unwrap();
        }
        let mut command = Command::new("timeout");
        command.arg("60").arg(env::current_exe().unwrap()).args(["--exact", NAME, "--nocapture"]);
        let output = command.env("SRD_MPI_TEST_RANK", "1").output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{output:?}");
        assert_eq!(String::from_utf8_lossy(&output.stderr).matches("the planned panic").count(), 1);
    }

    /// Launches itself on three ranks, of which one panics while the others wait for it.
    #[test]
    fn a_panic_on_one_rank_ends_the_job() {
        const NAME: &str = "parallel::launch::tests::a_panic_on_one_rank_ends_the_job";
        if env::var_os("SRD_MPI_TEST_RANK").is_some() {
            // SAFETY: this is the only test in its process, and the harness just waits for it.
            let world = unsafe { World::start(|error| panic!("{error}")) }.unwrap();
            assert!(world.comm.rank() != 1, "the planned panic");
            return world.comm.barrier();
        }
        let output = Command::new("timeout")
            .args(["60", &env::var("MPIRUN").unwrap_or("mpirun".into()), "-n", "3"])
            .arg(env::current_exe().unwrap())
            .args(["--exact", NAME, "--nocapture"])
            .envs(
                [
                    "SRD_MPI_TEST_RANK",
                    "OMPI_ALLOW_RUN_AS_ROOT",
                    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
                    "OMPI_MCA_rmaps_base_oversubscribe",
                ]
                .map(|name| (name, "1")),
            )
            .env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1), "{output:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("the planned panic"));
    }
}
