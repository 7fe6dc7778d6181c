"""A result folder, opened."""

import json
import operator
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeVar

import numpy as np

from . import _core
from ._config import AnyPath
from ._files import Columns, curve_columns, image_columns, read_curve_file, sweep_columns
from ._tables import plain_tables, stored_tables
from ._worker import wait_for_stopping_work

if TYPE_CHECKING:
    from ._core import Tables

T = TypeVar("T")

SUMMARY, SWEEP, MEAN_FIELDS = "summary.json", "sweep.csv", "mean_fields.vti"
CHANGED = "has changed since it was opened: load it again"


def load(folder: AnyPath) -> "Result":
    """Opens the result folder of a run, a sweep or the paper's figures, whichever release wrote it.

    The folder is only read.

    Raises:
        FileNotFoundError: There is no such folder.
        ValueError: It holds no results, or damaged ones, or those of a later release.
    """
    wait_for_stopping_work()
    path = Path(folder).expanduser().absolute()
    if path.is_file():
        raise ValueError(f"{path} holds no results: it is not a folder")
    return Result(path)


class Result:
    """What a run or a sweep measured. Get one from `run` or `load`.

    It prints as the binary's table, and shows that in a notebook. Its summary and arrays are read at once, so
    they stay as they are when the folder changes. `points`, `studies` and the table of a loaded result are
    read when first asked for. In all arrays, an unknown value is NaN.

    Attributes:
        folder: Where the files are.
    """

    def __init__(self, folder: Path, tables: "Tables | None" = None) -> None:
        self.folder, self._known_tables = folder, tables
        present = {path.name: path for path in sorted(folder.iterdir())}
        self._files = {
            name: present[name].read_bytes() for name in (SUMMARY, SWEEP, MEAN_FIELDS) if name in present
        }
        # A run's folder may hold a sweep.csv of the user's own.
        self._is_sweep = SUMMARY not in self._files and SWEEP in self._files
        self._studies = [
            path for name, path in present.items() if name.startswith("study-") and path.is_dir()
        ]
        self._summary: dict[str, Any] | None = None
        self._curves: list[str] = []
        if SUMMARY in self._files:
            _core.check_format(folder)
            self._summary = self._parse(SUMMARY, _summary)
            for name, path in present.items():
                if name.endswith(".csv") and (content := read_curve_file(path)):
                    self._files[name] = content
                    self._curves.append(path.stem)
        elif self._is_sweep:
            self._point_names = self._parse(SWEEP, lambda content: sweep_columns(content)["point"])
        elif not self._studies:
            advice = ". Resume the run to get them" if "checkpoints" in present else ""
            raise ValueError(f"{folder} holds no results: it has neither {SUMMARY} nor {SWEEP}{advice}")

    @property
    def summary(self) -> dict[str, Any]:
        """All that summary.json holds. An estimate there is a dict of "value", "error" and "theory"."""
        if self._summary is None:
            parts = "`sweep` and `points`" if self._is_sweep else "`studies`"
            raise AttributeError(f"{self.folder} holds several runs, and has no one summary: see {parts}")
        return self._summary

    @property
    def curves(self) -> list[str]:
        """The names that `curve` takes."""
        return list(self._curves)

    def curve(self, name: str) -> Columns:
        """The columns of one CSV file, such as "t", "value", "error", "theory" and "fit" of "vorticity_1_0".

        Raises:
            KeyError: The run has no such curve.
        """
        stem = name.removesuffix(".csv")
        if stem not in self._curves:
            kin = [own for own in self._curves if own.partition("_")[0] == stem.partition("_")[0]]
            others = ", ".join(kin[:12] or get_close_matches(stem, self._curves, cutoff=0.8))
            raise KeyError(
                f"{self.folder} has no {stem}.csv; " + (f"it has {others}" if others else "see `curves`")
            )
        return self._parse(f"{stem}.csv", curve_columns)

    def spectrum(self, mode: Iterable[SupportsIndex]) -> Columns:
        """S(k, ω) of a mode such as (1, 0), against "omega"."""
        return self.curve("_".join(["spectrum", *(str(operator.index(index)) for index in mode)]))

    def profile(self, name: str) -> Columns:
        """The "density", "velocity" or "temperature" across a flow, against "y"."""
        return self.curve(f"profile_{name}")

    def shells(self) -> Columns:
        """For each shell, its "k", its number of "modes", and each coefficient with "_error" and "_theory".

        Their correlations and spectra are the curves "shells_vorticity", "shells_spectrum" and so on.

        Raises:
            KeyError: The run measured no shells.
        """
        shells = ((self._summary or {}).get("dispersion") or {}).get("shells")
        if not shells:
            raise KeyError(f"{self.folder} has no shells of its own")
        columns: Columns = {}
        for name, first in shells[0].items():
            if not isinstance(first, dict):
                columns[name] = np.array([shell[name] for shell in shells])
                continue
            for part, suffix in [("value", ""), ("error", "_error"), ("theory", "_theory")]:
                columns[name + suffix] = np.array([shell[name][part] for shell in shells], dtype=float)
        return columns

    def mean_fields(self) -> Columns:
        """The time-averaged "density", "velocity", "temperature" and "porosity", indexed [x, y, z].

        "x", "y" and in 3D "z" have the centres of the bins. In a solid, velocity and temperature are NaN.

        Raises:
            KeyError: The run has none. It needs solids, or `output.mean_fields`.
        """
        if MEAN_FIELDS not in self._files:
            raise KeyError(
                f"{self.folder} has no {MEAN_FIELDS}: a run writes it with solids, or output.mean_fields"
            )
        return self._parse(MEAN_FIELDS, image_columns)

    def sweep(self) -> Columns:
        """The columns of sweep.csv: each swept key, and each quantity with "_error" and "_theory".

        Raises:
            KeyError: This is not a sweep.
        """
        if not self._is_sweep:
            raise KeyError(f"{self.folder} is not a sweep")
        return self._parse(SWEEP, sweep_columns)

    @cached_property
    def points(self) -> list["Result | None"]:
        """The run of each row of a sweep, or None while it has no results.

        Raises:
            RuntimeError: The folder has changed, so that its points may not be those of `sweep()`.
        """
        if self._is_sweep and self._has_changed():
            raise RuntimeError(f"{self.folder} {CHANGED}")
        folders = [self.folder / name for name in self._point_names] if self._is_sweep else []
        return [Result(folder) if (folder / SUMMARY).exists() else None for folder in folders]

    @cached_property
    def studies(self) -> dict[str, "Result"]:
        """The runs and sweeps behind the figures of `srd-mpi paper` that have results, by name."""
        done = [path for path in self._studies if (path / SUMMARY).exists() or (path / SWEEP).exists()]
        return {path.name.removeprefix("study-"): Result(path) for path in done}

    def __repr__(self) -> str:
        return f"<srd_mpi.Result in {self.folder}>"

    def __str__(self) -> str:
        return self._tables()["text"].rstrip()

    def _repr_html_(self) -> str:
        return f"<div>{self._tables()['html']}</div>"

    def _tables(self) -> "Tables":
        if self._known_tables is None:
            if self._summary or self._is_sweep:
                if self._has_changed():
                    return plain_tables(f"There is no table: {self.folder} {CHANGED}")
                self._known_tables = stored_tables(self.folder, self._summary)
            else:
                self._known_tables = plain_tables(f"The studies {', '.join(self.studies)} in {self.folder}")
        return self._known_tables

    def _has_changed(self) -> bool:
        path = self.folder / (SWEEP if self._is_sweep else SUMMARY)
        return not path.is_file() or path.read_bytes() != self._files[path.name]

    def _parse(self, name: str, parse: Callable[[bytes], T]) -> T:
        try:
            return parse(self._files[name])
        except (ValueError, LookupError, SyntaxError) as cause:
            raise ValueError(f"{self.folder / name} is damaged, or not ours: {cause}") from None


def _summary(content: bytes) -> dict[str, Any]:
    summary = json.loads(content)
    if not (
        isinstance(summary, dict) and isinstance(summary.get("config"), dict) and "state_hash" in summary
    ):
        raise ValueError("it is not the summary of a run")
    return summary
