"""Run a plugin file, so that it imports the modules beside it as they now are."""

import hashlib
import logging
import pkgutil
import sys
import traceback
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple
from weakref import WeakKeyDictionary

from mixsim.core.decode import read_bytes
from mixsim.core.errors import InputError
from mixsim.core.fingerprint import imported_names
from mixsim.plugins.modules import (
    drop_bytecode,
    names_own_module,
    own_modules,
    package_of,
    set_aside,
    text_of,
)


class _Sighting(NamedTuple):
    """A module's text when a run first met the module."""

    spec: ModuleSpec | None  # importlib.reload gives a module a new one
    text: bytes


_first_seen: WeakKeyDictionary[ModuleType, _Sighting] = WeakKeyDictionary()


def _is_edited(module: ModuleType) -> bool:
    """Say whether a loaded module's file has changed since a run first met the module."""
    if module not in _first_seen or _first_seen[module].spec is not module.__spec__:
        _first_seen[module] = _Sighting(module.__spec__, text_of(module))
    return _first_seen[module].text != text_of(module)


def _with_importers(packages: set[str], modules: dict[str, ModuleType]) -> set[str]:
    """Return `packages`, with the package of each module that imports one of them, however indirectly."""
    imports = {}
    for name, module in modules.items():
        imports[name] = {package_of(imported) for imported in imported_names(text_of(module), "")}
    while True:
        importers = {package_of(name) for name in modules if imports[name] & packages}
        if importers <= packages:
            return packages
        packages = packages | importers


def _outdated_packages(modules: dict[str, ModuleType]) -> set[str]:
    """Return the packages with an edited module, and the packages that import those."""
    edited = set()
    for name, module in modules.items():
        if _is_edited(module):
            drop_bytecode(module)
            edited.add(package_of(name))
    if not edited:
        return set()
    return _with_importers(edited, modules)


def _file_of(spec: ModuleSpec | None) -> Path | None:
    if spec is None or spec.origin is None:
        return None
    return Path(spec.origin).resolve()


def _hidden_modules(folder: Path) -> set[str]:
    """Return the names of the modules in `folder` that are hidden by another of the user's modules."""
    hidden = set()
    for module in pkgutil.iter_modules([str(folder)]):
        with suppress(ValueError):  # a module that was made in memory has no spec to find
            if names_own_module(module.name):
                would_be_imported = find_spec(module.name)
                in_folder = PathFinder.find_spec(module.name, [str(folder)])
                if _file_of(would_be_imported) != _file_of(in_folder):
                    hidden.add(module.name)
    return hidden


def _execute(path: Path) -> ModuleType:
    """Run a file as a new module, and report any error with its line in that file."""
    text = read_bytes(path)
    module = ModuleType(f"mixsim_plugin_{hashlib.sha256(text).hexdigest()[:12]}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    try:
        exec(compile(text, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        line = getattr(error, "lineno", 1)
        if lines:
            line = lines[-1]
        raise InputError(f"{path}:{line}: {type(error).__name__}: {error}. Correct the plugin.") from None
    finally:
        # Once it cannot be imported, its functions travel to workers whole, even to other machines.
        sys.modules.pop(module.__name__, None)
    return module


def run_plugin_file(path: Path) -> ModuleType:
    """Run a file within `temporary_imports`, and return it as a module whose name is a digest of its text.

    The plugin shares the modules that the calling program has imported. It gets a copy of its own if the
    module's file has been edited, or if another file of that name lies beside the plugin.
    """
    folder = path.resolve().parent
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # last, so that a stray file there cannot hide a library
    hidden = _hidden_modules(folder)
    if hidden:
        sys.path.insert(0, str(folder))
    outdated = _outdated_packages(own_modules())
    set_aside(hidden | outdated)
    for name in sorted(outdated):
        logging.getLogger("mixsim").warning(
            f"{name} was imported before an edit, so this run imports it again from its files if needed. "
            f"That copy lacks any change that your program made to {name} in memory."
        )
    return _execute(path)
