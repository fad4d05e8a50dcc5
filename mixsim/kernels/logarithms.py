"""These functions compute logarithms on whole vectors, for use in traced kernels.

With x = m * 2^e and m near 1, log m = 2 (s + s^3 / 3 + s^5 / 5 + ...), where s = (m - 1) / (m + 1).
The work is in two steps, so that a kernel can make two passes, in which no step waits long for another.
"""

import math

from mixsim.jit.tracing import Value, exponent_as_low_bits, fma, low_bits_as_exponent
from mixsim.kernels.exponentials import EXPONENT_TO_LOW_BITS

# log2(m) / s as a polynomial in s^2. It is exact at the 6 Chebyshev nodes, and within 3e-14 between them.
_COEFFICIENTS = (
    2.88539008177785,
    0.961796694112929,
    0.5770779426828722,
    0.41220921042090536,
    0.3199076604056783,
    0.28286979954828306,
)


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
