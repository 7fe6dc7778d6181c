//! Solutes as input and output: GSD files, layouts, resumes, refusals and warnings.

use serde_json::Value;

use crate::harness::{Sandbox, assert_fails_once, number, sets};
use crate::layouts::results;
use crate::resume::Running;

/// Two chains across the box's corner, a ring and some free beads, of two types. `write` takes changes to the frame.
const WRITE: &str = "
import gsd.hoomd, numpy as np
def write(name, change=lambda f: None):
    line = np.arange(12)[:, None] * [0.55, 0.55, 0.55] + 1.3
    turn = np.arange(6) * np.pi / 3
    ring = np.stack([np.cos(turn), np.sin(turn), 0 * turn], 1) + [-2, 2, 0]
    points = np.concatenate([line, line + [2.5, 0, 0], ring, [[2, -2, 0], [0, 3, -3]]])
    f = gsd.hoomd.Frame()
    f.configuration.box = [8, 8, 9, 0, 0, 0]
    p, sides = f.particles, np.array([8, 8, 9])
    p.N, p.types, p.typeid = len(points), ['A', 'B<b>'], np.arange(len(points)) // 30
    p.position, p.mass = (points + sides / 2) % sides - sides / 2, 5 + 2.5 * (np.arange(len(points)) % 3)
    bonds = [[n, n + 1] for n in [*range(11), *range(12, 23), *range(24, 29)]] + [[29, 24]]
    f.bonds.N, f.bonds.types, f.bonds.group = len(bonds), ['chain', 'ring'], np.array(bonds)
    f.bonds.typeid = [int(a >= 24) for a, _ in bonds]
    f.angles.N, f.angles.types, f.angles.group = 10, ['stiff'], [[n, n + 1, n + 2] for n in range(10)]
    change(f)
    with gsd.hoomd.open(name + '.gsd', 'w') as file:
        file.append(f)
write('start')
";

const MIXTURE: &str = r#"
fluid = { cells = [8, 8, 9], density = 4, kT = 1, tau = 0.2 }
collision.thermostat = "maxwell"
run = { steps = 600, warmup = 10 }
measure.modes = []
output.solutes_every = 30
[solutes]
file = "start.gsd"
bond = { kind = "fene", k = 30, r0 = 1.5 }
bond_type.ring = { kind = "harmonic", k = 200, r0 = 1.2 }
pair.kind = "wca"
pair_type."B<b>-A" = { kind = "lj", epsilon = 0.5 }
bend_type.stiff.k = 20
"#;

fn with_mixture(more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("mixture.toml", MIXTURE);
    sandbox.python(&format!("{WRITE}{more}"));
    sandbox
}

/// All that a layout or a resume must not change.
fn outcome(sandbox: &Sandbox, folder: &str) -> (Value, Vec<u8>, String) {
    let mut summary = results(sandbox.summary(folder));
    summary["config"].take();
    let frames = std::fs::read(sandbox.path(folder).join("solutes.gsd")).unwrap();
    (summary, frames, sandbox.read(&format!("{folder}/solutes_msd.csv")))
}

const READ: &str = "
import gsd.hoomd, numpy as np
start, frames = gsd.hoomd.open('start.gsd')[0], gsd.hoomd.open('whole/solutes.gsd')
assert len(frames) == 20 and frames[-1].configuration.step == 600
tilts, crossed, earlier = set(), 0, None
for f in frames:
    for group, names in [('particles', 'types typeid mass'), ('bonds', 'types typeid group'), ('angles', 'types group')]:
        for name in names.split():
            assert np.array_equal(getattr(getattr(f, group), name), getattr(getattr(start, group), name)), (group, name)
    x, y, z, xy, *_ = f.configuration.box
    cell = np.array([[x, 0, 0], [xy * y, y, 0], [0, 0, z]])
    assert np.abs(f.particles.position @ np.linalg.inv(cell)).max() <= 0.500001
    whole, (a, b) = f.particles.position + f.particles.image @ cell, f.bonds.group.T
    lengths = np.linalg.norm(whole[a] - whole[b], axis=1)
    assert np.abs(lengths - np.where(f.bonds.typeid, 1.2, 0.97)).max() < 0.35, lengths
    assert earlier is None or np.abs(whole - earlier)[:, 1:].max() < 5
    crossed, earlier = crossed + (f.particles.image[a] != f.particles.image[b]).any(), whole
    tilts.add(float(xy))
stiff = np.diff(whole[:12], axis=0)
assert crossed > 10 and (stiff[1:] * stiff[:-1]).sum(1).mean() > 0.7
print(len(tilts))";

