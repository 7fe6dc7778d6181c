"""Long work in a thread of its own, so that the caller's stays free for Ctrl-C, warnings and progress."""

import logging
import os
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

from ._core import Monitor
from ._progress import Progress

T = TypeVar("T")

# Seconds between two looks at the work, and those that an interrupt waits for it to stop.
PERIOD = 0.05
GRACE = 0.7

LOG = logging.getLogger("srd_mpi")


class SrdWarning(UserWarning):
    """A warning of the solver, such as of physics that is allowed but probably not meant."""


class Task(Generic[T]):
    """An interrupt can leave a future locked for good, and makes `join` take a live thread for dead.

    So this has plain flags, and a lock that only the worker releases.
    """

    value: T

    def __init__(self, work: Callable[[Monitor], T]) -> None:
        self.monitor, self._work = Monitor(), work
        self.error: BaseException | None = None
        # The process that works on it, while one does.
        self.process: int | None = None
        self._is_done, self._bell = False, threading.Lock()
        self._bell.acquire()

    def attempt(self) -> None:
        self.process = os.getpid()
        try:
            self.value = self._work(self.monitor)
        except BaseException as error:
            self.error = error
        self._is_done, self.process = True, None
        self._bell.release()

    def is_done_within(self, seconds: float) -> bool:
        if not self._is_done:
            self._bell.acquire(timeout=seconds)
        return self._is_done

    def pass_on_log(self, progress: Progress) -> None:
        for is_warning, line in self.monitor.take_lines():
            progress.clear()
            if is_warning:
                _warn(line)
            else:
                LOG.info("%s", line)


# Work that was interrupted, and may still write its checkpoint or its results.
_stopping: set[Task[Any]] = set()


def carry_out(work: Callable[[Monitor], T], show_progress: bool = False) -> T:
    """Returns what `work` does. Any exception in this thread, such as an interrupt, asks it to stop."""
    task, progress = Task(work), Progress(show_progress)
    try:
        # Unless this thread is a daemon, the interpreter waits for its checkpoint before it exits.
        threading.Thread(target=task.attempt, name="srd-mpi").start()
        while not task.is_done_within(PERIOD):
            task.pass_on_log(progress)
            progress.update(task.monitor.share())
    except BaseException:
        task.monitor.stop()
        _stopping.add(task)
        progress.clear()
        if task.is_done_within(GRACE):
            _take_leave(task)
        raise
    progress.clear()
    task.pass_on_log(progress)
    if task.error:
        raise task.error
    return task.value


def wait_for_stopping_work() -> None:
    """Its folder is whole, and free, only once it has stopped."""
    for task in list(_stopping):
        while task.process == os.getpid():
            task.is_done_within(PERIOD)
        _take_leave(task)


def _take_leave(task: Task[Any]) -> None:
    """Tells how interrupted work has ended. A warning must not take the place of the interrupt."""
    _stopping.discard(task)
    with suppress(SrdWarning):
        task.pass_on_log(Progress(False))
        if task.error:
            _warn(f"the interrupted work has failed: {task.error}")


def _warn(message: str) -> None:
    """As from the first caller outside this package."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, SrdWarning, stacklevel=depth)
