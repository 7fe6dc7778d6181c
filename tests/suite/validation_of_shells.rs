//! The long statistical runs of the shells, for scripts/validate.sh.

use serde_json::{Value, json};

use crate::flows::{CASE_D, CONFIGS};
use crate::harness::{Sandbox, assert_agrees, measured, number, sets, simulate};
use crate::shells::{FLAT_GAS, HEAT_OF_D, LIQUID, NAMES};
use crate::validation::{CASES, long};

long! {
    shells_give_the_limit_in_large_boxes { assert_limits() }
    shells_of_two_boxes_agree_at_equal_k { assert_equal_at_equal_k() }
    shells_give_the_reference_cases_from_a_tenth_of_their_steps { assert_cases() }
    shells_have_honest_errors_in_2d { assert_scatter(&format!("{FLAT_GAS} fluid.cells=[32,32] run.steps=30000")) }
    shells_have_honest_errors_in_3d { assert_scatter(&format!("{LIQUID} fluid.cells=[12,12,12] run.steps=10000")) }
    shells_grow_as_the_logarithm_in_2d { assert_logarithm() }
}

fn shells(dispersion: &Value) -> &[Value] {
    dispersion["shells"].as_array().unwrap()
}

fn assert_precise(what: &str, estimate: &Value, share: f64) {
    let (value, error) = measured(estimate);
    println!("{what}: an error of {:.2}%, to be under {}%", 100.0 * error / value, 100.0 * share);
    assert!(value > 0.0 && error < share * value);
}

fn assert_limits() {
    let [small, large] = [(32, 12_000), (64, 3000)].map(|(side, steps)| {
        let dispersion = simulate(
            1,
            "",
            &format!("{LIQUID} fluid.cells=[{side},{side},{side}] run.steps={steps}"),
        )["dispersion"]
            .take();
        for (name, reference) in [(NAMES[0], CASE_D), (NAMES[1], HEAT_OF_D)] {
            assert_agrees(&format!("{side}³: {name}"), &dispersion["limit"][name], reference, 3.0);
        }
        assert_precise(&format!("{side}³: ν"), &dispersion["limit"][NAMES[0]], 0.015);
        dispersion
    });
    assert_precise("32³: D_T", &small["limit"][NAMES[1]], 0.04);
    for name in NAMES {
        assert_agrees(
            &format!("32³ against 64³: {name}"),
            &small["limit"][name],
            measured(&large["limit"][name]),
            3.0,
        );
    }
}

/// Four replicas each, which halves the difference that can go unnoticed.
fn assert_equal_at_equal_k() {
    let [small, large] = [(32, 12_000), (64, 3000)].map(|(side, steps)| {
        let run = format!("{LIQUID} fluid.cells=[{side},{side},{side}] run.steps={steps} run.replicas=4");
        let sandbox = Sandbox::for_long_runs();
        sandbox.succeed(1, &format!("--out out {}", sets(&run)));
        sandbox.summary("out")["dispersion"].take()
    });
    for name in NAMES {
        let pulls = shells(&small).iter().filter_map(|own| {
            let is_near = |other: &&Value| (number(&other["k"]) / number(&own["k"]) - 1.0).abs() < 0.02;
            let pair = [own, shells(&large).iter().find(is_near)?].map(|shell| &shell[name]);
            let [one, other] =
                pair.iter().all(|estimate| estimate["value"].is_number()).then(|| pair.map(measured))?;
            Some((one.0 - other.0) / one.1.hypot(other.1))
        });
        let squares: Vec<_> = pulls.map(|pull| pull * pull).collect();
        let (count, sum) = (squares.len() as f64, squares.iter().sum::<f64>());
        println!("32³ against 64³ at equal k: {name} has χ² = {sum:.1} for {count} shells");
        assert!(count >= 8.0 && sum < count + 3.0 * (2.0 * count).sqrt());
    }
}

fn assert_cases() {
    for (name, references) in CASES {
        let config: toml::Table =
            std::fs::read_to_string(format!("{CONFIGS}/{name}.toml")).unwrap().parse().unwrap();
        let (sandbox, steps) = (Sandbox::new(), config["run"]["steps"].as_integer().unwrap() / 10);
        sandbox.succeed(1, &format!("{CONFIGS}/{name}.toml --out out --set run.steps={steps}"));
        for (field, reference) in NAMES.into_iter().zip(references).take(2) {
            assert_agrees(
                &format!("{name}: {field}"),
                &sandbox.summary("out")["dispersion"]["box"][field],
                reference,
                3.0,
            );
        }
    }
}

