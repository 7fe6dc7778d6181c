#!/usr/bin/env python3
"""Weak and strong scaling studies, under mpirun or as SLURM jobs.

strong keeps the box. weak gives every rank that many cells: the box grows along its last axis, or with
--cubes along all. Each writes one `bench --json` a point, scaling.csv and scaling.svg. collect makes
the last two again.
"""

import argparse
import csv
import json
import os
import shlex
import socket
import sys
from collections import defaultdict
from functools import reduce
from operator import or_
from pathlib import Path

from benchlib import Json, bench_command, cores, find_binary, finish, mpirun, print_table, set_flags, start

PHASES = ["compute", "sort", "exchange", "waiting", "reduction"]
SCRIPT = str(Path(__file__).resolve())
RUN_SBATCH = str(Path(SCRIPT).parent / "slurm/run.sbatch")
# Prints a rank's kernel, and the CPUs that it may run on as a hexadecimal mask.
PROBE = "echo $(cat /proc/sys/kernel/random/boot_id) $(grep Cpus_allowed: /proc/self/status)"


def grown(cells: list[int], factor: int, evenly: bool) -> list[int]:
    """A box of `factor` times the cells. If `evenly`, each prime factor goes to the shortest side."""
    sides, primes, candidate = list(cells), [], 2
    while factor > 1:
        if factor % candidate:
            candidate += 1
        else:
            primes.append(candidate)
            factor //= candidate
    for prime in reversed(primes):
        sides[min(reversed(range(len(sides))), key=sides.__getitem__) if evenly else -1] *= prime
    return sides


def plan(args: argparse.Namespace) -> Json:
    """The bench command of each point."""
    binary, config = find_binary(args.binary), [str(args.config.resolve())] if args.config else []
    theory = json.loads(finish(start([binary, "theory", "--json", *config, *set_flags(args.set)])))
    commands = {}
    for ranks in sorted(set(args.ranks)):
        if ranks < 1:
            sys.exit(f"error: a point can't have {ranks} ranks")
        cells = grown(theory["cells"], ranks, args.cubes) if args.kind == "weak" else theory["cells"]
        commands[str(ranks)] = bench_command(binary, [*args.set, f"fluid.cells={cells}"], *config)
    in_job = args.slurm is not None or args.in_job
    named = args.launcher or (os.environ.get("SRD_LAUNCHER") or os.environ.get("MPIRUN") if in_job else None)
    study = {"kind": args.kind, "cells": theory["cells"], "launcher": named, "commands": commands}
    return study | {"in_job": in_job}


def launcher(study: Json, ranks: int) -> list[str]:
    """The launcher named, or else in a SLURM job the one that run.sbatch would use."""
    named = study["launcher"]
    if not named and study.get("in_job"):
        binary = study["commands"][str(ranks)][0]
        named = finish(start(["env", f"SRD_MPI={binary}", "bash", RUN_SBATCH, "--launcher"]))
    return [*shlex.split(named), "-n", str(ranks)] if named else mpirun(ranks)


def is_oversubscribed(launch: list[str], ranks: int) -> bool:
    """Whether some machine has more ranks than CPUs for them. Containers on one kernel count as one."""
    if "SLURM_JOB_ID" not in os.environ:
        return ranks > cores()
    masks: dict[str, list[int]] = defaultdict(list)
    for line in finish(start([*launch, "sh", "-c", PROBE])).splitlines():
        if "Cpus_allowed:" in line:
            *_, machine, _, mask = line.split()
            masks[machine].append(int(mask.replace(",", ""), 16))
    return any(len(own) > bin(reduce(or_, own)).count("1") for own in masks.values())


