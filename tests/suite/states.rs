//! States in and out, checked with the real Python readers.

use crate::harness::{Sandbox, number, sets};

/// Defines `read`, which gives the arrays of a .vti file by z, y and x, through VTK's own reader.
pub const READ_FIELDS: &str = "
import numpy as np
from vtkmodules.vtkIOXML import vtkXMLImageDataReader
from vtkmodules.util.numpy_support import vtk_to_numpy
def read(path):
    reader = vtkXMLImageDataReader()
    reader.SetFileName(path)
    reader.Update()
    image = reader.GetOutput()
    shape = [max(points - 1, 1) for points in reversed(image.GetDimensions())]
    arrays = {name: vtk_to_numpy(image.GetCellData().GetArray(name)) for name in map(image.GetCellData().GetArrayName, range(image.GetCellData().GetNumberOfArrays()))}
    return {name: array.reshape(*shape, *array.shape[1:]) for name, array in arrays.items()} | {'origin': image.GetOrigin()}";

const GAS: &str = "
import numpy as np
random = np.random.default_rng(1)
state = np.hstack([random.uniform(-20, 20, (40_000, 3)), random.normal(0.1, 0.7, (40_000, 3))])";

const IMPORT: &str = "fluid.cells=[5,6,7] run.replicas=1 run.warmup=0 output.final_state=true";

#[test]
fn every_npy_layout_is_wrapped_and_taken_as_given() {
    let sandbox = Sandbox::new();
    sandbox.write("my configs/run.toml", "[run]\ninitial_state = \"start 1.npy\"\n");
    let forms =
        ["state", "state.astype('f4')", "np.asfortranarray(state)", "np.asfortranarray(state, '>f4')"];
    let exact = format!("{GAS}\nstate = state.astype('f4').astype('f8')");
    for (ranks, form) in (1..).zip(forms) {
        sandbox.python(&format!("{exact}\nnp.save('my configs/start 1.npy', {form})"));
        let command = format!(
            "{} -n {ranks} {} 'my configs/run.toml' --out out-{ranks} {}",
            crate::harness::mpirun(),
            crate::harness::BINARY,
            sets(&format!("{IMPORT} run.steps=0"))
        );
        let outcome = sandbox.execute(&["sh", "-fc", &command]);
        assert!(
            outcome.status == Some(0) && outcome.stderr.contains("as in run.initial_state"),
            "{}",
            outcome.stderr
        );
        assert_eq!(
            sandbox.summary(&format!("out-{ranks}"))["state_hash"],
            sandbox.summary("out-1")["state_hash"]
        );
    }
    sandbox.python(&format!(
        "{exact}
state[:, :3] %= [5, 6, 7]
final = np.load('out-4/final_state.npy')
order = lambda rows: rows[np.lexsort(rows[:, 3:].round(8).T)]
assert final.dtype == np.float64 and abs(order(final) - order(state)).max() < 1e-8"
    ));
    sandbox.refuse(
        2,
        &format!(
            "--out out-1 --overwrite {}",
            sets(&format!("{IMPORT} run.initial_state=out-1/final_state.npy"))
        ),
        "would remove",
    );
    sandbox.succeed(
        2,
        &format!(
            "--out again {}",
            sets(&format!("{IMPORT} run.steps=0 run.initial_state=out-1/final_state.npy"))
        ),
    );
    assert_eq!(sandbox.summary("again")["state_hash"], sandbox.summary("out-1")["state_hash"]);
}

#[test]
fn a_crowded_cell_and_a_racing_fluid_run_and_conserve() {
    for change in [
        "state[:, :3] = state[:, :3] / 100 + 3.5",
        "state[:, 5] += 20 * 0.7",
        "state[:, :3] = 1; state[:, 3:] += 14",
    ] {
        let sandbox = Sandbox::new();
        sandbox.python(&format!("{GAS}\n{change}\nnp.save('start.npy', state)"));
        for ranks in [1, 7] {
            sandbox.succeed(
                ranks,
                &format!(
                    "--out on-{ranks} {}",
                    sets(&format!("{IMPORT} fluid.tau=0.2 run.steps=100 run.initial_state=start.npy"))
                ),
            );
        }
        let summary = sandbox.summary("on-7");
        assert_eq!(summary["state_hash"], sandbox.summary("on-1")["state_hash"]);
        assert_eq!(
            (&summary["particles"], &summary["conservation"]["particles_lost"]),
            (&40_000.into(), &0.into())
        );
        assert!(
            number(&summary["conservation"]["energy_drift"])
                .max(number(&summary["conservation"]["momentum_drift"]))
                < 1e-9
        );
    }
}

