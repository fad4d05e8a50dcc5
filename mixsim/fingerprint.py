"""Digests of settings and of source code, which key random streams, saved work and compiled code."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^\s*from (mixsim\.[\w.]+) import", re.MULTILINE)


def digest(*parts: object) -> str:
    """128 bits, in hex, that depend on the JSON value of `parts` and not on the order of keys."""
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


@cache
def _source(module: str) -> str:
    path = _PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def code_digest(module: str) -> str:
    """A digest of one of our modules and of every module of ours that it imports, however indirectly."""
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source(name)
            pending += _IMPORT.findall(sources[name])
    return digest(sources)
