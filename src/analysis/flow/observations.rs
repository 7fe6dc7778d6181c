//! What a run has measured of a general flow.

use nalgebra::Vector3;

use crate::analysis::estimate::{Fit, Measured, NoFit};
use crate::analysis::jackknife::Jackknife;
use crate::analysis::mean_fields::MeanFields;
use crate::config::Config;
use crate::measure::{Block, FlowSample, Regions};

pub fn runaway() -> NoFit {
    NoFit::because("no surface holds the force back, so it only accelerates the fluid")
}

pub struct Observations<'a> {
    pub config: &'a Config,
    pub blocks: &'a [Block],
    pub jackknife: Jackknife,
    pub fields: Option<&'a MeanFields>,
    /// Whether the run is long enough for errors.
    pub long_enough: Fit<()>,
}

impl Observations<'_> {
    /// Some functions of the mean sample.
    pub fn measure(&self, function: impl Fn(&FlowSample) -> Vec<f64>) -> Fit<Vec<Measured>> {
        let regions = Regions::of(self.config);
        let measured =
            self.jackknife.apply(|mean| FlowSample::new(&regions, mean).map(|sample| function(&sample)));
        self.long_enough
            .clone()
            .and_then(|()| measured.ok_or_else(|| NoFit::because("the run has no samples")))
    }

    pub fn measure_one(&self, function: impl Fn(&FlowSample) -> f64) -> Fit<Measured> {
        self.measure(|sample| vec![function(sample)]).map(|all| all[0])
    }

    /// The particles' mean displacement in a step, over τ. Samples are half a kick past the velocity of the flight.
    pub fn drift(&self, sample: &FlowSample) -> Vector3<f64> {
        let config = self.config;
        let momentum: Vector3<f64> =
            sample.regions.iter().map(|&[_, x, y, z, _]| Vector3::new(x, y, z)).sum();
        (momentum + Vector3::from(sample.detours) / config.measure.every as f64) / config.particles() as f64
            - Vector3::from(config.force_direction()) * (config.acceleration() * config.fluid.tau / 2.0)
    }

    /// The same over the whole run, however short it is.
    pub fn mean_speed(&self) -> Option<f64> {
        FlowSample::new(&Regions::of(self.config), &self.jackknife.mean())
            .map(|sample| self.drift(&sample).norm())
    }

    /// The force on all solids along the body force.
    pub fn drag(&self) -> Fit<Measured> {
        let direction = Vector3::from(self.config.force_direction()) / self.config.sample_interval();
        self.measure_one(|sample| {
            sample.impulses.iter().map(|&[x, y, z, ..]| Vector3::new(x, y, z).dot(&direction)).sum()
        })
    }

    /// The torque on the first solid that has the key `spin`, about the axis of that. `None` if there is none.
    pub fn torque(&self) -> Option<Fit<Measured>> {
        let (index, solid) =
            self.config.solid.values().enumerate().find(|(_, solid)| solid.spin.is_some())?;
        let own = Vector3::ith(solid.axis.map_or(2, |axis| axis as usize), 1.0);
        let is_vector = solid.spin?.count == 3 && solid.axis.is_none();
        let axis =
            Vector3::from(solid.angular_velocity()).try_normalize(0.0).filter(|_| is_vector).unwrap_or(own)
                / self.config.sample_interval();
        Some(self.measure_one(|sample| Vector3::from_column_slice(&sample.impulses[index][3..]).dot(&axis)))
    }

    /// That about the mean fields. Its error is that of the kinetic energy.
    pub fn temperature(&self) -> Fit<Measured> {
        if self.config.runs_away() {
            return Err(runaway());
        }
        let freedom = (self.config.particles() * self.config.fluid.dimension() as u64) as f64;
        let square =
            self.measure_one(|sample| sample.regions.iter().map(|region| region[4]).sum::<f64>() / freedom)?;
        Ok(Measured {
            value: self
                .fields
                .map(MeanFields::temperature)
                .filter(|kt| kt.is_finite())
                .unwrap_or(square.value),
            ..square
        })
    }

    /// That of the highest speed of the mean flow.
    pub fn mach_number(&self) -> Option<f64> {
        let speed = self
            .fields?
            .top_speed(self.config.fluid.kt)
            .max(self.mean_speed()?)
            .max(self.config.surface_speed());
        Some(speed / self.config.theory().own_sound_speed())
    }
}