def run_point(folder: Path, ranks: int) -> None:
    study = json.loads((folder / "study.json").read_text())
    launch = launcher(study, ranks)
    crowded = is_oversubscribed(launch, ranks)
    result = json.loads(finish(start(launch + study["commands"][str(ranks)], crowded)))
    result |= {"oversubscribed": crowded, "host": socket.gethostname()}
    (folder / f"ranks-{ranks}.json").write_text(json.dumps(result, indent=2) + "\n")
    print(f"{ranks} rank(s): {result['ns_per_particle_step']:.3f} ns a particle-step", file=sys.stderr)


def submit(folder: Path, study: Json, options: list[str]) -> None:
    """One job a point, one after another, and a last one that collects whichever have finished."""
    previous: list[str] = []
    # To sbatch, % starts a pattern, and a backslash turns all patterns off.
    log = "slurm-%j.out" if "\\" in str(folder) else f"{str(folder).replace('%', '%%')}/slurm-%j.out"
    jobs = [(ranks, ["point", str(folder), ranks]) for ranks in study["commands"]]
    for ranks, arguments in [*jobs, ("1", ["collect", str(folder)])]:
        wrapped = shlex.join([sys.executable, SCRIPT, *arguments])
        own = [f"--ntasks={ranks}", f"--job-name=srd-{study['kind']}", f"--output={log}"]
        job = finish(start(["sbatch", "--parsable", *own, *previous, *options, "--wrap", wrapped]))
        previous = [f"--dependency=afterany:{job.strip().partition(';')[0]}"]
    print(f"Submitted {len(jobs) + 1} jobs. The last writes {folder}/scaling.csv and scaling.svg.")


def row(point: Json, base: Json) -> Json:
    """Speed-up is throughput over that of one rank, taking the smallest point as fully efficient."""
    speedup = base["ranks"] * base["ns_per_particle_step"] / point["ns_per_particle_step"]
    total = sum(point["phase_seconds"].values())
    copied = ["ranks", "oversubscribed", "particles", "steps", "ns_per_particle_step"]
    counts = ["messages_per_rank_step", "bytes_per_rank_step", "collectives_per_step"]
    return (
        {key: point[key] for key in copied}
        | {"speedup": speedup, "efficiency": speedup / point["ranks"]}
        | {f"{phase}_share": point["phase_seconds"][phase] / total for phase in PHASES}
        | {key: point[key] for key in counts}
        | {f"{rank}_bytes": point["peak_memory"][rank] for rank in ["largest_rank", "rank_0"]}
        | {"grid": "×".join(map(str, point.get("grid", [])))}
        | {key: point.get(key) for key in ["idle_ranks", "expected_efficiency"]}
    )


