"""This function computes logarithms on whole vectors, for use in traced kernels."""

import math

from mixsim.kernels.exponentials import EXPONENT_TO_LOW_BITS, LOG2_E
from mixsim.kernels.tracing import Value, exponent_as_low_bits, fma, low_bits_as_exponent

_TERMS = 9  # of the series below, which is then good to about 1e-15


def log2_and_inverse(x: Value) -> tuple[Value, Value]:
    """Return log2(x) and 1 / x, for 1 <= x <= 1e150. The two share one division.

    With x = m * 2^e and m near 1, log m = 2 (s + s^3 / 3 + s^5 / 5 + ...), where s = (m - 1) / (m + 1).
    """
    exponent = exponent_as_low_bits(x * math.sqrt(2)) - EXPONENT_TO_LOW_BITS
    m = x * low_bits_as_exponent(EXPONENT_TO_LOW_BITS - exponent)
    inverse_of_both = 1 / ((m + 1) * x)
    s = (m - 1) * x * inverse_of_both
    square = s * s
    coefficients = [2 * LOG2_E / (2 * term + 1) for term in range(_TERMS)]
    series = fma(square, coefficients[-1], coefficients[-2])
    for coefficient in reversed(coefficients[:-2]):
        series = fma(square, series, coefficient)
    return fma(s, series, exponent), (m + 1) * inverse_of_both
