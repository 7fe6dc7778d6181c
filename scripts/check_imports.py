#!/usr/bin/env python3
"""Fails if files of src/ import each other in a circle, or a folder imports from one below it."""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "src"
LAYERS = ["error", "codec", "theory", "config", "fluid", "parallel", "measure", "analysis", "output", "run"]
TESTS = ["tests", "testing", "synthetic"]
Module = tuple[str, ...]


def code(file: Path) -> str:
    """Without comments, and without the tests at its end."""
    return re.sub(r"//.*", "", re.split(r"\nmod tests \{", file.read_text())[0])


def module_of(file: Path) -> Module:
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] == "mod" else parts


MODULES = {
    module_of(file): code(file) for file in SOURCE.rglob("*.rs") if set(module_of(file)).isdisjoint(TESTS)
}


def paths(text: str, start: str) -> Iterator[Module]:
    """Each path that follows the pattern `start`, with the names of a closing list spelt out."""
    for stem, last in re.findall(start + r"((?:\w+::)+)(\{[^}]*\}|\w+)", text):
        for name in re.findall(r"\w+", last):
            yield (*stem.split("::")[:-1], name)


def home(module: Module, path: Module) -> Module:
    """The module that defines what `path` names, as seen from `module`."""
    if not path:
        return module
    first, rest = path[0], path[1:]
    if first in ("crate", "super", "self"):
        return home({"crate": (), "super": module[:-1], "self": module}[first], rest)
    if (*module, first) in MODULES:
        return home((*module, first), rest)
    exported = [export for export in paths(MODULES.get(module, ""), "pub use ") if export[-1] == first]
    return home(module, (*exported[0], *rest)) if exported else module


def imports(module: Module) -> set[Module]:
    named = paths(MODULES[module], r"\b(?=(?:crate|super|self)::)")
    return {home(module, path) for path in named} - {module}


def layer(module: Module) -> int:
    return LAYERS.index(module[0]) if module and module[0] in LAYERS else len(LAYERS)


def main() -> None:
    graph = {module: imports(module) for module in MODULES}
    problems = [
        f"{'/'.join(module)} imports {'/'.join(other)}, which comes after it"
        for module, others in graph.items()
        for other in others
        if layer(other) > layer(module)
    ]
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as circle:
        problems.append("a circle of imports: " + " ← ".join("/".join(module) for module in circle.args[1]))
    if problems:
        sys.exit("\n".join(problems))


if __name__ == "__main__":
    main()
