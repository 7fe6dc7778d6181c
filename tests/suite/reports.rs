//! Spectra, reports, sweeps, `analyze`, and the paper's figures.

use std::f64::consts::TAU;

use crate::harness::{Sandbox, measured, number, sets};
use crate::layouts::results;

#[test]
fn the_spectrum_has_its_sum_rule_its_side_peaks_and_no_floor() {
    let fluids = [
        ("fluid.cells=[24,24] fluid.density=8", "1_0"),
        ("fluid.cells=[4,4,24] fluid.density=8 collision.angle=90", "0_0_1"),
    ];
    for (fluid, mode) in fluids {
        let sandbox = Sandbox::new();
        let modes = format!("measure.modes=[[{}]]", mode.replace('_', ","));
        sandbox.succeed(
            1,
            &format!(
                "--out out {}",
                sets(&format!("{fluid} {modes} fluid.mean_free_path=0.6 run.replicas=1 run.steps=100000"))
            ),
        );
        let results = &sandbox.summary("out")["modes"][0];
        let [omega, value, error] = ["omega", "value", "error"]
            .map(|title| sandbox.column(&format!("out/spectrum_{mode}.csv"), title));

        let area = value[1..].iter().sum::<f64>() * (omega[1] - omega[0]) / TAU;
        assert!((area / measured(&results["sum_rules"]["density"]).0 - 1.0).abs() < 1e-9);

        // A line is Γk² wide, so its top lies within half of that of ck.
        let k = number(&results["k"]);
        let (pitch, width) = (
            k * number(&results["sound_speed"]["theory"]),
            k * k * number(&results["sound_attenuation"]["theory"]),
        );
        for side in [-1.0, 1.0] {
            let peak = (0..omega.len())
                .filter(|&i| side * omega[i] > pitch / 2.0)
                .max_by(|&a, &b| value[a].total_cmp(&value[b]))
                .unwrap();
            assert!(
                (side * omega[peak] - pitch).abs() < width / 2.0,
                "a peak at {} against {pitch}",
                omega[peak]
            );
        }

        // Left uncorrected, the cells' form factor alone would put a floor of k²Δt/12 there.
        let floor = k * k / 12.0 * std::f64::consts::PI / omega[omega.len() - 1];
        assert!(
            value[0].abs() < 3.0 * error[0] && floor > 6.0 * error[0],
            "{} ± {} against {floor}",
            value[0],
            error[0]
        );
    }
}

