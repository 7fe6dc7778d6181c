"""What the benchmark scripts share: the standard cases, and running `srd-mpi bench`."""

import json
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from statistics import median
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

Json = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """A fluid with τ = 1, and enough steps to time it for about a second."""

    cells: tuple[int, ...]
    density: int
    mean_free_path: float
    angle: float
    steps: int

    @property
    def particles(self) -> int:
        return prod(self.cells) * self.density

    @property
    def name(self) -> str:
        return "x".join(map(str, self.cells))

    def settings(self) -> list[str]:
        return [
            f"fluid.cells={list(self.cells)}",
            f"fluid.density={self.density}",
            f"fluid.mean_free_path={self.mean_free_path}",
            f"collision.angle={self.angle}",
            f"run.steps={self.steps}",
        ]


# The steps of a large case span one whole interval between two sorts.
CASES = {
    case.name: case
    for case in [
        Case((32, 32), 15, 1.0, 120, 10_000),
        Case((512, 512), 15, 1.0, 120, 74),
        Case((16, 16, 16), 10, 0.1, 130, 3000),
        Case((64, 64, 64), 10, 0.1, 130, 97),
    ]
}


def cores() -> int:
    """The cores that this process may run on. A core's hardware threads are one, as for Open MPI."""
    cpus = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    lists = {cpu: Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list") for cpu in cpus}
    return len({file.read_text() if file.exists() else cpu for cpu, file in lists.items()})


def cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def find_binary(given: str | None) -> str:
    """The binary to time: the one named, this checkout's release build, or the installed one."""
    for candidate in [given] if given else [str(ROOT / "target/release/srd-mpi"), "srd-mpi"]:
        if found := shutil.which(candidate):
            return str(Path(found).resolve())
    sys.exit(f"error: {given or 'srd-mpi'} not found: run `cargo build --release`, or pass --binary")


def mpirun(ranks: int) -> list[str]:
    return [*shlex.split(os.environ.get("MPIRUN", "mpirun")), "-n", str(ranks)]


def start(command: Sequence[str], crowded: bool = False) -> subprocess.Popen[str]:
    """Starts a command in an environment where Open MPI runs as root, and if `crowded` on too few cores."""
    switches = dict.fromkeys(["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"], "1")
    # Without this, srun leaves the other ranks waiting for one that has died.
    switches["SLURM_KILL_BAD_EXIT"] = "1"
    if crowded:
        switches |= dict.fromkeys(["OMPI_MCA_rmaps_base_oversubscribe", "OMPI_MCA_mpi_yield_when_idle"], "1")
        switches["PRTE_MCA_rmaps_default_mapping_policy"] = ":oversubscribe"  # Open MPI 5
    environment = switches | dict(os.environ) | {"OMP_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    try:
        return subprocess.Popen(
            command, env=environment, text=True, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe
        )
    except OSError as cause:
        sys.exit(f"error: cannot run {command[0]}: {cause.strerror}")


def finish(process: subprocess.Popen[str]) -> str:
    """The standard output of a command that has to succeed."""
    out, err = process.communicate()
    if process.returncode:
        sys.exit(f"{err or out}\nerror: {process.args!r} ended with status {process.returncode}")
    return out


def set_flags(settings: Sequence[str]) -> list[str]:
    return [word for setting in settings for word in ("--set", setting)]


def bench_command(binary: str, settings: Sequence[str], *arguments: str) -> list[str]:
    """One replica, so that ranks cut the box."""
    return [binary, "bench", "--json", *arguments, *set_flags(["run.replicas=1", *settings])]


def bench(binary: str, ranks: int, settings: Sequence[str], *arguments: str) -> Json:
    command = mpirun(ranks) + bench_command(binary, settings, *arguments)
    result: Json = json.loads(finish(start(command, ranks > cores())))
    return result


def spread(values: Iterable[float], digits: int = 2) -> str:
    """The median and the range."""
    ordered = sorted(values)
    return f"{median(ordered):.{digits}f} ({ordered[0]:.{digits}f} to {ordered[-1]:.{digits}f})"


def print_table(rows: Sequence[dict[str, str]]) -> None:
    """Prints rows with the same keys as a Markdown table."""
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |", flush=True)
