//! The shells of wave vectors, and the laws in k through them.

use std::fs;

use serde_json::{Value, json};

use crate::flows::CASE_D;
use crate::harness::{Sandbox, assert_agrees, measured, number, sets, simulate};
use crate::layouts::results;

pub const LIQUID: &str = "fluid.density=10 fluid.mean_free_path=0.1 collision.angle=130 run.replicas=1";
/// A gas in 2D whose coefficients grow clearly with the box.
pub const FLAT_GAS: &str = "fluid.density=5 fluid.mean_free_path=0.5 collision.angle=90 run.replicas=1";
pub const HEAT_OF_D: (f64, f64) = (0.0163, 0.0005);
pub const NAMES: [&str; 4] = ["shear_viscosity", "thermal_diffusivity", "sound_speed", "sound_attenuation"];

fn formula(estimate: &Value) -> (f64, f64) {
    (number(&estimate["theory"]), 0.0)
}

#[test]
fn a_run_too_short_for_its_lowest_modes_gives_the_limit_even_in_a_moving_frame() {
    let sandbox = Sandbox::new();
    let run = sets(&format!(
        "{LIQUID} fluid.cells=[20,18,21] run.warmup=0 run.steps=3500 fluid.mean_velocity=[0.2,-0.1,0.3]"
    ));
    let outcome = sandbox.succeed(1, &format!("--out out {run}"));
    let summary = sandbox.summary("out");
    assert!(summary["transport"]["shear_viscosity"]["value"].is_null() && !outcome.stderr.contains("WARN"));
    let limit = &summary["dispersion"]["limit"];
    let references = [CASE_D, HEAT_OF_D, formula(&limit["sound_speed"]), (0.103, 0.002)];
    NAMES
        .into_iter()
        .zip(references)
        .for_each(|(name, reference)| assert_agrees(name, &limit[name], reference, 3.0));
    let (value, error) = measured(&limit["shear_viscosity"]);
    assert!(error < 0.03 * value);

    let first = outcome.stdout.lines().find(|line| line.contains('±')).unwrap();
    assert!(first.contains("shear viscosity ν (all shells, k → 0)"), "{}", outcome.stdout);
    let report = sandbox.read("out/report.html");
    for plot in NAMES.map(|name| format!("dispersion_{name}")).into_iter().chain(["shells_spectrum".into()]) {
        assert!(report.contains(&plot) && sandbox.path(format!("out/plots/{plot}.svg")).exists(), "{plot}");
    }
}

#[test]
fn the_map_of_the_spectrum_has_its_sound_branch() {
    let sandbox = Sandbox::new();
    sandbox.succeed(
        1,
        &format!("--out out {}", sets("fluid.cells=[64,48] run.replicas=1 run.warmup=0 run.steps=4000")),
    );
    let [k, omega, value] =
        ["k", "omega", "value"].map(|title| sandbox.column("out/shells_spectrum.csv", title));
    let rows: Vec<_> = (0..k.len()).collect();
    let shells: Vec<_> = rows.chunk_by(|&a, &b| k[a] == k[b]).collect();
    assert!(shells.len() > 10);
    for shell in shells {
        let (pitch, width) = (2f64.sqrt() * k[shell[0]], 2.0 * omega[0]);
        let peak = shell
            .iter()
            .filter(|&&row| omega[row] > pitch / 2.0)
            .max_by(|&&a, &&b| value[a].total_cmp(&value[b]));
        assert!((omega[*peak.unwrap()] - pitch).abs() < width + 0.03 * pitch, "k = {}", k[shell[0]]);
    }
}

#[test]
fn under_a_thermostat_sound_is_isothermal() {
    for rule in
        ["collision.thermostat=maxwell", "collision.rule=andersen fluid.cells=[10,10,10] run.steps=4000"]
    {
        let summary =
            simulate(1, "", &format!("{LIQUID} fluid.cells=[16,16,16] run.warmup=0 run.steps=5000 {rule}"));
        let limit = &summary["dispersion"]["limit"];
        assert_agrees("c", &limit["sound_speed"], (0.1, 0.0), 3.0);
        assert!(measured(&limit["sound_speed"]).1 < 0.005 && limit["thermal_diffusivity"]["value"].is_null());
        assert_agrees("Γ", &limit["sound_attenuation"], formula(&limit["sound_attenuation"]), 3.0);
    }
}

