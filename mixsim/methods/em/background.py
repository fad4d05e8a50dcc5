"""Score a t mixture with a uniform background added, as in the noise model of Banfield & Raftery (1993).

Points that are scattered evenly are not the tails of any cluster, so a plain t mixture gains by giving them
components of their own. With a uniform density over the data's box to hold them, it gains nothing by that.
These scores only guide the search. The fit that is reported is always a plain t mixture.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.kernels.exponentials import LOG2_E
from mixsim.kernels.points import Points, aligned
from mixsim.methods.em.components import ComponentModel, log_densities, prepare
from mixsim.methods.em.incomplete.gaps import gaps_of, with_gaps
from mixsim.methods.em.maxima import Maximum, maxima_from
from mixsim.methods.em.settings import EmSettings
from mixsim.methods.em.tails import LOWEST_DF

_LARGEST_SHARE = 0.5  # a uniform density that holds most of the rows is no background
_FIRST_SHARE = 0.1
_WEIGHT_STEPS = 8
_MOST_REFITS = 6
_LEAST_GAIN = 0.5  # in log-likelihood, for another refit to be worth making


class BackgroundFit(NamedTuple):
    """K t components together with a uniform density."""

    components: Maximum
    share: float  # the weight of the uniform density
    smallest_size: float  # the expected number of rows in the smallest component
    log_likelihood: float  # of all the rows, in the data's own units
    classification_entropy: float
    in_clusters: Bools  # (n,), the rows that more probably belong to a component than to the background


def background_parameters(p: int) -> int:
    """Count the uniform density's parameters: its weight, and the two ends of each side of its box."""
    return 1 + 2 * p


def with_heaviest_tails(theta: Floats) -> Floats:
    """Return a packed t mixture as a start whose components the background cannot pull astray."""
    start = theta.copy()
    start[:, 0, -1] = 1 / LOWEST_DF  # see tails.py
    return start


def _log_weighted_densities(components: Maximum, points: Points) -> Floats:
    """Return log(weight * density) of each point under each component, as (K, n)."""
    scores = aligned(len(components.theta), points.n)
    prepare(components.model, components.theta)
    log_densities(components.model, points, 0, points.n, scores)
    return scores[:, : points.n] / LOG2_E


class Background:
    """Adds a uniform density to mixtures that were fitted to one (p, n) data set, which may have NaN."""

    def __init__(self, data: Floats, settings: EmSettings) -> None:
        self._settings = settings
        self._missing = np.isnan(data)
        self._widths = np.nanmax(data, axis=1) - np.nanmin(data, axis=1)
        self.has_volume = bool((self._widths > 0).all())

    def _only(self, points: Points, rows: Bools) -> Points:
        """Return some of the points, in the same units."""
        count = int(rows.sum())
        z = aligned(len(points.z), count)
        z[:, :count] = points.z[:, : points.n][:, rows]
        some = Points(z, count, points.centre, points.scale)
        if isinstance(points, Points):
            return some
        return cast(Points, with_gaps(some, gaps_of(self._missing[:, rows])))

    def added_to(self, components: Maximum, points: Points) -> BackgroundFit:
        """Add the uniform density to fixed components, and estimate all the weights by EM."""
        observed = ~self._missing
        weights = np.maximum(components.parameters.weights, 1e-300)
        of_components = _log_weighted_densities(components, points)
        of_background = -np.log(self._widths / points.scale) @ observed
        logs = np.vstack([of_components - np.log(weights)[:, None], of_background])
        largest = logs.max(axis=0)
        densities = np.exp(logs - largest)

        weights = np.append(weights * (1 - _FIRST_SHARE), _FIRST_SHARE)
        for _ in range(_WEIGHT_STEPS):
            weights = weights * (densities @ (1 / (weights @ densities))) / points.n
        totals = weights @ densities
        probabilities = weights[:, None] * densities / totals
        log_jacobian = np.log(points.scale) @ observed.sum(axis=1)
        return BackgroundFit(
            components,
            share=float(weights[-1]),
            smallest_size=float(weights[:-1].min() * points.n),
            log_likelihood=float((np.log(totals) + largest).sum() - log_jacobian),
            classification_entropy=-float(np.log(probabilities.max(axis=0)).sum()),
            in_clusters=probabilities[-1] < 0.5,
        )

    def _best_on(
        self, model: ComponentModel, points: Points, rows: Bools, starts: list[Floats]
    ) -> Maximum | None:
        """Fit the components to some rows alone, and return the likeliest sound fit."""
        maxima = maxima_from(model, self._only(points, rows), starts, self._settings)
        sound = [maximum for maximum in maxima if maximum.is_sound]
        return max(sound, key=lambda maximum: maximum.run.log_likelihood, default=None)

    def refitted(self, start: BackgroundFit, points: Points) -> BackgroundFit | None:
        """Take turns at finding the background rows, and at refitting the components to the other rows.

        The result is None if the background would hold most of the rows.
        """
        best = start
        for _ in range(_MOST_REFITS):
            rows = best.in_clusters
            if not rows.any() or (rows.all() and best.components.points.n == points.n):
                break
            refitted = self._best_on(start.components.model, points, rows, [best.components.theta])
            if refitted is None:
                break
            fit = self.added_to(refitted, points)
            gain = fit.log_likelihood - best.log_likelihood
            if gain > 0:
                best = fit
            if not gain > _LEAST_GAIN:
                break
        if best.share < _LARGEST_SHARE and math.isfinite(best.log_likelihood):
            return best
        return None

    def grown_from(
        self, model: ComponentModel, points: Points, rows: Bools, starts: list[Floats]
    ) -> BackgroundFit | None:
        """Fit the components to some rows that are surely not background, and go on from there."""
        components = self._best_on(model, points, rows, starts)
        if components is None:
            return None
        return self.refitted(self.added_to(components, points), points)
