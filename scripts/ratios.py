#!/usr/bin/env python3
"""Measures srd-mpi against itself, in runs that take turns: kernels, modes, features, ranks, memory."""

import argparse
import inspect
import json
import os
import re
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from math import prod
from pathlib import Path
from statistics import mean, median

from benchlib import (
    CASES,
    Case,
    Json,
    bench,
    bench_command,
    cores,
    cpu_name,
    find_binary,
    finish,
    mpirun,
    print_table,
    set_flags,
    spread,
    start,
)
from solid_cases import solid_configs
from turns import Contestant, take_turns

Rows = Iterator[dict[str, str]]
PLAIN = "measure.modes=[]"
ANDERSEN, SPIN = "collision.rule=andersen", "collision.angular_momentum=true"
MEASURING: list[list[str]] = [[PLAIN], ["measure.shells=false"], []]
LARGE = replace(CASES["64x64x64"], cells=(128, 128, 128), steps=24)
# A contestant runs this many times its case's steps, which makes thirty turns or more.
LENGTHS = {"32x32": 6, "512x512": 2, "16x16x16": 4, "64x64x64": 2}


class Study:
    def __init__(self, binary: str, baseline: str, cases: list[Case], repeats: int) -> None:
        self.binary, self.baseline, self.cases, self.repeats = binary, baseline, cases, repeats

    def entry(
        self, case: Case, *settings: str, share: float = 1, ranks: int = 1, kernel: str = "auto"
    ) -> Contestant:
        """`share` of the usual steps: contestants should take about equally long."""
        steps = round(case.steps * LENGTHS[case.name] * share)
        command = bench_command(
            self.binary, [*replace(case, steps=steps).settings(), *settings], "--kernel", kernel
        )
        return Contestant(self.binary, [mpirun(ranks) + command if ranks > 1 else command], ranks)

    def against(self, base: Contestant, others: dict[str, Contestant]) -> dict[str, str]:
        """The time of each of `others` over that of `base`."""
        rounds = [take_turns([base, *others.values()]) for _ in range(self.repeats)]
        return {name: spread(times[n] / times[0] for times in rounds) for n, name in enumerate(others, 1)}

    def kernels(self) -> Rows:
        """Time with AVX2, and with the default modes at every step, over the plain fluid's."""
        for case in self.cases:
            others = {
                "avx2": self.entry(case, PLAIN, kernel="avx2"),
                "modes": self.entry(case, "measure.every=1", "measure.shells=false"),
            }
            yield {"cells": case.name} | self.against(self.entry(case, PLAIN), others)

    def measuring(self) -> Rows:
        """Time with the default measuring over the plain fluid's: the modes alone, and with the shells.
        The last row is for 64 ranks on one core."""
        for case in self.cases:
            others = {"modes": self.entry(case, "measure.shells=false"), "with shells": self.entry(case)}
            yield {"cells": case.name} | self.against(self.entry(case, PLAIN), others)
        if CASES["64x64x64"] in self.cases:
            times = [
                [on_one_core(self.binary, LARGE, 64, *own)["seconds"] for own in MEASURING]
                for _ in range(self.repeats)
            ]
            ratios = [spread(own[n] / own[0] for own in times) for n in [1, 2]]
            yield {"cells": f"{LARGE.name} on 64", "modes": ratios[0], "with shells": ratios[1]}

    def channel(self) -> Rows:
        """Time with thermostat, force and walls over the plain fluid's."""
        settings = ["collision.thermostat=maxwell", "force.acceleration=1e-6", "walls.velocity=0"]
        for case in self.cases:
            others = {"ratio": self.entry(case, *settings)}
            yield {"cells": case.name} | self.against(self.entry(case, PLAIN), others)

    def features(self) -> Rows:
        """Time with each other rule (+a keeps angular momentum), and with Green-Kubo sums, over the
        plain fluid's."""
        for case in self.cases:
            others = {
                "Andersen": self.entry(case, PLAIN, ANDERSEN, share=1 / 2),
                "Andersen +a": self.entry(case, PLAIN, ANDERSEN, SPIN, share=1 / 3),
                "SRD +a": self.entry(case, PLAIN, SPIN, share=1 / 3),
                "Green-Kubo": self.entry(case, PLAIN, "measure.green_kubo=true", share=1 / 2),
            }
            yield {"cells": case.name} | self.against(self.entry(case, PLAIN), others)

    def solids(self) -> Rows:
        """Time a particle-step among solids over that of the same forced, thermostatted fluid, at 64³.
        Set-up times differ too much for turns, so each is timed between two runs without solids."""
        fluid = [*CASES["64x64x64"].settings(), "collision.thermostat=maxwell", "force.acceleration=1e-6"]

        def timed(*arguments: str) -> float:
            return float(bench(self.binary, 1, fluid, *arguments)["ns_per_particle_step"])

        with tempfile.TemporaryDirectory() as folder:
            for name, config in solid_configs(Path(folder)):
                alone, ratios = [timed()], []
                for _ in range(self.repeats):
                    own = timed(str(config))
                    alone.append(timed())
                    ratios.append(own / mean(alone[-2:]))
                yield {"solids": name, "ratio": spread(ratios)}

    def regression(self) -> Rows:
        """Time of the plain fluid over that of the --baseline binary."""
        for case in self.cases:
            before = Study(self.baseline, self.baseline, self.cases, self.repeats).entry(case, PLAIN)
            yield {"cells": case.name} | self.against(before, {"ratio": self.entry(case, PLAIN)})

    def checkpoint(self) -> Rows:
        """A checkpoint of 128³ × 10 in this folder, against a plain synced write of as many bytes."""
        settings = [*replace(CASES["64x64x64"], cells=(128, 128, 128), steps=3).settings(), "run.warmup=0"]
        without = bench(self.binary, 1, settings)["peak_memory"]["total"]
        with tempfile.TemporaryDirectory(dir=".") as folder:
            flags = set_flags([*settings, "run.replicas=1", "run.checkpoint_every=1"])
            finish(start([self.binary, "--out", folder, *flags]))
            peak = json.loads(Path(folder, "summary.json").read_text())["performance"]["peak_memory"]["total"]
            written = re.findall(r"(\d+) MB in (\S+) s", Path(folder, "run.log").read_text())
            seconds = median(float(taken) for _, taken in written)
            plain = median(synced_write(Path(folder, f"plain-{n}"), int(written[0][0])) for n in range(3))
        yield {
            "MB": written[0][0],
            "checkpoint s": f"{seconds:.2f}",
            "plain write s": f"{plain:.2f}",
            "time ratio": f"{seconds / plain:.2f}",
            "peak memory ratio": f"{peak / without:.3f}",
        }

    def efficiency(self) -> Rows:
        """Efficiency of two ranks, and two controls that show what the machine allows: independent runs
        side by side, and the strong efficiency of as many cells in a column with tiny faces."""
        for case in self.cases:
            alone, doubled = self.entry(case, PLAIN), [*case.cells[:-1], 2 * case.cells[-1]]
            face = [max(side // 8, 8) for side in case.cells[:-1]]
            column = f"fluid.cells={[*face, prod(case.cells) // prod(face)]}"
            contestants = [
                alone,
                self.entry(case, PLAIN, share=2, ranks=2),
                self.entry(case, PLAIN, f"fluid.cells={doubled}", ranks=2),
                replace(alone, commands=[*alone.commands] * 2),
                self.entry(case, PLAIN, column),
                self.entry(case, PLAIN, column, share=2, ranks=2),
            ]
            rounds = [take_turns(contestants) for _ in range(self.repeats)]
            pairs = {"strong": (0, 1), "weak": (0, 2), "side by side": (0, 3), "column": (4, 5)}
            yield {"cells": case.name} | {
                name: spread(times[one] / times[two] for times in rounds)
                for name, (one, two) in pairs.items()
            }

    def threads(self) -> Rows:
        """Time on two threads over that on two ranks."""
        for case in self.cases:
            ranks, threads = self.entry(case, PLAIN, share=2, ranks=2), self.entry(case, PLAIN, share=2)
            threads = replace(threads, commands=[[*threads.commands[0], "--threads", "2"]], ranks=2)
            yield {"cells": case.name} | self.against(ranks, {"ratio": threads})

    def transport(self) -> Rows:
        """Time of two ranks with MPI's own transport over that with our shared memory."""
        for case in self.cases:
            ours = self.entry(case, PLAIN, share=2, ranks=2)
            theirs = replace(ours, commands=[["env", "SRD_MPI_NO_SHARED_MEMORY=1", *ours.commands[0]]])
            yield {"cells": case.name} | self.against(ours, {"ratio": theirs})

    def crowd(self) -> Rows:
        """With all ranks on one core, their time over one rank's: the extra work of cutting a box.
        Each is timed between two runs of one rank."""
        for case in [*self.cases, LARGE]:
            alone = [on_one_core(self.binary, case, 1, PLAIN)["ns_per_particle_step"]]
            for ranks in [16, 64]:
                ratios = []
                for _ in range(self.repeats):
                    cut = on_one_core(self.binary, case, ranks, PLAIN)
                    alone.append(on_one_core(self.binary, case, 1, PLAIN)["ns_per_particle_step"])
                    ratios.append(cut["ns_per_particle_step"] / mean(alone[-2:]))
                yield {
                    "cells": case.name,
                    "ranks": str(ranks),
                    "grid": str(cut["grid"]),
                    "ratio": spread(ratios),
                    "cost model": f"{(ranks - cut['idle_ranks']) / ranks / cut['expected_efficiency']:.2f}",
                    "kB a rank and step": f"{cut['bytes_per_rank_step'] / 1e3:.0f}",
                    "messages": f"{cut['messages_per_rank_step']:.1f}",
                }

    def memory(self) -> Rows:
        """Peak bytes a particle at 128³, set-up included, summed over the ranks."""
        case = replace(CASES["64x64x64"], cells=(128, 128, 128), steps=4)
        rules = {"SRD": [], "Andersen": [ANDERSEN], "Andersen +a": [ANDERSEN, SPIN], "SRD +a": [SPIN]}
        for ranks in [1, 2]:
            row = {"cells": case.name, "ranks": str(ranks)}
            for name, rule in rules.items():
                peak = bench(self.binary, ranks, [*case.settings(), *rule])["peak_memory"]["total"]
                row[name] = f"{peak / case.particles:.1f}"
            yield row

    def huge(self) -> Rows:
        """Time a particle-step at 256³, which takes 8 GB, over that at 64³ just before and after.
        Their set-up times differ too much for turns."""
        small = CASES["64x64x64"]

        def timed(case: Case, *settings: str) -> float:
            return float(bench(self.binary, 1, [*case.settings(), PLAIN, *settings])["ns_per_particle_step"])

        before = [timed(small) for _ in range(self.repeats)]
        large = timed(replace(small, cells=(256, 256, 256)), "run.warmup=1")
        base = median(before + [timed(small) for _ in range(self.repeats)])
        yield {"64³ ns": f"{base:.2f}", "256³ ns": f"{large:.2f}", "ratio": f"{large / base:.2f}"}


def on_one_core(binary: str, case: Case, ranks: int, *settings: str) -> Json:
    pin = ["taskset", "-c", str(max(os.sched_getaffinity(0)))]
    command = pin + bench_command(binary, [*case.settings(), *settings])
    result: Json = json.loads(finish(start(mpirun(ranks) + command if ranks > 1 else command, ranks > 1)))
    return result


def synced_write(path: Path, megabytes: int) -> float:
    block, began = os.urandom(1_000_000), time.perf_counter()
    with path.open("wb", buffering=0) as file:
        for _ in range(megabytes):
            file.write(block)
        os.fsync(file.fileno())
    return time.perf_counter() - began


STUDIES = {
    study.__name__: study
    for study in [
        Study.kernels,
        Study.measuring,
        Study.efficiency,
        Study.threads,
        Study.transport,
        Study.crowd,
        Study.memory,
        Study.huge,
        Study.channel,
        Study.features,
        Study.solids,
        Study.checkpoint,
        Study.regression,
    ]
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", choices=STUDIES)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--binary", help="the srd-mpi to time")
    parser.add_argument("--baseline", help="an earlier srd-mpi, for the regression study")
    args = parser.parse_args()
    study = Study(
        find_binary(args.binary),
        find_binary(args.baseline or args.binary),
        [CASES[name] for name in args.cases],
        args.repeats,
    )
    print(f"{cpu_name()}, {cores()} cores")
    for name in args.studies:
        print(f"\n{inspect.getdoc(STUDIES[name])}\n")
        print_table(list(STUDIES[name](study)))


if __name__ == "__main__":
    main()
