"""Take a digest of a user's function or object as it is in memory, with everything that it refers to.

pickle walks the objects, so whatever would travel to a worker is counted. This file only leaves out what
differs between two processes that hold the same code: file names, the order of sets, and random ids.
docs/development.md ("Users' code") says where the digest is used.
"""

import dis
import hashlib
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import numpy as np
from numba.core.serialize import ReduceMixin
from numba.experimental.jitclass.base import JitClassType

from mixsim.core.fingerprint import digest
from mixsim.plugins.modules import is_own, library_version, names_own_module, package_of

LOCK_MAKERS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}
# Each process seeds these for itself, and every SciPy distribution refers to NumPy's.
_GLOBAL_GENERATORS = {id(vars(np.random.mtrand)["_rand"]), id(vars(random)["_inst"])}
_MADE_AT_RUN_TIME = 1 << 9  # Py_TPFLAGS_HEAPTYPE, which a class that is built into C code lacks
# Python keeps these attributes of modules and classes for its own use.
_BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__", "__warningregistry__"),
    *("__dict__", "__doc__", "__firstlineno__", "__slotnames__", "__weakref__", "_abc_impl"),
}


@dataclass
class OwnCode:
    """The user's methods, measures and generators in a run, and the libraries they need."""

    sources: list[Any] = field(default_factory=list)
    libraries: dict[str, str] = field(default_factory=dict)  # the version of each


@dataclass
class Inspection:
    """What `inspect_code` found."""

    digest: str = ""
    is_complete: bool = True  # False if some object cannot be pickled, so that its state is unknown
    libraries: dict[str, str] = field(default_factory=dict)  # the version of each
    module_names: set[str] = field(default_factory=set)  # the user's modules that any part comes from
    whole_modules: list[ModuleType] = field(default_factory=list)  # those that are referred to as modules


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object, and those of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _globals_used(function: FunctionType) -> dict[str, Any]:
    """Return the global variables that a function reads, by name."""
    names = set()
    for code in _with_nested(function.__code__):
        for instruction in dis.get_instructions(code):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                names.add(instruction.argval)
    return {name: function.__globals__[name] for name in sorted(names & function.__globals__.keys())}


class _Import(NamedTuple):
    module: str
    names: tuple[str, ...] | None  # what follows `from module import`
    leading_dots: int


def _imports_in(code: CodeType) -> Iterator[_Import]:
    """Yield the imports that a code object may carry out."""
    instructions = [one for one in dis.get_instructions(code) if one.opname != "EXTENDED_ARG"]
    for position, instruction in enumerate(instructions):
        if instruction.opname == "IMPORT_NAME":  # the two instructions before it load its arguments
            leading_dots, names = instructions[position - 2 : position]
            yield _Import(instruction.argval, names.argval, leading_dots.argval)
    if "import_module" in code.co_names or "__import__" in code.co_names:
        for constant in code.co_consts:  # any text may then be the name of a module
            if isinstance(constant, str):
                yield _Import(constant, names=None, leading_dots=0)


def _modules_imported(function: FunctionType) -> list[ModuleType]:
    """Import the user's modules that a function would import when called, and return them."""
    modules = []
    for code in _with_nested(function.__code__):
        for module, names, leading_dots in _imports_in(code):
            with suppress(Exception, SystemExit):  # the function meets the same error, if it gets that far
                if leading_dots or names_own_module(module):
                    modules.append(__import__(module, function.__globals__, None, names, leading_dots))
    return modules


def _attributes(thing: ModuleType | type) -> dict[str, Any]:
    return {name: value for name, value in sorted(vars(thing).items()) if name not in _BOOKKEEPING}


def _stand_in(*parts: Any) -> tuple[Any, ...]:
    """Tell pickle to write `parts` in place of an object. They may refer back to that object."""
    return tuple, (), parts


