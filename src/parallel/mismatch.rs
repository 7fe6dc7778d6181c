//! Catching a launch that doesn't give MPI the ranks that were asked for.

use super::launcher::{Launcher, Manager, variable};
use crate::error::{Result, refuse};

/// Set to 1 to skip these checks.
const ESCAPE: &str = "SRD_MPI_ANY_LAUNCH";
const ADVICE: &str =
    "Start it with `srun --mpi=pmix` or with the `mpirun` of the MPI that it was built against";

pub fn is_waived() -> bool {
    variable(ESCAPE) == Some(1)
}

/// Whether to start MPI. Open MPI 4 takes every SLURM step for a launch by `srun`, and dies in its
/// start-up unless it can use the step's process manager.
///
/// `library` is `None` in a build without MPI. `can_use` says whether Open MPI has a given client of
/// process managers.
pub fn needs_mpi(
    launcher: Option<Launcher>,
    library: Option<&str>,
    waived: bool,
    can_use: impl Fn(&str) -> bool,
) -> Result<bool> {
    let Some(Launcher { manager, size: Some(started), is_slurm, .. }) = launcher else { return Ok(true) };
    if started == 1 {
        return Ok(!is_slurm);
    }
    let Some(library) = library else {
        refuse!(
            "{started} processes were launched, but this srd-mpi was built without MPI and runs on one rank only"
        );
    };
    // Open MPI 4 has these clients only if it was built for them, and Open MPI 5 has none.
    let (clients, offer): (&[_], _) = match manager {
        _ if !library.contains("Open MPI") => return Ok(true),
        Manager::OpenMpi | Manager::Pmix => return Ok(true),
        Manager::Pmi if waived => return Ok(true),
        Manager::None if waived => return Ok(false),
        Manager::Pmi => (&["s1", "s2", "cray", "flux"], "with PMI, which this Open MPI can't use"),
        Manager::None => (&["s1", "cray"], "without MPI support"),
    };
    if clients.iter().any(|client| can_use(client)) {
        return Ok(true);
    }
    let by = if is_slurm { "srun" } else { "the launcher" };
    refuse!("{by} started {started} tasks {offer}, so each would be a separate singleton. {ADVICE}")
}

/// Compares the ranks that MPI has with what the launcher and the allocation promise. A launcher
/// that was told to start fewer gets only a warning.
pub fn check(launcher: Option<Launcher>, ranks: usize) -> Result<Option<String>> {
    match (launcher, variable("SLURM_NTASKS")) {
        _ if is_waived() => Ok(None),
        (Some(Launcher { size: Some(started @ 2..), .. }), _) if ranks == 1 => {
            refuse!("{started} processes were launched, but MPI sees each as a separate singleton. {ADVICE}")
        }
        (None, Some(tasks @ 2..)) if ranks == 1 => {
            refuse!(
                "this SLURM job has {tasks} tasks, but only one rank was started. {ADVICE}, or set {ESCAPE}=1 if one is meant"
            )
        }
        (_, tasks) => {
            let tasks = tasks.filter(|&tasks| tasks != ranks as u64);
            Ok(tasks
                .map(|tasks| format!("this SLURM job has {tasks} tasks, but {ranks} rank(s) were started")))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_is_refused_only_if_the_library_cannot_join_it() {
        let cases = [
            (Manager::Pmi, "MPICH Version: 4.0.2", "", Some(true)),
            (Manager::Pmi, "Open MPI v4.1.4", "s2", Some(true)),
            (Manager::Pmi, "Open MPI v4.1.4", "", None),
            (Manager::None, "Open MPI v4.1.4", "s1", Some(true)),
            (Manager::None, "Open MPI v4.1.4", "s2", None),
            (Manager::Pmix, "Open MPI v5.0.3", "", Some(true)),
        ];
        for (manager, library, client, expected) in cases {
            let verdict = |tasks| {
                let step = Launcher { manager, rank: 0, size: Some(tasks), is_slurm: true };
                needs_mpi(Some(step), Some(library), false, |name| name == client).ok()
            };
            assert_eq!((verdict(4), verdict(1)), (expected, Some(false)), "{manager:?}, {library}, {client}");
        }
    }
}
