"""The files of a result folder as arrays."""

import csv
import io
import json
from collections.abc import Sequence
from contextlib import suppress
from math import prod
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]


def read_curve_file(path: Path) -> bytes | None:
    """Its content, or None if it is one of the user's own CSV files."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        titles = file.readline(100)
        return titles + file.read() if b",value,error,theory," in titles else None


def text_columns(content: bytes) -> dict[str, Sequence[str]]:
    titles, *rows = filter(None, csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    return {title: column for title, *column in zip(titles, *rows, strict=True)}


def numbers(fields: Sequence[str]) -> NDArray[np.float64]:
    return np.array([float(field or "nan") for field in fields])


def curve_columns(content: bytes) -> Columns:
    return {title: numbers(column) for title, column in text_columns(content).items()}


def sweep_columns(content: bytes) -> Columns:
    def typed(title: str, column: Sequence[str]) -> NDArray[Any]:
        if title in ("point", "status", "state_hash", "caveats"):
            return np.array(column)
        # A swept key has a dot, and any type: a whole number, a switch, a list, or else a word.
        if "." in title or title in ("steps", "seed"):
            with suppress(ValueError):
                return np.array([json.loads(field or "NaN") for field in column])
            return np.array(column)
        return numbers(column)

    return {title: typed(title, column) for title, column in text_columns(content).items()}


def by_cell(values: NDArray[Any], cells: Sequence[int]) -> NDArray[Any]:
    """From rows of cells with x the fastest, to the indices [x, y, z, column]."""
    return values.reshape(*reversed(cells), -1).transpose(*reversed(range(len(cells))), len(cells))


def image_columns(content: bytes) -> Columns:
    """The arrays of one of our VTK images, and the centres of its cells along each axis."""
    start = content.index(b"_", content.index(b"<AppendedData")) + 1
    head = ElementTree.fromstring(content[: start - 1] + b"</AppendedData></VTKFile>")[0]
    cells = [int(last) for last in head.attrib["WholeExtent"].split()[1::2] if last != "0"]
    arrays: Columns = {}
    for array in head.iter("DataArray"):
        components = int(array.attrib["NumberOfComponents"])
        # Each array follows its length, a 64-bit number.
        values = np.frombuffer(
            content, "<f4", components * prod(cells), start + int(array.attrib["offset"]) + 8
        )
        values = by_cell(values.astype(float), cells)
        arrays[array.attrib["Name"]] = values[..., : len(cells)] if components > 1 else values[..., 0]
    # The file has zeros where no particle has been.
    for name in ["velocity", "temperature"]:
        arrays[name][arrays["density"] == 0] = np.nan
    for axis, count, spacing in zip("xyz", cells, head.attrib["Spacing"].split(), strict=False):
        arrays[axis] = (np.arange(count) + 0.5) * float(spacing)
    return arrays
