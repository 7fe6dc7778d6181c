//! The same bits on any rank count and with any kernel.

use serde_json::Value;

use crate::harness::{BINARY, Sandbox, mpirun, number, sets, simulate};

/// Everything in a summary that the layout must not affect.
pub fn results(mut summary: Value) -> Value {
    summary.as_object_mut().unwrap().remove("performance");
    summary
}

/// The kernels of this CPU, as the refusal of an unknown one lists them.
fn kernels() -> Vec<String> {
    let stderr = Sandbox::new().launch(1, "--kernel none").stderr;
    stderr.split_once("auto, ").unwrap().1.trim().split(", ").map(String::from).collect()
}

/// Returns the one-rank summary.
fn assert_same_everywhere(overrides: &str) -> Value {
    let reference = results(simulate(1, "", overrides));
    assert_eq!(reference["conservation"]["particles_lost"], 0);
    assert!(number(&reference["conservation"]["energy_drift"]) < 1e-9);
    let kernels = kernels();
    let by_kernel = kernels[1..].iter().map(|kernel| (1, kernel));
    for (ranks, kernel) in by_kernel.chain([2, 3, 7].into_iter().zip(kernels.iter().cycle())) {
        let summary = simulate(ranks, &format!("--kernel {kernel}"), overrides);
        assert_eq!(
            (&summary["performance"]["ranks"], &summary["performance"]["kernel"]),
            (&ranks.into(), &kernel[..].into())
        );
        assert!(results(summary) == reference, "{overrides} differs on {ranks} rank(s) with {kernel}");
    }
    reference
}

#[test]
fn ranks_and_kernels_match_bit_for_bit_in_2d() {
    let summary = assert_same_everywhere(
        "fluid.cells=[13,15] fluid.density=4.5 fluid.mean_free_path=0.5 run.steps=8000",
    );
    assert!(summary["transport"].as_object().unwrap().values().all(|estimate| estimate["value"].is_number()));
}

#[test]
fn ranks_and_kernels_match_bit_for_bit_in_3d() {
    let summary = assert_same_everywhere(
        "fluid.cells=[5,6,11] fluid.density=3.5 fluid.mean_free_path=0.4 run.steps=6000",
    );
    assert!(summary["transport"].as_object().unwrap().values().all(|estimate| estimate["value"].is_number()));
}

#[test]
fn slabs_one_cell_thick_lose_no_fast_particle() {
    for cells in ["[96,7]", "[6,5,7]"] {
        assert_same_everywhere(&format!(
            "fluid.cells={cells} fluid.density=3 fluid.mean_free_path=5 run.warmup=0 run.steps=1000"
        ));
    }
}

#[test]
fn ranks_may_run_empty() {
    for cells in ["[8,7]", "[3,3,7]"] {
        assert_same_everywhere(&format!("fluid.cells={cells} fluid.density=0.1 run.warmup=0 run.steps=1000"));
    }
}

#[test]
fn replicas_share_the_ranks_without_changing_a_bit() {
    assert_same_everywhere(
        "fluid.cells=[8,8] fluid.density=5 fluid.mean_free_path=0.3 run.replicas=5 run.warmup=10 run.steps=1000",
    );
}

#[test]
fn sorted_and_very_long_boxes_match_too() {
    for cells in ["[3,5000]", "[32,32,24]"] {
        assert_same_everywhere(&format!("fluid.cells={cells} fluid.density=2 run.warmup=0 run.steps=45"));
    }
}

#[test]
fn a_particle_beyond_thermal_reach_is_delivered_in_a_second_round() {
    // Neighbours alone cover four thermal speeds here, which some flight exceeds every few steps.
    let overrides = "fluid.cells=[50,164] fluid.density=10 fluid.mean_free_path=9.99 measure.modes=[] run.warmup=0 run.steps=200";
    let summary = simulate(4, "", overrides);
    let messages = number(&summary["performance"]["messages_per_rank_step"]);
    assert!(messages > 2.0 && messages < 2.5, "{messages}");
    assert!(results(summary) == results(simulate(1, "", overrides)));
}

