"""Give each of a user's methods, measures and generators a version, under which its work is saved."""

import hashlib
import inspect
import sys
import uuid
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from mixsim.core.fingerprint import digest
from mixsim.plugins.inspection import inspect_code
from mixsim.plugins.modules import is_own, library_version, package_of, temporary_modules, text_of


class Plugin(NamedTuple):
    """A user's function or object, with a digest of the files that made it, if any did."""

    source: Any
    files_digest: str | None


def text_digests(modules: Iterable[ModuleType]) -> list[str]:
    """Return a digest of each module's file, in sorted order."""
    return sorted(hashlib.sha256(text_of(module)).hexdigest() for module in modules)


def modules_used_by(modules: Iterable[ModuleType]) -> set[ModuleType]:
    """Return the modules that the globals of `modules` come from."""
    used = set()
    for module in modules:
        for value in vars(module).values():
            origin = inspect.getmodule(value)
            if origin is not None:
                used.add(origin)
    return used


def libraries_used_by(modules: Iterable[ModuleType]) -> dict[str, str]:
    """Return the version of each library that the modules import at their top."""
    packages = {package_of(used.__name__) for used in modules_used_by(modules) if not is_own(used)}
    packages.discard("__main__")
    return {name: library_version(name) for name in packages if library_version(name)}


def load_installed(point: metadata.EntryPoint) -> Plugin:
    """Load an entry point. Its files are read too, since a package can change and keep its version."""
    source = point.load()
    module = sys.modules[point.module]
    file = Path(getattr(module, "__file__", None) or "")
    if not file.is_file():
        files = []
    elif module.__package__:
        files = sorted(file.parent.rglob("*.py"))
    else:
        files = [file]
    texts = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    return Plugin(source, digest(point.value, point.dist and point.dist.version, texts))


def version_of(plugin: Plugin) -> str:
    """Return a digest of a plugin's code and state, or a random id if they cannot be known."""
    found = inspect_code(plugin.source)
    # An object that cannot be pickled hides its state. If files made the object, their text stands for it.
    if not found.digest or (not found.is_complete and plugin.files_digest is None):
        return uuid.uuid4().hex  # so that its work is never reused
    # A module's text can also act outside Python, as when it defines a function in R.
    imported = [module for name, module in temporary_modules().items() if name in found.module_names]
    return digest(found.digest, plugin.files_digest, text_digests(imported))
