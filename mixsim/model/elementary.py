"""exp and log of arrays, by the C library. NumPy's own differ in the last bit where there is AVX-512."""

from typing import Any

from scipy import special


def exp(x: Any) -> Any:
    return special.inv_boxcox(x, 0.0)


def log(x: Any) -> Any:
    return special.xlogy(1.0, x)
