"""Stepping a fluid, and looking at it."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gsd.hoomd
import numpy as np
import pytest

import srd_mpi

pytestmark = pytest.mark.filterwarnings("ignore::srd_mpi.SrdWarning")

CHAINS = {"count": 3, "length": 8, "bond": {"kind": "harmonic", "k": 3}}


@pytest.mark.parametrize("name", ["andersen-angular", "poiseuille", "porous", "chain-in-shear"])
def test_it_reaches_the_binarys_state_on_any_threads(binary, stored, root, name):
    config = root / f"configs/examples/{name}.toml"
    settings = ["run.steps=25", "run.warmup=5", "run.replicas=1", "output.final_state=true"]
    binary(config, "--out", "out", *(word for setting in settings for word in ("--set", setting)))
    for threads in [1, 3]:
        fluid = srd_mpi.Simulation(config, threads=threads)
        fluid.advance(11)
        fluid.fields()
        fluid.advance(np.int32(19))
        assert (fluid.state_hash(), fluid.step) == (stored("out")["state_hash"], 30)
        assert np.array_equal(
            np.hstack([fluid.positions(), fluid.velocities()]), np.load("out/final_state.npy")
        )


@pytest.mark.parametrize("cells", [(7, 5), (4, 6, 5)])
def test_fields_are_the_moments_of_each_cells_particles(cells):
    fluid = srd_mpi.Simulation({"fluid": {"cells": cells, "density": 2, "tau": 0.5}, "walls": {}}, threads=2)
    fluid.advance(8)
    fields, homes, velocities = fluid.fields(), fluid.positions().astype(int), fluid.velocities()
    assert (fluid.cells, fluid.time, fields["velocity"].shape) == (cells, 4.0, (*cells, len(cells)))
    assert set(fields["density"].flat) >= {0, 1, 2}
    for cell in np.ndindex(cells):
        own = velocities[(homes == cell).all(axis=1)]
        assert fields["density"][cell] == len(own)
        np.testing.assert_allclose(fields["velocity"][cell], own.mean(axis=0) if len(own) else np.nan)
        expected = own.var(axis=0, ddof=1).mean() if len(own) > 1 else np.nan
        np.testing.assert_allclose(fields["temperature"][cell], expected)


def test_beads_are_those_of_the_trajectory_unwrapped():
    run = {"steps": 300, "warmup": 0}
    config = {"fluid": {"cells": [4, 5, 6]}, "solutes": CHAINS, "run": run, "output": {"solutes_every": 300}}
    with gsd.hoomd.open(srd_mpi.run(config).folder / "solutes.gsd") as frames:
        beads, sides = frames[-1].particles, np.array([4, 5, 6])
    fluid = srd_mpi.Simulation(config, threads=2)
    fluid.advance(300)
    assert beads.image.any()
    np.testing.assert_allclose(
        fluid.solute_positions(), beads.position + (beads.image + 0.5) * sides, atol=1e-5
    )
    np.testing.assert_allclose(fluid.solute_velocities(), beads.velocity, rtol=1e-6)
    momentum = fluid.velocities().sum(axis=0) + beads.mass @ fluid.solute_velocities()
    np.testing.assert_allclose(momentum, 0, atol=1e-6)
    assert srd_mpi.Simulation().solute_positions().shape == (0, 2)


def test_arrays_are_copies():
    fluid = srd_mpi.Simulation()
    before, positions = fluid.state_hash(), fluid.positions()
    positions[:] = 0
    fluid.advance(0)
    assert fluid.state_hash() == before and fluid.positions().any()
    with pytest.raises(ValueError, match="steps = -1"):
        fluid.advance(-1)
    with pytest.raises(TypeError):
        fluid.advance(1.5)


def test_python_threads_keep_their_hashes():
    def final_hash(seed):
        fluid = srd_mpi.Simulation({"run": {"seed": seed}})
        for _ in range(10):
            fluid.advance(100)
        return fluid.state_hash()

    shared = srd_mpi.Simulation({"run": {"seed": 1}})
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(final_hash, [1, 2]))
        list(pool.map(shared.advance, [100] * 10))
    assert together == [final_hash(1), final_hash(2)] and together[0] != together[1]
    assert shared.state_hash() == together[0]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_fluid_that_has_failed_shows_only_its_error(threads):
    weak = {"kind": "fene", "k": 0.01, "r0": 1.5}
    solutes = {"count": 20, "length": 4, "mass": 1, "bond": weak, "md_steps": 1}
    fluid = srd_mpi.Simulation({"fluid": {"cells": [16, 16]}, "solutes": solutes}, threads=threads)
    for call in [lambda: fluid.advance(1000), fluid.advance, fluid.positions, fluid.fields, fluid.state_hash]:
        with pytest.raises(RuntimeError, match="bond"):
            call()
    assert not list(Path().iterdir())