class _DigestPickler(cloudpickle.Pickler):
    """A pickler that writes into a hash. What it writes is never loaded."""

    def __init__(self) -> None:
        self.found = Inspection()
        self._structure = hashlib.sha256()
        self._plain_values = hashlib.sha256()
        super().__init__(SimpleNamespace(write=self._structure.update))

    def hexdigest(self) -> str:
        """Return the digest of all that was pickled, and of the libraries' versions."""
        return digest(self._structure.hexdigest(), self._plain_values.hexdigest(), self.found.libraries)

    def persistent_id(self, thing: Any) -> Any:
        """Write constants by value, since pickle would also record which equal ones are one object."""
        kind = type(thing)
        if kind in (str, bytes) or issubclass(kind, np.dtype | TypeVar):
            self._plain_values.update(ascii(thing).encode())
            return 0
        if kind is tuple:
            return ["tuple", *thing]
        if kind in (set, frozenset):
            return ["set", *sorted(thing, key=repr)]
        if id(thing) in _GLOBAL_GENERATORS:
            return ["global generator"]
        return None

    def _is_library(self, name: Any) -> bool:
        """Say whether the named module is a library's. Any module that is met is also noted in `found`."""
        if name not in sys.modules or name == "__main__":
            return False
        if is_own(sys.modules[name]):
            self.found.module_names.add(name)
            return False
        version = library_version(name)
        if version and not is_own(sys.modules.get(package_of(name))):
            self.found.libraries[package_of(name)] = version
        return True

    def _reduce_module(self, module: ModuleType) -> Any:
        """Write a library's module as its name, and the user's module as all its attributes."""
        if self._is_library(module.__name__) and not is_own(module):
            return _stand_in(module.__name__)
        self.found.whole_modules.append(module)
        return _stand_in(_attributes(module))

    def _reduce_function(self, function: FunctionType) -> Any:
        """Write a function's code and state, and for the user's function also the globals that it uses."""
        parts = [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            function.__closure__,
            vars(function),
        ]
        if self._is_library(function.__globals__.get("__name__")):
            return _stand_in(parts)
        return _stand_in(parts, _globals_used(function), _modules_imported(function))

    def _reduce_class(self, cls: Any) -> Any:
        """Write a class as its bases and attributes."""
        metaclass = type(cls)
        if metaclass is type and not cls.__flags__ & _MADE_AT_RUN_TIME:  # such as the type of a method
            return _stand_in(cls.__module__, cls.__qualname__)
        if metaclass is JitClassType:  # the rest of a numba class holds memory addresses
            return _stand_in(cls.__bases__, cls.class_type.struct)
        return _stand_in(cls.__name__, metaclass, cls.__bases__, _attributes(cls))

    def _reduce_instance(self, thing: Any) -> Any:
        """Write an object as pickle would. This raises if the object cannot be pickled."""
        if type(thing) in self.dispatch_table:
            reduced = self.dispatch_table[type(thing)](thing)
        else:
            reduced = thing.__reduce_ex__(4)
        if isinstance(reduced, str):  # pickle would write its name alone, as for functools.cache's wrappers
            module = getattr(thing, "__module__", None)
            if self._is_library(module):
                return _stand_in(module, reduced)
            return _stand_in(reduced, getattr(thing, "__dict__", None))
        return reduced

    def reducer_override(self, thing: Any) -> Any:
        """Tell pickle what to write for an object. NotImplemented leaves the choice to pickle."""
        kind = type(thing)  # isinstance would ask the object for its class, which a proxy can fake
        if kind is CodeType:
            bytecode = (thing.co_code, thing.co_exceptiontable, thing.co_argcount, thing.co_kwonlyargcount)
            return _stand_in(bytecode, thing.co_consts, thing.co_names, thing.co_varnames)
        if issubclass(kind, ModuleType):
            return self._reduce_module(thing)
        if issubclass(kind, type | FunctionType):
            if self._is_library(thing.__module__) and super().reducer_override(thing) is NotImplemented:
                return NotImplemented  # it can be imported, so pickle writes its name
            if kind is FunctionType:
                return self._reduce_function(thing)
            return self._reduce_class(thing)
        if issubclass(kind, ReduceMixin):  # a function that numba compiles
            return _stand_in(kind, thing._reduce_states() | {"uuid": None})
        if kind in LOCK_MAKERS:
            return _stand_in("lock")
        try:
            return self._reduce_instance(thing)
        except Exception:
            self.found.is_complete = False
            return _stand_in(kind.__qualname__)


def inspect_code(source: Any) -> Inspection:
    """Digest a function or an object, and list the modules that it needs.

    The user's own functions, classes and modules count by their content. A library's count by their names
    and the library's version. The digest is "" if pickle cannot finish, as with very deep nesting.
    """
    pickler = _DigestPickler()
    found = pickler.found
    try:
        pickler.dump(source)
    except Exception:
        found.is_complete = False
    else:
        found.digest = pickler.hexdigest()
    return found
