"""Powers of two on lanes, for traced kernels. The C library's exponential takes one number at a time."""

import math

from mixsim.kernels.tracing import Value, call, fma, larger, low_bits_as_exponent, smaller

LOG2_E = 1 / math.log(2)
LARGEST_ODDS = 800.0  # 2 to minus this is well clear of subnormal numbers, which are slow
_ROUNDER = 2.0**52 + 1023  # adding it leaves the biased exponent in the low bits
# 2^r as (even + odd) / (even - odd) of degree 4, exact at the 9 Chebyshev nodes of |r| <= 1/2 and within
# 1.2e-14 between them. The coefficient of r^3 is scaled to 1.
_EVEN = (252.3148362088473, 12.98750870397237, 0.03463136352675312)
_ODD = 87.44565866577831


def _parts(t: Value) -> tuple[Value, Value, Value]:
    """2^t is the first times the second over the third, for |t| <= LARGEST_ODDS."""
    exponent = call("rint", t)
    r = t - exponent
    square = r * r
    even, odd = fma(fma(square, _EVEN[2], _EVEN[1]), square, _EVEN[0]), square + _ODD
    return low_bits_as_exponent(exponent + _ROUNDER), fma(r, odd, even), fma(-r, odd, even)


def two_to_the(t: Value) -> Value:
    """For t <= 0."""
    power, above, below = _parts(larger(t, -LARGEST_ODDS))
    return power * above / below


def moderate(t: Value) -> Value:
    return smaller(larger(t, -LARGEST_ODDS), LARGEST_ODDS)


def as_fraction(t: Value) -> tuple[Value, Value]:
    """2^t for a moderate t, as a numerator and a denominator, so that one division can serve a share too."""
    power, above, below = _parts(t)
    return power * above, below


def second_share(t: Value) -> Value:
    """1 / (2^t + 1) for a moderate t."""
    power, above, below = _parts(t)
    return below / fma(above, power, below)
