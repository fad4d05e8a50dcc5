"""This module holds a pair of univariate normals, and probabilities under the standard normal."""

import math
from dataclasses import dataclass

from scipy import special


@dataclass(frozen=True)
class NormalPair:
    """A pair holds two univariate normals. Either may have the larger mean, or the larger sd."""

    mean1: float
    sd1: float
    mean2: float
    sd2: float

    def swapped(self) -> "NormalPair":
        """Return the pair with its two components exchanged."""
        return NormalPair(self.mean2, self.sd2, self.mean1, self.sd1)

    def centred(self) -> "NormalPair":
        """Return the same pair in units that make the first component N(0, 1)."""
        return NormalPair(0.0, 1.0, (self.mean2 - self.mean1) / self.sd1, self.sd2 / self.sd1)

    def uncentre(self, x: float) -> float:
        """Convert x from the units of `centred` back to this pair's units."""
        return self.mean1 + self.sd1 * x

    def log_density_ratio(self, x: float) -> float:
        """Return log(f1(x) / f2(x)), where f1 and f2 are the two densities."""
        z1 = (x - self.mean1) / self.sd1
        z2 = (x - self.mean2) / self.sd2
        return math.log(self.sd2 / self.sd1) + (z2 - z1) * (z2 + z1) / 2


def mass_between(lower: float, upper: float) -> float:
    """Return P(lower < Z < upper), taken from the nearer tail so that a tiny mass keeps its digits."""
    if lower > 0:
        lower, upper = -upper, -lower
    return float(special.ndtr(upper) - special.ndtr(lower))


def mass_outside(lower: float, upper: float) -> float:
    """Return P(Z < lower) + P(Z > upper), for a standard normal Z."""
    return float(special.ndtr(lower) + special.ndtr(-upper))
