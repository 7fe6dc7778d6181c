"""`run` and `theory`."""

import json
import os
from pathlib import Path
from typing import Any, Literal, SupportsIndex

from . import _core
from ._config import AnyPath, Config, source_of
from ._result import Result
from ._worker import carry_out, wait_for_stopping_work


def run(
    config: Config = None,
    out: AnyPath | None = None,
    threads: SupportsIndex | Literal["auto"] = 1,
    resume: bool = False,
    *,
    overwrite: bool = False,
    progress: bool = True,
) -> Result:
    """Simulates and measures a config or a sweep into a result folder, as the binary does.

    In the main thread, Ctrl-C stops it with a checkpoint and raises KeyboardInterrupt.

    Args:
        config: A dict, the path of a TOML file, or None for the default case.
        out: The result folder. By default it is the first unused of results/run-001, run-002, ...,
            or with `resume` the last.
        threads: How many to use, or "auto" for one on each CPU. The results don't depend on it.
        resume: Carry on from the folder's checkpoints, or start afresh if it has none.
        overwrite: Replace an earlier run's results in the folder.
        progress: Show on standard error how far a long run has come.

    Raises:
        ValueError: The input is at fault: a bad config, or a folder that is taken.
        RuntimeError: The run failed, as on a full disk.
    """
    if resume and overwrite:
        raise ValueError("resume and overwrite can't be used together")
    folder = None if out is None else absolute(out)

    def work(monitor: _core.Monitor) -> Result | None:
        with source_of(config) as source:
            done = _core.run(monitor, source, folder, str(threads), resume, overwrite)
        return Result(Path(done[0]).absolute(), done[1]) if done else None

    wait_for_stopping_work()
    result = carry_out(work, progress)
    assert result, "only an interrupt stops a run before it has a folder"
    return result


def absolute(out: AnyPath) -> str:
    """So that a run keeps its folder if another thread changes the working one."""
    if not os.fsdecode(out):
        raise ValueError("out is empty: name a folder, or leave it out")
    return str(Path(out).expanduser().absolute())


def theory(config: Config = None) -> dict[str, Any]:
    """The formulas' transport coefficients for a config, as `srd-mpi theory --json` prints them.

    Raises:
        ValueError: The config is bad.
    """

    def work(monitor: _core.Monitor) -> dict[str, Any]:
        with source_of(config) as source:
            return dict(json.loads(_core.theory(monitor, source)))

    return carry_out(work)
