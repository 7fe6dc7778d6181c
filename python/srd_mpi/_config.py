"""From a dict or a path to what the Rust code reads. Only that knows which keys and values are right."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

AnyPath = str | os.PathLike[str]
Config = Mapping[str, Any] | AnyPath | None

# The keys that name a .npy file, and so may hold its array instead.
ARRAY_KEYS = re.compile(r"(?P<swept>sweep\.)?(run\.initial_state|solid\..+\.file)", re.IGNORECASE)


class Source(NamedTuple):
    """With neither field it is the default case."""

    toml: str | None = None
    path: str | None = None


@contextmanager
def source_of(config: Config) -> Iterator[Source]:
    """The files of any arrays last as long as this context, and its errors don't name them."""
    if config is None:
        yield Source()
    elif isinstance(config, str | os.PathLike):
        yield Source(path=os.path.expanduser(os.fsdecode(config)))
    elif isinstance(config, Mapping):
        with TomlWriter() as writer:
            lines = [f"{quoted(key)} = {writer.literal(key, value)}" for key, value in dotted(config).items()]
            try:
                yield Source(toml="\n".join(lines))
            except ValueError as error:
                for path in writer.files:
                    error.args = (str(error).replace(path, "(the array)"),)
                raise
    else:
        raise TypeError(f"a config is a dict or the path of a TOML file, not {type(config).__name__}")


def dotted(config: Mapping[Any, Any]) -> dict[str, Any]:
    """Each value by its dotted key. A later one overrides an earlier one, and None takes it back."""
    values: dict[str, Any] = {}

    def enter(key: str, value: Any) -> None:
        if value is None:
            for own in [own for own in values if f"{own}.".startswith(f"{key}.")]:
                del values[own]
        elif isinstance(value, Mapping):
            values[key] = {}
            for name, inner in value.items():
                enter(f"{key}.{name}", inner)
        else:
            values[key] = value

    for key, value in config.items():
        enter(str(key), value)
    # A section that has keys needs no entry of its own.
    filled = {key[: dot.start()] for key in values for dot in re.finditer(r"\.", key)}
    return {key: value for key, value in values.items() if not (isinstance(value, dict) and key in filled)}


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


class TomlWriter(ExitStack):
    """Writes values as TOML, and arrays into files that it removes on exit."""

    def __init__(self) -> None:
        super().__init__()
        self.files: list[str] = []
        self._folder: str | None = None

    def literal(self, key: str, value: Any) -> str:
        if isinstance(value, dict) and not value:
            return "{}"
        if isinstance(value, str | os.PathLike):
            return quoted(os.fsdecode(value))
        if isinstance(value, timedelta | np.timedelta64):
            return quoted(f"{np.timedelta64(value) / np.timedelta64(1, 'ms'):.0f}ms")
        if isinstance(value, bool | np.bool_):
            return "true" if value else "false"
        if isinstance(value, int | np.integer):
            if not -(2**63) <= int(value) < 2**63:
                raise ValueError(f"config: `{key}` = {value}: a whole number must lie within ±(2⁶³ − 1)")
            return str(int(value))
        if isinstance(value, float | np.floating):
            return repr(float(value))
        is_list = isinstance(value, Sequence) or hasattr(value, "__array__")
        if not is_list or isinstance(value, bytes | np.generic):
            raise ValueError(f"config: `{key}` can't hold a value of type {type(value).__name__}")
        if of_array := ARRAY_KEYS.fullmatch(key):
            if not of_array["swept"]:
                return quoted(self._save(key, value))
            key = key[len("sweep.") :]
        if not isinstance(value, Sequence):
            value = np.asarray(value)
            if value.ndim == 0:
                return self.literal(key, value[()])
        return "[" + ", ".join(self.literal(key, item) for item in value) + "]"

    def _save(self, key: str, value: Any) -> str:
        self._folder = self._folder or self.enter_context(TemporaryDirectory(prefix="srd-mpi-"))
        self.files.append(os.path.join(self._folder, f"array-{len(self.files)}.npy"))
        try:
            array = np.asarray(value)
            is_whole_state = key.lower().startswith("run.") and array.dtype.kind in "iu"
            np.save(self.files[-1], array.astype(float) if is_whole_state else array, allow_pickle=False)
        except ValueError as cause:
            raise ValueError(f"config: `{key}` is not an array of numbers: {cause}") from None
        return self.files[-1]
