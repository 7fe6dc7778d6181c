use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::parallel::on_threads;
use crate::testing::{Scene, config};

const FLUIDS: &[&str] = &[
    "collision.angle=130",
    "collision.grid_shift=false",
    "collision.thermostat=maxwell",
    "collision.rule=andersen",
    "collision.rule=andersen collision.angular_momentum=true measure.shells=false",
    "collision.rule=andersen collision.angular_momentum=true walls.velocity=0.01",
    "collision.rule=andersen shear.rate=1e-3",
    "collision.rule=andersen measure.green_kubo=true",
    "collision.angular_momentum=true collision.thermostat=maxwell",
    "collision.angular_momentum=true walls.velocity=0.01",
    "collision.thermostat=maxwell walls.velocity=0.01 force.acceleration=1e-4",
    "force.kind=sine force.acceleration=1e-4",
    "shear.rate=1e-3",
    "measure.green_kubo=true",
    "shear.rate=1e-2 output.mean_fields=true",
];

/// The totals and the measurements after some steps, with a visit home halfway.
fn outcome(config: &Config, grid: ProcessGrid) -> (Totals, String) {
    let kernels = Kernel::available();
    let work = |comm: &Comm| {
        let kernel = kernels[comm.rank() % kernels.len()];
        let mut stepper = Stepper::new(config, comm, comm.split(0), grid, kernel)?;
        stepper.start(config, 0)?;
        let mut probes = stepper.probes(config, Accumulators::of_rank(config, comm));
        for until in [7, 14] {
            stepper.advance_to(until, &mut probes, false)?;
            stepper.send_home()?;
            stepper.patch.sort();
        }
        Ok((stepper.totals(), format!("{:?}", probes.finish(comm))))
    };
    on_threads(grid.size(), work).unwrap()
}

proptest! {
    #![proptest_config(crate::testing::seeded(400))]
    /// `thickness` runs from domains of one cell to those with wide margins.
    #[test]
    fn any_process_grid_is_the_whole_box(
        fluid in select(FLUIDS), is_flat in prop::bool::weighted(0.2), row in select(&[1, 3, 4, 16, 37, 70][..]),
        parts in [1..6usize, 1..6usize], thickness in [1..6usize, 1..6usize], rest in [0..3usize, 0..3usize],
        path in select(&[0.05, 0.1, 0.4, 3.0][..]), seed in 0..1000u32,
    ) {
        let [y, z] = [0, 1].map(|axis| parts[axis] * thickness[axis] + rest[axis]);
        let (cells, grid) = if is_flat { (format!("[{row},{z}]"), [1, parts[1]]) } else { (format!("[{row},{y},{z}]"), parts) };
        let overrides = format!(
            "{fluid} fluid.cells={cells} fluid.density=2.5 fluid.mean_free_path={path} run.seed={seed} run.warmup=2 measure.every=2 measure.max_lag=4 measure.shell_every=1"
        );
        let config = config(&overrides.split(' ').collect::<Vec<_>>());
        prop_assert!(outcome(&config, ProcessGrid(grid)) == outcome(&config, ProcessGrid::WHOLE), "{overrides} on {grid:?}");
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(200))]
    #[test]
    fn no_particle_enters_a_solid_or_is_lost_on_any_process_grid(
        rule in select(&FLUIDS[..5]), keeps_spin in prop::bool::weighted(0.2), is_flat in prop::bool::weighted(0.3), row in 1..12usize,
        parts in [1..4usize, 1..4usize], thickness in [1..7usize, 1..7usize], path in select(&[0.05, 0.1, 0.4, 1.0, 3.0][..]), seed: u64,
    ) {
        let [y, z] = [0, 1].map(|axis| parts[axis] * thickness[axis] + (seed >> (8 + axis)) as usize % 2);
        let (cells, grid, direction) = if is_flat { (vec![row, z], [1, parts[1]], "[2,-1]") } else { (vec![row, y, z], parts, "[2,-1,1]") };
        let (scene, spin) = (Scene::random(&cells, seed), if keeps_spin { "collision.angular_momentum=true" } else { "" });
        let overrides = format!(
            "{rule} {spin} fluid.density=2.5 fluid.mean_free_path={path} force.acceleration=1e-3 force.direction={direction} run.warmup=2 measure.every=3"
        );
        let Some(config) = scene.config(&overrides) else { return Ok(()) };
        let whole = outcome(&config, ProcessGrid::WHOLE);
        prop_assert!(outcome(&config, ProcessGrid(grid)) == whole, "{overrides} on {grid:?} with {:?}", scene.settings);
        prop_assert_eq!(whole.0.count, i128::from(config.particles()));

        let mut stepper = Stepper::new(&config, &Comm::solo(), Comm::solo(), ProcessGrid::WHOLE, Kernel::available()[0]).unwrap();
        stepper.start(&config, 0).unwrap();
        for until in [0, 1, 14] {
            stepper.advance_to(until, &mut Probes::default(), false).unwrap();
            let check = |_, particles: &[Particle]| particles.iter().find(|particle| scene.is_solid(particle.position)).copied().map_or(Ok(()), Err);
            prop_assert_eq!(stepper.patch.visit_cells(until, check), Ok(()), "{} with {:?}", overrides, scene.settings);
        }
    }
}

