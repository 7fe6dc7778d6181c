#!/usr/bin/env python3
"""Times the installed Python package against `srd-mpi bench`, and how soon Ctrl-C gets through."""

import argparse
import json
import os
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import srd_mpi
from benchlib import CASES, Case, bench_command, cores, cpu_name, find_binary, print_table, spread
from turns import Contestant, take_turns

STEPS_A_CALL = 100


def config_of(case: Case) -> dict[str, Any]:
    fluid = {"cells": case.cells, "density": case.density, "mean_free_path": case.mean_free_path}
    return {"fluid": fluid, "collision": {"angle": case.angle}, "run": {"steps": 10**9}}


def step(fluid: srd_mpi.Simulation, case: Case) -> float:
    """Nanoseconds a particle-step."""
    began = time.perf_counter()
    for _ in range(case.steps // STEPS_A_CALL):
        fluid.advance(STEPS_A_CALL)
    return 1e9 * (time.perf_counter() - began) / (case.steps * case.particles)


def act_as_bench(case: Case, threads: int) -> None:
    fluid = srd_mpi.Simulation(config_of(case), threads)
    fluid.advance(case.steps // 10)
    print(json.dumps({"ns_per_particle_step": step(fluid, case)}))


def over_bench(binary: str, case: Case, threads: int) -> float:
    """In runs that take turns."""
    case = replace(case, steps=threads * case.steps)
    theirs = bench_command(binary, [*case.settings(), "measure.modes=[]"], "--threads", str(threads))
    ours = [sys.executable, __file__, "--cases", case.name, "--act", str(case.steps), str(threads)]
    times = take_turns([Contestant(command[0], [command], threads) for command in [theirs, ours]])
    return times[1] / times[0]


def side_by_side(case: Case, repeats: int) -> str:
    fluids = [srd_mpi.Simulation(config_of(case)) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        return spread(max(pool.map(step, fluids, [case] * 2)) / step(fluids[0], case) for _ in range(repeats))


def delay_of_interrupt(work: Callable[[], object]) -> float:
    after, began = 1.5, time.perf_counter()
    threading.Timer(after, os.kill, [os.getpid(), signal.SIGINT]).start()
    try:
        work()
    except KeyboardInterrupt:
        return time.perf_counter() - began - after
    raise RuntimeError("the work ended before it was interrupted")


def row(binary: str, case: Case, repeats: int) -> dict[str, str]:
    case = replace(case, steps=max(4 * case.steps // STEPS_A_CALL, 2) * STEPS_A_CALL)
    fluid = srd_mpi.Simulation(config_of(case))
    with tempfile.TemporaryDirectory() as folder:
        of_run = delay_of_interrupt(lambda: srd_mpi.run(config_of(case), folder, progress=False))
        # This waits until the run has left its folder.
        srd_mpi.load(folder)
    return {
        "cells": case.name,
        "over bench": spread(over_bench(binary, case, 1) for _ in range(repeats)),
        "on two threads": spread(over_bench(binary, case, 2) for _ in range(repeats)),
        "two side by side, over one": side_by_side(case, repeats),
        "Ctrl-C in advance, s": f"{delay_of_interrupt(lambda: fluid.advance(10**12)):.2f}",
        "in run, s": f"{of_run:.2f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--binary", help="the srd-mpi to time")
    parser.add_argument("--act", nargs=2, type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    warnings.simplefilter("ignore", srd_mpi.SrdWarning)
    if args.act:
        steps, threads = args.act
        act_as_bench(replace(CASES[args.cases[0]], steps=steps), threads)
        return
    # A job in the background would ignore it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    print(f"{cpu_name()}, {cores()} cores\n")
    print_table([row(find_binary(args.binary), CASES[name], args.repeats) for name in args.cases])


if __name__ == "__main__":
    main()
