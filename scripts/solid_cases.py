"""The solids that are timed, in a box of 64³ cells."""

import random
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path


def spheres(radius: float, centres: Iterable[Iterable[float]]) -> str:
    lines = (f'{{ shape = "sphere", radius = {radius}, centre = {list(centre)} }}' for centre in centres)
    return "".join(f"solid.{index} = {line}\n" for index, line in enumerate(lines))


def solid_configs(folder: Path) -> Iterator[tuple[str, Path]]:
    """Each one's name, and its config in `folder`. That holds until the next is asked for."""
    # Only this study needs NumPy.
    import numpy as np

    from make_porous import porous

    config, draw = folder / "solids.toml", random.Random(1)
    scattered = [[64 * draw.random() for _ in range(3)] for _ in range(1000)]
    shapes = {
        "one sphere, R = 8": spheres(8, [[32, 32, 32]]),
        "one sphere, R = 16": spheres(16, [[32, 32, 32]]),
        "1,000 spheres in an array, R = 2": spheres(2, product([6.4 * n + 0.3 for n in range(10)], repeat=3)),
        "1,000 spheres at random, R = 2": spheres(2, scattered),
        "1,000 spheres at random, R = 3": spheres(3, scattered),
    }
    for name, text in shapes.items():
        config.write_text(text)
        yield name, config
    config.write_text('solid.rock = { shape = "voxels", file = "rock.npy" }\n')
    for smoothing in [16, 8, 4]:
        np.save(folder / "rock.npy", porous([256] * 3, smoothing, 0.5, 1))
        yield f"256³ mask of porosity 0.5, smoothed over {smoothing} voxels", config
