"""Take digests of settings and of our source, which identify random streams, saved work and kernels."""

import ast
import hashlib
import json
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# A statement that imports from mixsim. It runs to the end of its line, or of its parentheses.
_OUR_IMPORT = re.compile(r"^ *((?:from|import) mixsim\b[^(#\n]*(?:\([^)]*\))?)", re.MULTILINE)


def _read_sources() -> dict[str, str]:
    """Return the text of each of our modules, by its dotted name."""
    sources = {}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        if parts[0] != "configs":
            sources[".".join(("mixsim", *parts))] = path.read_text(encoding="utf-8")
    return sources


# The files are read on import, so that a later edit is not mistaken for the code that this process runs.
SOURCES = _read_sources()


def digest(*parts: object) -> str:
    """Return a 128-bit hash, in hex, of the JSON value of `parts`. The order of keys does not matter."""
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Yield every statement inside a node, at any depth."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield child
            yield from _statements(child)


def imported_names(source: str | bytes, package: str) -> Iterator[str]:
    """Yield every name that the source's import statements may load as a module.

    Relative imports start from `package`. Those that reach above its top are skipped.
    """
    try:
        tree = ast.parse(source)
    except SyntaxError:
        return  # the error is reported, with its line, when the source runs
    depth = 0
    if package:
        depth = len(package.split("."))
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= depth:
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield base
            yield from (f"{base}.{alias.name}" for alias in node.names)


def _source(module: str) -> str:
    """Return a module's text, or "" for a package, since our __init__.py files compute nothing."""
    return SOURCES.get(module, "")


@cache
def _imports(module: str) -> list[str]:
    """Return those of our modules that a module imports directly."""
    # Parsing the whole of every module would add a tenth of a second to each command.
    statements = "\n".join(_OUR_IMPORT.findall(_source(module)))
    names = imported_names(statements, "")
    return [name for name in names if name.startswith("mixsim.") and _source(name)]


@cache
def code_digest(module: str) -> str:
    """Return a digest of one of our modules and of all those that it imports, however indirectly."""
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source(name)
            pending += _imports(name)
    return digest(sources)
