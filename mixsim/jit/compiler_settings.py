"""numba's global settings, changed while it compiles one function and then put back."""

import logging
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
from numba.core import event

# Our kernels leave compiled code only to start threads, and those release the GIL again.
_NOGIL_FILTER = ("ignore", re.compile("(?s).*despite nogil=True"), Warning, re.compile(".*mixsim"), 0)
_lightly_optimised: set[Callable[..., Any]] = set()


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
