//! The public Rust interface. This file also runs in a build without MPI.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::process::Command;

use srd_mpi::{Config, Simulation};

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_step_allocates_nothing() {
    // The second box is large enough to be sorted.
    for toml in [
        "",
        "fluid = { cells = [22, 22, 22], density = 4 }",
        "collision.thermostat = 'maxwell'\nforce.acceleration = 1e-4\n[walls]",
    ] {
        let mut fluid = Simulation::new(&Config::parse(toml).unwrap()).unwrap();
        let before = ALLOCATIONS.get();
        assert!(before > 0);
        fluid.advance(100).unwrap();
        assert_eq!(ALLOCATIONS.get(), before, "{toml}");
    }
}

#[test]
fn any_build_goes_through_the_states_of_the_stored_fixture() {
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1/plain");
    let summary: serde_json::Value =
        serde_json::from_slice(&std::fs::read(format!("{fixture}/summary.json")).unwrap()).unwrap();
    let config = Config::parse(&std::fs::read_to_string(format!("{fixture}.toml")).unwrap()).unwrap();
    let mut fluid = Simulation::new(&config).unwrap();
    fluid.advance(1500).unwrap();
    fluid.for_each_particle(|particle| assert!(particle.position.iter().all(|r| (0.0..4.0).contains(r))));
    fluid.advance(1500).unwrap();
    assert_eq!(fluid.state_hash(), summary["state_hash"]);

    let folder = tempfile::tempdir().unwrap();
    let results = srd_mpi::run(&config, folder.path()).unwrap();
    assert_eq!(
        results.estimate("green_kubo.p2").map(|(value, _)| value),
        summary["green_kubo"]["p2"]["value"].as_f64()
    );
    assert!(results.is_finished() && results.estimate("green_kubo.p2").is_some());
    assert!(srd_mpi::run(&config, folder.path()).unwrap_err().is_bad_input());
}

#[test]
fn threads_show_the_same_particles_beads_and_fields_in_the_same_order() {
    let fluid = "fluid = { cells = [5, 12, 12], density = 4, mean_free_path = 0.2 }\nshear.rate = 0.01\n\
                 solutes = { count = 3, length = 6, bond = { kind = 'harmonic', k = 3 } }\n";
    let seen = |grid: &str, threads: usize| {
        let config = Config::parse(&format!("{fluid}run.grid = {grid}")).unwrap();
        let (mut fluid, mut particles) = (Simulation::with_threads(&config, threads).unwrap(), Vec::new());
        for _ in 0..2 {
            fluid.advance(15).unwrap();
            fluid.for_each_particle(|particle| particles.push(*particle));
        }
        assert_eq!((particles.len(), fluid.beads().len(), fluid.step()), (2 * 2880, 18, 30));
        (particles, fluid.beads(), format!("{:?}", fluid.fields()), fluid.state_hash())
    };
    let alone = seen("[1, 1, 1]", 1);
    assert!(seen("[1, 1, 3]", 3) == alone && seen("[1, 2, 2]", 5) == alone);
    assert!(
        Simulation::with_threads(&Config::parse("").unwrap(), 0).is_err_and(|error| error.is_bad_input())
    );
}

#[test]
fn a_launch_of_several_singletons_is_refused() {
    let output = Command::new(env!("CARGO_BIN_EXE_srd-mpi"))
        .arg("--dry-run")
        .env("SLURM_STEP_NUM_TASKS", "4")
        .output()
        .unwrap();
    let expected = if cfg!(feature = "mpi") { "separate singleton" } else { "built without MPI" };
    assert!(
        output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains(expected),
        "{output:?}"
    );
}
