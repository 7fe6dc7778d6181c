"""Dicts, paths and NumPy values as configs."""

import json
import tempfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

import srd_mpi


def hash_of(config):
    fluid = srd_mpi.Simulation(config)
    fluid.advance(20)
    return fluid.state_hash()


def test_every_spelling_of_a_config_is_the_same_fluid():
    Path("a.toml").write_text("[fluid]\ncells = [6, 5]\nkT = 0.5\n[collision]\ngrid_shift = false\n[walls]")
    plain = {"fluid": {"cells": [6, 5], "kT": 0.5}, "collision": {"grid_shift": False}, "walls": {}}
    others = [
        "a.toml",
        Path("a.toml"),
        {"fluid.cells": (6, 5), "fluid.kT": 0.5, "collision.grid_shift": False, "walls": {}, "shear": None},
        plain | {"fluid": {"cells": np.array([6, 5], np.uint8), "kT": np.float32(0.5)}},
        plain | {"fluid": {"cells": [np.int64(6), 5], "kT": np.array(0.5)}},
        plain | {"fluid": {"cells": [9, 9], "kT": 0.5, "tau": 2}, "fluid.cells": [6, 5], "fluid.tau": None},
        plain | {"run.wall_time": np.timedelta64(3, "m"), "run.checkpoint_interval": timedelta(seconds=1.5)},
        plain | {"collision": {"grid_shift": np.False_, "rule": np.str_("srd")}},
    ]
    assert {hash_of(config) for config in others} == {hash_of(plain)} != {hash_of(plain | {"walls": None})}


def test_theory_is_the_binarys(binary):
    assert srd_mpi.theory() == json.loads(binary("theory", "--json").stdout)
    at_90 = json.loads(binary("theory", "--json", "--set", "collision.angle=90").stdout)
    assert srd_mpi.theory({"collision": {"angle": 90}}) == at_90 != srd_mpi.theory()


@pytest.mark.parametrize("entry", [srd_mpi.run, srd_mpi.theory, srd_mpi.Simulation])
@pytest.mark.parametrize(
    "key, value, text",
    [
        ("fluid.densty", 3, "3"),
        ("fluid.density", -1, "-1"),
        ("fluid.kT", np.nan, "nan"),
        ("fluid.cells", [4], "[4]"),
        ("collision.rule", 'a "b"\n[c]', r'"a \"b\"\n[c]"'),
        ("run.initial_state", "missing.npy", '"missing.npy"'),
    ],
)
def test_a_bad_config_raises_the_binarys_message(binary, entry, key, value, text):
    Path("bad.toml").write_text(f"{key} = {text}")
    message = binary("bad.toml", status=2).stderr.removeprefix("error: ").rstrip("\n")
    for config, expected in [("bad.toml", message), ({key: value}, message.replace("bad.toml:1", "config"))]:
        with pytest.raises(ValueError) as caught:
            entry(config)
        assert str(caught.value) == expected
    assert not Path("results").exists()


@pytest.mark.parametrize(
    "value", [{1, 2}, 1j, b"8", object(), [1, None], np.array([1j]), np.datetime64(0, "s")]
)
def test_a_value_that_no_config_can_hold_is_refused_by_its_key(value):
    with pytest.raises(ValueError, match="`fluid.cells` can't hold"):
        srd_mpi.theory({"fluid": {"cells": value}})


def test_bad_arguments_are_refused():
    for threads in [0, -1, 1.5, "many", 10**30]:
        for entry in [srd_mpi.run, srd_mpi.Simulation]:
            with pytest.raises(ValueError, match="threads = .*from 1 to 4096"):
                entry({}, threads=threads)
    with pytest.raises(TypeError, match="dict or the path"):
        srd_mpi.theory([("fluid.density", 3)])
    with pytest.raises(ValueError, match="resume and overwrite"):
        srd_mpi.run({}, resume=True, overwrite=True)
    with pytest.raises(ValueError, match="cannot read the config"):
        srd_mpi.theory("missing.toml")
    with pytest.raises(ValueError, match="one run"):
        srd_mpi.Simulation({"sweep": {"collision.angle": [60, 90]}})


@pytest.mark.filterwarnings("ignore::srd_mpi.SrdWarning")
def test_arrays_act_as_their_files_do_and_leave_none_behind(monkeypatch):
    Path("scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", "scratch")
    random = np.random.default_rng(1)
    state = np.hstack([random.uniform(0, 1, (400, 2)) * [8, 3], random.normal(size=(400, 2))])
    mask = np.zeros((16, 12), bool)
    mask[3:9, 7:11] = True
    np.save("state.npy", state)
    np.save("mask.npy", mask)

    def config(state, mask):
        solid = {"rock": {"shape": "voxels", "file": mask}}
        return {"fluid": {"cells": [8, 6]}, "run": {"initial_state": state}, "solid": solid}

    expected = hash_of(config("state.npy", Path("mask.npy")))
    assert hash_of(config(state, mask)) == expected != hash_of(config(state, mask[::-1]))
    assert hash_of(config(state.tolist(), np.asfortranarray(mask.astype(np.float32)))) == expected
    with pytest.raises(ValueError, match=r"solid.rock.file \(the array\) has shape"):
        hash_of(config(state, mask[..., None].repeat(2, 2)))
    with pytest.raises(ValueError, match="`run.initial_state` is not an array of numbers"):
        hash_of(config([[1.0], [1.0, 2.0]], mask))
    assert not list(Path("scratch").iterdir())