const SOLUTES: &[&str] = &[
    "solutes.count=30 solutes.mass=0.6",
    "solutes.count=9 solutes.pair.sigma=0.7 solutes.mass=2",
    "solutes.count=3 solutes.length=9 solutes.bond.kind=harmonic solutes.bond.k=0.5 solutes.mass=30",
    "solutes.count=2 solutes.length=7 solutes.ring=true solutes.bond.kind=harmonic solutes.bond.k=9 solutes.bond.r0=2.2 solutes.bend.k=3",
    "solutes.count=3 solutes.length=6 solutes.bond.kind=fene solutes.bond.k=30 solutes.bond.r0=1.5 solutes.pair.kind=lj solutes.pair.cutoff=2 solutes.bend.k=1",
];

const SURROUNDINGS: &[&str] = &[
    "run.warmup=2",
    "shear.rate=0.08",
    "shear.rate=-0.03 collision.grid_shift=false",
    "walls.velocity=0.1 force.acceleration=1e-3",
    "walls.boundary=slip solutes.force=ONES",
    "fluid.mean_velocity=ONES",
    "solid.a.shape=sphere solid.a.radius=1.6 solutes.force=ONES",
];

proptest! {
    #![proptest_config(crate::testing::seeded(160))]
    /// Domains of one cell are thinner than a bond, and at the longest path the lists last only a few MD steps.
    #[test]
    fn beads_are_the_same_on_any_process_grid(
        rule in select([0, 2, 3, 4, 8].map(|index| FLUIDS[index]).to_vec()), solutes in select(SOLUTES), around in select(SURROUNDINGS),
        is_flat in prop::bool::weighted(0.25), parts in [1..5usize, 1..6usize], thickness in [1..5usize, 1..5usize], tau in select(&[0.1, 0.1, 0.5, 1.5][..]), seed in 0..1000u32,
    ) {
        let [y, z] = [0, 1].map(|axis| (parts[axis] * thickness[axis]).max(5));
        let (cells, grid, ones) = if is_flat { (format!("[12,{z}]"), [1, parts[1]], "[1,1]") } else { (format!("[6,{y},{z}]"), parts, "[1,1,1]") };
        let overrides = format!(
            "{rule} {solutes} {} fluid.cells={cells} fluid.density=3 fluid.kT=1 fluid.tau={tau} run.seed={seed} run.warmup=2 measure.solutes_every=2",
            around.replace("ONES", ones)
        );
        let mut settings = crate::config::Settings::default();
        overrides.split(' ').for_each(|assignment| settings.set(assignment).unwrap());
        let config = crate::run::configure(&settings, &Comm::solo()).unwrap();
        let whole = outcome(&config, ProcessGrid::WHOLE);
        prop_assert!(outcome(&config, ProcessGrid(grid)) == whole, "{overrides} on {grid:?}");
        prop_assert_eq!(whole.0.count, i128::from(config.particles() + config.solution.unwrap().census.beads()));
    }
}
