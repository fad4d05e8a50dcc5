"""Draw mixtures at random with a given overlap, by the recipe of Maitra & Melnykov (2010).

Means are uniform in the unit hypercube. Covariances are Wishart with p + 1 degrees of freedom and a bounded
eccentricity, and are then all multiplied by the one number that gives the overlap. That follows the
article. R's MixSim package centres its draws, and so has p degrees of freedom.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.core.errors import RunError
from mixsim.core.streams import uniforms
from mixsim.core.values import Misplaced
from mixsim.model.fleishman import Cubic
from mixsim.model.mixture import Mixture
from mixsim.model.overlap import OverlapCurve
from mixsim.scenarios.mixture_keys import LEAST_OVERLAP
from mixsim.scenarios.shapes import with_cubics, with_separation

ECCENTRICITY = 0.9  # the most that sqrt(1 - smallest eigenvalue / largest) may be, as in R's MixSim
# An order is accepted if it is met by this many of these candidates, which are the same for every seed.
_PROBES = 50
_FEWEST_SUCCESSES = 10
_MOST_CANDIDATES = 2000  # for one replicate, which an accepted order all but never needs


def _bounded(covariances: Floats) -> Floats:
    """Move each matrix's eigenvalues towards its largest, as far as the bound on eccentricity requires."""
    values, axes = np.linalg.eigh(covariances)
    largest = values[:, -1:]
    squared_eccentricity = 1 - values[:, :1] / largest
    shrinkage = ECCENTRICITY**2 / np.maximum(squared_eccentricity, ECCENTRICITY**2)
    values = largest - shrinkage * (largest - values)
    bounded = (axes * values[:, None, :]) @ axes.mT
    return np.asarray((bounded + bounded.mT) / 2)


@dataclass(frozen=True, eq=False)
class RandomMixtures:
    """A distribution of mixtures. They have an `overlap` or a `separation`, unless K is 1."""

    template: Mixture  # gives K, p, the weights and the tails
    cubics: tuple[Cubic, ...] = ()
    overlap: float | None = None
    separation: float | None = None

    def _candidate(self, key: str, replicate: int, attempt: int) -> Mixture:
        """Draw the means and the unscaled covariances of one attempt at a replicate's mixture."""
        clusters, p = self.template.means.shape
        numbers = uniforms([key, "mixture", attempt], replicate, replicate + 1, clusters * p * (p + 2))
        numbers = numbers.reshape(clusters, p, p + 2)
        normals = special.ndtri(numbers[:, :, 1:])
        covariances = _bounded(normals @ normals.mT / (p + 1))
        return replace(self.template, means=numbers[:, :, 0].copy(), covariances=covariances)

    def _can_have_shape(self, candidate: Mixture) -> bool:
        try:
            with_cubics(candidate, self.cubics)
        except ValueError:
            return False
        return True

    def draw(self, key: str, replicate: int) -> Mixture:
        """Return a replicate's mixture: the first candidate that can have the overlap and the shape."""
        for attempt in range(_MOST_CANDIDATES):
            mixture = self._candidate(key, replicate, attempt)
            if not self._can_have_shape(mixture):
                continue
            if self.separation is not None:
                mixture = with_separation(mixture, self.separation, "separation")
            if self.overlap is not None:
                stretch = OverlapCurve(mixture).stretch_for(self.overlap)
                if stretch is None:
                    continue
                mixture = replace(mixture, covariances=mixture.covariances / stretch**2)
            return replace(mixture, cubics=self.cubics)
        raise RunError(f"no random mixture has this overlap in replicate {replicate + 1}. Ask for less.")

    def check(self) -> None:
        """Raise Misplaced, with the range that can be reached, if too few candidates can meet the order."""
        limits = []  # the overlap of each usable candidate when its means coincide
        for probe in range(_PROBES):
            candidate = self._candidate("probe", probe, 0)
            if not self._can_have_shape(candidate):
                continue
            if self.overlap is None:
                limits.append(math.inf)
            else:
                limits.append(OverlapCurve(candidate).at(0.0))
            if sum(limit > (self.overlap or 0) for limit in limits) == _FEWEST_SUCCESSES:
                return
        if len(limits) < _FEWEST_SUCCESSES:
            raise Misplaced(
                ("layout",),
                "random clusters have correlations that variables with this skew and kurtosis cannot have. "
                "Use a shape nearer the normal, or a fixed layout.",
            )
        reachable = _rounded_down(sorted(limits)[-_FEWEST_SUCCESSES])
        clusters, p = self.template.means.shape
        raise Misplaced(
            ("overlap",),
            f"{clusters} random clusters in {p} dimension(s) rarely or never overlap by {self.overlap:g}, "
            f"even if their means coincide. Use an overlap from {LEAST_OVERLAP:f} to {reachable:g}.",
        )


def _rounded_down(value: float) -> float:
    """Round a positive number down to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(max(value, LEAST_OVERLAP))) - 1)
    return math.floor(value / unit) * unit