#[test]
fn overdamped_sound_still_gives_the_coefficients() {
    let summary = simulate(
        1,
        "",
        &format!("{LIQUID} fluid.cells=[12,12,12] fluid.kT=1 fluid.tau=0.02 run.warmup=0 run.steps=15000"),
    );
    let limit = &summary["dispersion"]["limit"];
    // Collisions carry this fluid's momentum, and the formula for D_T is good to 3%.
    for (name, doubt) in NAMES.into_iter().zip([0.0, 0.03, 0.0, 0.0]) {
        let theory = number(&limit[name]["theory"]);
        assert_agrees(name, &limit[name], (theory, doubt * theory), 3.0);
    }
}

#[test]
fn in_2d_the_coefficients_grow_with_the_wavelength_and_have_no_limit() {
    let dispersion =
        &simulate(1, "", &format!("{FLAT_GAS} fluid.cells=[64,64] run.steps=100000"))["dispersion"];
    assert!(dispersion["limit"].is_null() && dispersion["box"]["k"] == dispersion["shells"][0]["k"]);
    let slope = &dispersion["log_slope"]["shear_viscosity"];
    assert_agrees("the slope of ν", slope, formula(slope), 3.0);
    for name in &NAMES[..2] {
        let (slope, error) = measured(&dispersion["log_slope"][name]);
        assert!(slope > 2.0 * error, "{name}: {slope} ± {error}");
    }
}

#[test]
fn there_is_no_law_where_the_fluid_or_the_sampling_allows_none() {
    let cases = [
        ("fluid.cells=[48,48,1]", "use a thicker one"),
        ("fluid.cells=[12,12,12] collision.grid_shift=false", "collision.grid_shift = true"),
        ("fluid.cells=[12,12,12] measure.shell_every=50", "lower measure.shell_every"),
        ("fluid.cells=[12,12,12] measure.shell_k_max=0.8", "raise measure.shell_k_max"),
    ];
    for (input, advice) in cases {
        let dispersion = &simulate(
            1,
            "",
            &format!("{LIQUID} fluid.density=3 run.warmup=0 run.steps=1500 {input}"),
        )["dispersion"];
        for estimate in ["box", "limit"].map(|place| &dispersion[place]["shear_viscosity"]) {
            assert!(
                estimate["value"].is_null() && estimate["reason"].to_string().contains(advice),
                "{input}: {estimate}"
            );
        }
    }
}

#[test]
fn shells_change_no_other_result_and_can_be_turned_off() {
    let run = "fluid.cells=[12,10] fluid.density=5 fluid.mean_free_path=0.4 run.steps=8000";
    let [mut on, off] =
        ["", "measure.shells=false"].map(|switch| results(simulate(1, "", &format!("{run} {switch}"))));
    assert!(
        on.as_object_mut().unwrap().remove("dispersion").is_some()
            && on["transport"][NAMES[0]]["value"].is_number()
    );
    on["config"] = off["config"].clone();
    assert!(on == off);
    assert!(simulate(1, "", "measure.modes=[] run.steps=1")["dispersion"].is_null());

    let sandbox = Sandbox::new();
    sandbox.refuse(2, "--set measure.shell_k_max=0.1", "is below every mode of this box");
    sandbox.refuse(
        1,
        "--set fluid.cells=[9000,9000] --set measure.shell_k_max=3",
        "more than 2²⁴ wave vectors",
    );
    let outcome = sandbox.succeed(1, "--dry-run --set measure.shells=true --set shear.rate=0.01");
    assert!(outcome.stderr.contains("measure.shells is left out"));
}

#[test]
fn the_advice_on_run_length_counts_the_shells() {
    let (sandbox, fluid) =
        (Sandbox::new(), sets(&format!("{LIQUID} fluid.cells=[24,24,24] fluid.density=3 run.warmup=0")));
    let stderr = sandbox.succeed(1, &format!("--out out {fluid} --set run.steps=20")).stderr;
    let summary = sandbox.summary("out");
    let needed = |estimate: &Value| estimate["steps_needed"].as_u64().unwrap();
    let steps = needed(&summary["dispersion"]["box"]["shear_viscosity"]);
    assert!(
        stderr.contains(&format!("{steps} for ν"))
            && 10 * steps < needed(&summary["transport"]["shear_viscosity"])
    );
    let stderr = sandbox.succeed(1, &format!("--out out --resume {fluid} --set run.steps={steps}")).stderr;
    assert!(
        !stderr.contains("for ν")
            && sandbox.summary("out")["dispersion"]["box"]["shear_viscosity"]["value"].is_number()
    );
}