#[test]
fn a_bad_state_is_refused_with_its_row_or_shape() {
    let cases = [
        ("state[34567, 4] = np.nan; np.save('start.npy', state)", "row 34567 (counting from 0) holds NaN"),
        ("np.save('start.npy', state[:, :4])", "has shape (40000, 4)"),
        ("np.save('start.npy', state.astype(int))", "not float32 or float64"),
        ("np.save('start.npy', state); open('start.npy', 'r+b').truncate(9999)", "is truncated"),
        ("np.savetxt('start.npy', state[:9])", "is not a .npy file"),
        ("", "cannot read run.initial_state start.npy"),
    ];
    for (make, expected) in cases {
        let sandbox = Sandbox::new();
        sandbox.python(&format!("{GAS}\n{make}"));
        sandbox.refuse(2, &sets(&format!("{IMPORT} run.initial_state=start.npy")), expected);
    }
}

#[test]
fn snapshots_and_fields_show_the_final_state_to_the_real_readers() {
    for cells in ["[6,5]", "[4,3,5]"] {
        let sandbox = Sandbox::new();
        let files = "output.final_state=true output.snapshot_every=2 output.fields_every=40";
        sandbox.succeed(
            3,
            &format!(
                "--out out {}",
                sets(&format!("fluid.cells={cells} run.replicas=1 run.warmup=7 run.steps=80 {files}"))
            ),
        );
        sandbox.python(&format!(
            "{READ_FIELDS}
import gsd.hoomd, xml.etree.ElementTree as xml
cells = np.array({cells}); d = len(cells)
r, v = np.hsplit(np.load('out/final_state.npy'), 2)
with gsd.hoomd.open('out/snapshots.gsd') as frames:
    assert [frame.configuration.step for frame in frames] == list(range(2, 81, 2))
    last = frames[-1]
    assert last.configuration.dimensions == d and list(last.configuration.box[:d]) == list(cells)
    assert np.allclose(last.particles.position[:, :d], r - cells / 2, atol=1e-6) and np.allclose(last.particles.velocity[:, :d], v)
    assert all(abs((frame.particles.velocity ** 2).sum() / len(v) - d) < 1e-4 for frame in frames)

sets = xml.parse('out/fields.pvd').findall('.//DataSet')
assert [float(entry.get('timestep')) for entry in sets] == [40, 80]
fields = read('out/' + sets[1].get('file'))
histogram = lambda weights: np.histogramdd((r - fields['origin'][:d]) % cells, [range(n + 1) for n in cells], weights=weights)[0].T
assert (fields['density'] == histogram(None)).all()
assert np.allclose(fields['density'] * fields['velocity'][..., 1], histogram(v[:, 1]), atol=1e-5)"
        ));
    }
}

#[test]
fn without_collisions_driven_particles_follow_the_exact_paths() {
    let flights = [
        (
            "shear.rate=0.37",
            "r += 9 * v; images = r[:, 1] // 6; r[:, 0] -= images * 0.37 * 6 * 9; v[:, 0] -= images * 0.37 * 6",
        ),
        ("force.acceleration=0.1", "r += 9 * v; r[:, 0] += 0.1 * 81 / 2; v[:, 0] += 0.9"),
        (
            "force.acceleration=0.1 walls.boundary=slip",
            "r += 9 * v; r[:, 0] += 0.1 * 81 / 2; v[:, 0] += 0.9; v[r[:, 1] % 12 > 6, 1] *= -1; r[:, 1] = 6 - abs(r[:, 1] % 12 - 6)",
        ),
    ];
    for (drive, exact) in flights {
        let sandbox = Sandbox::new();
        let start = format!("{GAS}\nstate = state[:2000]; state[:, :3] %= [5, 6, 7]; state[:, 3:] *= 4");
        sandbox.python(&format!("{start}\nnp.save('start.npy', state)"));
        let run = format!("{IMPORT} {drive} collision.angle=0 run.steps=9 run.initial_state=start.npy");
        sandbox.succeed(2, &format!("--out out {}", sets(&run)));
        // v_z never changes, so it names the particle.
        sandbox.python(&format!(
            "{start}
r, v = np.hsplit(state[np.argsort(state[:, 5])], 2)
{exact}
final = np.load('out/final_state.npy')
final = final[np.argsort(final[:, 5])]
box = np.array([5, 6, 7])
assert abs((final[:, :3] - r + box / 2) % box - box / 2).max() < 1e-6 and abs(final[:, 3:] - v).max() < 1e-8"
        ));
    }
}

#[test]
fn slabs_with_margins_write_the_files_of_one_rank() {
    for (cells, file) in
        [("[6,24]", "snapshots.gsd"), ("[4,3,18]", "fields/replica-0-40.vti"), ("[5,21]", "final_state.npy")]
    {
        let sandbox = Sandbox::new();
        let files = "output.final_state=true output.snapshot_every=7 output.fields_every=20";
        let run = sets(&format!(
            "fluid.cells={cells} fluid.mean_free_path=0.5 run.replicas=1 run.steps=45 {files}"
        ));
        let [one, two, three] = [1, 2, 3].map(|ranks| {
            sandbox.succeed(ranks, &format!("--out {ranks} {run}"));
            std::fs::read(sandbox.path(format!("{ranks}/{file}"))).unwrap()
        });
        assert!(one == two && one == three, "{file}");
    }
}
