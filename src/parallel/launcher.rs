//! What started this process, as its environment tells without MPI.

use std::env;
use std::ffi::OsStr;

use sysinfo::{Pid, Process, ProcessRefreshKind, ProcessesToUpdate, System, UpdateKind};

/// SLURM numbers its own steps, such as the shell of `salloc`, from here on.
const FIRST_SPECIAL_STEP: u64 = 0xffff_fff0;

/// An environment variable that holds a count.
pub(super) fn variable(name: &str) -> Option<u64> {
    env::var(name).ok()?.trim().parse().ok()
}

/// What a launcher offers MPI to find the other ranks with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manager {
    /// Open MPI's `mpirun`.
    OpenMpi,
    /// `srun --mpi=pmix`, and the like.
    Pmix,
    /// MPICH's `mpirun`, `srun --mpi=pmi2`, and the like.
    Pmi,
    /// `srun --mpi=none`.
    None,
}

impl Manager {
    fn rank_variables(self) -> &'static [&'static str] {
        match self {
            Self::OpenMpi => &["OMPI_COMM_WORLD_RANK"],
            Self::Pmix => &["PMIX_RANK"],
            Self::Pmi => &["PMI_RANK", "PMI_ID"],
            Self::None => &["SLURM_PROCID"],
        }
    }
}

/// The innermost launcher: an `mpirun` in a SLURM step passes the step's variables on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Launcher {
    pub manager: Manager,
    pub rank: u64,
    /// The processes that it has started, if it says.
    pub size: Option<u64>,
    pub is_slurm: bool,
}

impl Launcher {
    pub fn find() -> Option<Self> {
        Self::read(|name| env::var(name).ok())
    }

    fn read(text: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let count = |name: &str| text(name)?.trim().parse::<u64>().ok();
        let step = count("SLURM_STEP_ID");
        let tasks = match step {
            Some(FIRST_SPECIAL_STEP..) => Some(1),
            _ => count("SLURM_STEP_NUM_TASKS"),
        };
        // SLURM's namespaces are slurm.pmix.JOB.STEP, and a step inherits that of a step around it.
        let namespace = text("PMIX_NAMESPACE").unwrap_or_default();
        let pmix_step = namespace.strip_prefix("slurm.pmix.").and_then(|rest| rest.rsplit_once('.'));
        let is_inherited = pmix_step.zip(step).is_some_and(|((_, of), step)| of != step.to_string());

        let (manager, size, is_slurm) = if let size @ Some(_) = count("OMPI_COMM_WORLD_SIZE") {
            (Manager::OpenMpi, size, false)
        } else if count("PMI_RANK").or(count("PMI_SIZE")).or(count("PMI_ID")).is_some()
            && (count("PMIX_RANK").is_none() || count("MPI_LOCALNRANKS").is_some())
        {
            // MPICH's `mpirun` and its kin set one of these, and `srun` neither.
            let is_slurm = tasks.is_some() && count("MPI_LOCALNRANKS").or(count("PMI_ID")).is_none();
            (Manager::Pmi, count("PMI_SIZE").or(tasks.filter(|_| is_slurm)), is_slurm)
        } else if count("PMIX_RANK").is_some() && !is_inherited {
            (Manager::Pmix, tasks.filter(|_| pmix_step.is_some()), pmix_step.is_some())
        } else {
            (Manager::None, Some(tasks?), true)
        };
        let rank = manager.rank_variables().iter().find_map(|name| count(name)).unwrap_or(0);
        Some(Self { manager, rank, size, is_slurm })
    }

