"""Exponentials and logarithms of vectors, for traced kernels. The C library takes one number at a time.

With x = m * 2^e and m near 1, log m = 2 (s + s^3 / 3 + s^5 / 5 + ...), where s = (m - 1) / (m + 1).
A logarithm takes two steps, so that a kernel can make two passes, in which no step waits long for another.
"""

import math

from mixsim.jit.tracing import Value, call, exponent_as_low_bits, fma, larger, low_bits_as_exponent, smaller

LOG2_E = 1 / math.log(2)
# Log odds to base 2 are clipped at this limit. 2^-800 is well clear of subnormal numbers, which are slow.
LARGEST_LOG_ODDS = 800.0
EXPONENT_TO_LOW_BITS = 2.0**52 + 1023  # adding this leaves the biased exponent in a double's low bits

# 2^r is approximated by (even + odd) / (even - odd), where even = C0 + C2 r^2 + C4 r^4 and odd = C1 r + r^3.
# That is exact at the 9 Chebyshev nodes of |r| <= 1/2, and within 1.2e-14 between them.
_C0 = 252.3148362088473
_C1 = 87.44565866577831
_C2 = 12.98750870397237
_C4 = 0.03463136352675312
# log2(m) / s as a polynomial in s^2. It is exact at the 6 Chebyshev nodes, and within 3e-14 between them.
_COEFFICIENTS = (
    2.88539008177785,
    0.961796694112929,
    0.5770779426828722,
    0.41220921042090536,
    0.3199076604056783,
    0.28286979954828306,
)


def _power_and_fraction(t: Value) -> tuple[Value, Value, Value]:
    """Split 2^t into power * numerator / denominator, for |t| <= LARGEST_LOG_ODDS."""
    exponent = call("rint", t)
    r = t - exponent
    square = r * r
    even = fma(fma(square, _C4, _C2), square, _C0)
    odd_over_r = square + _C1
    power = low_bits_as_exponent(exponent + EXPONENT_TO_LOW_BITS)
    numerator = fma(r, odd_over_r, even)
    denominator = fma(-r, odd_over_r, even)
    return power, numerator, denominator


def two_to_the(t: Value) -> Value:
    """Return 2^t for t <= 0. Anything below -LARGEST_LOG_ODDS counts as -LARGEST_LOG_ODDS."""
    power, numerator, denominator = _power_and_fraction(larger(t, -LARGEST_LOG_ODDS))
    return power * numerator / denominator


def clip_log_odds(t: Value) -> Value:
    """Clip t to within LARGEST_LOG_ODDS of 0, as `as_fraction` and `second_share` require."""
    return smaller(larger(t, -LARGEST_LOG_ODDS), LARGEST_LOG_ODDS)


def as_fraction(t: Value) -> tuple[Value, Value]:
    """Return 2^t as a numerator and a denominator, so that a responsibility takes only one division."""
    power, numerator, denominator = _power_and_fraction(t)
    return power * numerator, denominator


def second_share(t: Value) -> Value:
    """Return 1 / (2^t + 1), the second of two responsibilities when the first has log odds t to base 2."""
    power, numerator, denominator = _power_and_fraction(t)
    return denominator / fma(numerator, power, denominator)


def split_for_log(x: Value) -> tuple[Value, Value, Value]:
    """Return e, s and also 1 / x, which shares the division, for 1 <= x <= 1e150."""
    in_low_bits = exponent_as_low_bits(x * math.sqrt(2))
    exponent = in_low_bits - EXPONENT_TO_LOW_BITS
    power = low_bits_as_exponent(in_low_bits)
    total = x + power
    inverse_of_both = 1 / (total * x)
    return exponent, (x - power) * x * inverse_of_both, total * inverse_of_both


def log2_from(exponent: Value, s: Value) -> Value:
    """Return log2(x), given what `split_for_log` made of x."""
    square = s * s
    series = fma(square, _COEFFICIENTS[-1], _COEFFICIENTS[-2])
    for coefficient in reversed(_COEFFICIENTS[:-2]):
        series = fma(square, series, coefficient)
    return fma(s, series, exponent)