/// The scatter of one estimate over the runs, over its error. `None` unless nearly all have it.
fn scatter<'a>(estimates: impl Iterator<Item = &'a Value>) -> Option<f64> {
    let values: Vec<_> = estimates.filter(|estimate| estimate["value"].is_number()).map(measured).collect();
    let count = values.len() as f64;
    let mean = values.iter().map(|(value, _)| value).sum::<f64>() / count;
    let variance = values.iter().map(|(value, _)| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (count >= 27.0)
        .then(|| (variance * count / values.iter().map(|(_, error)| error * error).sum::<f64>()).sqrt())
}

fn assert_scatter(fluid: &str) {
    let runs: Vec<_> = (1..=30)
        .map(|seed| simulate(1, "", &format!("{fluid} run.seed={seed}"))["dispersion"].take())
        .collect();
    let mut ratios = Vec::new();
    for name in NAMES {
        for place in
            ["box", "limit", "log_slope"].into_iter().filter(|&place| runs[0][place][name].is_object())
        {
            ratios.push((
                format!("{place}.{name}"),
                scatter(runs.iter().map(|run| &run[place][name])).unwrap(),
            ));
        }
        // Thirty runs give one ratio to 13%, so among dozens of shells some would miss by chance.
        let own = (0..shells(&runs[0]).len())
            .filter_map(|index| scatter(runs.iter().map(|run| &shells(run)[index][name])));
        let squares: Vec<_> = own.map(|ratio| ratio * ratio).collect();
        ratios.push((format!("shells.{name}"), (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()));
    }
    ratios.iter().for_each(|(place, ratio)| println!("{fluid}: {place} scatters by {ratio:.2} errors"));
    assert!(ratios.iter().all(|(_, ratio)| (0.7..=1.4).contains(ratio)));
}

/// k, ν and D_T, from plain exponential fits to an independent run of the same length.
const PLAIN_FITS: [(f64, [(f64, f64); 2]); 7] = [
    (0.11, [(0.1215, 0.0019), (0.241, 0.006)]),
    (0.16, [(0.1218, 0.0023), (0.237, 0.005)]),
    (0.25, [(0.1160, 0.0011), (0.2217, 0.0019)]),
    (0.35, [(0.1114, 0.0009), (0.2159, 0.0009)]),
    (0.49, [(0.1088, 0.0006), (0.2047, 0.0007)]),
    (0.70, [(0.1066, 0.0004), (0.1953, 0.0003)]),
    (0.98, [(0.1045, 0.0006), (0.1695, 0.0008)]),
];

/// The D_T of a line through the logarithm of a shell's entropy correlation, and its spread over some fit ranges.
fn plain_diffusivity(sandbox: &Sandbox, k: f64, rough: f64) -> Value {
    let [ks, times, values] =
        ["k", "t", "value"].map(|title| sandbox.column("out/shells_entropy.csv", title));
    let fits = [[0.1, 1.0], [0.1, 1.5], [0.2, 1.5], [0.2, 2.0], [0.3, 2.0]].map(|[start, end]| {
        let rows = (0..ks.len())
            .filter(|&row| ks[row] == k && (start..=end).contains(&(times[row] * rough * k * k)));
        let mean = rows.clone().map(|row| times[row]).sum::<f64>() / rows.clone().count() as f64;
        let spread: f64 = rows.clone().map(|row| (times[row] - mean).powi(2)).sum();
        -rows.map(|row| (times[row] - mean) * values[row].ln()).sum::<f64>() / spread / (k * k)
    });
    let mean = fits.iter().sum::<f64>() / fits.len() as f64;
    let variance = fits.iter().map(|fit| (fit - mean).powi(2)).sum::<f64>() / (fits.len() - 1) as f64;
    json!({ "value": mean, "error": variance.sqrt() })
}

fn assert_logarithm() {
    let sandbox = Sandbox::for_long_runs();
    sandbox.succeed(
        1,
        &format!("--out out {}", sets(&format!("{FLAT_GAS} fluid.cells=[128,128] run.steps=300000"))),
    );
    let dispersion = &sandbox.summary("out")["dispersion"];
    for (k, [viscosity, diffusivity]) in PLAIN_FITS {
        let distance = |shell: &&Value| (1e6 * (number(&shell["k"]) - k).abs()) as u64;
        let shell = shells(dispersion).iter().min_by_key(distance).unwrap();
        assert_agrees(&format!("k = {k}: ν"), &shell[NAMES[0]], viscosity, 3.0);
        if k < 0.4 {
            assert_agrees(&format!("k = {k}: D_T"), &shell[NAMES[1]], diffusivity, 3.0);
        } else {
            // Sound ripples the entropy's decay here, so a plain fit depends on its range and isn't D_T.
            let (value, error) = measured(&shell[NAMES[1]]);
            let plain = plain_diffusivity(&sandbox, number(&shell["k"]), diffusivity.0);
            assert_agrees(
                &format!("k = {k}: D_T is {value:.4} ± {error:.4}, and a plain fit"),
                &plain,
                diffusivity,
                3.0,
            );
        }
    }
    assert_agrees(
        "c in the box",
        &dispersion["box"][NAMES[2]],
        measured(&shells(dispersion)[0][NAMES[2]]),
        3.0,
    );
    for name in &NAMES[..2] {
        let slope = &dispersion["log_slope"][name];
        assert_precise(&format!("the slope of {name}, {slope}"), slope, 0.2);
    }
}