#[test]
fn a_fast_particle_counts_in_both_slabs_that_share_its_cell() {
    // Slabs of 43 layers have a margin of one. Every few steps a flight crosses a whole slab.
    for (ranks, layers) in [(3, 129), (4, 172)] {
        let overrides = format!(
            "fluid.cells=[50,{layers}] fluid.density=10 fluid.mean_free_path=9.99 measure.modes=[] run.warmup=0 run.steps=200"
        );
        assert!(
            results(simulate(ranks, "", &overrides)) == results(simulate(1, "", &overrides)),
            "{ranks} ranks"
        );
    }
}

#[test]
fn margins_keep_most_particles_from_migrating() {
    let bytes = |extra: &str| {
        let summary = simulate(2, "", &format!("fluid.density=100 run.warmup=100 run.steps=100 {extra}"));
        number(&summary["performance"]["bytes_per_rank_step"])
    };
    // Green-Kubo sums need whole cells, so they have no margins. Their tags add half to a particle.
    let without = bytes("measure.green_kubo=true") / 1.5;
    assert!(bytes("") < without / 4.0);
    // Its sums are four times as long while the cells are measured.
    assert!(bytes("collision.rule=andersen") < without);
}

#[test]
fn faces_too_large_for_shared_memory_go_by_mpi() {
    let overrides =
        "fluid.cells=[160,128,12] fluid.density=2 fluid.mean_free_path=0.1 run.warmup=0 run.steps=25";
    let reference = results(simulate(1, "", overrides));
    for ranks in [2, 3] {
        let mut summary = simulate(ranks, "", &format!("{overrides} run.grid=[1,1,{ranks}]"));
        summary["config"]["run"]["grid"] = Value::Null;
        assert!(number(&summary["performance"]["bytes_per_rank_step"]) > f64::from(2 << 20));
        assert!(results(summary) == reference, "{ranks} ranks");
    }
}

#[test]
fn mpi_alone_does_what_shared_memory_does() {
    // With margins, comparisons of the jumps, and now and then a second round. The parcels fit a container's /dev/shm.
    let run = sets(
        "fluid.cells=[20,172] fluid.density=10 fluid.mean_free_path=9.99 run.replicas=1 run.warmup=0 run.steps=500",
    );
    let outcomes = [0, 1].map(|switch| {
        let (sandbox, launcher) = (Sandbox::new(), mpirun());
        let script = format!(
            "SRD_MPI_NO_SHARED_MEMORY={switch} {launcher} -n 4 strace -A -o trace -e trace=openat {BINARY} --out out {run}"
        );
        assert_eq!(sandbox.execute(&["sh", "-fc", &script]).status, Some(0));
        assert_eq!(sandbox.read("trace").contains("/dev/shm/srd-mpi-"), switch == 0);
        results(sandbox.summary("out"))
    });
    assert!(outcomes[0] == outcomes[1]);
}

#[test]
fn thick_slabs_mostly_talk_to_their_two_neighbours_alone() {
    let summary = simulate(5, "", "fluid.cells=[4,320] fluid.mean_free_path=0.1 run.warmup=0 run.steps=200");
    assert_eq!(summary["performance"]["messages_per_rank_step"], 2.0);
    assert!(number(&summary["performance"]["collectives_per_step"]) <= 0.25);
}

#[test]
fn the_default_case_runs_on_64_ranks() {
    let overrides = "run.replicas=8 run.warmup=10 run.steps=30";
    assert!(results(simulate(64, "", overrides)) == results(simulate(1, "", overrides)));
}

#[test]
fn seeds_give_different_states() {
    let hash = |seed: u32| {
        simulate(1, "", &format!("run.seed={seed} run.warmup=0 run.steps=1"))["state_hash"].clone()
    };
    assert_ne!(hash(1), hash(2));
}
