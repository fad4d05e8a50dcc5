"""Rebuild the user's code in a worker, with the state that it has in the caller.

A module can travel in two ways. As text, the worker runs it, which also rebuilds what pickle cannot carry,
such as a connection to R. By value, pickle carries what is in memory, with any change made since the import.
The modules that the run itself imported go as text, and the caller's go by value. The worker then takes a
digest of what it has built. If that differs from the caller's, it takes every module by value instead.
"""

import functools
import io
import pickle
import sys
import threading
import uuid
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle
from numba.core.serialize import ReduceMixin
from numba.experimental.jitclass.base import JitClassType

from mixsim.core.errors import RunError
from mixsim.plugins.inspection import LOCK_MAKERS, Inspection, inspect_code
from mixsim.plugins.modules import package_of, set_aside, temporary_folders, temporary_modules, text_of

_CACHED_FUNCTION = type(functools.cache(len))
_registry_lock = threading.Lock()


class ModuleText(NamedTuple):
    """A module as the caller's disk holds it."""

    file: str | None  # None for a folder with no __init__.py
    text: bytes
    folders: list[str] | None  # where a package's modules are; None if it is no package


class PackedCode(NamedTuple):
    """The user's functions and objects, ready to be sent to a worker."""

    digest: str
    folders: list[str]  # of the plugin files
    packages: set[str]  # a worker must not use any copy of these that it already has
    texts: dict[str, ModuleText]
    with_texts: bytes | None  # a pickle that imports the modules in `texts`; None if there are none
    by_value: bytes | None  # a pickle that needs none of the user's files; None if pickle refused


def _new_module(name: str, folders: list[str] | None, is_importable: bool) -> ModuleType:
    """In a worker, make the empty module that pickle then fills with the caller's attributes."""
    module = ModuleType(name)
    module.__spec__ = ModuleSpec(name, None)
    if folders is not None:
        module.__path__ = module.__spec__.submodule_search_locations = folders
    if is_importable:
        sys.modules[name] = module
    return module


def _folders_of(module: ModuleType) -> list[str] | None:
    if "__path__" in vars(module):
        return list(module.__path__)
    return None


def _reduce_module(module: ModuleType) -> tuple[Any, ...]:
    """Tell pickle to make an empty module first and fill it later, so that its contents may refer to it."""
    made_in_worker = ("__builtins__", "__loader__", "__path__", "__spec__")
    state = {name: value for name, value in vars(module).items() if name not in made_in_worker}
    is_importable = sys.modules.get(module.__name__) is module
    return _new_module, (module.__name__, _folders_of(module), is_importable), state


def _new_lock(is_reentrant: bool) -> Any:
    if is_reentrant:
        return threading.RLock()
    return threading.Lock()


def _new_cached_function(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _new_numba_function(kind: Any, state: dict[str, Any]) -> Any:
    if "uuid" in state:
        # Under its old id, numba would return what it compiled in an earlier run, with that run's globals.
        state = state | {"uuid": str(uuid.uuid4())}
    return kind._rebuild(**state)


class _Globals:
    """Unpickles as a module's namespace, so that the module and its functions share their globals."""

    def __init__(self, module: ModuleType) -> None:
        self.module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self.module,)


