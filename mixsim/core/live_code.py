"""A digest of users' code as it is in memory, which may no longer be what their files say."""

import dis
import hashlib
import sys
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mixsim.core.own_modules import Snapshot, is_own_file


def library_version(module: str) -> str:
    return str(getattr(sys.modules.get(module.partition(".")[0]), "__version__", ""))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@dataclass
class OwnCode:
    """What a worker needs in order to run the same code."""

    snapshot: Snapshot = field(default_factory=dict)  # modules that it imports from this text
    in_memory: set[str] = field(default_factory=set)  # modules whose objects travel whole
    libraries: dict[str, str] = field(default_factory=dict)  # the version that it must have of each


@dataclass
class Inspection:
    """Follows a function or object to everything of the user's own that it refers to."""

    own: OwnCode
    imports: set[str] = field(default_factory=set)  # made within functions, when they run
    seen: dict[int, Any] = field(default_factory=dict)  # which also keeps the ids from being reused

    def _is_own(self, name: str) -> bool:
        module = sys.modules.get(name)
        if module and name != "__main__" and not is_own_file(getattr(module, "__file__", None)):
            self.own.libraries[name.partition(".")[0]] = library_version(name)
            return False
        self.own.in_memory |= {name} if module else set()
        return True

    def _function(self, function: FunctionType) -> list[Any]:
        codes = list(_nested(function.__code__))
        for code in codes:
            modules = [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]
            self.imports |= {*modules, *(f"{module}.{name}" for module in modules for name in code.co_names)}
        names = sorted({name for code in codes for name in code.co_names} & function.__globals__.keys())
        return [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            [cell.cell_contents for cell in function.__closure__ or ()],
            [function.__globals__[name] for name in names],
        ]

    def _parts(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            return [thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts]
        if isinstance(thing, ModuleType | type | FunctionType | BuiltinFunctionType):
            module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__ or "builtins"
            if not self._is_own(module):
                wrapped = [cell.cell_contents for cell in getattr(thing, "__closure__", None) or ()]
                inner = [part for part in wrapped if isinstance(part, FunctionType)]
                return [module, thing.__name__, library_version(module), inner]
            if isinstance(thing, FunctionType):
                return self._function(thing)
            members = {
                k: v
                for k, v in vars(thing).items()
                if not k.startswith(("__", "_abc_")) or isinstance(v, FunctionType)
            }
            return [members, getattr(thing, "__bases__", None)]
        for wrapper in ("py_func", "__wrapped__", "fget"):  # numba's, functools' and a property's
            if isinstance(function := getattr(thing, wrapper, None), FunctionType):
                return [function]
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            return [str(thing.dtype), thing.shape, thing.tobytes()]
        if type(thing) in (list, tuple, dict):
            return thing.items() if isinstance(thing, dict) else thing
        if type(thing) in (set, frozenset):
            return sorted(thing, key=repr)
        reduced = thing.__reduce_ex__(4)
        return (
            [reduced]
            if isinstance(reduced, str)
            else [list(p) if isinstance(p, Iterator) else p for p in reduced]
        )

    def digest(self, thing: Any) -> str:
        if thing is None or type(thing) in (bool, int, float, complex, str):
            return repr(thing)
        if isinstance(thing, bytes):
            return hashlib.sha256(thing).hexdigest()
        if id(thing) in self.seen:
            return self.seen[id(thing)][1]
        self.seen[id(thing)] = (thing, "itself")
        try:
            text = " ".join([self.digest(part) for part in self._parts(thing)])
        except Exception:
            text = uuid.uuid4().hex  # what cannot be followed is never reused
        self.seen[id(thing)] = (thing, self.digest(text.encode(errors="replace")))
        return self.seen[id(thing)][1]
