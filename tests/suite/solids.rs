//! Solids as input and output: masks, layouts, resumes, refusals and warnings.

use serde_json::Value;

use crate::flows::CONFIGS;
use crate::harness::{Sandbox, number, sets};
use crate::layouts::results;
use crate::states::READ_FIELDS;

const MIXED: &str = r#"
fluid = { cells = [7, 12, 14], density = 4, mean_free_path = 0.3 }
collision.thermostat = "maxwell"
force = { acceleration = 1e-3, direction = [1, 0, -2] }
walls.velocity = 0.02
run = { steps = 900, warmup = 30, replicas = 1 }
solid.ball = { shape = "sphere", centre = [0.2, 11, 13.5], radius = 2.5, spin = [0.01, 0, 0.02] }
solid.rod = { shape = "cylinder", axis = "y", radius = 1.2, boundary = "slip" }
solid.rock = { shape = "voxels", file = "rock.npy" }
"#;

const ROCK: &str = "
import numpy as np
rock = np.random.default_rng(1).random((5, 9, 11)) < 0.15
np.save('rock.npy', rock)";

fn with_rock() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("mixed.toml", MIXED);
    sandbox.python(ROCK);
    sandbox
}

/// All that a layout or a resume must not change.
fn outcome(sandbox: &Sandbox, folder: &str) -> (Value, Vec<u8>) {
    let mut summary = results(sandbox.summary(folder));
    summary["config"]["run"]["grid"].take();
    (summary, std::fs::read(sandbox.path(folder).join("mean_fields.vti")).unwrap())
}

#[test]
fn results_are_the_same_on_slabs_pencils_and_threads_and_after_a_resume() {
    let sandbox = with_rock();
    for (index, rule) in ["collision.angle=130", "collision.angular_momentum=true"].into_iter().enumerate() {
        let run = |ranks: usize, folder: &str, flags: &str| {
            sandbox.succeed(ranks, &format!("mixed.toml --out {folder}{index} --set {rule} {flags}"));
            outcome(&sandbox, &format!("{folder}{index}"))
        };
        let whole = run(1, "whole", "");
        assert_eq!(whole.0["conservation"]["particles_lost"], 0);
        assert_eq!(whole.0["solids"].as_object().unwrap().len(), 5);
        assert!(whole.0["solids"]["ball"]["torque"][2]["value"].is_number());
        assert!(run(3, "slabs", "--set run.grid=[1,1,3]") == whole);
        assert!(run(1, "threads", "--threads 4 --set run.grid=[1,2,2]") == whole);
        run(6, "resumed", "--set run.grid=[1,3,2] --set run.steps=333");
        assert!(run(2, "resumed", "--resume --set run.grid=[1,2,1]") == whole);
    }
}

#[test]
fn a_resume_needs_the_same_solids_and_an_analysis_needs_no_mask() {
    let sandbox = with_rock();
    sandbox.succeed(1, "mixed.toml --out out --set run.replicas=2");
    let resume = "mixed.toml --out out --resume --set run.replicas=2 --set run.steps=920";
    sandbox.refuse(
        2,
        &format!("{resume} --set solid.ball.radius=2"),
        "solid.ball.radius was 2.5 and is now 2.0",
    );
    sandbox.refuse(
        1,
        &format!("{resume} {}", sets("solid.more.shape=sphere solid.more.radius=1")),
        "[solid.more] is new",
    );
    sandbox.python("import numpy as np; rock = np.load('rock.npy'); np.save('moved.npy', rock * 1.0); np.save('rock.npy', np.roll(rock, 1))");
    sandbox.refuse(2, resume, "solid.rock.file holds other voxels");
    sandbox.succeed(1, &format!("{resume} --set solid.rock.file=moved.npy"));

    std::fs::remove_file(sandbox.path("moved.npy")).unwrap();
    sandbox.succeed(1, "analyze out --out again");
    assert!(outcome(&sandbox, "again") == outcome(&sandbox, "out"));
    let table = sandbox.succeed(1, "analyze out --out known --set analysis.known_viscosity=0.5").stdout;
    assert!(table.contains("ν = 0.5000 from analysis.known_viscosity"), "{table}");
    let flow = &sandbox.summary("known")["flow"];
    let expected = 0.5 * number(&flow["superficial_velocity"]["value"]) / 1e-3;
    assert!((number(&flow["permeability"]["value"]) / expected - 1.0).abs() < 1e-12);
}

