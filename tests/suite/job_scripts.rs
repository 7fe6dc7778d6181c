//! The scripts for SLURM, against stand-ins for its commands. docker/test-cluster.sh has the real ones.

use std::fs;
use std::os::unix::fs::symlink;

use crate::harness::{BINARY, Outcome, Sandbox, python};

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts");
const TALLY: &str = ".srd-mpi-failures-7";

/// Knows the plugins in `$PLUGINS`, and runs the command once.
const SRUN: &str = r#"
while [[ $1 == -* ]]; do
    case $1 in
    --mpi=*)
        export PLUGIN=${1#*=}
        [[ " ${PLUGINS-pmix} " == *" $PLUGIN "* ]] || { echo "srun: error: Invalid MPI type '$PLUGIN'" >&2; exit 1; }
        ;;
    -n) shift ;;
    esac
    shift
done
exec "$@""#;

/// A folder in which each of SLURM's commands adds its arguments to `NAME.calls`.
struct Site(Sandbox);

impl Site {
    fn new() -> Self {
        let site = Self(Sandbox::new());
        for (name, body) in [("srun", SRUN), ("sbatch", "echo 7"), ("scontrol", ""), ("squeue", "")] {
            site.install(name, body);
        }
        site.install("mpirun", "exit 1");
        site
    }