#[test]
fn a_file_of_gsd_runs_alike_on_any_layout_and_reads_back_whole() {
    for (flow, tilts) in [("run.seed=1", "1"), ("shear.rate=0.031", "20")] {
        let sandbox = with_mixture("");
        let command = |folder: &str, flags: &str| format!("mixture.toml --out {folder} --set {flow} {flags}");
        let run = |ranks: usize, folder: &str, flags: &str| {
            sandbox.succeed(ranks, &command(folder, flags));
            outcome(&sandbox, folder)
        };
        let whole = run(1, "whole", "");
        assert_eq!(
            (&whole.0["solutes"]["molecules"], &whole.0["conservation"]["particles_lost"]),
            (&5.into(), &0.into())
        );
        assert_eq!(sandbox.python(READ).trim(), tilts);
        assert!(!sandbox.read("whole/report.html").contains("B<b>"));
        assert!(run(3, "slabs", "--set run.grid=[1,1,3]") == whole);
        assert!(run(1, "threads", "--threads 4 --set run.grid=[1,2,2]") == whole);

        let slow = sets("run.grid=[1,2,2] run.checkpoint_every=7");
        let mut job = Running::start(&sandbox, 4, &command("killed", &slow));
        let checkpoints = || {
            std::fs::read_dir(sandbox.path("killed/checkpoints/replica-0")).into_iter().flatten().flatten()
        };
        let step =
            |entry: std::fs::DirEntry| entry.file_name().to_str()?.strip_prefix("step-")?.parse::<u64>().ok();
        job.wait_until(|| checkpoints().filter_map(step).any(|step| step > 80));
        assert_ne!(job.signal("KILL", 4), Some(0));
        assert!(run(2, "killed", "--resume --set run.grid=[1,2,1]") == whole);
    }
}

#[test]
fn a_resume_needs_the_same_beads_and_an_analysis_needs_no_file() {
    let sandbox = with_mixture("write('other', lambda f: f.particles.mass.__setitem__(3, 6))");
    sandbox.succeed(1, "mixture.toml --out out");
    let resume = "mixture.toml --out out --resume --set run.steps=630";
    sandbox.refuse(2, &format!("{resume} --set solutes.file=other.gsd"), "solutes.file holds other beads");
    sandbox.refuse(
        1,
        &format!("{resume} --set solutes.bond_type.ring.k=100"),
        "solutes.bond_type.ring.k was 200",
    );
    std::fs::remove_file(sandbox.path("start.gsd")).unwrap();
    sandbox.succeed(1, "analyze out --out again");
    assert!(results(sandbox.summary("again")) == results(sandbox.summary("out")));
}

#[test]
fn our_own_frames_start_a_run_with_their_long_bonds_and_are_not_overwritten() {
    let sandbox = Sandbox::new();
    let fluid = sets(
        "fluid.cells=[3,3,3] run.replicas=1 run.warmup=0 measure.modes=[] solutes.bond.kind=harmonic solutes.bond.k=0.3",
    );
    sandbox.succeed(
        1,
        &format!("--out first {fluid} {}", sets("solutes.length=30 run.steps=50 output.solutes_every=50")),
    );
    let next =
        format!("{fluid} {}", sets("solutes.file=first/solutes.gsd run.steps=1 output.solutes_every=1"));
    sandbox.refuse(1, &format!("--out first --overwrite {next}"), "solutes.file");
    sandbox.succeed(1, &format!("--out second {next}"));
    sandbox.python(
        "
import gsd.hoomd, numpy as np
a, b = (f.particles.position + 3 * f.particles.image for f in (gsd.hoomd.open(name + '/solutes.gsd')[0] for name in ['first', 'second']))
assert np.abs(np.diff(a, axis=0)).max() > 3 and np.abs(a - b).max() < 1.4",
    );
}

