"""Two univariate normals, in either order of mean and of variance."""

import math
from dataclasses import dataclass

from scipy import special


@dataclass(frozen=True)
class NormalPair:
    mean1: float
    sd1: float
    mean2: float
    sd2: float

    def swapped(self) -> "NormalPair":
        return NormalPair(self.mean2, self.sd2, self.mean1, self.sd1)

    def centred(self) -> "NormalPair":
        """The same pair in units that make the first component N(0, 1)."""
        return NormalPair(0.0, 1.0, (self.mean2 - self.mean1) / self.sd1, self.sd2 / self.sd1)

    def uncentre(self, x: float) -> float:
        return self.mean1 + self.sd1 * x

    def log_density_ratio(self, x: float) -> float:
        """log(f1(x) / f2(x))."""
        z1, z2 = (x - self.mean1) / self.sd1, (x - self.mean2) / self.sd2
        return math.log(self.sd2 / self.sd1) + (z2 - z1) * (z2 + z1) / 2


def mass_between(lower: float, upper: float) -> float:
    """P(lower < Z < upper), taken from the nearer tail so that a tiny mass keeps its digits."""
    if lower > 0:
        lower, upper = -upper, -lower
    return float(special.ndtr(upper) - special.ndtr(lower))


def mass_outside(lower: float, upper: float) -> float:
    return float(special.ndtr(lower) + special.ndtr(-upper))
