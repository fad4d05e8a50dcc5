"""The one decorator that compiles loops.

No style lets the compiler reorder a sum or fuse a product, so results are the same on any x86-64.
"""

import inspect
import logging
import re
import warnings
from collections.abc import Callable
from functools import cache, partial, wraps
from typing import Any, Literal, TypeVar, get_args, overload

import numba
from numba import types
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import lower_builtin, register_jitable, type_callable

from mixsim.kernels import linking
from mixsim.kernels.cache import enable_cache
from mixsim.kernels.tracing import traced

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {None: types.none, float: types.float64, int: types.int64, bool: types.boolean}
_NOGIL_FILTER = ("ignore", re.compile("(?s).*despite nogil=True"), Warning, re.compile(".*mixsim"), 0)


_brisk: set[Callable[..., Any]] = set()


class _Compilations(event.Listener):
    """Sets how hard each kernel is optimised, and explains the wait of a first run."""

    told = False
    earlier: list[tuple[Any, Any, Any]] = []
    filtered: Any = []  # the list of warning filters that ours was put into

    def on_start(self, compilation: Any) -> None:
        function = compilation.data["dispatcher"].py_func
        if not self.earlier:
            # Our kernels leave compiled code only to start threads, and those release the GIL again.
            self.filtered = warnings.filters
            self.filtered.insert(0, _NOGIL_FILTER)
        self.earlier.append((numba.config.OPT, numba.config.LOOP_VECTORIZE, numba.config.DISABLE_JIT))
        numba.config.DISABLE_JIT = 0
        if function in _brisk:
            numba.config.OPT, numba.config.LOOP_VECTORIZE = type(numba.config.OPT)(1), 0
        if not self.told and str(function.__module__).startswith("mixsim."):
            self.told = True
            logging.getLogger("mixsim").info("compiling loops for this processor; later runs skip this")

    def on_end(self, compilation: Any) -> None:
        if self.earlier:
            numba.config.OPT, numba.config.LOOP_VECTORIZE, numba.config.DISABLE_JIT = self.earlier.pop()
        if not self.earlier:
            # Another thread's catch_warnings may have swapped the list for a copy meanwhile.
            in_force: Any = warnings.filters
            for filters in (self.filtered, in_force):
                if _NOGIL_FILTER in filters:
                    filters.remove(_NOGIL_FILTER)


event.register("numba:compile", _Compilations())


def _returned(annotation: Any) -> Any:
    """A kernel that others call returns scalars alone, as its annotation says."""
    parts = get_args(annotation)
    return types.Tuple([_SCALARS[part] for part in parts]) if parts else _SCALARS[annotation]


def _linked(function: Callable[..., Any], body: Callable[..., Any]) -> Callable[..., Any]:
    name = f"{function.__module__}.{function.__name__}"

    @cache
    def dispatcher(from_python: bool) -> Any:
        with global_compiler_lock:  # numba's global settings are changed for a moment
            # NUMBA_DISABLE_JIT is for the user's own loops: ours cannot run as Python.
            disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
            compiled = numba.njit(nogil=True, no_cpython_wrapper=not from_python, **_OPTIONS)(body)
            numba.config.DISABLE_JIT = disabled
            enable_cache(compiled, "outer" if from_python else "inner")
        return compiled

    def compile_for(signature: Any) -> Any:
        inner = dispatcher(False)
        with global_compiler_lock:
            inner.compile(signature)
        return inner.overloads[signature.args]

    @wraps(function)
    def entry(*arguments: Any) -> Any:
        try:
            return dispatcher(True)(*arguments)
        except linking.LookUpFailed as failure:
            raise linking.state.error or failure from None

    def typer(*arguments: Any) -> Any:
        return _returned(body.__annotations__["return"])(*map(types.unliteral, arguments))

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(entry)(lambda context: typer)
    lower_builtin(entry, types.VarArg(types.Any))(partial(linking.emit_call, name))
    linking.compilers[name] = compile_for
    return entry


@overload
def kernel(function: F) -> F: ...
@overload
def kernel(*, style: Literal["inlined", "vectorised"]) -> Callable[[F], F]: ...
@overload
def kernel(
    *, style: Literal["traced", "traced and inlined"]
) -> Callable[[Callable[..., Any]], Callable[..., Any]]: ...
def kernel(function: Any = None, *, style: str = "plain") -> Any:
    """Compile a function on its first use. It releases the GIL.

    An `inlined` one is small, and becomes part of each caller. A `traced` one is written in the explicit
    vectors of tracing.py. A `vectorised` one has a long simple loop that is worth the compiler's full effort.
    """
    if function is None:
        return partial(kernel, style=style)
    body = traced(function) if style.startswith("traced") else function
    if style.endswith("inlined"):
        return register_jitable(forceinline=True, **_OPTIONS)(body)
    if style == "plain":
        _brisk.add(function)
    return _linked(function, body)
