"""Kernels that are chosen by the class of their first argument, as Python chooses methods."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from mixsim.jit import linking
from mixsim.jit.compiled import kernel, kernel_name, make_callable_from_kernels

F = TypeVar("F", bound=Callable[..., Any])


def dispatched(default: F) -> F:
    """Make `function(model, ...)` call the kernel of the same name in the class of `model`, a named tuple.

    For example, `e_step(model, ...)` acts as `model.e_step(...)`, which compiled code cannot write.
    The decorated function is the default, for a class that has no such kernel. Compiled code makes the
    choice once, on its first call, so it costs no more than a call to any other kernel.
    """
    fallback = kernel(default)

    def kernel_of(owner: type) -> Callable[..., Any]:
        return getattr(owner, default.__name__, fallback)

    @wraps(default)
    def entry(model: Any, *arguments: Any) -> Any:
        return kernel_of(type(model))(model, *arguments)

    def compile_for(signature: Any) -> Any:
        chosen = kernel_of(signature.args[0].instance_class)
        return linking.compilers[kernel_name(chosen)](signature)

    make_callable_from_kernels(entry, f"{kernel_name(default)} by class", default, compile_for)
    return cast(F, entry)
