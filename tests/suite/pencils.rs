//! Pencils, threads and idle ranks.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{BINARY, Sandbox, assert_fails_once, mpirun, number, sets, simulate};
use crate::layouts::results;

const RULES: [&str; 6] = [
    "collision.rule=srd",
    "collision.thermostat=maxwell",
    "collision.rule=andersen",
    "collision.angular_momentum=true",
    "collision.angular_momentum=true collision.thermostat=maxwell",
    "collision.rule=andersen collision.angular_momentum=true",
];
const FLOWS: [&str; 7] = [
    "measure.every=1",
    "measure.green_kubo=true",
    "force.kind=sine force.acceleration=1e-3",
    "walls.velocity=0.05",
    "walls.boundary=no-slip force.acceleration=1e-3",
    "walls.boundary=slip",
    "shear.rate=0.01",
];
const BOXES: [&str; 6] = ["[4,4]", "[4,4,4]", "[5,9,7]", "[7,19]", "[3,17,11]", "[6,24,25]"];
const SHORT: &str = "fluid.density=3 run.warmup=3 run.steps=40";

/// Ranks, and threads.
const LAYOUTS: [(usize, usize); 7] = [(2, 1), (6, 1), (15, 1), (17, 1), (64, 1), (1, 2), (1, 21)];

/// A tiny box goes to few ranks unless `is_cut`, which insists on as many as fit.
fn assert_same_on(layouts: &[(usize, usize)], overrides: &str, is_cut: bool) {
    let cells = overrides.split(' ').find_map(|setting| setting.strip_prefix("fluid.cells=")).unwrap();
    let cells: Vec<usize> = serde_json::from_str(cells).unwrap();
    let (rows, layers) = (if cells.len() == 3 { cells[1] } else { 1 }, cells[cells.len() - 1]);
    let outcome = |(ranks, threads): (usize, usize)| {
        let fitting = (1..=rows).map(|parts| parts * layers.min(ranks * threads / parts)).max().unwrap();
        let (sandbox, fewest) = (Sandbox::new(), if is_cut { fitting } else { 1 });
        let run = sets(&format!("run.replicas=1 run.slabs={fewest} {overrides}"));
        sandbox.succeed(ranks, &format!("--out out --threads {threads} {run}"));
        let mut summary = sandbox.summary("out");
        summary["config"]["run"]["slabs"] = Value::Null;
        assert_eq!(summary["performance"]["ranks"], ranks * threads);
        let files = fs::read_dir(sandbox.path("out")).unwrap().map(|entry| entry.unwrap().path());
        let mut curves: Vec<_> =
            files.filter(|path| path.extension().is_some_and(|kind| kind == "csv")).collect();
        curves.sort();
        (results(summary), curves.into_iter().map(|path| fs::read(path).unwrap()).collect::<Vec<_>>())
    };
    let reference = outcome((1, 1));
    for &layout in layouts {
        assert!(outcome(layout) == reference, "{overrides} differs on {layout:?} ranks and threads");
    }
}

/// Each pair of rule and flow, with the boxes and the mean free paths in turn.
fn cases() -> impl Iterator<Item = String> {
    let pairs = RULES.into_iter().flat_map(|rule| FLOWS.map(|flow| format!("{rule} {flow}")));
    pairs.enumerate().map(|(index, pair)| {
        format!(
            "{pair} {SHORT} fluid.cells={} fluid.mean_free_path={}",
            BOXES[index % 6],
            [0.1, 0.1, 6.0, 0.1, 0.7][index % 5]
        )
    })
}

#[test]
fn every_rule_and_flow_is_the_same_on_threads() {
    cases().for_each(|case| assert_same_on(&LAYOUTS[5..], &case, true));
}

#[test]
fn some_are_the_same_on_many_ranks() {
    for (index, case) in cases().enumerate().filter(|(index, _)| [1, 5, 10, 11, 16, 20].contains(index)) {
        assert_same_on(
            &LAYOUTS[if index == 1 { 4..5 } else { 1 + index % 3..2 + index % 3 }],
            &case,
            index != 20,
        );
    }
}

