//! Ranks that are given different things to do, SLURM's steps, and ranks with less than a whole node.

use std::process::Stdio;

use crate::harness::{BINARY, Outcome, Sandbox, mpirun};

const SHORT: &str = "--set run.warmup=0 --set run.steps=5 --set run.replicas=1";
/// The rank, in a shell under Open MPI or MPICH.
const RANK: &str = "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}";

/// Runs a shell script in which `$SRD` is the binary and `$MPIRUN` the launcher. A hang is status 124.
fn shell(sandbox: &Sandbox, script: &str) -> Outcome {
    let (binary, launcher) = (format!("SRD={BINARY}"), format!("MPIRUN={}", mpirun()));
    sandbox.execute(&["timeout", "90", "env", &binary, &launcher, "sh", "-c", script])
}

fn succeed(sandbox: &Sandbox, script: &str) -> Outcome {
    let outcome = shell(sandbox, script);
    assert_eq!(outcome.status, Some(0), "{script}\n{}", outcome.stderr);
    outcome
}

fn assert_one_error(outcome: &Outcome, status: i32, expected: &str) {
    let errors: Vec<_> = outcome.stderr.lines().filter(|line| line.starts_with("error:")).collect();
    assert!(
        outcome.status == Some(status) && errors.len() == 1 && errors[0].contains(expected),
        "expected {expected}, got status {:?}:\n{}",
        outcome.status,
        outcome.stderr
    );
}

