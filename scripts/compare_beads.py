#!/usr/bin/env python3
"""Times the beads of srd-mpi beside the same chains in LAMMPS, in alternating runs. It needs `gsd`."""

import argparse
import re
import shutil
import sys
import tempfile
from pathlib import Path

import gsd.hoomd  # type: ignore[import-untyped]

from benchlib import (
    bench,
    bench_command,
    cores,
    cpu_name,
    find_binary,
    finish,
    print_table,
    set_flags,
    spread,
    start,
)
from turns import Contestant, take_turns

FLUID = ["fluid.density=10", "fluid.kT=1", "fluid.tau=0.1", "collision.angle=130"]
FLUID += ["collision.thermostat=maxwell", "measure.modes=[]"]
LENGTH, MD_STEPS = 100, 20
CHAINS = [f"solutes.length={LENGTH}", f"solutes.md_steps={MD_STEPS}", "solutes.pair.kind=wca"]
CHAINS += ["solutes.bond.kind=fene", "solutes.bond.k=30", "solutes.bond.r0=1.5"]
SKINS = [0.3, 0.5, 0.8]

LAMMPS = """
units lj
atom_style bond
special_bonds fene
read_data {data}
bond_style fene
bond_coeff 1 30 1.5 1 1
pair_style lj/cut 1.122462
pair_coeff 1 1 1 1
neighbor {skin} bin
neigh_modify delay 0 every 1 check yes
timestep 0.005
fix 1 all nve
run {steps}
"""


def solvent(side: int, steps: int) -> list[str]:
    return [*FLUID, f"fluid.cells=[{side},{side},{side}]", f"run.steps={steps}", f"run.warmup={steps // 4}"]


def added(binary: str, side: int, beads: int, steps: int) -> tuple[float, float]:
    """What the beads add: in ns a bead and MD step, and in bytes a bead."""
    alone = solvent(side, steps)
    before, own, after = (
        bench(binary, 1, settings)
        for settings in [alone, [*alone, *CHAINS, f"solutes.count={beads // LENGTH}"], alone]
    )
    base = (before["seconds"] + after["seconds"]) / 2
    memory = own["peak_memory"]["total"] - before["peak_memory"]["total"]
    return 1e9 * (own["seconds"] - base) / (steps * MD_STEPS * beads), memory / beads


def with_one_chain(binary: str) -> float:
    """The time of a step in 32³ cells over that without the chain, in runs that take turns."""
    alone = solvent(32, 1500)
    both = [alone, [*alone, *CHAINS, "solutes.count=1"]]
    times = take_turns([Contestant(binary, [bench_command(binary, settings)]) for settings in both])
    return times[1] / times[0]


def write_chains(binary: str, folder: Path, side: int, beads: int) -> Path:
    """The chains as they are in srd-mpi after 20 steps, in a data file of LAMMPS."""
    settings = [*solvent(side, 16), *CHAINS, f"solutes.count={beads // LENGTH}", "output.solutes_every=16"]
    finish(start([binary, "--out", str(folder / "out"), *set_flags([*settings, "run.replicas=1"])]))
    with gsd.hoomd.open(folder / "out/solutes.gsd") as frames:
        particles, bonds = frames[0].particles, frames[0].bonds.group
    lines = ["Chains\n", f"{beads} atoms", f"{len(bonds)} bonds", "1 atom types", "1 bond types"]
    lines += [f"{-side / 2} {side / 2} {axis}lo {axis}hi" for axis in "xyz"] + ["\nMasses\n\n1 10\n\nAtoms\n"]
    for n, (position, image) in enumerate(zip(particles.position, particles.image, strict=True)):
        lines.append(" ".join(map(str, [n + 1, n // LENGTH + 1, 1, *position, *image])))
    lines += ["\nVelocities\n", *(" ".join(map(str, [n + 1, *v])) for n, v in enumerate(particles.velocity))]
    lines += ["\nBonds\n", *(f"{n + 1} 1 {a + 1} {b + 1}" for n, (a, b) in enumerate(bonds))]
    (folder / "chains.data").write_text("\n".join(lines) + "\n")
    return folder / "chains.data"


def time_lammps(lmp: str, data: Path, skin: float, steps: int) -> float:
    """Nanoseconds a bead and MD step."""
    script = data.with_suffix(".in")
    script.write_text(LAMMPS.format(data=data, skin=skin, steps=steps))
    out = finish(start([lmp, "-in", str(script), "-log", "none"]))
    loop = re.search(rf"Loop time of (\S+) on 1 procs for {steps} steps with (\d+) atoms", out)
    if not loop:
        sys.exit(f"{out}\nerror: LAMMPS did not run the whole case")
    return 1e9 * float(loop[1]) / (steps * int(loop[2]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--binary", help="the srd-mpi to time")
    parser.add_argument("--lammps", default="lmp", help="the LAMMPS to time")
    args = parser.parse_args()
    if not shutil.which(args.lammps):
        sys.exit("error: LAMMPS is needed; on Debian or Ubuntu: apt-get install lammps")
    binary, rounds = find_binary(args.binary), []
    with tempfile.TemporaryDirectory() as folder:
        data = write_chains(binary, Path(folder), 64, 100_000)
        skin = min(SKINS, key=lambda skin: time_lammps(args.lammps, data, skin, 200))
        for _ in range(args.repeats):
            small, theirs = added(binary, 64, 100_000, 40), time_lammps(args.lammps, data, skin, 400)
            large = added(binary, 138, 1_000_000, 12)
            rounds.append([small[0], theirs, theirs / small[0], large[0] / small[0], small[1], large[1]])
    one_chain = [with_one_chain(binary) for _ in range(args.repeats)]
    names = ["100,000 beads, ns a bead and MD step", f"LAMMPS with a skin of {skin}", "LAMMPS over srd-mpi"]
    names += ["a bead's time among 10⁶ over that among 10⁵", "bytes a bead among 10⁵", "among 10⁶"]
    rows = [(name, spread(values[n] for values in rounds)) for n, name in enumerate(names)]
    print(f"{cpu_name()}, {cores()} cores\n")
    rows.insert(0, ("one chain in 32³, over the solvent alone", spread(one_chain, 3)))
    print_table([{"figure": name, "median (range)": value} for name, value in rows])


if __name__ == "__main__":
    main()
