"""The one decorator that compiles loops. docs/development.md explains it with a worked example.

No style lets the compiler reorder a sum or fuse a product, so results are the same on any x86-64.
"""

import inspect
import logging
import re
import warnings
from collections.abc import Callable
from functools import cache, partial, wraps
from typing import Any, Literal, NamedTuple, TypeVar, get_args, overload

import numba
from numba import types
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import lower_builtin, register_jitable, type_callable

from mixsim.jit import linking
from mixsim.jit.cache import enable_cache
from mixsim.jit.tracing import traced

# Our kernels leave compiled code only to start threads, and those release the GIL again.
_NOGIL_FILTER = ("ignore", re.compile("(?s).*despite nogil=True"), Warning, re.compile(".*mixsim"), 0)
_lightly_optimised: set[Callable[..., Any]] = set()
F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SCALAR_TYPES = {None: types.none, float: types.float64, int: types.int64, bool: types.boolean}


def optimise_lightly(function: Callable[..., Any]) -> None:
    """Have this function compiled quickly, at the lowest level of optimisation and without vectors."""
    _lightly_optimised.add(function)


class _NumbaSettings(NamedTuple):
    optimisation: Any
    vectorises_loops: int
    is_disabled: int


class _CompileListener(event.Listener):
    """Sets how hard each kernel is optimised, and explains the wait of a first run."""

    def __init__(self) -> None:
        self.has_explained_wait = False
        self.saved: list[_NumbaSettings] = []  # a stack, since compiling one function can compile another
        self.warning_filters: Any = []  # the list that our filter was put into

    def on_start(self, compilation: Any) -> None:
        """Save numba's settings, and put in those of the function that is about to be compiled."""
        function = compilation.data["dispatcher"].py_func
        config = numba.config
        if not self.saved:
            self.warning_filters = warnings.filters
            self.warning_filters.insert(0, _NOGIL_FILTER)
        self.saved.append(_NumbaSettings(config.OPT, config.LOOP_VECTORIZE, config.DISABLE_JIT))
        config.DISABLE_JIT = 0
        if function in _lightly_optimised:
            config.OPT = type(config.OPT)(1)
            config.LOOP_VECTORIZE = 0
        if not self.has_explained_wait and str(function.__module__).startswith("mixsim."):
            self.has_explained_wait = True
            logging.getLogger("mixsim").info("mixsim is compiling its loops. Later runs skip this step.")

    def on_end(self, compilation: Any) -> None:
        """Put back the settings that `on_start` saved."""
        if self.saved:
            numba.config.OPT, numba.config.LOOP_VECTORIZE, numba.config.DISABLE_JIT = self.saved.pop()
        if not self.saved:
            # Another thread's catch_warnings may have swapped the list for a copy meanwhile.
            in_force: Any = warnings.filters
            for filters in (self.warning_filters, in_force):
                if _NOGIL_FILTER in filters:
                    filters.remove(_NOGIL_FILTER)


event.register("numba:compile", _CompileListener())


def kernel_name(function: Callable[..., Any]) -> str:
    """Return the name under which compiled code looks a kernel up."""
    return f"{function.__module__}.{function.__qualname__}"


def _numba_type(annotation: Any) -> Any:
    """Translate a kernel's return annotation: None, a scalar, or a plain or named tuple of scalars."""
    if annotation in _SCALAR_TYPES:
        return _SCALAR_TYPES[annotation]
    if hasattr(annotation, "_fields"):
        fields = [_SCALAR_TYPES[field] for field in annotation.__annotations__.values()]
        return types.BaseTuple.from_types(fields, annotation)
    return types.Tuple([_SCALAR_TYPES[part] for part in get_args(annotation)])


def make_callable_from_kernels(
    entry: Callable[..., Any], name: str, body: Callable[..., Any], compile_for: Callable[[Any], Any]
) -> None:
    """Teach numba that a call to `entry` goes to the code that `compile_for(signature)` returns.

    The caller is compiled without that code, so the type of the result comes from the annotation of `body`.
    """

    def signature_of(*arguments: Any) -> Any:
        result = _numba_type(body.__annotations__["return"])
        return result(*map(types.unliteral, arguments))

    signature_of.__signature__ = inspect.signature(entry)  # type: ignore[attr-defined]
    type_callable(entry)(lambda context: signature_of)
    lower_builtin(entry, types.VarArg(types.Any))(partial(linking.emit_call, name))
    linking.compilers[name] = compile_for


def _linked(function: Callable[..., Any], body: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function that Python and other kernels call. `body` is what numba compiles for it."""

    @cache
    def dispatcher(from_python: bool) -> Any:
        """Calls from other kernels get a version of their own, which spares compiling Python's wrapper."""
        with global_compiler_lock:  # numba's global settings are changed for a moment
            # NUMBA_DISABLE_JIT is for the user's own loops: ours cannot run as Python.
            was_disabled = numba.config.DISABLE_JIT
            numba.config.DISABLE_JIT = 0
            compiled = numba.njit(nogil=True, no_cpython_wrapper=not from_python, **_OPTIONS)(body)
            numba.config.DISABLE_JIT = was_disabled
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

    make_callable_from_kernels(entry, kernel_name(function), body, compile_for)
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
    body = function
    if style.startswith("traced"):
        body = traced(function)
    if style.endswith("inlined"):
        return register_jitable(forceinline=True, **_OPTIONS)(body)
    if style == "plain":
        optimise_lightly(function)
    return _linked(function, body)