#[test]
fn a_report_is_self_contained_and_keeps_text_as_text() {
    let sandbox = Sandbox::new();
    let folder = "<script>alert(1)<x>";
    let fluid = "fluid.cells=[12,12] fluid.mean_free_path=0.2 collision.angle=90 run.replicas=1 run.steps=30000 measure.green_kubo=true";
    sandbox.succeed(1, &format!("--out {folder} {}", sets(fluid)));
    let page = sandbox.read(&format!("{folder}/report.html"));
    assert!(page.contains("&lt;script&gt;alert(1)") && !page.contains("<script") && !page.contains("src="));
    for part in [
        "Off the formula by more than the error",
        "Correlated collisions",
        "Brillouin",
        "particles lost",
        "fluid.density",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert_eq!(page.matches("<svg").count(), 25);
    assert_eq!(std::fs::read_dir(sandbox.path(folder).join("plots")).unwrap().count(), 25);
    assert!(!page.contains("NaN"));
}

#[test]
fn analyze_repeats_the_fits_or_changes_them_as_asked() {
    let sandbox = Sandbox::new();
    sandbox.succeed(
        2,
        &format!("--out out {}", sets("fluid.cells=[12,12] run.steps=3000 measure.green_kubo=true")),
    );
    let (original, spectrum) = (sandbox.summary("out"), sandbox.read("out/spectrum_1_0.csv"));
    std::fs::remove_file(sandbox.path("out/report.html")).unwrap();
    sandbox.succeed(1, "analyze out");
    assert!(sandbox.summary("out") == original && sandbox.path("out/report.html").exists());

    sandbox.succeed(1, "analyze out --out other --set analysis.fit_range=[0.2,2] --set analysis.window=hann");
    assert_ne!(
        sandbox.summary("other")["transport"]["shear_viscosity"],
        original["transport"]["shear_viscosity"]
    );
    assert_ne!(sandbox.read("other/spectrum_1_0.csv"), spectrum);
    assert!(sandbox.summary("out") == original);

    sandbox.refuse(1, "analyze out --set fluid.density=3", "only keys under analysis");
    sandbox.refuse(1, "analyze nowhere", "holds no results");
}

#[test]
fn saved_modes_give_the_stored_correlation_in_numpy() {
    let sandbox = Sandbox::new();
    sandbox.succeed(
        3,
        &format!(
            "--out out {}",
            sets("fluid.cells=[8,8] run.replicas=1 run.steps=900 measure.every=2 output.save_modes=true")
        ),
    );
    sandbox.python(
        "import numpy as np
modes = np.load('out/modes.npy')
assert modes.shape == (450, 4, 4) and modes.dtype == complex
n = modes[:, 0, 0] / np.sqrt(960)
stored = np.genfromtxt('out/density_1_0.csv', delimiter=',', names=True)['value']
assert abs(np.mean(abs(n) ** 2) - stored[0]) < 1e-9
assert abs(np.mean((n[3:] * n[:-3].conj()).real) / np.sinc(1 / 8) ** 2 - stored[3]) < 1e-9",
    );
}

pub const SWEEP: &str = "[fluid]\ncells = [6, 6]\n[run]\nsteps = 2000\n[sweep]\n\"collision.angle\" = [60, 90, 120]\nfluid.kT = [0.1, 0.2]\n";

#[test]
fn a_sweep_is_the_same_on_any_ranks_and_each_point_can_be_rerun_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("sweep.toml", SWEEP);
    for ranks in [1, 4, 9] {
        sandbox.succeed(ranks, &format!("sweep.toml --out on-{ranks}"));
        assert_eq!(sandbox.read(&format!("on-{ranks}/sweep.csv")), sandbox.read("on-1/sweep.csv"));
    }
    let column = |title: &str| sandbox.column("on-1/sweep.csv", title);
    assert_eq!(column("collision.angle"), [60.0, 60.0, 90.0, 90.0, 120.0, 120.0]);
    assert!(column("shear_viscosity_error").iter().all(|error| *error > 0.0));
    let seeds = column("seed");
    assert!((1..6).all(|i| !seeds[..i].contains(&seeds[i])));
    assert!(sandbox.read("on-1/report.html").contains("<svg"));

    sandbox.succeed(
        1,
        &format!(
            "sweep.toml --out alone {}",
            sets(&format!("collision.angle=90 fluid.kT=0.2 run.seed={}", seeds[3]))
        ),
    );
    assert!(results(sandbox.summary("alone")) == results(sandbox.summary("on-4/point-0003")));

    sandbox.succeed(1, "analyze on-4 --out again");
    assert_eq!(sandbox.read("again/sweep.csv"), sandbox.read("on-1/sweep.csv"));
}

#[test]
fn a_bad_point_is_refused_before_any_runs() {
    let sandbox = Sandbox::new();
    sandbox.refuse(2, "--set sweep.fluid.density=[5,-1]", "fluid.density = -1: must be positive");
    sandbox.refuse(2, "--set sweep.fluid.density=5", "needs a list");
    assert!(!sandbox.path("results").exists());
}

#[test]
fn one_command_draws_the_twelve_figures() {
    let sandbox = Sandbox::new();
    sandbox.succeed(2, &format!("paper --quick --out out {}", sets("run.warmup=0 run.steps=60")));
    let page = sandbox.read("out/report.html");
    for name in [
        "vorticity",
        "viscosity",
        "structure",
        "density",
        "bulk",
        "cqq",
        "DT",
        "nuDT_compare",
        "sigma_comp",
        "G",
        "correlationH",
        "H",
    ] {
        assert!(
            page.contains(&format!("plots/fig_{name}.svg"))
                || page.contains(&format!("plots/fig_{name}_b.svg")),
            "{name}"
        );
    }
}
