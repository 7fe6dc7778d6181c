//! Whether a general flow is the steady Stokes flow of an incompressible fluid, as a permeability assumes.

use nalgebra::Vector3;

use super::laminar::{DRIFT, halves, lack_of_start};
use super::observations::Observations;
use crate::analysis::estimate::Measured;
use crate::config::MAX_MACH;
use crate::measure::{FlowSample, Regions};

/// The share of the mean flow's energy that motion about it may have, and of the thermal motion of the regions.
const UNSTEADY: [f64; 2] = [0.02, 0.5];
/// The share by which the density may vary.
const COMPRESSION: f64 = 0.1;

/// What speaks against that. `reynolds` is the Reynolds number of a unit of speed.
pub fn doubts(observations: &Observations, reynolds: Option<f64>) -> Vec<String> {
    if !observations.config.is_driven_in_general() || observations.config.runs_away() {
        return Vec::new();
    }
    let checks = [
        unsettled(observations),
        unbalanced(observations),
        wavering(observations),
        inertial(observations, reynolds),
        observations.mach_number().and_then(too_fast),
        compressed(observations),
    ];
    checks.into_iter().flatten().collect()
}

pub fn too_fast(mach: f64) -> Option<String> {
    (mach > MAX_MACH).then(|| {
        format!("the flow reached Mach {mach:.2}; above {MAX_MACH} it is no longer nearly incompressible")
    })
}

fn momentum(&[_, x, y, z, _]: &[f64; 5]) -> Vector3<f64> {
    Vector3::new(x, y, z)
}

/// Σ P·ū over the regions, where ū is the velocity that a region has in `mean`.
fn overlap(sample: &FlowSample, mean: &FlowSample) -> f64 {
    let both = sample.regions.iter().zip(mean.regions).filter(|(_, mean)| mean[0] > 0.0);
    both.map(|(own, mean)| momentum(own).dot(&momentum(mean)) / mean[0]).sum()
}

fn unsettled(observations: &Observations) -> Option<String> {
    let (config, mean) = (observations.config, observations.jackknife.mean());
    let regions = Regions::of(config);
    let mean = FlowSample::new(&regions, &mean)?;
    let Measured { value, error } = observations.measure_one(|sample| overlap(sample, &mean)).ok()?;
    if lack_of_start(config, observations.blocks) * value > (DRIFT * value).max(2.0 * error) {
        return Some(format!(
            "the flow was not steady yet when the measurement began: set run.warmup to {:.0} or more",
            config.settling_steps().ceil()
        ));
    }
    let [early, late] = halves(config, observations.blocks)?
        .map(|(half, _)| FlowSample::new(&regions, &half).map(|half| overlap(&half, &mean)));
    let change = late? - early?;
    (change.abs() > 10.0 * error + DRIFT * value).then(|| {
        format!(
            "the flow is not steady: it changes by {:+.0}% from the run's first half to its second. Raise run.warmup",
            100.0 * change / value
        )
    })
}

fn unbalanced(observations: &Observations) -> Option<String> {
    let push = observations.config.acceleration() * observations.config.particles() as f64;
    let Measured { value, error } = observations.drag().ok().filter(|_| push != 0.0)?;
    ((value - push).abs() > 5.0 * error + DRIFT * push.abs()).then(|| {
        format!("the flow is not steady: the solids take up {:.0}% of the body force", 100.0 * value / push)
    })
}

/// In a steady flow the momentum of each region varies by just its thermal share, d kT in P²/n.
fn wavering(observations: &Observations) -> Option<String> {
    let each = observations.config.fluid.dimension() as f64 * observations.temperature().ok()?.value;
    let parts = |sample: &FlowSample| {
        let (steady, thermal) = (overlap(sample, sample), each * sample.occupied);
        vec![sample.bulk_square - steady - thermal, steady, thermal]
    };
    let [excess, steady, thermal] = observations.measure(parts).ok()?[..] else { return None };
    (excess.value > 3.0 * excess.error + (UNSTEADY[0] * steady.value).max(UNSTEADY[1] * thermal.value)).then(|| {
        format!(
            "the flow is not steady: it swings about its mean by {:.0}%, as when vortices are shed. The results are time averages",
            100.0 * (excess.value / steady.value).sqrt()
        )
    })
}

fn inertial(observations: &Observations, reynolds: Option<f64>) -> Option<String> {
    let config = observations.config;
    let duration = observations.fields?.samples as f64 * config.sample_interval();
    let independent = (duration / (2.0 * config.relaxation_time()).max(config.sample_interval())).max(1.0);
    let noise = (config.fluid.kt / (config.particles() as f64 * independent)).sqrt();
    let [speed, clear] = [0.0, 3.0]
        .map(|errors| Some((observations.mean_speed()? - errors * noise).max(config.surface_speed())));
    let (number, limit) = (reynolds? * speed?, config.stokes_limit());
    (reynolds? * clear? > limit).then(|| {
        format!("this is not Stokes flow: its Reynolds number is {number:.1}, and above {limit} inertia can change it. For Stokes flow, drive it less")
    })
}

fn compressed(observations: &Observations) -> Option<String> {
    let (config, fields) = (observations.config, observations.fields?);
    // Eight slices across each axis.
    let mut sums = [[[0.0; 2]; 8]; 3];
    for (index, bin) in fields.indexed() {
        for axis in 0..3 {
            let [count, volume] = &mut sums[axis][8 * index[axis] / fields.shape[axis]];
            (*count, *volume) = (*count + f64::from(bin.count), *volume + f64::from(bin.porosity));
        }
    }
    let each = config.fluid.density * fields.spacing.iter().product::<f64>();
    // A closed pore keeps the particles that it happened to start with.
    let departure = |&[count, volume]: &[f64; 2]| {
        ((count / (fields.samples as f64 * each * volume) - 1.0).abs(), 3.0 / (each * volume).sqrt())
    };
    let clear = sums
        .as_flattened()
        .iter()
        .filter(|sum| sum[1] > 0.0)
        .map(departure)
        .filter(|&(share, noise)| share > COMPRESSION + noise);
    let share = clear.map(|(share, _)| share).reduce(f64::max)?;
    Some(format!(
        "the flow is not incompressible: the pressure changes the density by up to {:.0}%. Drive it less",
        100.0 * share
    ))
}