def collect(folder: Path) -> None:
    study = json.loads((folder / "study.json").read_text())
    files = [folder / f"ranks-{ranks}.json" for ranks in study["commands"]]
    for file in files:
        if not file.exists():
            print(f"warning: {file} is missing", file=sys.stderr)
    points = [json.loads(file.read_text()) for file in files if file.exists()]
    if not points:
        sys.exit(f"error: no point in {folder} has finished")
    rows = [row(point, points[0]) for point in points]
    with (folder / "scaling.csv").open("w", newline="") as table:
        writer = csv.DictWriter(table, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    shown = ["ranks", "speedup", "efficiency", "messages_per_rank_step", "collectives_per_step"]
    print_table(
        [
            {key: f"{r[key]:.4g}" for key in shown}
            | {
                "grid": r["grid"],
                "rank 0 MB": f"{r['rank_0_bytes'] / 1e6:.1f}",
                "largest MB": f"{r['largest_rank_bytes'] / 1e6:.1f}",
            }
            | {"note": "oversubscribed" if r["oversubscribed"] else ""}
            for r in rows
        ]
    )
    box = " × ".join(map(str, study["cells"])) + (" cells a rank" if study["kind"] == "weak" else " cells")
    plot(rows, f"{study['kind'].capitalize()} scaling, {box}", folder / "scaling.svg")


def plot(rows: list[Json], title: str, path: Path) -> None:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        again = shlex.join([SCRIPT, "collect", str(path.parent)])
        sys.exit(f"error: the plot needs matplotlib. Install it, then run: {again}")
    figure = Figure(figsize=(13, 4), layout="constrained")
    figure.suptitle(title)
    speedup, efficiency, phases = figure.subplots(1, 3)
    ranks = [r["ranks"] for r in rows]
    for axes, key, ideal in [(speedup, "speedup", ranks), (efficiency, "efficiency", [1] * len(ranks))]:
        axes.plot(ranks, ideal, "k:", label="ideal")
        axes.plot(ranks, [r[key] for r in rows], "C0-")
        for crowded, style, label in [(False, "C0o", "measured"), (True, "C3x", "oversubscribed")]:
            if chosen := [r for r in rows if r["oversubscribed"] == crowded]:
                axes.plot([r["ranks"] for r in chosen], [r[key] for r in chosen], style, label=label)
        axes.set(xscale="log", xlabel="ranks", ylabel=key.replace("speedup", "speed-up"))
        axes.set_xticks(ranks, map(str, ranks))
        axes.minorticks_off()
        axes.legend()
    if all(r["expected_efficiency"] for r in rows):
        efficiency.plot(ranks, [r["expected_efficiency"] for r in rows], "C2--", label="cost model")
        efficiency.legend()
    speedup.set_yscale("log")
    efficiency.set_ylim(bottom=0)

    labels = [f"{r['ranks']}{'*' * r['oversubscribed']}" for r in rows]
    for index, phase in enumerate(PHASES):
        below = [sum(r[f"{earlier}_share"] for earlier in PHASES[:index]) for r in rows]
        phases.bar(labels, [r[f"{phase}_share"] for r in rows], bottom=below, label=phase)
    phases.set(xlabel="ranks (* oversubscribed)", ylabel="share of the step")
    phases.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path)


def run_study(args: argparse.Namespace) -> None:
    folder = (args.out or Path(f"scaling-{args.kind}")).resolve()
    if folder.exists() and any(folder.iterdir()):
        sys.exit(f"error: {folder} is already used: name another with --out")
    try:
        options = shlex.split(args.slurm or "")
        shlex.split(args.launcher or "")
    except ValueError as cause:
        sys.exit(f"error: cannot split --slurm or --launcher into words: {cause}")
    study = plan(args)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.json").write_text(json.dumps(study, indent=2) + "\n")
    if args.slurm is not None:
        submit(folder, study, options)
        return
    for ranks in study["commands"]:
        run_point(folder, int(ranks))
    collect(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="kind", required=True, metavar="{strong,weak,collect}")
    powers_of_two = [2**power for power in range(cores().bit_length())]
    for kind in ["strong", "weak"]:
        study = commands.add_parser(kind)
        study.add_argument("config", nargs="?", type=Path)
        study.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
        study.add_argument("--ranks", nargs="+", type=int, default=powers_of_two)
        if kind == "weak":
            study.add_argument("--cubes", action="store_true", help="grow the box along all axes")
        study.add_argument("--out", type=Path, help=f"default: scaling-{kind}")
        study.add_argument("--binary", help="the srd-mpi to time")
        study.add_argument("--launcher", help="default: mpirun, and with --slurm srun --mpi=pmix")
        study.add_argument("--in-job", action="store_true", help="launch as --slurm does, but in this job")
        study.add_argument(
            "--slurm",
            nargs="?",
            const="",
            metavar="OPTIONS",
            help="submit jobs, as in --slurm='-p debug -t 10'",
        )
    commands.add_parser("collect").add_argument("folder", type=Path)
    point = commands.add_parser("point")
    point.add_argument("folder", type=Path)
    point.add_argument("ranks", type=int)

    args = parser.parse_args()
    try:
        if args.kind == "collect":
            collect(args.folder)
        elif args.kind == "point":
            run_point(args.folder, args.ranks)
        else:
            run_study(args)
    except OSError as cause:
        sys.exit(f"error: {cause}")


if __name__ == "__main__":
    main()
