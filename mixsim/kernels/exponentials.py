"""Exponentials that the compiler can turn into vector instructions, as it cannot the C library's."""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from mixsim.kernels.compiled import kernel

_DOUBLE = ir.DoubleType()
_OF_THREE = numba.float64(numba.float64, numba.float64, numba.float64)


def _call(builder: Any, name: str, arguments: Any, **flags: Any) -> Any:
    signature = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(arguments))
    return builder.call(builder.module.declare_intrinsic(name, [_DOUBLE], signature), arguments, **flags)


@intrinsic
def _multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c in one instruction. Left alone, the compiler spends more of them to share a product."""
    return _OF_THREE, lambda context, builder, signature, arguments: _call(builder, "llvm.fmuladd", arguments)


@intrinsic
def _clamp(typing_context: Any, x: Any, low: Any, high: Any) -> Any:
    """In two instructions, where comparisons take five. `x` must not be NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        raised = _call(builder, "llvm.maxnum", arguments[:2], fastmath=["nnan"])
        return _call(builder, "llvm.minnum", [raised, arguments[2]], fastmath=["nnan"])

    return _OF_THREE, generate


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


@kernel(style="inlined")
def exp_nonpositive(x: float) -> float:
    """exp(x) for x <= 0 to a relative 1e-14, and 0 below -600."""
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


# 2^r as (even + odd) / (even - odd) of degree 4, exact at the 9 Chebyshev nodes of |r| <= 1/2 and within
# 1.2e-14 between them. The coefficient of r^3 is scaled to 1.
_EVEN = (252.3148362088473, 12.98750870397237, 0.03463136352675312)
_ODD = 87.44565866577831
LARGEST_ODDS = 800.0


@kernel(style="inlined")
def moderate_shares(t: float) -> tuple[float, float]:
    """(2^t, 1) / (2^t + 1) for |t| <= LARGEST_ODDS. One division serves the approximant and the ratio."""
    exponent = np.rint(t)
    r, power = t - exponent, _two_to_the_low_bits(exponent + _ROUNDER)
    even, odd = _EVEN[0] + r * r * (_EVEN[1] + r * r * _EVEN[2]), _ODD + r * r
    above, below = _multiply_add(r, odd, even), _multiply_add(-r, odd, even)
    total = _multiply_add(above, power, below)
    return above * power / total, below / total


@kernel(style="inlined")
def shares_base_two(t: float) -> tuple[float, float]:
    """The same for any t."""
    return moderate_shares(_clamp(t, -LARGEST_ODDS, LARGEST_ODDS))
