"""Take exp and log of arrays by the C library, which SciPy calls.

NumPy's own exp and log differ in the last bit on processors with AVX-512.
"""

from typing import Any

from scipy import special


def exp(x: Any) -> Any:
    """Return e^x, which is the inverse Box-Cox transform with a power of 0."""
    return special.inv_boxcox(x, 0.0)


def log(x: Any) -> Any:
    """Return the natural log of x, as 1 * log(x)."""
    return special.xlogy(1.0, x)
