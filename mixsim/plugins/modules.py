"""Tell the user's own modules from libraries, and let a run import them without leaving them behind."""

import sys
import sysconfig
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import invalidate_caches
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from mixsim.core.fingerprint import PACKAGE
from mixsim.core.shared_change import SharedChange

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_RECENT_SECONDS = 2  # a file this new could be edited again without a change in its recorded time


def package_of(name: str) -> str:
    """Return the first part of a dotted module name."""
    return name.partition(".")[0]


def library_version(name: str) -> str:
    """Return the version of the loaded package that holds a module, or "" if it states none."""
    return str(getattr(sys.modules.get(package_of(name)), "__version__", ""))


def _attribute(module: object, name: str) -> Any:
    """Read a module's attribute without waking a module that loads itself on first use."""
    if not issubclass(type(module), ModuleType):
        return None
    return object.__getattribute__(module, "__dict__").get(name)


@cache
def _is_own_file(file: str) -> bool:
    path = Path(file)
    if path.suffix != ".py" or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    return not (path.is_relative_to(_STANDARD_LIBRARY) or path.is_relative_to(PACKAGE))


def _is_own_place(file: object, folders: Any) -> bool:
    """Judge a module by its file, or by its first folder if it is a package with no __init__.py."""
    if isinstance(file, str):
        return _is_own_file(file)
    try:
        folder = next(iter(folders))
    except (TypeError, StopIteration, KeyError):
        return False
    return _is_own_file(f"{folder}/__init__.py")


def is_own(module: object) -> bool:
    """Say whether a module is the user's: neither Python's, nor an installed library's, nor ours."""
    if _attribute(module, "__name__") in ("__main__", "__mp_main__"):
        return False  # the program itself cannot be imported again
    return _is_own_place(_attribute(module, "__file__"), _attribute(module, "__path__"))


def names_own_module(name: str) -> bool:
    """Say whether importing `name` would load a module of the user's. Nothing is imported."""
    package = package_of(name)
    if package in sys.modules:
        return is_own(sys.modules[package])
    spec = find_spec(package)
    return spec is not None and _is_own_place(spec.origin, spec.submodule_search_locations)


def text_of(module: ModuleType) -> bytes:
    """Return what a module's file now holds, which is nothing if there is no such file."""
    try:
        return Path(module.__file__ or "").read_bytes()
    except (OSError, AttributeError):
        return b""


def own_modules() -> dict[str, ModuleType]:
    """Return the user's modules that are loaded, by name."""
    return {name: module for name, module in sys.modules.copy().items() if is_own(module)}


@dataclass
class _ImportState:
    """The caller's sys.modules and sys.path, as they were before a run."""

    modules: dict[str, ModuleType]
    path: list[str]
    set_aside: dict[str, ModuleType] = field(default_factory=dict)


_callers_state: _ImportState | None = None  # None between runs


def temporary_modules() -> dict[str, ModuleType]:
    """Return the user's modules that this run loaded, as opposed to those that its caller had loaded."""
    if _callers_state is None:
        return {}
    earlier = _callers_state.modules
    return {name: module for name, module in own_modules().items() if earlier.get(name) is not module}


def temporary_folders() -> list[str]:
    """Return the folders that this run added to sys.path."""
    if _callers_state is None:
        return []
    return [folder for folder in sys.path if folder not in _callers_state.path]


def set_aside(packages: set[str]) -> None:
    """Let this run import its own copies of some packages. The caller's copies return when the run ends."""
    for name in own_modules():
        if package_of(name) in packages:
            module = sys.modules.pop(name)
            if _callers_state is not None and _callers_state.modules.get(name) is module:
                _callers_state.set_aside[name] = module


def drop_bytecode(module: ModuleType) -> None:
    """Delete a module's .pyc file, which Python trusts after an edit of the same size in the same second."""
    with suppress(OSError, TypeError):
        Path(_attribute(module, "__cached__")).unlink()


def _unload(name: str, module: ModuleType, state: _ImportState) -> None:
    """Undo a module's import, so that the next run reads the module's file again."""
    del sys.modules[name]
    parent, _, child = name.rpartition(".")
    package = state.modules.get(parent)
    if _attribute(package, child) is module:
        delattr(package, child)
    with suppress(OSError, TypeError):
        age = time.time() - Path(_attribute(module, "__file__")).stat().st_mtime
        if age < _RECENT_SECONDS:
            drop_bytecode(module)


def _compiled_packages() -> set[str]:
    """Return the loaded packages that have an extension module."""
    packages = set()
    for name, module in sys.modules.copy().items():
        if str(_attribute(module, "__file__")).endswith(tuple(EXTENSION_SUFFIXES)):
            packages.add(package_of(name))
    return packages


@contextmanager
def _restoring_imports() -> Iterator[None]:
    global _callers_state
    state = _ImportState(sys.modules.copy(), sys.path.copy())
    _callers_state = state
    invalidate_caches()  # the caller may have written a module a moment ago
    try:
        yield
    finally:
        compiled = _compiled_packages()  # these cannot safely be imported twice
        for name, module in temporary_modules().items():
            if package_of(name) not in compiled:
                _unload(name, module, state)
        sys.modules.update(state.set_aside)
        sys.path[:] = state.path
        _callers_state = None


# On leaving this context, sys.path and the user's modules in sys.modules are as they were on entering it.
temporary_imports = SharedChange(_restoring_imports)