#[test]
fn shells_resume_on_any_layout_to_the_same_bits() {
    for (cells, grids) in
        [("[14,9,11]", ["[1,3,2]", "[1,1,5]", "[1,2,1]"]), ("[35,18]", ["[1,6]", "[1,5]", "[1,2]"])]
    {
        let (sandbox, fluid) =
            (Sandbox::new(), sets(&format!("{FLAT_GAS} fluid.cells={cells} run.warmup=3")));
        let launches = [(6, "", 301), (1, "--threads 5", 777), (2, "", 1499)];
        for ((ranks, threads, steps), grid) in launches.into_iter().zip(grids) {
            sandbox.succeed(
                ranks,
                &format!(
                    "--out broken --resume {threads} {fluid} --set run.steps={steps} --set run.grid={grid}"
                ),
            );
        }
        sandbox.succeed(1, &format!("--out broken --resume {fluid} --set run.steps=1500"));
        sandbox.succeed(1, &format!("--out whole --kernel portable {fluid} --set run.steps=1500"));
        sandbox.succeed(1, "analyze broken --out again");
        let whole = results(sandbox.summary("whole"));
        assert!(
            whole["dispersion"]["shells"]
                .as_array()
                .unwrap()
                .iter()
                .any(|shell| shell["sound_speed"]["value"].is_number())
        );
        for folder in ["broken", "again"] {
            assert!(results(sandbox.summary(folder)) == whole, "{cells}");
            for file in
                ["density", "entropy", "vorticity", "spectrum"].map(|name| format!("shells_{name}.csv"))
            {
                assert!(
                    sandbox.read(&format!("{folder}/{file}")) == sandbox.read(&format!("whole/{file}")),
                    "{file}"
                );
            }
        }
    }
}

#[test]
fn a_run_of_format_1_takes_up_shells_when_it_is_extended_and_says_so() {
    let (sandbox, fixture) =
        (Sandbox::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1/plain"));
    sandbox.execute(&["cp", "-r", fixture, "old"]);
    sandbox.succeed(1, &format!("{fixture}.toml --out old --resume"));
    assert!(sandbox.summary("old")["dispersion"].is_null());
    let stderr =
        sandbox.succeed(2, &format!("{fixture}.toml --out old --resume --set run.steps=3400")).stderr;
    assert_eq!(stderr.matches("began without shells, and measures them from here on").count(), 1, "{stderr}");
    let stdout =
        sandbox.succeed(1, &format!("{fixture}.toml --out old --resume --set run.steps=4000")).stdout;
    let summary = sandbox.summary("old");
    assert!(
        stdout.contains("began without shells")
            && summary["warnings"].to_string().contains("began without shells")
    );
    assert!((990.0..=1000.0).contains(&number(&summary["dispersion"]["steps"])));
    sandbox.refuse(
        1,
        &format!("{fixture}.toml --out old --resume --set run.steps=5000 --set measure.shells=false"),
        "measure.shells",
    );
}

#[test]
fn a_damaged_history_is_caught() {
    let (sandbox, run) = (Sandbox::new(), "--out out --resume --set run.replicas=1 --set run.warmup=0");
    sandbox.succeed(1, &format!("{run} --set run.steps=50"));
    let path = sandbox.path("out/checkpoints/replica-0/step-50/part-0.bin");
    let mut bytes = fs::read(&path).unwrap();
    assert!(bytes.len() > 15_360 * 24);
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(path, bytes).unwrap();
    sandbox.refuse(1, &format!("{run} --set run.steps=60"), "part-0.bin is damaged");
}

#[test]
fn a_sweep_tabulates_the_best_values() {
    let sandbox = Sandbox::new();
    let sweep = sets(&format!(
        "{LIQUID} fluid.cells=[12,12,12] run.warmup=0 run.steps=1000 sweep.collision.angle=[90,130]"
    ));
    let stdout = sandbox.succeed(2, &format!("--out out {sweep}")).stdout;
    assert!(stdout.contains("(limit): from all shells"), "{stdout}");
    let column = sandbox.column("out/sweep.csv", "limit_shear_viscosity");
    assert_eq!(
        json!(column[1]),
        sandbox.summary("out/point-0001")["dispersion"]["limit"]["shear_viscosity"]["value"]
    );
}