    fn install(&self, name: &str, body: &str) {
        let (file, calls) = (format!("bin/{name}"), self.0.path(format!("{name}.calls")));
        let log = format!(r#"(IFS='|'; echo "$*") >>'{}'"#, calls.display());
        // Written by another process: a file that this one has open can't be run by a test beside it.
        self.0.write("next", format!("#!/usr/bin/env bash\n{log}\n{body}\n"));
        self.0.execute(&["install", "-D", "next", &file]);
    }

    fn calls(&self, name: &str) -> Vec<String> {
        let calls = fs::read_to_string(self.0.path(format!("{name}.calls"))).unwrap_or_default();
        calls.lines().map(String::from).collect()
    }

    /// Runs `words`, which may start with variables, on the login node.
    fn execute(&self, words: &[&str]) -> Outcome {
        let path = format!("PATH={}:{}", self.0.path("bin").display(), std::env::var("PATH").unwrap());
        self.0.execute(&[&["env", "-u", "MPIRUN", &path], words].concat())
    }

    /// Runs run.sbatch until it no longer requeues itself, or 20 times. Gives their number and the last.
    fn chain(&self, variables: &[&str]) -> (usize, Outcome) {
        let script = format!("{SCRIPTS}/slurm/run.sbatch");
        let mut jobs = 0;
        loop {
            let requeues = self.calls("scontrol").len();
            let outcome = self.execute(&[&["SLURM_JOB_ID=7"], variables, &["bash", &script, "out"]].concat());
            jobs += 1;
            if self.calls("scontrol").len() == requeues || jobs == 20 {
                return (jobs, outcome);
            }
        }
    }

    /// A binary whose nth call ends with the nth of `statuses`, after a new checkpoint.
    fn with_statuses(statuses: &str) -> Self {
        let site = Self::new();
        let body =
            "n=$(wc -l <srd-mpi.calls); mkdir -p out/checkpoints/replica-0/step-$n; exit ${statuses[n - 1]}";
        site.install("srd-mpi", &format!("statuses=({statuses}); {body}"));
        site
    }
}

fn assert_ends((jobs, last): (usize, Outcome), expected: (usize, i32), reason: &str) {
    assert_eq!((jobs, last.status), (expected.0, Some(expected.1)), "{}", last.stderr);
    assert!(last.stderr.matches("error:").count() == 1 && last.stderr.contains(reason), "{}", last.stderr);
}

#[test]
fn the_scripts_leave_the_size_and_the_end_of_a_job_to_others() {
    for script in ["run", "scaling"] {
        let text = fs::read_to_string(format!("{SCRIPTS}/slurm/{script}.sbatch")).unwrap();
        for line in text.lines().filter(|line| line.starts_with("#SBATCH")) {
            assert!(
                !["--ntasks", "--nodes", "--signal"].iter().any(|option| line.contains(option)),
                "{line}"
            );
        }
    }
    let site = Site::new();
    site.install("squeue", "echo 8 111; echo 7 222");
    site.install("srd-mpi", "echo $SLURM_KILL_BAD_EXIT $SLURM_JOB_END_TIME");
    assert_eq!(site.chain(&[]).1.stdout, "1 222\n");
}

#[test]
fn a_chain_goes_on_through_stops_and_a_few_failures() {
    for (statuses, jobs, status) in [("75 1 137 1 75 75 75 75 1 1 0", 11, 0), ("1 2", 2, 2)] {
        let site = Site::with_statuses(statuses);
        let (count, last) = site.chain(&[]);
        assert_eq!((count, last.status), (jobs, Some(status)), "{statuses}: {}", last.stderr);
        assert!(!site.0.path(TALLY).exists());
    }
}

#[test]
fn a_chain_that_gets_nowhere_ends_and_says_why() {
    assert_ends(Site::with_statuses("75 1 1 1 1 0").chain(&[]), (5, 1), "after 4 failed job(s)");
    assert_ends(Site::with_statuses("1 0").chain(&["SRD_RETRIES=0"]), (1, 1), "status 1");
    assert_ends(Site::with_statuses("127 0").chain(&[]), (1, 127), "could not start");

    let site = Site::new();
    site.install("srd-mpi", "exit 75");
    assert_ends(site.chain(&[]), (4, 75), "no new checkpoint");
    let signalled =
        "trap 'mkdir -p out/step-$$; exit 75' USR1; kill -USR1 $PPID; while :; do sleep 0.1; done";
    site.install("srd-mpi", signalled);
    assert_ends(site.chain(&[]), (4, 75), "--signal too early");

    for (variable, reason) in [
        ("SRD_MPI=absent", "absent is not found"),
        ("SRD_LAUNCHER=absent -x", "not on the PATH"),
        ("SRD_RETRIES=x[$(touch ran)]", "expected a whole number"),
    ] {
        assert_ends(site.chain(&[variable]), (1, 2), reason);
    }
    assert!(!site.0.path("ran").exists());
}

#[test]
fn a_cancelled_job_is_not_requeued() {
    let site = Site::new();
    site.0.write(TALLY, "Failures in a row of srd-mpi job 7\nFailed with status 1\n");
    let cancelled = "trap 'exit 75' USR1; kill -TERM $PPID; for _ in {1..100}; do sleep 0.1; done";
    site.install("srd-mpi", cancelled);
    let (jobs, last) = site.chain(&[]);
    assert!(jobs == 1 && last.stdout.contains("not requeueing") && !site.0.path(TALLY).exists());
}

#[test]
fn a_site_without_pmix_gets_a_launcher_that_works_or_one_message() {
    let site = Site::new();
    site.install("srd-mpi", "[[ $PLUGIN == $WANTED ]] || exit 2; [[ $1 != run ]] || echo ran under $PLUGIN");
    assert_eq!(site.chain(&["PLUGINS=pmi2", "WANTED=pmi2"]).1.stdout, "ran under pmi2\n");
    assert_ends(site.chain(&["PLUGINS=pmi2", "WANTED=mpirun"]), (1, 2), "set SRD_LAUNCHER");
    assert_ends(site.chain(&["PLUGINS=pmi2", "SRD_LAUNCHER=srun --mpi=pmix"]), (1, 2), "no --mpi=pmix");
    site.install("mpirun", r#"PLUGIN=mpirun exec "$@""#);
    assert_eq!(site.chain(&["PLUGINS=pmi2", "WANTED=mpirun"]).1.stdout, "ran under mpirun\n");
}

#[test]
fn the_count_of_failures_touches_no_file_of_the_user() {
    for (statuses, is_link) in [("0", false), ("75 0", false), ("1 0", false), ("1 0", true)] {
        let site = Site::with_statuses(statuses);
        site.0.write(if is_link { "notes" } else { TALLY }, "mine\n");
        if is_link {
            symlink("notes", site.0.path(TALLY)).unwrap();
        }
        let chain = site.chain(&[]);
        if statuses.starts_with('1') {
            assert_ends(chain, (1, 1), "can't be counted");
        }
        assert_eq!(site.0.read(TALLY), "mine\n", "{statuses}");
    }
}

#[test]
fn a_sweep_is_checked_for_the_ranks_that_it_asks_for() {
    let (site, script, binary) =
        (Site::new(), format!("{SCRIPTS}/slurm/sweep.sh"), format!("SRD_MPI={BINARY}"));
    site.0.write(
        "-my $x.toml",
        "[fluid]\ncells = [4, 4]\nmean_free_path = 0.1\n[run]\nslabs = 2\nreplicas = 1\n",
    );
    let submit = |values: &str, options: &str| {
        let words = [&binary, &script, "a b", "-my $x.toml", "collision.angle", values];
        site.execute(&[&words[..], &options.split_whitespace().collect::<Vec<_>>()].concat())
    };
    for options in
        ["--ntasks=4", "-n 2", "-N2 --ntasks-per-node 2", "-N9 --ntasks-per-node=9 -n8", "--nodes=1-2"]
    {
        let outcome = submit("[60, 90]", options);
        assert_eq!((outcome.status, &outcome.stderr[..]), (Some(0), ""), "{options}");
    }
    for (values, options, reason) in [
        ("[60, 90]", "--ntasks 1", "run.slabs = 2"),
        ("[60, 90]", "--nodes=1 --ntasks-per-node=1", "with 1 rank(s)"),
        ("[60, 999]", "", "collision.angle"),
    ] {
        assert_ends((1, submit(values, options)), (1, 2), reason);
    }
    site.0.write("-my $x.toml", "[fluid]\ncells = [4, 4]\n[run]\ngrid = [1, 2]\n");
    assert_eq!(submit("[60, 90]", "").status, Some(0));
    let calls = site.calls("sbatch");
    assert_eq!(calls.len(), 6);
    assert!(
        calls[0].ends_with("run.sbatch|a b|./-my $x.toml|--set|sweep.collision.angle=[60, 90]"),
        "{calls:?}"
    );
}

#[test]
fn the_jobs_of_a_scaling_study_launch_with_srun() {
    let (site, script) = (Site::new(), format!("{SCRIPTS}/scaling.py"));
    let folder = "100% '$(touch ran)";
    let study =
        ["strong", "--slurm", "--binary", BINARY, "--ranks", "1", "--set", "run.steps=20", "--out", folder];
    let outcome = site.execute(&[&[&python(), &script[..]], &study[..]].concat());
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    let point = &site.calls("sbatch")[0];
    let outcome = site.execute(&["SLURM_JOB_ID=7", "sh", "-c", point.rsplit_once('|').unwrap().1]);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    assert!(site.calls("srun").last().unwrap().starts_with(&format!("--mpi=pmix|-n|1|{BINARY}|bench")));
    assert!(site.0.path(folder).join("ranks-1.json").exists() && !site.0.path("ran").exists());
    assert!(point.contains("/100%% '$(touch ran)/slurm-%j.out|"), "{point}");
}

#[test]
fn a_scaling_job_uses_the_tasks_and_cpus_of_its_allocation() {
    let (site, script) = (Site::new(), format!("{SCRIPTS}/slurm/scaling.sbatch"));
    site.install("python3", "");
    site.execute(&["SLURM_TASKS_PER_NODE=2(x2),1", "bash", &script, "weak", "--ranks", "3"]);
    let call = &site.calls("python3")[0];
    assert!(call.contains("|weak|--ranks|5|1|2|4|") && call.ends_with("|--ranks|3"), "{call}");

    // Two tasks that are both confined to the first CPU that this test may use.
    let site = Site::new();
    let cpu = r"$(sed -n 's/^Cpus_allowed_list:\s*\([0-9]*\).*/\1/p' /proc/self/status)";
    site.install(
        "pinned",
        &format!(r#"shift 2; [[ $1 != sh ]] || taskset -c {cpu} "$@"; taskset -c {cpu} "$@""#),
    );
    let study = ["strong", "--launcher=pinned", "--binary", BINARY, "--ranks", "2", "--set", "run.steps=20"];
    site.execute(&[&["SLURM_JOB_ID=7", &python(), &format!("{SCRIPTS}/scaling.py")], &study[..]].concat());
    assert!(site.0.read("scaling-strong/ranks-2.json").contains(r#""oversubscribed": true"#));
}

#[test]
fn open_mpi_5_is_told_to_start_more_ranks_than_cores() {
    let site = Site::new();
    let rule =
        "[[ $PRTE_MCA_rmaps_default_mapping_policy == *:oversubscribe ]] || { echo no slots >&2; exit 1; }";
    site.install("mpirun-5", &format!(r#"{rule}; shift 2; exec "$@""#));
    assert_eq!(site.execute(&["mpirun-5", "-n", "999", "true"]).status, Some(0), "under the tests' harness");
    let code = format!("import benchlib; benchlib.bench({BINARY:?}, 9999, ['run.steps=20'])");
    let outcome = site.execute(&[
        "env",
        "-u",
        "PRTE_MCA_rmaps_default_mapping_policy",
        "MPIRUN=mpirun-5",
        &format!("PYTHONPATH={SCRIPTS}"),
        &python(),
        "-c",
        &code,
    ]);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
}
