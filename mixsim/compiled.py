"""How loops are compiled: numba's settings, its disk cache, and an `exp` that vectorises."""

import math
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from mixsim.fingerprint import code_digest

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, which is what lets them vectorise. NaN and infinity keep their meaning.
_FAST_SUMS = {"reassoc", "contract", "nsz"}


@cache
def _cache_root() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    places = [Path(chosen)] if chosen else [Path(__file__).parent / "__pycache__", Path(user_cache)]
    for place in places:
        try:
            (place / "mixsim").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place / "mixsim").close()
        except OSError:
            continue
        return place / "mixsim"
    return None


def _compile(function: F, **options: Any) -> F:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    root = _cache_root()
    if root is None or numba.config.DISABLE_JIT:
        return cast(F, dispatcher)
    # numba watches only a function's own file, so it would keep code built from an outdated helper.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / code_digest(function.__module__)[:16])
    try:
        dispatcher.enable_caching()
    except (OSError, RuntimeError):
        pass  # Without a cache the function is compiled again in each process.
    finally:
        numba.config.CACHE_DIR = previous
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile a function that releases the GIL and keeps the order of its arithmetic."""
    return _compile(function, fastmath=False)


def vector_kernel(function: F) -> F:
    """Compile a function whose sums may be reordered into vector instructions."""
    return _compile(function, fastmath=_FAST_SUMS)


def merged(function: F) -> F:
    """Paste a function into its one caller. numba compiles all callees again at each level of calls."""
    return _compile(function, inline="always")


def inlined(function: F) -> F:
    """Compile a small scalar function into its callers, so that their loops still vectorise."""
    return _compile(function, fastmath={"contract"}, forceinline=True)


@intrinsic
def _two_to_the_low_bits(typing_context: Any, shifted: Any) -> Any:
    """Move the integer in a float's low bits into its exponent field."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer = context.get_value_type(numba.int64)
        bits = builder.shl(builder.bitcast(arguments[0], integer), integer(52))
        return builder.bitcast(bits, context.get_value_type(numba.float64))

    return numba.float64(numba.float64), generate


LOG2_E = 1 / math.log(2)
_LN2_HIGH = float(np.float32(math.log(2)))  # 24 bits, so its product with the exponent is exact
_LN2_LOW = -1.904654299957768e-09  # ln 2 - _LN2_HIGH
_ROUNDER = 2.0**52 + 1023  # adding it leaves the biased exponent in the low bits
_TAYLOR = tuple(1 / math.factorial(k) for k in range(12))
_UNDERFLOW = -600.0  # well clear of subnormal numbers, which are slow on many processors


@inlined
def exp_nonpositive(x: float) -> float:
    """exp(x) for x <= 0 to a relative 1e-14, and 0 below -600. The C library's exp does not vectorise."""
    shifted = x * LOG2_E + _ROUNDER
    exponent = shifted - _ROUNDER
    r = x - exponent * _LN2_HIGH - exponent * _LN2_LOW
    c = _TAYLOR
    r2 = r * r
    r4 = r2 * r2
    # Estrin's scheme has a shorter chain of dependent steps than Horner's.
    low = (c[0] + c[1] * r) + r2 * (c[2] + c[3] * r)
    middle = (c[4] + c[5] * r) + r2 * (c[6] + c[7] * r)
    high = (c[8] + c[9] * r) + r2 * (c[10] + c[11] * r)
    value = (low + r4 * (middle + r4 * high)) * _two_to_the_low_bits(shifted)
    return 0.0 if x < _UNDERFLOW else value


# The [5/5] Pade approximant of 2^r: (even + odd) / (even - odd), good to 1e-15 for |r| <= 1/2.
_PADE = tuple(c * math.log(2) ** k for k, c in enumerate((1, 1 / 2, 1 / 9, 1 / 72, 1 / 1008, 1 / 30240)))


@inlined
def logistic_base_two(t: float) -> float:
    """2^t / (1 + 2^t), with t held within ±800. One division serves the approximant and the ratio."""
    t = t if t > -800.0 else -800.0
    t = t if t < 800.0 else 800.0
    shifted = t + _ROUNDER
    r = t - (shifted - _ROUNDER)
    c, r2 = _PADE, r * r
    even, odd = c[0] + r2 * (c[2] + r2 * c[4]), c[1] + r2 * (c[3] + r2 * c[5])
    numerator = (even + r * odd) * _two_to_the_low_bits(shifted)
    return numerator / (numerator + (even - r * odd))