#[test]
fn a_mask_reads_alike_however_it_is_saved() {
    let sandbox = with_rock();
    let forms = [
        "rock",
        "np.asfortranarray(rock)",
        "rock.astype('u1') * 255",
        "np.asfortranarray(rock.astype('>i2') * -256)",
        "rock.astype('i8') << 40",
        "np.where(rock, 0.5, -0.0).astype('f2')",
        "np.where(rock, 1e-40, 0).astype('>f4')",
        "np.asfortranarray(rock * np.pi)",
    ];
    let saves: String =
        forms.iter().enumerate().map(|(index, form)| format!("\nnp.save('{index}.npy', {form})")).collect();
    sandbox.python(&format!("{ROCK}{saves}"));
    let files: Vec<_> = (0..forms.len()).map(|index| format!("{index}.npy")).collect();
    let fluid = sets(
        "fluid.cells=[10,9,22] fluid.density=3 run.replicas=1 run.warmup=0 run.steps=20 solid.r.shape=voxels output.final_state=true",
    );
    let hashes = files.iter().map(|file| {
        sandbox.succeed(1, &format!("--out out --overwrite {fluid} --set solid.r.file={file}"));
        sandbox.summary("out")["state_hash"].clone()
    });
    assert_eq!(hashes.collect::<std::collections::HashSet<_>>().len(), 1);
    sandbox.python(&format!(
        "{READ_FIELDS}{ROCK}
import json
state, summary = np.load('out/final_state.npy'), json.load(open('out/summary.json'))
assert summary['flow']['porosity'] == 1 - rock.mean() and len(state) == summary['particles'] == round(3 * 1980 * (1 - rock.mean()))
assert not rock[tuple((state[:, :3] / [2, 1, 2]).astype(int).T)].any()
assert (read('out/mean_fields.vti')['porosity'].T == ~rock.repeat(2, 0).repeat(2, 2)).all()"
    ));
}

#[test]
fn bad_masks_and_buried_particles_are_refused_by_name() {
    let sandbox = with_rock();
    sandbox.python(
        "import numpy as np
np.save('flat.npy', np.zeros((4, 4))); np.save('full.npy', np.ones((2, 2, 2))); np.save('none.npy', np.zeros((2, 0, 2)))
np.save('nan.npy', np.array([[[0, 1], [np.nan, 0]]])); np.save('complex.npy', np.zeros((2, 2, 2), complex))
for name, side in ('huge', 1025), ('cut', 9):
    np.lib.format.write_array_header_1_0(open(name + '.npy', 'wb'), dict(descr='|b1', fortran_order=False, shape=(side,) * 3))
np.save('state.npy', [[3.5, 6, 7, 0.1, 0, 0], [3.5, 6, 7.1, 0, 0.3, 0]])",
    );
    let cases = [
        ("flat", "has shape (4, 4), but a 3D box needs a mask of dimension 3"),
        ("full", "is all solid"),
        ("none", "has shape (2, 0, 2), and so no voxels"),
        ("nan", "the voxel [0, 1, 0] holds NaN"),
        ("complex", "holds elements of type <c16"),
        ("huge", "has shape (1025, 1025, 1025), which is too large"),
        ("cut", "is truncated"),
        ("absent", "No such file"),
    ];
    for (index, (name, problem)) in cases.into_iter().enumerate() {
        let separator = if ["nan", "absent"].contains(&name) { ": " } else { " " };
        sandbox.refuse(
            1 + index % 2,
            &format!("mixed.toml --out out --set solid.rock.file={name}.npy"),
            &format!("solid.rock.file {name}.npy{separator}{problem}"),
        );
    }
    sandbox.refuse(2, "mixed.toml --out out --set solid.rod.radius=99", "the box is all solid");
    sandbox.refuse(
        2,
        "mixed.toml --out out --set run.initial_state=state.npy",
        "row 0 (counting from 0) lies in solid.ro",
    );
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_sweep_reaches_a_solid_by_its_name_and_the_name_stays_text() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "sweep.toml",
        r#"fluid = { cells = [8, 8], density = 5, mean_free_path = 0.5 }
force.acceleration = 4e-3
run.steps = 8000
solid."<b>Al's, disc".shape = "sphere"
sweep.solid."<b>Al's, disc".radius = [1.5, 2.5]"#,
    );
    sandbox.succeed(2, "sweep.toml --out out");
    assert_eq!(sandbox.column("out/sweep.csv", "solid.<b>Al's, disc.radius"), [1.5, 2.5]);
    assert!(
        (sandbox.column("out/sweep.csv", "porosity")[0] - (1.0 - 2.25 * std::f64::consts::PI / 64.0)).abs()
            < 5e-4
    );
    let permeabilities = sandbox.column("out/sweep.csv", "permeability");
    assert!(permeabilities[0] > 2.0 * permeabilities[1] && permeabilities[1] > 0.0, "{permeabilities:?}");
    assert!(sandbox.summary("out/point-0001")["solids"]["<b>Al's, disc"]["force"][0]["value"].is_number());
    for page in ["out/report.html", "out/point-0000/report.html"].map(|page| sandbox.read(page)) {
        assert!(page.contains("&lt;b&gt;Al") && !page.contains("<b>"));
    }
    let slice = sandbox.read("out/point-0000/plots/slice.svg");
    assert!(slice.contains("#6E645A") && slice.matches("<polygon").count() > 10, "solids and streamlines");
}

#[test]
fn the_script_makes_a_sample_for_the_porous_example() {
    let sandbox = Sandbox::new();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/make_porous.py");
    let make = || {
        sandbox.execute(&[
            &crate::harness::python(),
            script,
            "own.npy",
            "--porosity",
            "0.625",
            "--shape",
            "32",
            "32",
            "32",
        ])
    };
    assert_eq!([make().status, make().status], [Some(0), Some(1)]);
    sandbox.succeed(
        1,
        &format!(
            "{CONFIGS}/examples/porous.toml --out out {}",
            sets("solid.rock.file=own.npy run.steps=0 run.warmup=0")
        ),
    );
    assert_eq!(sandbox.summary("out")["flow"]["porosity"], 0.625);
}
