"""Compute the overlap of normal components exactly (Maitra & Melnykov 2010).

The overlap of components i and j is P(i is taken for j) + P(j is taken for i), under the Bayes rule for that
pair alone. Each probability is that of a quadratic form in normal variables being negative, and comes from
inverting the form's characteristic function (Gil-Pelaez 1951; Imhof 1961).
"""

import math
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.model.bayes_rule import bayes_rule
from mixsim.model.mixture import Mixture
from mixsim.model.pair import NormalPair

# The inversion integral runs over the logarithm of the frequency, by the trapezoidal rule. These
# frequencies are for a quadratic form whose values are within about 1 of zero.
_STEP = 0.06
_FREQUENCIES = np.exp(np.arange(-6, 18, _STEP))
_NODE_WEIGHTS = np.full(len(_FREQUENCIES), _STEP)
_NODE_WEIGHTS[0] /= -math.expm1(-_STEP)  # below the first node the integrand is a geometric series
# Where the phase turns quickly, the integral cancels but a sum over nodes would not. The integrand is
# therefore faded out smoothly, at about this many radians for each unit of log frequency.
_FADE_AT = 36.0
_FADE_WIDTH = 8.0
_FADED = _FADE_AT + 4.5 * _FADE_WIDTH
_LOG_NEGLIGIBLE = -25.0
_LEAST_RATIO = 1e-6  # stands in for an overlap of 0, which has no logarithm
_NORMAL_REACH = 7.0  # p standard normals are all but never longer than this plus the root of p


class _QuadraticForms(NamedTuple):
    """Each ordered pair of components has a form that is negative where the first is taken for the second.

    The log of its characteristic function is `central` + the squared distance between the means * `shift`.
    Both hold the log modulus, the phase, and the phase's rate of turning: (3, pairs, frequencies).
    """

    central: Floats
    shift: Floats
    squared_distances: Floats  # (pairs,), in the standard deviations of the second component
    squared_reaches: Floats  # (pairs,); beyond this squared distance the form is all but never negative


def _quadratic_forms(mixture: Mixture) -> _QuadraticForms:
    """Write each form as the sum over axes of (sd z + offset)² - z², less a threshold, for normal z."""
    firsts, seconds = np.nonzero(~np.eye(mixture.clusters, dtype=bool))
    whitenings = np.linalg.inv(mixture.factors)
    sds = np.empty((len(firsts), mixture.dimension))
    offsets = np.empty(sds.shape)
    for pair, (i, j) in enumerate(zip(firsts, seconds, strict=True)):
        axes, sds[pair], _ = np.linalg.svd(whitenings[j] @ mixture.factors[i])
        offsets[pair] = axes.T @ (whitenings[j] @ (mixture.means[i] - mixture.means[j]))
    squared_distances = np.square(offsets).sum(axis=1)
    shares = np.square(offsets) / np.maximum(squared_distances, np.finfo(float).tiny)[:, None]
    thresholds = 2 * (np.log(mixture.weights[seconds] / mixture.weights[firsts]) + np.log(sds).sum(axis=1))
    longest = math.sqrt(mixture.dimension) + _NORMAL_REACH
    squared_reaches = np.square(sds.max(axis=1) * longest + np.sqrt(longest**2 + np.abs(thresholds)))

    u = _FREQUENCIES / squared_reaches[:, None]
    central = np.zeros((3, *u.shape))
    central[1] = -thresholds[:, None] * u
    shift = np.zeros(central.shape)
    for variance, share in zip(np.square(sds).T[:, :, None], shares.T[:, :, None], strict=True):
        tangent = 2 * (variance - 1) * u
        secant_squared = 1 + tangent**2
        central[0] -= np.log(secant_squared) / 4
        central[1] += np.arctan(tangent) / 2
        common = share * u / secant_squared
        shift[0] -= common * (2 * variance) * u
        shift[1] += common * (1 - 2 * u * tangent)
    for part in (central, shift):
        part[2] = np.gradient(part[1], _STEP, axis=1)
    return _QuadraticForms(central, shift, squared_distances, squared_reaches)


def _total_probability(forms: _QuadraticForms, stretch: float) -> float:
    """Return the sum over the forms of the probability of being negative, with the means stretched."""
    squared_distances = stretch**2 * forms.squared_distances
    is_near = squared_distances < forms.squared_reaches
    log_modulus, phase, turning = forms.central + squared_distances[:, None] * forms.shift
    turning = np.abs(turning)
    matters = is_near[:, None] & (log_modulus > _LOG_NEGLIGIBLE) & (turning < _FADED)
    fade = special.erfc((turning[matters] - _FADE_AT) / _FADE_WIDTH) / 2
    integrand = np.zeros(phase.shape)
    integrand[matters] = np.exp(log_modulus[matters]) * np.sin(phase[matters]) * fade
    return float(is_near.sum() / 2 - integrand.sum(axis=0) @ _NODE_WEIGHTS / math.pi)


class OverlapCurve:
    """A mixture's mean pairwise overlap, as its means are stretched apart by any factor."""

    def __init__(self, mixture: Mixture) -> None:
        self._mixture = mixture
        self._pairs = list(combinations(range(mixture.clusters), 2))
        has_common_covariance = (mixture.covariances == mixture.covariances[0]).all()
        self._forms = None
        if mixture.dimension > 1 and not has_common_covariance:
            self._forms = _quadratic_forms(mixture)

    def _along_one_axis(self, i: int, j: int, stretch: float) -> float:
        """Return the overlap of two components that differ along just one axis."""
        mixture = self._mixture
        offset = np.linalg.solve(mixture.factors[i], mixture.means[j] - mixture.means[i])
        sd_ratio = mixture.factors[j, 0, 0] / mixture.factors[i, 0, 0]
        pair = NormalPair(0, 1, stretch * float(np.linalg.norm(offset)), sd_ratio)
        rule = bayes_rule(pair, mixture.weights[i] / (mixture.weights[i] + mixture.weights[j]))
        return rule.error1 + rule.error2

    def at(self, stretch: float) -> float:
        """Return the mean overlap of the pairs, with the distances between the means multiplied by this."""
        if self._forms is None:
            return sum(self._along_one_axis(i, j, stretch) for i, j in self._pairs) / len(self._pairs)
        return _total_probability(self._forms, stretch) / len(self._pairs)

    def stretch_for(self, overlap: float) -> float | None:
        """Return the stretch that gives this overlap, or None if even coinciding means overlap less."""
        from scipy import optimize  # slow to import

        @cache
        def excess(squared_stretch: float) -> float:
            # On these scales the curve is nearly straight, so the root takes few steps.
            return math.log(max(self.at(math.sqrt(squared_stretch)) / overlap, _LEAST_RATIO))

        if excess(0.0) <= 0:
            return None
        near = 0.0
        far = 16.0
        while excess(far) > 0:
            near = far
            far *= 4
        return math.sqrt(optimize.brentq(excess, near, far, rtol=1e-7))
