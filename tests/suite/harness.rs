//! Running the binary in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_srd-mpi");

/// A working directory of its own.
pub struct Sandbox {
    folder: TempDir,
    /// After how long a command counts as hung, in the words of `timeout`.
    patience: &'static str,
}

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// Checks for status 1 and one message that holds `cause`, with no claim of success or advice to start again.
pub fn assert_fails_once(Outcome { status, stderr, .. }: &Outcome, cause: &str) {
    let errors: Vec<_> = stderr.lines().filter(|line| line.starts_with("error:")).collect();
    assert!(*status == Some(1) && errors.len() == 1 && errors[0].contains(cause), "{stderr}");
    assert!(!stderr.contains("--overwrite") && !stderr.contains("finished;"), "{stderr}");
}

/// `--set` before each of the space-separated `overrides`.
pub fn sets(overrides: &str) -> String {
    overrides.split_whitespace().map(|assignment| format!(" --set {assignment}")).collect()
}

pub fn mpirun() -> String {
    std::env::var("MPIRUN").unwrap_or("mpirun".into())
}

/// The interpreter that scripts/test.sh has set up, or else the system's.
pub fn python() -> String {
    let own = concat!(env!("CARGO_MANIFEST_DIR"), "/.venv/bin/python");
    if Path::new(own).exists() { own } else { "python3" }.into()
}

impl Sandbox {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), patience: "400" }
    }

    pub fn for_long_runs() -> Self {
        Self { patience: "2h", ..Self::new() }
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    /// `program`, set up so that Open MPI runs as root and on more ranks than cores.
    pub fn command(&self, program: &str) -> Command {
        let switches = [
            "OMPI_ALLOW_RUN_AS_ROOT",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
            "OMPI_MCA_rmaps_base_oversubscribe",
            "OMPI_MCA_mpi_yield_when_idle",
        ];
        let mut command = Command::new(program);
        command.current_dir(self.folder.path()).stdin(Stdio::null()).envs(switches.map(|name| (name, "1")));
        // Open MPI 5 takes its launcher's settings under other names.
        command.env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe");
        // Several tests launch at once: they must not share cores or a session folder.
        command
            .env("OMPI_MCA_hwloc_base_binding_policy", "none")
            .env("PRTE_MCA_hwloc_default_binding_policy", "none")
            .env("OMPI_MCA_orte_tmpdir_base", self.path(".mpi"))
            .env("PRTE_MCA_prte_tmpdir_base", self.path(".mpi"))
            .env("XDG_CACHE_HOME", self.path(".mpi"));
        command.env("OMPI_MCA_pml", "ob1");
        command
    }

    /// Runs a command line to its end. A hang ends as status 124.
    pub fn execute(&self, words: &[&str]) -> Outcome {
        let output = self.command("timeout").arg(self.patience).args(words).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Outcome { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// Runs the binary with space-separated `arguments`: directly for one rank, else under `mpirun`.
    pub fn launch(&self, ranks: usize, arguments: &str) -> Outcome {
        let (launcher, count) = (mpirun(), ranks.to_string());
        let prefix = if ranks > 1 { vec![&launcher, "-n", &count, BINARY] } else { vec![BINARY] };
        self.execute(&[prefix, arguments.split_whitespace().collect()].concat())
    }

    pub fn succeed(&self, ranks: usize, arguments: &str) -> Outcome {
        let outcome = self.launch(ranks, arguments);
        assert_eq!(outcome.status, Some(0), "{arguments} on {ranks} rank(s):\n{}", outcome.stderr);
        outcome
    }

    /// Checks for status 2 and one message that holds `expected`.
    pub fn refuse(&self, ranks: usize, arguments: &str, expected: &str) {
        let Outcome { status, stderr, .. } = self.launch(ranks, arguments);
        assert_eq!(status, Some(2), "{arguments} on {ranks} rank(s):\n{stderr}");
        let errors: Vec<_> = stderr.lines().filter(|line| line.starts_with("error:")).collect();
        assert!(
            errors.len() == 1 && errors[0].contains(expected),
            "{arguments} on {ranks} rank(s):\n{stderr}"
        );
    }

    /// Runs Python code that has to succeed, and returns what it prints.
    pub fn python(&self, code: &str) -> String {
        let outcome = self.execute(&[&python(), "-c", code]);
        assert_eq!(outcome.status, Some(0), "{}{}", outcome.stdout, outcome.stderr);
        outcome.stdout
    }

    pub fn summary(&self, folder: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }

    /// One column of a CSV file. Empty fields are NaN.
    pub fn column(&self, file: &str, title: &str) -> Vec<f64> {
        let mut csv = csv::Reader::from_path(self.path(file)).unwrap();
        let index = csv
            .headers()
            .unwrap()
            .iter()
            .position(|name| name == title)
            .unwrap_or_else(|| panic!("no {title} in {file}"));
        csv.records().map(|row| row.unwrap()[index].parse().unwrap_or(f64::NAN)).collect()
    }
}

/// The summary of a run with one replica, unless `overrides` ask for more.
pub fn simulate(ranks: usize, flags: &str, overrides: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.succeed(ranks, &format!("--out out {flags} --set run.replicas=1 {}", sets(overrides)));
    sandbox.summary("out")
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// The value and error of an estimate.
pub fn measured(estimate: &Value) -> (f64, f64) {
    assert!(estimate["value"].is_number(), "no value in {estimate}");
    (number(&estimate["value"]), number(&estimate["error"]))
}

/// Checks that an estimate is within `sigmas` combined standard errors of a reference.
pub fn assert_agrees(what: &str, estimate: &Value, (reference, reference_error): (f64, f64), sigmas: f64) {
    let (value, error) = measured(estimate);
    let allowed = sigmas * error.hypot(reference_error);
    let off = sigmas * (value - reference) / allowed;
    let line = format!(
        "{what}: {value:.6} ± {error:.6} against {reference:.6} ± {reference_error:.6} ({off:+.1} σ)"
    );
    println!("{line}");
    assert!((value - reference).abs() <= allowed, "{line}");
}
