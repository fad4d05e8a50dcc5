"""Cut continuous variables into ordered categories (Haslbeck, Vermunt & Waldorp 2023)."""

import numpy as np

from mixsim.core.arrays import Floats


def categorise(data: Floats, count: int, reference: Floats) -> Floats:
    """Code data (R, p, n) as 1..count, by equal bins between the reference's 1% and 99% quantiles.

    Bins are closed on the right, and the end bins take the tails.
    """
    low, high = np.quantile(reference, [0.01, 0.99], axis=2, keepdims=True)
    codes = np.ones_like(data)
    for edge in range(1, count):
        codes += data > low + (high - low) * (edge / count)
    return codes