class ValuePickler(cloudpickle.Pickler):
    """Pickles by value all that the modules `names` define, and pickles `modules` whole.

    Those modules may import each other, which cloudpickle alone does not allow.
    """

    def __init__(self, digest: str, names: Iterable[str], modules: Iterable[ModuleType] = ()) -> None:
        self._digest = digest
        self._names = set(names)
        self._modules = list(modules)
        self._file = io.BytesIO()
        super().__init__(self._file)
        for module in self._modules:
            self.globals_ref[id(vars(module))] = _Globals(module)

    def reducer_override(self, thing: Any) -> Any:
        """Tell pickle how to rebuild the objects that cloudpickle would refuse, or would rebuild stale."""
        kind = type(thing)
        if issubclass(kind, ModuleType) and thing in self._modules:
            return _reduce_module(thing)
        if kind in LOCK_MAKERS:
            return _new_lock, (LOCK_MAKERS[kind] is threading.RLock,)
        if kind is _CACHED_FUNCTION and self._goes_by_value(thing):
            return _new_cached_function, (thing.__wrapped__, thing.cache_parameters()), vars(thing)
        if issubclass(kind, ReduceMixin) and self._goes_by_value(thing):
            return _new_numba_function, (kind, thing._reduce_states())
        if kind is JitClassType and self._goes_by_value(thing):
            raise pickle.PicklingError("a numba class can only be imported")
        reduced = super().reducer_override(thing)
        is_class_by_value = issubclass(kind, type) and reduced is not NotImplemented and len(reduced) > 2
        if is_class_by_value:
            return self._with_new_class_id(reduced)
        return reduced

    def _with_new_class_id(self, reduced: tuple[Any, ...]) -> tuple[Any, ...]:
        """Add the code's digest to cloudpickle's id for a class, so that a changed class is built anew.

        Under the old id a worker would update the class that it has, and so keep a deleted attribute.
        """
        make_class, arguments, *state = reduced
        *definition, class_id, extra = arguments
        return make_class, (*definition, class_id + self._digest, extra), *state

    def _goes_by_value(self, definition: Any) -> bool:
        name = definition.__module__
        return name in self._names or name == "__main__" or name not in sys.modules

    def to_bytes(self, thing: Any) -> bytes:
        """Pickle `thing`, and leave cloudpickle's list of modules that go by value as it was."""
        with _registry_lock:
            names = self._names - cloudpickle.list_registry_pickle_by_value()
            modules = [sys.modules[name] for name in names if name in sys.modules]
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            try:
                self.dump(thing)
            except Exception as error:
                raise RunError(
                    f"your code cannot be sent to workers ({error}). Use one job, or threads."
                ) from None
            finally:
                for module in modules:
                    cloudpickle.unregister_pickle_by_value(module)
        return self._file.getvalue()


def _pickle_without(as_text: dict[str, ModuleType], sources: list[Any], found: Inspection) -> bytes:
    """Pickle the sources, with all of the user's modules by value except those in `as_text`."""
    modules = [module for module in found.whole_modules if as_text.get(module.__name__) is not module]
    pickler = ValuePickler(found.digest, found.module_names - as_text.keys(), modules)
    return pickler.to_bytes((modules, sources))


def pack_code(sources: list[Any], found: Inspection) -> PackedCode:
    """Pack the user's functions and objects, given their inspection."""
    as_text = temporary_modules()
    with_texts = by_value = None
    with suppress(RunError):
        by_value = _pickle_without({}, sources, found)
    if as_text or by_value is None:
        try:
            with_texts = _pickle_without(as_text, sources, found)
        except RunError:  # a module of the caller's holds something that only its text can rebuild
            as_text |= {name: sys.modules[name] for name in sorted(found.module_names)}
            with_texts = _pickle_without(as_text, sources, found)
    texts = {
        name: ModuleText(vars(module).get("__file__"), text_of(module), _folders_of(module))
        for name, module in as_text.items()
    }
    packages = set(map(package_of, [*texts, *found.module_names]))
    return PackedCode(found.digest, temporary_folders(), packages, texts, with_texts, by_value)


class _TextImporter(MetaPathFinder, Loader):
    """Imports modules from the caller's text, while a worker unpacks the user's code."""

    def __init__(self, texts: dict[str, ModuleText]) -> None:
        self.texts = texts

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Claim a module if the caller sent its text."""
        if name not in self.texts:
            return None
        spec = ModuleSpec(name, self, origin=self.texts[name].file)
        spec.submodule_search_locations = self.texts[name].folders
        return spec

    def exec_module(self, module: ModuleType) -> None:
        """Run the caller's text in the new module."""
        source = self.texts[module.__name__]
        module.__file__ = source.file
        exec(compile(source.text, source.file or "", "exec"), vars(module))


def _unpack_with_texts(code: PackedCode, pickled: bytes) -> list[Any]:
    """Rebuild the sources by running the modules' texts, and check that their digest is the caller's."""
    importer = _TextImporter(code.texts)
    sys.meta_path.insert(0, importer)
    try:
        _, sources = pickle.loads(pickled)
        for name in code.texts:
            import_module(name)
    finally:
        sys.meta_path.remove(importer)
    if inspect_code(sources).digest != code.digest:
        raise RunError(
            "your code cannot be sent to workers (a module holds something that cannot be pickled, and "
            "importing it again does not give the state that it has here). Use one job, or threads."
        )
    return list(sources)


def unpack_code(code: PackedCode) -> list[Any]:
    """In a worker, within `temporary_imports`, return the sources that `pack_code` was given."""
    set_aside(code.packages)
    sys.path += [folder for folder in code.folders if folder not in sys.path]
    if code.with_texts is not None:
        try:
            return _unpack_with_texts(code, code.with_texts)
        except (Exception, SystemExit):
            if code.by_value is None:
                raise
    _, sources = pickle.loads(code.by_value or b"")
    return list(sources)
