//! The fits against a fluid whose coefficients are known: fluctuating linear hydrodynamics, stepped
//! exactly and summed by the real correlator, so its noise is that of a run.

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::estimate::Estimate;
use super::length;
use super::transport::{Transport, analyze};
use crate::config::Config;
use crate::fluid::StreamKey;
use crate::measure::{Block, correlator};
use crate::testing::config;
use crate::theory::{Longitudinal, form_factor};

/// Cells along x and τ, for Γk/c from 0.01 to 10 at M = 10, kT = 1 and 130°.
const FLUIDS: [(usize, f64); 9] =
    [(460, 0.1), (150, 0.1), (46, 0.1), (15, 0.1), (16, 0.05), (20, 0.02), (10, 0.02), (10, 0.01), (4, 0.01)];

fn simulate(
    config: &Config,
    viscosity: f64,
    fluid: Longitudinal,
    samples: u64,
    random: &mut impl RngExt,
) -> Vec<Block> {
    let (mode, d, interval) = (&config.measure.modes[0], config.fluid.dimension(), config.sample_interval());
    let (k, seen) = (config.fluid.wave_number(mode), form_factor(config.fluid.wave_vector(mode)));
    // Density, longitudinal velocity and temperature, each in units of its own fluctuation.
    let r = fluid.heat_capacity_ratio;
    let [push, work] = [1.0, r - 1.0].map(|share| fluid.sound_speed * k * (share / r).sqrt());
    let [friction, conduction] =
        [fluid.attenuation - (r - 1.0) * fluid.thermal_diffusivity, r * fluid.thermal_diffusivity];
    #[rustfmt::skip]
    let step = (interval * Matrix3::new(
        0.0,  -push,             0.0,
        push, -friction * k * k, work,
        0.0,  -work,             -conduction * k * k,
    )).exp();
    let lost = (Matrix3::identity() - step * step.transpose()).symmetric_eigen();
    let kick = lost.eigenvectors
        * Matrix3::from_diagonal(&lost.eigenvalues.map(|variance| variance.max(0.0).sqrt()));
    let kept = (-viscosity * k * k * interval).exp();

    let mut normal = || random.sample::<f64, _>(StandardNormal);
    let mut parts = [0; 2].map(|_| (Vector3::from_fn(|_, _| normal()), [normal(), normal()]));
    let mut correlator = correlator(config).unwrap();
    for _ in 0..samples {
        let [re, im] = parts.each_mut().map(|(state, transverse)| {
            *state = step * *state + kick * Vector3::from_fn(|_, _| normal());
            *transverse = transverse.map(|w| kept * w + (1.0 - kept * kept).sqrt() * normal());
            let entropy = (state[2] - (r - 1.0).sqrt() * state[0]) / r.sqrt();
            // Cells see a share of each field, and white noise for the rest.
            [state[0], entropy, transverse[0], transverse[1]]
                .map(|field| seen.sqrt() * field + (1.0 - seen).sqrt() * normal())
        });
        let norm = |field: usize| (2.0 * if field < 2 { 1.0 } else { (d - 1) as f64 }).sqrt();
        correlator
            .push(&[0, 1, 2, 3].map(|field| Complex64::new(re[field], im[field]) / norm(field))[..d + 1]);
    }
    correlator.finish()
}

#[derive(Debug, Default)]
struct Tally {
    runs: u32,
    /// Runs with both ν and D_T.
    complete: u32,
    values: u32,
    /// Values within three errors of the truth.
    right: u32,
}

/// Each run is as long as a short one asks for, or four times that. Its coefficients are up to 25%
/// off the formulas.
fn tally((cells, tau): (usize, f64), seeds: u64) -> Tally {
    let mut tally = Tally::default();
    for seed in 0..seeds {
        let mut random = StreamKey::new(seed, cells).stream();
        let (sides, mode) = if seed % 4 < 2 { ("1,1", "1,0,0") } else { ("1", "1,0") };
        let fluid =
            format!("fluid.cells=[{cells},{sides}] measure.modes=[[{mode}]] fluid.tau={tau} fluid.kT=1");
        let config =
            config(&fluid.split(' ').chain(["fluid.density=10", "collision.angle=130"]).collect::<Vec<_>>());
        let (theory, k) = (config.theory(), config.lowest_wave_number().unwrap());
        let [viscosity, viscous, diffusivity] =
            [theory.viscosity().total, theory.longitudinal().viscous(), theory.thermal_diffusivity().total]
                .map(|formula| formula * random.random_range(0.8..1.25));
        let attenuation = viscous + (theory.heat_capacity_ratio() - 1.0) * diffusivity;
        let truth = Longitudinal { attenuation, thermal_diffusivity: diffusivity, ..theory.longitudinal() };
        let asked =
            length::of_correlation(&config, 0.0, theory.decay_times(k).longest()).unwrap_err().steps_needed;
        let samples = asked.unwrap() / config.measure.every * [1, 4][seed as usize % 2];

        let fitted: Transport =
            analyze(&config, &simulate(&config, viscosity, truth, samples, &mut random)).0;
        let pairs: [(&Estimate, f64); 7] = [
            (&fitted.shear_viscosity, viscosity),
            (&fitted.thermal_diffusivity, diffusivity),
            (&fitted.thermal_diffusivity_from_density, diffusivity),
            (&fitted.sound_speed, truth.sound_speed),
            (&fitted.sound_attenuation, attenuation),
            (&fitted.bulk_viscosity, viscous - theory.viscous_attenuation(theory.viscosity().total)),
            (&fitted.bulk_viscosity_with_measured_shear, viscous - theory.viscous_attenuation(viscosity)),
        ];
        for (estimate, truth) in pairs {
            let Some((value, error)) = estimate.value.zip(estimate.error) else { continue };
            tally.values += 1;
            tally.right += u32::from((value - truth).abs() <= 3.0 * error);
        }
        tally.runs += 1;
        tally.complete += u32::from(pairs[..2].iter().all(|(estimate, _)| estimate.value.is_some()));
    }
    tally
}

fn is_good(tally: &Tally) -> bool {
    f64::from(tally.right) >= 0.95 * f64::from(tally.values)
        && f64::from(tally.complete) >= 0.9 * f64::from(tally.runs)
}

#[test]
fn values_lie_within_three_errors_from_weak_damping_to_overdamped() {
    let all = FLUIDS.iter().map(|&fluid| tally(fluid, 2)).fold(Tally::default(), |sum, one| Tally {
        runs: sum.runs + one.runs,
        complete: sum.complete + one.complete,
        values: sum.values + one.values,
        right: sum.right + one.right,
    });
    assert!(is_good(&all), "{all:?}");
}

#[test]
#[ignore = "long: scripts/validate.sh runs it"]
fn so_they_do_at_each_damping_by_itself() {
    let rows = FLUIDS.map(|fluid @ (cells, tau)| {
        let plain = config(&["fluid.cells=[4,4,4]", "fluid.density=10", "fluid.kT=1", &format!("fluid.tau={tau}"), "collision.angle=130"]);
        let (damping, tally) = (plain.theory().longitudinal().damping(std::f64::consts::TAU / cells as f64), tally(fluid, 60));
        let Tally { runs, complete, values, right } = tally;
        println!("Γk/c = {damping:5.2}: {right} of {values} values within three errors (95% needed), ν and D_T in {complete} of {runs} runs (90% needed)");
        is_good(&tally)
    });
    assert_eq!(rows, [true; FLUIDS.len()]);
}
