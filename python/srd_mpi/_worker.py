"""Long work in a thread of its own, so that the caller's stays free for Ctrl-C, warnings and progress."""

import logging
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, TypeVar

from ._core import Monitor
from ._progress import Progress

T = TypeVar("T")

# Seconds between two looks at the work, and those that an interrupt waits for it to stop.
PERIOD = 0.05
GRACE = 0.7

LOG = logging.getLogger("srd_mpi")

# Work that was interrupted, and still writes its checkpoint or its results.
_stopping: set[threading.Thread] = set()


class SrdWarning(UserWarning):
    """A warning of the solver, such as of physics that is allowed but probably not meant."""


def carry_out(work: Callable[[Monitor], T], show_progress: bool = False) -> T:
    """Returns what `work` does. Any exception in this thread, such as an interrupt, asks it to stop."""
    monitor, progress = Monitor(), Progress(show_progress)
    outcome: Future[T] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work(monitor))
        except BaseException as error:
            outcome.set_exception(error)

    # The interpreter waits for it before it exits, so that a checkpoint is not cut short.
    thread = threading.Thread(target=attempt, name="srd-mpi", daemon=False)
    try:
        thread.start()
        while True:
            is_done = _is_done_within(PERIOD, outcome)
            _pass_on(monitor.take_lines(), progress)
            if is_done:
                break
            progress.update(monitor.share())
    except BaseException:
        monitor.stop()
        _stopping.add(thread)
        if _is_done_within(GRACE, outcome):
            _stopping.discard(thread)
        raise
    finally:
        progress.clear()
    return outcome.result()


def wait_for_stopping_work() -> None:
    """Its folder is whole, and free, only once it has stopped."""
    for thread in list(_stopping):
        while thread.is_alive():
            thread.join(PERIOD)
        _stopping.discard(thread)


def _is_done_within(seconds: float, outcome: Future[Any]) -> bool:
    return bool(wait([outcome], seconds).done)


def _pass_on(lines: list[tuple[bool, str]], progress: Progress) -> None:
    for is_warning, line in lines:
        progress.clear()
        if is_warning:
            warnings.warn(line, SrdWarning, stacklevel=_depth_of_caller())
        else:
            LOG.info("%s", line)


def _depth_of_caller() -> int:
    """The stack level of the first frame outside this package."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, depth = frame.f_back, depth + 1
    return depth