/// Starts `script` as each task of a step, with the variables that `srun` sets. Gives the highest status.
fn step(sandbox: &Sandbox, id: u64, tasks: usize, script: &str) -> Outcome {
    let start = |task: usize| {
        let variables = format!(
            "SLURM_JOB_ID=7 SLURM_JOBID=7 SLURM_NODELIST=a SLURM_STEP_ID={id} SLURM_NTASKS={tasks} \
             SLURM_STEP_NUM_TASKS={tasks} SLURM_PROCID={task}"
        );
        let mut command = sandbox.command("timeout");
        command.args(["90", "env"]).args(variables.split(' ')).args(["sh", "-c", script]);
        command.env("SRD", BINARY).env("MPIRUN", mpirun());
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    let mut all = Outcome { status: Some(0), stdout: String::new(), stderr: String::new() };
    for task in (0..tasks).map(start).collect::<Vec<_>>() {
        let output = task.wait_with_output().unwrap();
        all.status = all.status.max(output.status.code().or(Some(128)));
        all.stdout += &String::from_utf8_lossy(&output.stdout);
        all.stderr += &String::from_utf8_lossy(&output.stderr);
    }
    all
}

#[test]
fn each_different_command_line_is_carried_out() {
    let sandbox = Sandbox::new();
    sandbox.succeed(1, &format!("--out a {SHORT}"));
    succeed(&sandbox, r#"$MPIRUN -n 1 "$SRD" analyze a --out a0 : -n 2 "$SRD" analyze a --out a1"#);
    // A script may call it several times on one rank, and never on another.
    let farm = format!(r#"[ {RANK} = 0 ] || for k in b c; do "$SRD" analyze a --out $k{RANK} || exit; done"#);
    succeed(&sandbox, &format!("$MPIRUN -n 3 sh -c '{farm}'"));
    let outcome = step(&sandbox, 0, 2, r#""$SRD" analyze a --out d$SLURM_PROCID"#);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    let elsewhere = format!(r#"mkdir e{RANK} && cd e{RANK} && "$SRD" analyze ../a --out out"#);
    succeed(&sandbox, &format!("$MPIRUN -n 2 sh -c '{elsewhere}'"));
    for folder in ["a0", "a1", "b1", "b2", "c1", "c2", "d0", "d1", "e0/out", "e1/out"] {
        assert_eq!(sandbox.summary(folder)["state_hash"], sandbox.summary("a")["state_hash"]);
    }

    succeed(&sandbox, &format!(r#"$MPIRUN -n 2 sh -c '"$SRD" init >config{RANK}'"#));
    assert!(sandbox.read("config1").contains("[fluid]"));
    for (arguments, expected) in [("theory --set fluid.tau=0", "fluid.tau = 0"), ("--bad-flag", "--bad-flag")]
    {
        let outcome = shell(&sandbox, &format!(r#"$MPIRUN -n 1 "$SRD" theory : -n 2 "$SRD" {arguments}"#));
        assert_one_error(&outcome, 2, expected);
    }
}

#[test]
fn the_same_command_line_is_carried_out_once() {
    let sandbox = Sandbox::new();
    let script = format!(r#""$SRD" theory && "$SRD" --out a --overwrite {SHORT} >/dev/null && "$SRD" init"#);
    let expected = succeed(&sandbox, &script).stdout;
    let length = |script: &str| succeed(&sandbox, script).stdout.len();
    assert_eq!(length(&format!("$MPIRUN -n 3 sh -c '{script}'")), expected.len());

    let expected = sandbox.succeed(1, "analyze a").stdout;
    assert_eq!(sandbox.succeed(3, "analyze a --out b").stdout, expected);
    for id in [0, 1] {
        let outcome = step(&sandbox, id, 3, &format!(r#""$SRD" analyze a --out c{id}"#));
        assert_eq!((outcome.status, &outcome.stdout), (Some(0), &expected), "{}", outcome.stderr);
    }
    assert_one_error(&step(&sandbox, 2, 3, r#""$SRD" --bad-flag"#), 2, "--bad-flag");
}

#[test]
fn the_ranks_of_a_run_must_be_asked_for_the_same() {
    let sandbox = Sandbox::new();
    let pair = |first: &str, others: &str| {
        shell(&sandbox, &format!(r#"$MPIRUN -n 1 "$SRD" {first} {SHORT} : -n 2 "$SRD" {others} {SHORT}"#))
    };
    for (others, expected) in [
        ("--out a --set fluid.density=5", "ranks 0 and 1 differ in their option --set"),
        ("--out b", "differ in their option --out"),
        ("--out a --dry-run", "differ in their option --dry-run"),
        ("other.toml --out a", "differ in their config"),
        ("bench", "differ in the command"),
        ("--bad-flag", "--bad-flag"),
    ] {
        assert_one_error(&pair("--out a", others), 2, expected);
        assert!(!sandbox.path("a").exists());
    }
    // Open MPI's launcher notices a rank that leaves without MPI only if another has started it.
    let late = r#"until [ -s pid ] && [ ! -e /proc/$(cat pid) ]; do sleep 0.1; done; exec "$SRD" --out a"#;
    let mixed = format!(r#"$MPIRUN -n 1 sh -c 'echo $$ >pid; exec "$SRD" theory' : -n 2 sh -c '{late}'"#);
    assert_one_error(&shell(&sandbox, &mixed), 2, "rank 0 was given a command that is no part");

    let outcome = pair("--out a", "run --kernel portable --out=a");
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
}

#[test]
fn a_failure_of_several_ranks_is_reported_once() {
    // Each rank is a group with a replica of its own, and all but rank 0 find a file in its way.
    let sandbox = Sandbox::new();
    (1..4).for_each(|replica| sandbox.write(&format!("rank-{replica}/a"), ""));
    sandbox.write("rank-0/notes", "");
    let rank = format!(r#"cd rank-{RANK} && exec "$SRD" --out a {SHORT} --set run.replicas=4"#);
    assert_one_error(&shell(&sandbox, &format!("$MPIRUN -n 4 sh -c '{rank}'")), 1, "rank ");
}

#[test]
fn a_step_of_one_task_needs_no_process_manager() {
    let sandbox = Sandbox::new();
    let run = format!(r#""$SRD" --out a --overwrite {SHORT}"#);
    for variables in ["", "PMI_FD=99 PMI_RANK=0 PMI_SIZE=1", "PMIX_MCA_gds=hash"] {
        let outcome = step(&sandbox, 0, 1, &format!("{variables} {run}"));
        assert_eq!(outcome.status, Some(0), "{variables}: {}", outcome.stderr);
    }
    // The shell of `salloc --ntasks=4`.
    let outcome =
        step(&sandbox, 0xffff_fffa, 1, &format!("unset SLURM_STEP_NUM_TASKS; SLURM_NTASKS=4 {run}"));
    assert!(outcome.status == Some(0) && outcome.stderr.contains("has 4 tasks"), "{}", outcome.stderr);

    let farm = format!(r#"SRD_MPI_ANY_LAUNCH=1 "$SRD" --out b$SLURM_PROCID {SHORT}"#);
    let outcome = step(&sandbox, 1, 2, &farm);
    assert!(outcome.status == Some(0) && sandbox.path("b1/summary.json").exists(), "{}", outcome.stderr);
}

#[test]
fn a_step_that_mpi_cannot_join_is_refused_once() {
    let sandbox = Sandbox::new();
    let mut offers = vec!["", "PMIX_MCA_gds=hash"];
    // Other libraries, and an Open MPI that was built for it, can use PMI.
    let components = shell(&sandbox, "$MPIRUN --version | grep 'Open MPI' && ompi_info").stdout;
    if components.contains("Open MPI") && !components.contains("pmix: s") {
        offers.push("PMI_FD=99 PMI_RANK=$SLURM_PROCID PMI_SIZE=3");
        offers.push("PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.99");
    }
    for (id, variables) in (0..).zip(offers) {
        let outcome =
            step(&sandbox, id, 3, &format!(r#"cd "$(mktemp -d -p .)"; {variables} "$SRD" --dry-run"#));
        assert_one_error(&outcome, 2, "srun --mpi=pmix");
    }
}

#[test]
fn ranks_give_way_if_they_are_confined_to_too_few_cpus() {
    let sandbox = Sandbox::new();
    let allowed = succeed(&sandbox, "python3 -c 'import os; print(*os.sched_getaffinity(0))'").stdout;
    let cpus: Vec<_> = allowed.split_whitespace().collect();
    let log = |first: &str, second: &str| {
        let [first, second] =
            [first, second].map(|cpu| format!(r#"-n 1 taskset -c {cpu} "$SRD" --out a --overwrite {SHORT}"#));
        succeed(&sandbox, &format!("$MPIRUN {first} : {second}")).stderr
    };
    let shared = log(cpus[0], cpus[0]);
    assert_eq!(shared.matches("2 ranks share 1 CPU(s)").count(), 1, "{shared}");
    if let [first, second, ..] = cpus[..] {
        let (hash, apart) = (sandbox.summary("a")["state_hash"].clone(), log(first, second));
        assert!(!apart.contains("ranks share 1 CPU"), "{apart}");
        assert_eq!(sandbox.summary("a")["state_hash"], hash);
    }
}

/// Makes a dry run on two ranks that see `files` as their tree of control groups, and themselves in
/// its group `job/step/task-RANK`. Each has its own view of `/proc/self`, so nothing is really limited.
fn in_groups(version: u8, files: &[(&str, &str)]) -> Outcome {
    let sandbox = Sandbox::new();
    let (line, kind) = if version == 1 {
        ("4:cpu,memory", "cgroup cgroup rw,cpu,memory")
    } else {
        ("0:", "cgroup2 cgroup2 rw")
    };
    sandbox.write("mountinfo", format!("30 20 0:30 / {} rw - {kind}\n", sandbox.path("tree").display()));
    for rank in 0..2 {
        sandbox.write(&format!("cgroup-{rank}"), format!("{line}:/job/step/task-{rank}\n"));
        sandbox.write(&format!("tree/job/step/task-{rank}/cgroup.procs"), "");
    }
    files.iter().for_each(|(name, value)| sandbox.write(&format!("tree/{name}"), format!("{value}\n")));
    let rank = format!(
        "mount --bind cgroup-{RANK} /proc/$$/cgroup && mount --bind mountinfo /proc/$$/mountinfo && \
         exec \"$SRD\" --dry-run"
    );
    shell(&sandbox, &format!("unshare --map-root-user --mount $MPIRUN -n 2 sh -c '{rank}'"))
}

#[test]
fn the_limits_of_nested_control_groups_count() {
    if Sandbox::new().execute(&["unshare", "--map-root-user", "--mount", "true"]).status != Some(0) {
        return eprintln!("skipped: this machine allows no mount namespaces");
    }
    // Each rank needs about 30 MB.
    for (version, file, none) in
        [(1, "memory.limit_in_bytes", "9223372036854771712"), (2, "memory.max", "max")]
    {
        let [job, step, first, second] =
            ["", "/step", "/step/task-0", "/step/task-1"].map(|group| format!("job{group}/{file}"));
        let shared = in_groups(version, &[(&job, "40000000"), (&step, none)]);
        assert_one_error(&shared, 2, "2 rank(s) on one node need 65 MB, and may have 40 MB");
        assert_one_error(&in_groups(version, &[(&second, "20000000")]), 2, "may have 20 MB");
        let each = in_groups(version, &[(&first, "40000000"), (&second, "40000000")]);
        assert_eq!(each.status, Some(0), "{}", each.stderr);
    }
    let quotas: [&[_]; 2] = [
        &[("job/cpu.cfs_quota_us", "50000"), ("job/cpu.cfs_period_us", "100000")],
        &[("job/cpu.max", "50000 100000"), ("job/step/cpu.max", "max 100000")],
    ];
    for (version, files) in (1..).zip(quotas) {
        let log = in_groups(version, files).stderr;
        assert!(log.contains("2 ranks share 0.5 CPU(s)"), "{log}");
    }
}