#[test]
#[ignore = "long: scripts/validate.sh runs it"]
fn every_rule_and_flow_is_the_same_on_every_layout() {
    cases().enumerate().for_each(|(index, case)| assert_same_on(&LAYOUTS, &case, index % 11 != 0));
}

#[test]
fn pencils_read_and_write_the_files_of_one_rank() {
    let sandbox = Sandbox::new();
    let fluid = "fluid.cells=[5,13,9] fluid.density=3 fluid.mean_free_path=0.1 run.replicas=1 run.warmup=0 run.steps=10 output.final_state=true";
    sandbox.succeed(1, &format!("--out start {}", sets(fluid)));
    for extra in ["output.save_modes=true", "shear.rate=0.01", "walls.velocity=0.01"] {
        let run = sets(&format!(
            "{fluid} {extra} run.initial_state=start/final_state.npy output.snapshot_every=5 output.fields_every=10"
        ));
        sandbox.succeed(1, &format!("--out one --overwrite {run}"));
        sandbox.succeed(6, &format!("--out six --overwrite {run} --set run.grid=[1,3,2]"));
        assert_eq!(sandbox.summary("six")["performance"]["grid"], json!([1, 3, 2]));
        let modes = extra.contains("modes").then_some("modes.npy");
        for name in ["final_state.npy", "snapshots.gsd", "fields/replica-0-10.vti"].into_iter().chain(modes) {
            let [one, six] = ["one", "six"].map(|folder| fs::read(sandbox.path(folder).join(name)).unwrap());
            assert!(one == six, "{name} with {extra}");
        }
    }
}

#[test]
fn a_run_killed_on_pencils_resumes_on_slabs_and_on_threads() {
    let sandbox = Sandbox::new();
    let run = sets(
        "fluid.cells=[6,16,16] fluid.density=4 fluid.mean_free_path=0.1 run.replicas=1 run.warmup=0 run.steps=4000",
    );
    let script = format!(
        "{} -n 16 sh -fc 'echo $$ >> pids; exec {BINARY} --out killed {run} {}' & \
         until ls killed/checkpoints/replica-0 | grep -qxE 'step-(60|90|[0-9]{{3,}})'; do sleep 0.01; done; \
         kill -KILL $(cat pids); wait; cp -r killed copy",
        mpirun(),
        sets("run.grid=[1,4,4] run.checkpoint_every=30")
    );
    sandbox.execute(&["sh", "-fc", &script]);
    assert!(!sandbox.path("killed/summary.json").exists());
    sandbox.succeed(1, &format!("--out whole {run}"));
    sandbox.succeed(3, &format!("--out killed --resume {run}"));
    sandbox.succeed(1, &format!("--out copy --resume --threads 2 {run}"));
    assert_eq!(sandbox.summary("killed")["performance"]["grid"], json!([1, 1, 3]));
    for folder in ["killed", "copy"] {
        assert!(number(&sandbox.summary(folder)["performance"]["steps"]) <= 3940.0);
        assert!(results(sandbox.summary(folder)) == results(sandbox.summary("whole")), "{folder}");
    }
}

#[test]
fn a_pencil_talks_to_its_eight_neighbours() {
    let summary = simulate(
        1,
        "--threads 25",
        "fluid.cells=[4,30,30] fluid.mean_free_path=0.1 run.warmup=0 run.steps=50 run.grid=[1,5,5]",
    );
    assert_eq!(summary["performance"]["messages_per_rank_step"], 8.0);
}

#[test]
fn traffic_levels_off_in_a_weak_series() {
    let [some, more] = [(16, 32), (64, 64)].map(|(threads, side)| {
        let overrides = format!(
            "fluid.cells=[4,{side},{side}] fluid.density=3 fluid.mean_free_path=0.1 run.warmup=0 run.steps=30 run.grid=[1,{0},{0}]", side / 8
        );
        simulate(1, &format!("--threads {threads}"), &overrides)["performance"].clone()
    });
    assert_eq!(some["messages_per_rank_step"], more["messages_per_rank_step"]);
    assert!(number(&more["bytes_per_rank_step"]) < 1.05 * number(&some["bytes_per_rank_step"]));
}

