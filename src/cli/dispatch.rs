//! From the command line to a command, and from its outcome to the exit status.

use std::hash::Hash;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{CommandFactory, Parser};

use super::args::{Cli, Command, Cpus};
use super::print::{print, print_as};
use super::run::{self, Startup};
use super::{analyze, bench, logging, uniform};
use crate::config::template;
use crate::error::{Error, Result};
use crate::output::{Status, TheoryTable};
use crate::parallel::{Comm, Election, Shortage, World, abort};
use crate::run::{Signals, configure_single};

const FAILURE: u8 = 1;
const BAD_INPUT: u8 = 2;
const STOPPED: u8 = 75;

/// What a launcher takes to kill the other ranks once one has aborted.
const ABORT_TIME: Duration = Duration::from_millis(2500);

/// Troubles that one rank reports for all: a failure, and a wait for a rank that has left.
const FAILED: &str = "failed";
const STUCK: &str = "stuck";

/// Runs the `srd-mpi` command line.
///
/// # Safety
/// The process must have no other threads yet: starting MPI changes its environment.
pub unsafe fn command_line() -> ExitCode {
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command.unwrap_or(Command::Run(cli.run)),
        Err(usage) => return explain(&usage),
    };
    // SAFETY: passed on to the caller.
    let together =
        |cpus: &Cpus, work: &(dyn Fn(&Comm) -> Result<Status> + Sync)| match unsafe { World::start(give_up) }
        {
            Ok(World { ref comm, ref warning, crowding, .. }) => {
                if comm.is_root() {
                    logging::start();
                    warning.iter().for_each(|warning| tracing::warn!("{warning}"));
                }
                if let Some(Shortage { ranks, allowed, .. }) = crowding {
                    tracing::info!("{ranks} ranks share {allowed} CPU(s), so a rank that waits gives way");
                }
                conclude(comm, uniform::check(comm).and_then(|()| cpus.run(comm, work))).into()
            }
            Err(error) => once(error.to_string(), || conclude(&Comm::solo(), Err(error))).into(),
        };
    let stoppable = |cpus: &Cpus, work: &(dyn Fn(&Startup, &Comm) -> Result<Status> + Sync)| {
        let startup = Signals::catch().map(|signals| Startup { start: Instant::now(), signals });
        together(cpus, &|comm| work(startup.as_ref().map_err(Error::clone)?, comm))
    };
    match command {
        Command::Run(args) => stoppable(&args.launch.cpus, &|startup, comm| run::run(&args, startup, comm)),
        Command::Paper(args) => {
            stoppable(&args.launch.cpus, &|startup, comm| run::paper(&args, startup, comm))
        }
        Command::Bench(args) => {
            together(&args.cpus, &|comm| bench::bench(&args, comm).map(|()| Status::Finished))
        }
        Command::Init => alone(|| print(&template())),
        Command::Completions { shell } => alone(|| {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "srd-mpi", &mut script);
            print(&String::from_utf8_lossy(&script))
        }),
        Command::Analyze(args) => alone(|| analyze::analyze(&args)),
        Command::Theory(args) => alone(|| {
            print_as(
                args.json,
                &TheoryTable::new(&configure_single(&args.input.settings(&Comm::solo())?, &Comm::solo())?),
            )
        }),
    }
}

/// Prints the help, the version, or what is wrong with the command line.
fn explain(usage: &clap::Error) -> ExitCode {
    let status = once((usage.to_string(), (!usage.use_stderr()).then(surroundings)), || {
        usage.print().ok();
        if usage.use_stderr() { BAD_INPUT } else { 0 }
    });
    if usage.use_stderr()
        && status == 0
        && Election::of_launch().is_some_and(|election| !election.is_under_srun())
    {
        // Where other ranks have started MPI, `mpirun` ends the job as the first of these leaves.
        std::thread::sleep(ABORT_TIME);
    }
    status.into()
}

/// Does work that needs no MPI: in a launch, once for each different command line.
fn alone(work: impl FnOnce() -> Result<()>) -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    once((arguments, surroundings()), || {
        logging::start();
        conclude(&Comm::solo(), work().map(|()| Status::Finished))
    })
    .into()
}

/// What else decides where a command's results go: the working folder, and the file of standard output.
fn surroundings() -> impl Hash {
    (std::env::current_dir().ok(), std::fs::canonicalize("/dev/stdout").ok().filter(|path| path.is_file()))
}

/// Of the processes of a launch that have the same `job`, one does `work`. The others leave with
/// success: a failure there could get it killed before it has said why.
fn once(job: impl Hash, work: impl FnOnce() -> u8) -> u8 {
    let Some(election) = Election::of_launch() else { return work() };
    let status = if election.wins(job) { work() } else { 0 };
    if status != 0 {
        // Ranks that wait for this one have nothing to add to its error.
        election.wins(STUCK);
    }
    election.note_absence();
    if status != 0 && election.is_under_srun() {
        // If `srun` had to kill tasks that are still starting, it would report their signal instead.
        std::thread::sleep(ABORT_TIME);
    }
    status
}

/// Whether this is the one rank to tell of `trouble` that several may have.
fn speaks_for_all(trouble: &str) -> bool {
    Election::of_launch().is_none_or(|election| election.wins(trouble))
}

/// Ends a process that is stuck in MPI's start-up.
fn give_up(error: Error) -> ! {
    if speaks_for_all(STUCK) {
        logging::fatal(&error.to_string());
    } else {
        std::thread::sleep(ABORT_TIME);
    }
    signal_hook::low_level::exit(BAD_INPUT.into())
}

/// Reports an error once, and gives the exit status.
fn conclude(comm: &Comm, outcome: Result<Status>) -> u8 {
    let status = match outcome {
        Ok(Status::Finished) => 0,
        Ok(Status::Stopped) => STOPPED,
        Err(Error::Input(message)) => {
            if comm.is_root() {
                logging::fatal(&message);
            }
            BAD_INPUT
        }
        Err(Error::Failure(message)) => {
            let rank = comm.rank();
            if rank > 0 {
                // If rank 0 has the same trouble, it speaks for all, and into the log too.
                std::thread::sleep(ABORT_TIME);
            }
            // Rank 0 speaks in any case, and its claim keeps the others quiet.
            if comm.size() == 1 || speaks_for_all(FAILED) || rank == 0 {
                logging::fatal(&if rank > 0 { format!("rank {rank}: {message}") } else { message });
            } else {
                std::thread::sleep(10 * ABORT_TIME);
            }
            abort(FAILURE)
        }
        Err(Error::Echo(message)) => {
            // The rank that met it ends the job long before this, unless it is stuck.
            std::thread::sleep(10 * ABORT_TIME);
            if speaks_for_all(FAILED) {
                logging::fatal(&message);
            }
            abort(FAILURE)
        }
    };
    comm.barrier();
    status
}
