//! The names of the files in a result folder.

use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

pub const LOG: &str = "run.log";
pub const LOCK: &str = ".lock";
/// Says which job has the folder, and that it still lives.
pub const OWNER: &str = ".srd-mpi-owner";
/// Lists what runs have written in the folder.
pub const LEDGER: &str = ".srd-mpi-files";
/// What the last job of a stopped run learnt about its timing.
pub const HANDOVER: &str = ".srd-mpi-timing";
/// What the table of a sweep needs of a run's results.
pub const DIGEST: &str = ".srd-mpi-digest";
/// The swept keys and their values.
pub const SWEEP_AXES: &str = ".srd-mpi-sweep";
/// While this exists, every group stops at its next chance.
pub const STOP: &str = "stop";
pub const SUMMARY: &str = "summary.json";
pub const MEASUREMENTS: &str = "correlations.bin";
pub const REPORT: &str = "report.html";
pub const SWEEP_TABLE: &str = "sweep.csv";
pub const MEAN_FIELDS: &str = "mean_fields.vti";
/// The stem of the plot of a slice through them.
pub const SLICE: &str = "slice";
pub const PLOTS: &str = "plots";
pub const FIELDS: &str = "fields";
pub const CHECKPOINTS: &str = "checkpoints";
/// Follows the name of something that is still being written.
const PARTIAL: &str = ".partial-";

/// The correlations in the order of `Fluctuation::ALL`, then S(k,ω).
pub const MODE_CURVES: [&str; 4] = ["density", "entropy", "vorticity", "spectrum"];

/// Modes beyond this many have their CSV files, but no plots.
pub const PLOTTED_MODES: usize = 12;

/// The runs and sweeps behind the paper's figures.
pub const STUDIES: [&str; 10] = [
    "case-a",
    "case-b",
    "case-c",
    "sizes-a",
    "sizes-b",
    "angles",
    "stress",
    "velocity",
    "paths-by-kt",
    "paths-by-tau",
];

/// The paper's figures, and whether each has the two panels `_a` and `_b`.
pub const FIGURES: [(&str, bool); 12] = [
    ("vorticity", true),
    ("viscosity", false),
    ("structure", true),
    ("density", true),
    ("bulk", true),
    ("cqq", true),
    ("DT", false),
    ("nuDT_compare", false),
    ("sigma_comp", false),
    ("G", false),
    ("correlationH", false),
    ("H", false),
];

/// The stem of each panel of one of the [`FIGURES`].
pub fn panels((name, is_double): (&str, bool)) -> impl Iterator<Item = String> {
    let suffixes: &[&str] = if is_double { &["_a", "_b"] } else { &[""] };
    suffixes.iter().map(move |suffix| format!("fig_{name}{suffix}"))
}

pub fn plot(stem: &str) -> String {
    format!("{PLOTS}/{stem}.svg")
}

/// `density_1_0` for the density correlation of mode (1, 0).
pub fn mode_stem(curve: &str, mode: &[i64]) -> String {
    mode.iter().fold(curve.to_owned(), |stem, index| format!("{stem}_{index}"))
}

/// `shells_density` for the density correlations of all shells.
pub fn shell_stem(curve: &str) -> String {
    format!("shells_{curve}")
}

/// That of the plot of a coefficient against k.
pub fn law_stem(coefficient: &str) -> String {
    format!("dispersion_{coefficient}")
}

/// `modes.npy` for replica 0, `modes-1.npy` for replica 1, and so on.
pub fn of_replica(stem: &str, replica: usize, extension: &str) -> String {
    if replica == 0 { format!("{stem}.{extension}") } else { format!("{stem}-{replica}.{extension}") }
}

/// The cell fields of a replica after that many measured steps.
pub fn frame(replica: u64, measured: u64) -> String {
    format!("{FIELDS}/replica-{replica}-{measured}.vti")
}

/// Whether a replica writes a file of this name while it steps.
pub fn is_replica_file(name: &str) -> bool {
    let numbers: Vec<u64> = name.split(['-', '.']).filter_map(|part| part.parse().ok()).collect();
    let replica = numbers.first().copied().unwrap_or(0);
    let series = [("modes", "npy"), ("snapshots", "gsd"), ("solutes", "gsd"), (FIELDS, "pvd")];
    series.iter().any(|(stem, extension)| name == of_replica(stem, replica as usize, extension))
        || numbers.get(1).is_some_and(|&measured| name == frame(replica, measured))
}

/// The folder with the checkpoints of a replica.
pub fn checkpoints_of(replica: usize) -> String {
    format!("{CHECKPOINTS}/replica-{replica}")
}

/// The replica whose [`checkpoints_of`] has that name.
pub fn replica_of(name: &str) -> Option<usize> {
    numbered(name.strip_prefix(CHECKPOINTS)?, "/replica").map(|replica| replica as usize)
}

pub fn point(index: usize) -> String {
    format!("point-{index:04}")
}

/// The folder of one of the [`STUDIES`].
pub fn study(name: &str) -> String {
    format!("study-{name}")
}

/// Whether a sweep, or the paper, gives this name to a result folder within its own.
pub fn is_result_folder(name: &str) -> bool {
    let index = name.strip_prefix("point-").and_then(|digits| digits.parse().ok());
    index.is_some_and(|index| point(index) == name)
        || name.strip_prefix("study-").is_some_and(|name| STUDIES.contains(&name))
}

/// The number in `prefix-123`, spelt as a run spells it.
pub fn numbered(name: &str, prefix: &str) -> Option<u64> {
    let digits = name.strip_prefix(prefix)?.strip_prefix('-')?;
    digits.parse().ok().filter(|number: &u64| number.to_string() == digits)
}

/// A name for `name` while it is being written, which no other process or thread has.
pub fn partial(name: &str) -> String {
    static LATEST: Mutex<u128> = Mutex::new(0);
    let mut time = LATEST.lock().unwrap_or_else(PoisonError::into_inner);
    *time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros().max(*time + 1);
    format!("{name}{PARTIAL}{}-{:016}", std::process::id(), *time)
}

/// Whether [`partial`] made this name: it ends in a process id and a time in microseconds.
pub fn is_partial(name: &str) -> bool {
    let marks = name.rsplit_once(PARTIAL).and_then(|(_, marks)| marks.split_once('-'));
    marks.is_some_and(|(process, time)| {
        process.parse::<u32>().is_ok() && time.len() == 16 && time.parse::<u64>().is_ok()
    })
}
