#!/usr/bin/env python3
"""Makes a periodic porous sample for [solid.NAME] shape = "voxels": smoothed noise, cut at one level."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


def porous(shape: Sequence[int], smoothing: float, porosity: float, seed: int) -> NDArray[np.bool_]:
    """True where it is solid. `smoothing` is the width of a Gaussian, in voxels."""
    waves = np.fft.fftn(np.random.default_rng(seed).standard_normal(shape))
    for k in np.meshgrid(*(2 * np.pi * np.fft.fftfreq(side) for side in shape), indexing="ij", sparse=True):
        waves *= np.exp(-0.5 * (smoothing * k) ** 2)
    field = np.fft.ifftn(waves).real
    solid: NDArray[np.bool_] = field > np.quantile(field, porosity)
    return solid


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("file", type=Path, help="the .npy file to write, which must be new")
    parser.add_argument("--shape", type=int, nargs="+", default=[64, 64, 64], help="voxels along each axis")
    parser.add_argument(
        "--smoothing", type=float, default=6, help="in voxels; pores are some five times as wide"
    )
    parser.add_argument("--porosity", type=float, default=0.5, help="the share of the fluid")
    parser.add_argument("--seed", type=int, default=1, help="of the noise")
    args = parser.parse_args()
    if len(args.shape) not in (2, 3) or min(args.shape) < 2:
        parser.error("--shape needs two or three sides of 2 or more")
    if not (0 < args.porosity < 1 and 0 <= args.smoothing <= max(args.shape) / 2 and args.seed >= 0):
        parser.error(
            "--porosity must lie between 0 and 1, --smoothing between 0 and half the longest side, "
            "and --seed at 0 or above"
        )
    sample = porous(args.shape, args.smoothing, args.porosity, args.seed)
    try:
        with args.file.open("xb") as file:
            np.save(file, sample)
    except OSError as cause:
        parser.exit(1, f"error: cannot write {args.file}: {cause.strerror}\n")


if __name__ == "__main__":
    main()
