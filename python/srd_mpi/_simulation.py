"""A fluid that its owner steps."""

import operator
from typing import Literal, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._config import Config, source_of
from ._files import by_cell
from ._worker import carry_out


class Simulation:
    """The first replica of a config, from step 0 and with no measurements.

    It goes through the same states as a run of that config, bit for bit. Arrays are copies, and vectors
    have as many components as the box has axes.

    Args:
        config: A dict, the path of a TOML file, or None for the default case. Its `run.steps` and
            `run.warmup` are not used.
        threads: The most threads to cut the box among, or "auto" for one on each CPU.

    Raises:
        ValueError: The config is bad.
    """

    def __init__(self, config: Config = None, threads: SupportsIndex | Literal["auto"] = 1) -> None:
        def start(monitor: _core.Monitor) -> _core.Fluid:
            with source_of(config) as source:
                return _core.Fluid(monitor, source, str(threads))

        self._fluid = carry_out(start)
        self._cells = tuple(self._fluid.cells())

    def advance(self, steps: SupportsIndex = 1) -> None:
        """Streams and collides that many times, without the GIL.

        Ctrl-C ends it after a whole step, from which it can go on.

        Raises:
            RuntimeError: A step failed, as when a bond breaks. The fluid is of no more use then.
        """
        if not 0 <= operator.index(steps) < 2**63:
            raise ValueError(f"steps = {steps}: expected a number from 0 to 2⁶³ − 1")
        self._fluid.advance(operator.index(steps))

    @property
    def step(self) -> int:
        """The steps done."""
        return self._fluid.clock()[0]

    @property
    def time(self) -> float:
        """The time since step 0."""
        return self._fluid.clock()[1]

    @property
    def cells(self) -> tuple[int, ...]:
        """The cells along each axis, which are also the sides of the box."""
        return self._cells

    def positions(self) -> NDArray[np.float64]:
        """A row for each particle of the solvent, within the box.

        Particles have no identity: their order changes from step to step.
        """
        return self._vectors(beads=False, velocities=False)

    def velocities(self) -> NDArray[np.float64]:
        """Those after the last collision, in the order of `positions`."""
        return self._vectors(beads=False, velocities=True)

    def solute_positions(self) -> NDArray[np.float64]:
        """A row for each bead, by its id. They are never wrapped into the box, so molecules are whole."""
        return self._vectors(beads=True, velocities=False)

    def solute_velocities(self) -> NDArray[np.float64]:
        """In the same order. Under shear, a bead has the velocity of the image of the box that it is in."""
        return self._vectors(beads=True, velocities=True)

    def fields(self) -> dict[str, NDArray[np.float64]]:
        """The solvent's "density", "velocity" and "temperature" in each cell just now, indexed [x, y, z].

        The velocity is NaN in an empty cell, and the temperature in one with fewer than two particles.
        """
        cells = by_cell(np.frombuffer(self._fluid.fields()), self._cells)
        return {"density": cells[..., 0], "velocity": cells[..., 2:], "temperature": cells[..., 1]}

    def state_hash(self) -> str:
        """The `state_hash` of a run with one replica that ended here, its warm-up included."""
        return self._fluid.state_hash()

    def __repr__(self) -> str:
        return f"<srd_mpi.Simulation of {' × '.join(map(str, self._cells))} cells at step {self.step}>"

    def _vectors(self, beads: bool, velocities: bool) -> NDArray[np.float64]:
        return np.frombuffer(self._fluid.vectors(beads, velocities)).reshape(-1, len(self._cells))
