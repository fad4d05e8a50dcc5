"""The options of normal components, in the form that compiled code reads."""

from functools import cache
from typing import NamedTuple

from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import VARIANCE_FLOOR

NEGLIGIBLE_SIZE = 1e-10  # a component with less expected membership has no mean left to estimate
IDENTITY, EQUAL, VARYING = range(3)
_CODES = {"I": IDENTITY, "E": EQUAL, "V": VARYING}


class NormalSettings(NamedTuple):
    """The covariance family, and how the M-step estimates the covariances."""

    volume: int  # IDENTITY, EQUAL or VARYING, as the three letters of the family's name say
    shape: int
    orientation: int
    floor: float = VARIANCE_FLOOR
    regularisation: float = 0.0  # added to every variance, in the units of the data
    divisor_offset: float = 0.0  # 1 divides each sum of squares by size - 1
    assigned_only: bool = False  # a point adds to the moments of its most probable component alone
    cores: int = 1


@cache
def family_settings(family: str) -> NormalSettings:
    """Return the default settings of a family, such as "VEV"."""
    volume, shape, orientation = (_CODES[letter] for letter in family)
    return NormalSettings(volume, shape, orientation)


@kernel(style="inlined")
def divisor(size: float, offset: float) -> float:
    """Return size - offset, or half the size if the component is too small for that."""
    if size > 2 * offset:
        return size - offset
    return size / 2
