"""The progress of a run on standard error: a bar in a terminal or a notebook, and else a line at times."""

import sys
import time
from contextlib import suppress
from datetime import timedelta

# Seconds before anything is shown, and between two bars.
QUIET = 2.0
BAR_PERIOD = 0.25
# The time between lines grows with the run, from the first of these to the second.
LINE_PERIODS = (5.0, 300.0)
BAR_WIDTH = 30


class Progress:
    def __init__(self, is_visible: bool) -> None:
        self._start = time.monotonic()
        self._next = QUIET if is_visible else float("inf")
        # The first share reported takes in whatever earlier jobs had done.
        self._first: tuple[float, float] | None = None
        self._drawn = 0

    def update(self, share: float | None) -> None:
        if share is None:
            return
        elapsed = time.monotonic() - self._start
        since, before = self._first = self._first or (elapsed, share)
        if elapsed < self._next or share <= before:
            return
        left = timedelta(seconds=round(min((elapsed - since) * (1 - share) / (share - before), 1e12)))
        text = f"{share:4.0%} done, {left} left"
        if _can_redraw():
            line = f"srd-mpi [{'#' * int(share * BAR_WIDTH):{BAR_WIDTH}}] {text}".ljust(self._drawn)
            _write(f"\r{line}")
            self._drawn, self._next = len(line), elapsed + BAR_PERIOD
        else:
            _write(f"srd-mpi: {text.strip()}\n")
            self._next = elapsed + min(max(elapsed / 4, LINE_PERIODS[0]), LINE_PERIODS[1])

    def clear(self) -> None:
        if self._drawn:
            _write(f"\r{' ' * self._drawn}\r")
            self._drawn = 0


def _can_redraw() -> bool:
    with suppress(AttributeError, OSError, ValueError):
        return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    return False


def _write(text: str) -> None:
    """A standard error that is closed or missing must not end a run."""
    with suppress(AttributeError, OSError, ValueError):
        sys.stderr.write(text)
        sys.stderr.flush()