    /// What all the processes of this launch have in common, and no other launch.
    pub fn name(&self) -> Option<String> {
        let text = |name| env::var(name).unwrap_or_default();
        if self.is_slurm {
            let step = (variable("SLURM_JOB_ID")?, variable("SLURM_STEP_ID")?);
            return Some(format!("{step:?} {:?}", ["SLURM_CLUSTER_NAME", "SLURM_RESTART_COUNT"].map(text)));
        }
        if self.manager != Manager::Pmi {
            // Open MPI 4 has few namespaces, but draws this key anew.
            let key = text("OMPI_MCA_orte_precondition_transports");
            return Some(env::var("PMIX_NAMESPACE").ok()? + &key);
        }
        // MPICH's `mpirun` tells its daemons where it listens. Others get a name for each node.
        self.with_daemon(|daemon, _| match daemon.cmd().windows(2).find(|pair| pair[0] == "--control-port") {
            Some(pair) => pair[1].to_string_lossy().into_owned(),
            None => format!("{:?} {} {}", System::host_name(), daemon.pid(), daemon.start_time()),
        })
    }

    /// Whether the rank ends with this process: it is no command of a script that goes on.
    pub fn is_whole_rank(&self) -> bool {
        let is_parent = |daemon: &Process, generations| {
            generations == 1 && (!daemon.environ().is_empty() || daemon.name() == "slurmstepd")
        };
        self.with_daemon(is_parent) == Some(true)
    }

    /// Looks at the nearest ancestor that has no rank, and at how many generations back it is.
    fn with_daemon<T>(&self, look: impl FnOnce(&Process, usize) -> T) -> Option<T> {
        let details = ProcessRefreshKind::nothing().with_cmd(UpdateKind::Always);
        let details = details.with_environ(UpdateKind::Always).without_tasks();
        let is_rank = |entry: &OsStr| {
            let entry = entry.to_string_lossy();
            entry.split_once('=').is_some_and(|(name, _)| self.manager.rank_variables().contains(&name))
        };
        let (mut system, mut pid) = (System::new(), Pid::from_u32(std::os::unix::process::parent_id()));
        for generations in 1.. {
            system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, details);
            let ancestor = system.process(pid)?;
            if !ancestor.environ().iter().any(|entry| is_rank(entry)) {
                return Some(look(ancestor, generations));
            }
            pid = ancestor.parent()?;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_innermost_launcher_is_found() {
        const STEP: &str = "SLURM_STEP_ID=3 SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=1";
        let cases = [
            ("", (Manager::None, 1, Some(4), true)),
            ("PMIX_MCA_gds=hash OMPI_COMMAND=x PMI_DEBUG=1", (Manager::None, 1, Some(4), true)),
            ("PMIX_RANK=1 PMIX_NAMESPACE=slurm.pmix.7.3", (Manager::Pmix, 1, Some(4), true)),
            ("PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.2", (Manager::None, 1, Some(4), true)),
            ("PMIX_RANK=5 PMIX_NAMESPACE=prterun-a-1@1", (Manager::Pmix, 5, None, false)),
            ("PMI_RANK=1 PMI_SIZE=4 PMI_FD=9", (Manager::Pmi, 1, Some(4), true)),
            ("PMI_RANK=5 PMI_SIZE=6 MPI_LOCALNRANKS=6 PMIX_RANK=1", (Manager::Pmi, 5, Some(6), false)),
            ("PMI_ID=5", (Manager::Pmi, 5, None, false)),
            ("OMPI_COMM_WORLD_SIZE=6 OMPI_COMM_WORLD_RANK=5", (Manager::OpenMpi, 5, Some(6), false)),
            ("SLURM_STEP_ID=4294967290 SLURM_PROCID=0", (Manager::None, 0, Some(1), true)),
        ];
        let read = |variables: &str| {
            Launcher::read(|name| {
                variables.split(' ').find_map(|pair| Some(pair.strip_prefix(name)?.strip_prefix('=')?.into()))
            })
        };
        for (variables, (manager, rank, size, is_slurm)) in cases {
            let found = read(&format!("{variables} {STEP}"));
            assert_eq!(found, Some(Launcher { manager, rank, size, is_slurm }), "{variables}");
        }
        assert_eq!(read("SLURM_NTASKS=4 SLURM_PROCID=0 PMIX_MCA_gds=hash"), None, "a batch script");
    }
}
