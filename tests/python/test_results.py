"""Runs, and the folders that they and the binary leave."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import vtk
from vtk.util.numpy_support import vtk_to_numpy

import srd_mpi

pytestmark = pytest.mark.filterwarnings("ignore::srd_mpi.SrdWarning")

SMALL = {"fluid": {"cells": [12, 12], "density": 6, "mean_free_path": 0.5}, "run": {"steps": 4000}}


def without_performance(text):
    return text[: text.index("State hash")]


def test_a_run_gives_the_binarys_results(binary, stored):
    Path("a.toml").write_text(
        "fluid = { cells = [12, 12], density = 6, mean_free_path = 0.5 }\nrun.steps = 4000"
    )
    printed = binary("a.toml", "--out", "theirs").stdout
    result = srd_mpi.run(SMALL, out="ours", threads=2)
    assert result.summary == stored("ours") and result.summary["performance"]["ranks"] == 2
    assert result.summary | {"performance": None} == stored("theirs") | {"performance": None}
    assert {path.name for path in Path("ours").iterdir()} == {path.name for path in Path("theirs").iterdir()}
    assert "finished; results are in" in Path("ours/run.log").read_text()
    assert without_performance(str(result)) == without_performance(printed)
    assert str(srd_mpi.load("theirs")) == printed.rstrip()
    assert srd_mpi.run(result.summary["config"]).summary["state_hash"] == result.summary["state_hash"]


def test_a_folder_is_refused_resumed_or_overwritten():
    half = srd_mpi.run(SMALL | {"run": {"steps": 2000}})
    assert half.folder == Path("results/run-001").absolute()
    decay = half.curve("vorticity_1_0")["value"]
    with pytest.raises(ValueError, match="run-001"):
        srd_mpi.run(SMALL, half.folder)
    with pytest.raises(ValueError, match="changed physics"):
        srd_mpi.run(SMALL | {"collision": {"angle": 60}}, half.folder, resume=True)
    resumed = srd_mpi.run(SMALL, half.folder, resume=True)
    assert not np.array_equal(resumed.curve("vorticity_1_0")["value"], decay)
    assert np.array_equal(half.curve("vorticity_1_0")["value"], decay)
    assert (
        srd_mpi.run(SMALL, half.folder, overwrite=True).summary["state_hash"] == resumed.summary["state_hash"]
    )


def test_curves_spectra_shells_and_profiles_are_the_files_columns():
    result = srd_mpi.run(SMALL | {"measure": {"green_kubo": True}})
    channel = srd_mpi.run(SMALL | {"walls": {"velocity": 0.1}})
    names = {path.stem for path in result.folder.glob("*.csv")}
    (result.folder / "mine.csv").write_bytes(b"\xff,a\n1,2")
    assert set(srd_mpi.load(result.folder).curves) == names >= {"stress", "shells_spectrum"}
    for folder, name, columns in [
        *((result.folder, name, result.curve(name)) for name in names),
        (result.folder, "spectrum_1_0", result.spectrum((1, 0))),
        (channel.folder, "profile_velocity", channel.profile("velocity")),
    ]:
        table = np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True)
        np.testing.assert_equal(columns, {title: table[title] for title in table.dtype.names})
    shells, listed = result.shells(), result.summary["dispersion"]["shells"]
    assert shells["k"].tolist() == [shell["k"] for shell in listed]
    assert shells["shear_viscosity_error"][-1] == listed[-1]["shear_viscosity"]["error"] > 0
    with pytest.raises(KeyError, match="no vortcity_1_0.csv; it has vorticity_1_0"):
        result.curve("vortcity_1_0")
    for missing in [channel.shells, result.mean_fields, result.sweep]:
        with pytest.raises(KeyError):
            missing()


@pytest.mark.parametrize("cells", [[10, 6], [8, 6, 7]])
def test_mean_fields_are_what_vtk_reads(cells):
    block = {"shape": "box", "lower": [1, 2, 3][: len(cells)], "upper": [4, 4, 5][: len(cells)]}
    config = {"fluid": {"cells": cells}, "solid": {"<b>": block}, "run": {"steps": 1500, "warmup": 0}}
    result = srd_mpi.run(config)
    fields, reader = result.mean_fields(), vtk.vtkXMLImageDataReader()
    reader.SetFileName(str(result.folder / "mean_fields.vti"))
    reader.Update()
    for name in ["density", "velocity", "temperature", "porosity"]:
        theirs = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray(name)).reshape(np.prod(cells), -1)
        ours = np.nan_to_num(fields[name]).reshape(len(theirs), -1, order="F")
        np.testing.assert_equal(ours, theirs[:, : len(cells)])
    places = np.meshgrid(*(fields[axis] for axis in "xyz"[: len(cells)]), indexing="ij")
    inside = [
        (low < x) & (x < high) for x, low, high in zip(places, block["lower"], block["upper"], strict=True)
    ]
    assert np.array_equal(fields["porosity"] < 0.5, np.all(inside, axis=0))
    assert np.array_equal(np.isnan(fields["temperature"]), np.all(inside, axis=0))
    for page in [result._repr_html_(), srd_mpi.load(result.folder)._repr_html_()]:
        assert "<table>" in page and "&lt;b&gt;" in page and "<b>" not in page


def test_a_sweep_has_its_table_and_its_points():
    swept = {"collision.angle": np.linspace(60, 120, 2), "fluid.cells": [[8, 8], [8, 10]]}
    result = srd_mpi.run(SMALL | {"sweep": swept | {"collision.thermostat": ["none"]}}, threads=2)
    table, configs = result.sweep(), [point.summary["config"] for point in result.points]
    assert table["collision.angle"].tolist() == [config["collision"]["angle"] for config in configs]
    assert table["fluid.cells"].tolist() == [config["fluid"]["cells"] for config in configs]
    assert table["collision.thermostat"].tolist() == ["none"] * 4 and table["seed"].dtype.kind == "i"
    assert table["state_hash"].tolist() == [point.summary["state_hash"] for point in result.points]
    values = [point.summary["transport"]["shear_viscosity"]["value"] for point in result.points]
    np.testing.assert_equal(table["shear_viscosity"], np.array(values, float))
    assert any(values) and str(srd_mpi.load(result.folder)) == str(result) and "point-0003" in str(result)
    with pytest.raises(AttributeError, match="`points`"):
        _ = result.summary
    earlier = srd_mpi.load(result.folder)
    srd_mpi.run(SMALL | {"sweep.collision.angle": [90]}, result.folder, overwrite=True)
    assert "load it again" in str(earlier)
    with pytest.raises(RuntimeError, match="load it again"):
        _ = earlier.points


def test_a_sweep_over_masks_and_a_resume_take_arrays():
    masks = np.zeros((2, 8, 8), bool)
    masks[0, :4, :4] = masks[1, :2, :4] = True
    config = {"fluid": {"cells": [8, 8]}, "solid.a.shape": "voxels", "sweep": {"solid.a.file": masks}}
    for steps in [50, 100]:
        points = srd_mpi.run(config | {"run": {"steps": steps, "warmup": 0}}, "out", resume=True).points
        porosities = [point.mean_fields()["porosity"].mean() for point in points]
        assert porosities == pytest.approx([0.75, 0.875]) and points[0].summary["steps"] == steps


def test_every_stored_format_opens_and_stays_as_it_is(root, stored):
    shutil.copytree(root / "tests/fixtures", "fixtures")
    before = {path: path.read_bytes() for path in Path("fixtures").rglob("*") if path.is_file()}
    folders = [path for path in Path("fixtures").glob("*/*") if path.is_dir()]
    assert {folder.parent.name for folder in folders} >= {"format-1", "format-2"}
    for folder in folders:
        result = srd_mpi.load(folder)
        if folder.name == "sweep":
            assert result.sweep()["state_hash"].tolist() == [
                own.summary["state_hash"] for own in result.points
            ]
            assert str(result).count("finished") == 2
        else:
            assert result.summary == stored(folder) and result.summary["state_hash"] in str(result)
    assert before == {path: path.read_bytes() for path in Path("fixtures").rglob("*") if path.is_file()}


def test_the_table_follows_a_new_analysis_and_says_if_it_is_not_the_summarys(binary, stored):
    first = srd_mpi.run(SMALL, "out")
    printed = binary("analyze", "out", "--set", "analysis.fit_range=[0.3, 0.8]").stdout
    assert str(srd_mpi.load("out")) == printed.rstrip() != str(first)
    Path("out/summary.json").write_text(
        json.dumps(stored("out") | {"dispersion": first.summary["dispersion"]})
    )
    assert "differ from the stored ones" in str(srd_mpi.load("out"))
    refitted = srd_mpi.run(SMALL | {"analysis.fit_range": [0.3, 0.8]}, "out", resume=True)
    assert str(refitted) == printed.rstrip()
    Path("out/correlations.bin").unlink()
    assert "There is no table" in srd_mpi.load("out")._repr_html_()


def test_what_is_no_result_is_refused(stored):
    with pytest.raises(FileNotFoundError):
        srd_mpi.load("missing")
    with pytest.raises(ValueError, match="holds no results"):
        srd_mpi.load(".")
    srd_mpi.run(SMALL, "out")
    curve = Path("out/density_1_0.csv")
    curve.write_text(curve.read_text() + "1,2")
    with pytest.raises(ValueError, match="density_1_0.csv is damaged"):
        srd_mpi.load("out").curve("density_1_0")
    for text, cause in [
        (json.dumps(stored("out") | {"format": 99}), "99"),
        ("{", "damaged"),
        ("[]", "damaged"),
    ]:
        Path("out/summary.json").write_text(text)
        with pytest.raises(ValueError, match=cause):
            srd_mpi.load("out")