#[test]
fn threads_are_not_each_charged_for_a_process() {
    let plan = ["env", "SLURM_JOB_ID=1", "SLURM_MEM_PER_NODE=1000", BINARY, "--dry-run", "--threads", "64"];
    assert_eq!(Sandbox::new().execute(&plan).status, Some(0));
}

#[test]
fn spare_ranks_are_named_once_and_sleep() {
    let sandbox = Sandbox::new();
    // Two ranks work until a signal to an idle one stops them.
    let script = format!(
        "{} -n 4 sh -fc 'echo $$ > pid-$OMPI_COMM_WORLD_RANK$PMI_RANK; exec {BINARY} --out out {}' 2> log & \
         until grep -q layout log; do sleep 0.1; done; \
         switches() {{ grep ^voluntary /proc/$(cat pid-3)/status | cut -f2; }}; \
         until [ $(switches) -gt $((${{first:=$(switches)}} + 300)) ]; do sleep 0.1; done; kill -USR1 $(cat pid-3); wait $!",
        mpirun(),
        sets("fluid.cells=[640,2] run.slabs=2 run.replicas=1 run.steps=1e9")
    );
    assert_eq!(sandbox.execute(&["sh", "-c", &script]).status, Some(75), "{}", sandbox.read("log"));
    let log = sandbox.read("log");
    assert!(
        log.matches("2 of 4 ranks stay idle").count() == 1 && log.contains("run.replicas = 2 would use them"),
        "{log}"
    );
    assert_eq!(sandbox.summary("out")["performance"]["idle_ranks"], 2);
}

#[test]
fn the_plan_names_the_grid_and_its_efficiency() {
    let plan = Sandbox::new().succeed(
        1,
        &format!(
            "--dry-run --ranks 67 {}",
            sets("fluid.cells=[64,64,64] fluid.mean_free_path=0.1 run.replicas=1")
        ),
    );
    assert!(
        plan.stdout.contains("8 × 8 pencils") && plan.stdout.contains("and 3 idle; expected efficiency"),
        "{}",
        plan.stdout
    );
    assert!(plan.stderr.contains("3 of 67 ranks stay idle"), "{}", plan.stderr);
}

#[test]
fn threads_share_sweeps_and_benchmarks_and_report_trouble_once() {
    let sandbox = Sandbox::new();
    let sweep = sets(&format!("{SHORT} fluid.cells=[6,6] run.replicas=2 sweep.collision.angle=[60,90,120]"));
    sandbox.succeed(1, &format!("--out one {sweep}"));
    sandbox.succeed(1, &format!("--out many --threads 9 {sweep}"));
    assert_eq!(sandbox.read("one/sweep.csv"), sandbox.read("many/sweep.csv"));

    let automatic = |prefix: &str| {
        let script = format!("{prefix} {BINARY} bench --json --threads auto --set run.steps=5");
        serde_json::from_str::<Value>(&sandbox.execute(&["sh", "-c", &script]).stdout).unwrap()["ranks"]
            .clone()
    };
    assert_eq!(automatic(""), std::thread::available_parallelism().unwrap().get());
    assert_eq!(automatic("taskset -c $(grep Cpus_allowed_list /proc/self/status | grep -o '[0-9]*$')"), 1);
    sandbox.succeed(1, "bench --threads 5 --set fluid.cells=[4,2] --set run.replicas=1 --set run.steps=5");

    sandbox.refuse(2, "--threads 2", "--threads can't be combined with the 2 MPI ranks");
    sandbox.refuse(1, "--threads 0", "expected auto, or a number");
    sandbox.refuse(1, "--threads 3 --set fluid.density=-1", "must be positive");
    sandbox.refuse(1, "--threads 3 --set run.grid=[1,4]", "it takes 4");
    sandbox.refuse(1, "--set run.grid=[2,1]", "x is never cut");
    let lost = sandbox.execute(&[
        "sh",
        "-c",
        &format!("ulimit -f 4; exec {BINARY} --out small --threads 4 --set run.steps=5 --set run.warmup=0"),
    ]);
    assert_fails_once(&lost, "cannot write");
}
