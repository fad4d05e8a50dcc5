"""Digests of settings and of source code, which key random streams, saved work and compiled code."""

import ast
import hashlib
import json
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# Read at the start, so that an edit during a long-lived process cannot pass for the code that it runs.
SOURCES = {
    ".".join(("mixsim", *path.relative_to(PACKAGE).with_suffix("").parts)): path.read_text(encoding="utf-8")
    for path in PACKAGE.rglob("*.py")
    if "configs" not in path.relative_to(PACKAGE).parts[:1]
}


def digest(*parts: object) -> str:
    """128 bits, in hex, that depend on the JSON value of `parts` and not on the order of keys."""
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield child
            yield from _statements(child)


def imported_names(source: str | bytes, package: str) -> Iterator[str]:
    """Every name that an import statement, at any depth, may load as a module."""
    try:
        tree = ast.parse(source)
    except SyntaxError:
        return  # running it will say where
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(package and package.split(".")):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _source(module: str) -> str:
    """Empty for a package: ours hold a docstring alone, and the top one only passes on the API."""
    return SOURCES.get(module, "")


@cache
def _imports(module: str) -> list[str]:
    names = imported_names(_source(module), module.rpartition(".")[0])
    return [name for name in names if name.startswith("mixsim.") and _source(name)]


@cache
def code_digest(module: str) -> str:
    """A digest of one of our modules and of every module of ours that it imports, however indirectly."""
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source(name)
            pending += _imports(name)
    return digest(sources)
