"""Running benchmarks in short turns, so that all of them meet the same drift in a machine's speed.

All start at once, and each is stopped except in its own turn. The stops count in the time that a
benchmark reports, alike for all: only the ratios of those times mean anything.
"""

import contextlib
import itertools
import json
import os
import signal
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchlib import finish, start

TURN_SECONDS = 0.04


@dataclass(frozen=True)
class Contestant:
    """Commands that run side by side. Each runs `binary bench --json`, perhaps under a launcher."""

    binary: str
    commands: Sequence[Sequence[str]]
    ranks: int = 1


def workers(roots: Sequence[int], binary: str) -> list[int]:
    """The processes that run `binary`, among `roots` and their descendants."""
    parents: dict[int, int] = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            parents[int(stat.parent.name)] = int(stat.read_text().rpartition(")")[2].split()[1])
    family, found = list(roots), []
    for member in family:
        family += [child for child, parent in parents.items() if parent == member]
        with contextlib.suppress(OSError):
            if Path(f"/proc/{member}/exe").samefile(binary):
                found.append(member)
    return found


def send(processes: Sequence[int], number: signal.Signals) -> None:
    for process in processes:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, number)


def take_turns(contestants: Sequence[Contestant]) -> list[float]:
    """The time that each takes a particle-step, times its ranks, in a common unit. Of commands
    side by side, the slowest counts."""
    runs = [[start(command) for command in contestant.commands] for contestant in contestants]
    cores = sorted(os.sched_getaffinity(0))
    # Dying at once would leave the stopped processes behind.
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    def at_work(turn: int) -> list[int]:
        return workers([run.pid for run in runs[turn] if run.poll() is None], contestants[turn].binary)

    try:
        for number in itertools.count():
            if all(run.poll() is not None for own in runs for run in own):
                break
            lap, turn = divmod(number, len(runs))
            # The search takes time, so it runs between turns. It also finds ranks that have just started.
            everyone = [at_work(other) for other in range(len(runs))]
            for processes in everyone:
                send(processes, signal.SIGSTOP)
            if len(runs[turn]) == contestants[turn].ranks == 1:
                # A lone process goes round the cores, so that no single core's speed sets its own.
                for process in everyone[turn]:
                    with contextlib.suppress(ProcessLookupError):
                        os.sched_setaffinity(process, [cores[lap % len(cores)]])
            send(everyone[turn], signal.SIGCONT)
            time.sleep(TURN_SECONDS)
            send(everyone[turn], signal.SIGSTOP)
    finally:
        for turn in range(len(runs)):
            send(at_work(turn), signal.SIGKILL)
    return [
        who.ranks * max(float(json.loads(finish(run))["ns_per_particle_step"]) for run in own)
        for who, own in zip(contestants, runs, strict=True)
    ]
