"""From a dict or a path to what the Rust code reads. Only that knows which keys and values are right."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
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
    """The files of any arrays last as long as this context."""
    if config is None:
        yield Source()
    elif isinstance(config, str | os.PathLike):
        yield Source(path=os.path.expanduser(os.fsdecode(config)))
    elif isinstance(config, Mapping):
        with TomlWriter() as writer:
            yield Source(toml="\n".join(writer.assignments("", config)))
    else:
        raise TypeError(f"a config is a dict or the path of a TOML file, not {type(config).__name__}")


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


class TomlWriter(ExitStack):
    """Writes values as TOML, and arrays into files that it removes on exit."""

    def assignments(self, prefix: str, table: Mapping[Any, Any]) -> Iterator[str]:
        """A key whose value is None is left to its default."""
        for key, value in table.items():
            if value is not None:
                yield f"{quoted(str(key))} = {self.literal(f'{prefix}{key}', value)}"

    def literal(self, key: str, value: Any) -> str:
        if isinstance(value, Mapping):
            return "{" + ", ".join(self.assignments(f"{key}.", value)) + "}"
        if isinstance(value, str | os.PathLike):
            return quoted(os.fsdecode(value))
        if isinstance(value, bool | np.bool_):
            return "true" if value else "false"
        if isinstance(value, int | np.integer):
            return str(int(value))
        if isinstance(value, float | np.floating):
            return repr(float(value))
        if isinstance(value, bytes | np.generic) or not (
            isinstance(value, Sequence) or hasattr(value, "__array__")
        ):
            raise ValueError(f"config: `{key}` can't hold a value of type {type(value).__name__}")
        if of_array := ARRAY_KEYS.fullmatch(key):
            if not of_array["swept"]:
                return quoted(self.save(key, value))
            key = key[len("sweep.") :]
        if not isinstance(value, Sequence):
            value = np.asarray(value)
            if value.ndim == 0:
                return self.literal(key, value[()])
        return "[" + ", ".join(self.literal(key, item) for item in value) + "]"

    def save(self, key: str, value: Any) -> str:
        folder = self.enter_context(TemporaryDirectory(prefix="srd-mpi-"))
        path = os.path.join(folder, "array.npy")
        try:
            array = np.asarray(value)
            is_whole_state = key.lower().startswith("run.") and array.dtype.kind in "iu"
            np.save(path, array.astype(float) if is_whole_state else array, allow_pickle=False)
        except ValueError as cause:
            raise ValueError(f"config: `{key}` is not an array of numbers: {cause}") from None
        return path
