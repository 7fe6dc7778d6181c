use std::f64::consts::TAU;

use super::correlation::Curve;
use super::jackknife::Jackknife;
use super::transport::{Transport, analyze};
use crate::config::Config;
use crate::measure::Block;
use crate::testing::config;
use crate::theory::{Longitudinal, form_factor};

/// Noise-free blocks of a fluid that is well off the formulas, with this many samples in all.
fn ideal_blocks(config: &Config, viscosity: f64, shape: Longitudinal, samples: u64) -> Vec<Block> {
    let (lags, interval) =
        ((config.measure.max_lag / config.measure.every) as usize + 1, config.sample_interval());
    let mut sums = Vec::new();
    for mode in &config.measure.modes {
        let (k, factor) = (config.fluid.wave_number(mode), form_factor(config.fluid.wave_vector(mode)));
        let decay = |diffusivity: f64| {
            (0..lags).map(|lag| (-diffusivity * k * k * interval * lag as f64).exp()).collect()
        };
        for series in [
            shape.exact(k, interval).take(lags).collect::<Vec<_>>(),
            decay(shape.thermal_diffusivity),
            decay(viscosity),
        ] {
            sums.extend(series.iter().enumerate().map(|(lag, c)| if lag == 0 { *c } else { c * factor }));
        }
    }
    vec![Block { samples: samples / 20, sums, counts: vec![1.0; lags] }; 20]
}

fn shape(config: &Config) -> Longitudinal {
    Longitudinal {
        sound_speed: 1.38,
        attenuation: 0.8,
        thermal_diffusivity: 0.35,
        ..config.theory().longitudinal()
    }
}

#[test]
fn fits_recover_the_coefficients_and_not_the_formulas() {
    let config = config(&[]);
    let (transport, _, modes) = analyze(&config, &ideal_blocks(&config, 0.4, shape(&config), 1_000_000));
    for fitted in modes.iter().map(|mode| &mode.transport).chain([&transport]) {
        let expected = [
            (&fitted.shear_viscosity, 0.4),
            (&fitted.thermal_diffusivity, 0.35),
            (&fitted.thermal_diffusivity_from_density, 0.35),
            (&fitted.sound_speed, 1.38),
            (&fitted.sound_attenuation, 0.8),
            (&fitted.bulk_viscosity, 0.45 - config.theory().viscosity().total),
            (&fitted.bulk_viscosity_with_measured_shear, 0.05),
        ];
        for (estimate, value) in expected {
            assert!((estimate.value.unwrap() - value).abs() < 1e-6, "{estimate:?} against {value}");
        }
    }
}

#[test]
fn the_drawn_curves_of_a_fluid_that_follows_the_formulas_lie_on_its_data() {
    let config = config(&[]);
    let (viscosity, shape) = (config.theory().viscosity().total, config.theory().longitudinal());
    for mode in analyze(&config, &ideal_blocks(&config, viscosity, shape, 1_000_000)).2 {
        let [density, entropy, vorticity] = &mode.correlations;
        for (curve, drawn) in [density, vorticity]
            .into_iter()
            .flat_map(|curve| [(curve, &curve.theory), (curve, &curve.fit)])
            .chain([(entropy, &entropy.fit)])
        {
            let mut points = curve.value.iter().zip(drawn).skip(1);
            assert!(
                points.len() > 50 && points.all(|(value, drawn)| (value - drawn).abs() < 1e-5),
                "{:?}",
                mode.mode
            );
        }
    }
}

#[test]
fn the_steps_that_a_short_run_asks_for_are_enough() {
    let config = config(&[]);
    let viscosity =
        |samples| analyze(&config, &ideal_blocks(&config, 0.3, shape(&config), samples)).0.shear_viscosity;
    let short = viscosity(1000);
    assert_eq!((short.value, short.error), (None, None));
    assert!(short.reason.unwrap().contains("too short"));
    assert!(viscosity(short.steps_needed.unwrap()).value.is_some());
}

#[test]
fn a_curve_of_another_shape_gets_no_value() {
    let config = config(&[]);
    type Shape = fn(f64) -> f64;
    let shapes: [Shape; 4] = [
        |t| (-t * t).exp(),
        |t| 0.6 * (-3.0 * t).exp() + 0.4 * (-0.5 * t).exp(),
        |t| (-0.5 * t).exp() * (1.2 * t).cos(),
        |t| 3.0 * (-t).exp(),
    ];
    for (index, curve) in shapes.into_iter().enumerate() {
        let mut blocks = ideal_blocks(&config, 0.4, shape(&config), 1_000_000);
        for block in &mut blocks {
            let lags = block.counts.len();
            block
                .sums
                .iter_mut()
                .enumerate()
                .for_each(|(place, sum)| *sum = curve((place % lags) as f64 / 80.0));
        }
        let Transport { shear_viscosity, thermal_diffusivity, sound_speed, .. } = analyze(&config, &blocks).0;
        for estimate in [shear_viscosity, thermal_diffusivity, sound_speed] {
            assert!(
                estimate.value.is_none() && estimate.steps_needed.is_none(),
                "shape {index}: {estimate:?}"
            );
        }
    }
}

#[test]
fn the_spectrum_keeps_the_sum_rule_and_has_no_floor() {
    let config = config(&[]);
    let (_, _, modes) = analyze(&config, &ideal_blocks(&config, 0.4, shape(&config), 1_000_000));
    let Curve { x, value, .. } = &modes[0].spectrum;
    assert!((value[1..].iter().sum::<f64>() * (x[1] - x[0]) / TAU - 1.0).abs() < 1e-12);
    assert!(value[0].abs() < 1e-4, "{}", value[0]);
}

#[test]
fn the_jackknife_of_a_mean_is_its_standard_error() {
    let blocks = [1.0, 2.0, 4.0, 9.0].map(|sum| Block { samples: 1, sums: vec![sum], counts: vec![1.0] });
    let mean = Jackknife::new(blocks.to_vec(), 4).apply(|mean| Some(mean.to_vec())).unwrap()[0];
    assert_eq!(mean.value, 4.0);
    assert!((mean.error - (38.0f64 / 12.0).sqrt()).abs() < 1e-12);
}