#[test]
fn bad_files_are_refused_by_their_cause() {
    let cases = [
        ("f.particles.mass[4] = 0", "bead 4 has a mass of 0, which is not positive"),
        ("f.bonds.group[2, 1] = 32", "bond 2 joins the missing bead 32"),
        ("f.bonds.group[2, 1] = 7", "the bond between beads 2 and 7 is broken"),
        ("f.particles.position[31] = f.particles.position[30] + 0.1", "beads 30 and 31 overlap"),
        ("f.configuration.box = [8, 8, 9.5, 0, 0, 0]", "doesn't fit fluid.cells = [8, 8, 9]"),
        ("f.configuration.box = [8, 8, 9, 0.1, 0, 0]", "tilted"),
        ("f.particles.position[0, 1] = np.nan", "bead 0 has a position or a velocity that is not finite"),
        ("f.angles.types = ['soft', 'stiff']", "the angles of type \"soft\" lack k"),
        ("f.bonds.types = ['chain', 'loop']", "[solutes.bond_type.ring] is for no type"),
        ("f.dihedrals.N = 1; f.dihedrals.types = ['a']; f.dihedrals.group = [[0, 1, 2, 3]]", "has dihedrals"),
    ];
    let files = cases
        .iter()
        .enumerate()
        .map(|(n, (change, _))| format!("def change(f): {change}\nwrite('{n}', change)\n"));
    let sandbox = with_mixture(&files.collect::<String>());
    for (n, (_, cause)) in cases.into_iter().enumerate() {
        sandbox.refuse(
            1 + usize::from(n == 2),
            &format!("mixture.toml --out out --set solutes.file={n}.gsd"),
            cause,
        );
    }
    let whole = std::fs::read(sandbox.path("start.gsd")).unwrap();
    for (length, cause) in [(100, "is not a GSD file"), (whole.len() - 40, "cut short")] {
        sandbox.write("cut.gsd", &whole[..length]);
        sandbox.refuse(1, "mixture.toml --out out --set solutes.file=cut.gsd", cause);
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn bad_molecules_are_refused_and_a_long_md_step_is_warned_of_and_ends_the_run() {
    let sandbox = Sandbox::new();
    let chain = "fluid.cells=[8,8,8] fluid.density=5 run.replicas=1 run.steps=2000 measure.modes=[] solutes.length=20 \
                 solutes.bond.kind=fene solutes.bond.k=30 solutes.bond.r0=1.5 solutes.pair.kind=wca";
    let run = |more: &str| format!("--out out --overwrite {}", sets(&format!("{chain} {more}")));
    for (more, cause) in [
        ("solutes.count=29", "too full to place 29 molecule(s)"),
        ("solutes.count=500", "too full"),
        ("solutes.mass=-1", "solutes.mass = -1: must be positive"),
        ("solutes.pair.sigma=3", "bonded beads would overlap"),
        ("solutes.pair.sigma=4", "more than half of a side"),
        ("solutes.pair.cutoff=2", "set kind = \"lj\""),
        ("solutes.pair.kind=lj solutes.pair.cutoff=0.9", "lies within their σ"),
        ("solutes.force=[0,0,200] run.steps=1000000", "nothing holds back the force on the beads"),
        ("solutes.ring=true solutes.length=2", "3 or more"),
        ("solutes.force=[1,0]", "expected 3 entries"),
        ("solutes.bond.kappa=1", "did you mean `solutes.bond.k`?"),
        ("polymer.length=1", "beads are set in [solutes]"),
    ] {
        sandbox.refuse(1, &run(more), cause);
    }
    let soft = "solutes.md_steps=1 solutes.pair.kind=none solutes.mass=1";
    for (more, cause) in [("solutes.md_steps=4", "overlap: they are"), (soft, "is broken: it is")] {
        let messages = [(1, "[1,1,1]"), (3, "[1,1,3]")].map(|(ranks, grid)| {
            let outcome = sandbox.launch(ranks, &run(&format!("{more} run.grid={grid}")));
            assert!(outcome.stderr.contains("the MD step is too long"), "{}", outcome.stderr);
            assert_fails_once(&outcome, cause);
            outcome.stderr.split_once("in step").unwrap().1.lines().next().unwrap().to_owned()
        });
        assert!(messages[0].contains("Raise solutes.md_steps") && messages[0] == messages[1], "{messages:?}");
    }
    assert!(!sandbox.succeed(1, &run("run.steps=50 run.warmup=0")).stderr.contains("MD step"));
}

#[test]
fn a_sweep_over_the_length_has_the_ideal_sizes() {
    let sandbox = Sandbox::new();
    let chains = "fluid.cells=[5,5] fluid.density=5 fluid.kT=1 fluid.tau=0.5 collision.rule=andersen run.replicas=1 run.steps=60000 \
                  measure.modes=[] solutes.count=4 solutes.md_steps=5 solutes.bond.kind=harmonic solutes.bond.k=2 sweep.solutes.length=[1,2,4]";
    sandbox.succeed(2, &format!("--out out {}", sets(chains)));
    let [size, error] = ["", "_error"]
        .map(|end| sandbox.column("out/sweep.csv", &format!("solutes_gyration_radius_squared{end}")));
    assert!(
        size[0].is_nan()
            && (size[1] - 0.25).abs() < 3.0 * error[1]
            && (size[2] - 0.625).abs() < 3.0 * error[2],
        "{size:?} {error:?}"
    );
    assert!(number(&sandbox.summary("out/point-0002")["solutes"]["gyration_radius_squared"]["error"]) < 0.01);
    assert!(
        sandbox.path("out/plots/sweep_solutes_diffusion.svg").exists()
            && sandbox.path("out/point-0002/plots/solutes_rouse.svg").exists()
    );
}
