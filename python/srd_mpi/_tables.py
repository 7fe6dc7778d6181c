"""The tables of a stored result, which the Rust code makes from its measurements."""

import json
from collections.abc import Iterator
from html import escape
from math import isclose
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _core
from ._config import TomlWriter, dotted
from ._worker import carry_out

if TYPE_CHECKING:
    from ._core import Tables

REFITTED = "These are this release's fits. Some differ from the stored ones, which `summary` has."


def plain_tables(text: str) -> "Tables":
    return {"text": text, "html": f"<pre>{escape(text)}</pre>", "summary": None}


def stored_tables(folder: Path, summary: dict[str, Any] | None) -> "Tables":
    """Where there are none, they say why."""
    analysis = summary["config"].get("analysis", {}) if summary else {}
    values = dotted({"analysis": analysis}) if analysis else {}
    assignments = [f"{key}={TomlWriter().literal(key, value)}" for key, value in values.items()]
    try:
        tables = carry_out(lambda monitor: _core.stored_tables(monitor, folder, assignments))
    except (ValueError, RuntimeError) as cause:
        return plain_tables(f"There is no table: {cause}")
    if summary and tables["summary"] and not _agree(summary, json.loads(tables["summary"])):
        tables["text"] += f"\n{REFITTED}\n"
        tables["html"] += f"<p>{escape(REFITTED)}</p>"
    return tables


def _agree(stored: dict[str, Any], fresh: dict[str, Any]) -> bool:
    """But for the last digits, which depend on the machine."""
    values = dict(_values(fresh, ""))
    pairs = ((value, values.get(place)) for place, value in _values(stored, ""))
    return all(a == b or (a and b and isclose(a, b, rel_tol=1e-5, abs_tol=1e-9)) for a, b in pairs)


def _values(node: Any, place: str) -> Iterator[tuple[str, float | None]]:
    """That of each estimate outside a list, with its place."""
    if isinstance(node, dict):
        if node.keys() >= {"value", "error", "theory"} and not isinstance(node["value"], dict):
            yield place, node["value"]
        for key, inner in node.items():
            yield from _values(inner, f"{place}.{key}")
