"""Stochastic rotation dynamics (SRD, or MPCD) in 2D and 3D, with its transport coefficients measured.

`run` simulates a config into a result folder, `load` opens such a folder, `theory` gives the formulas'
values, and a `Simulation` lets you do the stepping. A config is a dict with the keys of a TOML config, or
the path of one. All give the same bits as the `srd-mpi` binary, on any number of threads.
"""

from . import _core
from ._commands import run, theory
from ._result import Result, load
from ._simulation import Simulation
from ._worker import SrdWarning

__version__: str = _core.VERSION
__all__ = ["Result", "Simulation", "SrdWarning", "load", "run", "theory"]
