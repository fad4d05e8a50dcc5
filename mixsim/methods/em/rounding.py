"""Find the step to which each variable was rounded, and the clusters that are narrower than that step.

Rounded points lie on a lattice. Measure a normal component's covariance S in steps. Its density, summed over
the lattice, is then not 1. Each short vector v of whole numbers multiplies the sum by about
1 + 2 exp(-2 pi^2 v'Sv) cos(2 pi v'm), where m is the mean's offset from the lattice. So a component
with a small v'Sv gains likelihood just by lying along a row, column or diagonal of the lattice.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.parameters import Parameters
from mixsim.methods.em.maxima import Maximum

NARROWEST_VARIANCE = 1 / 12  # in squared steps. This is the variance of the rounding error itself
_HARMLESS_SD = 0.85  # in steps. The inflation is then about one part in a million
_SLACK = 0.05  # in steps. It allows for steps such as 1/3, which a file holds inexactly
_SHARE_ON_LATTICE = 0.8  # the other values may have been imputed, or recorded more finely
_MOST_SWEEPS = 20


class Lattice(NamedTuple):
    """The values that rounding allows: each variable's origin plus a whole number of its steps."""

    origins: Floats  # (p,)
    steps: Floats  # (p,), 0 for a variable that shows no rounding


class RoundingEffect(NamedTuple):
    """What the rounding of the data does to one fitted mixture."""

    is_narrow: bool = False  # a component's variance is under `NARROWEST_VARIANCE` in some direction
    inflation: float = 0.0  # of the log-likelihood, for each point
    is_coarse: bool = False  # the step is wide enough, beside some component, for rounding to matter


def _likely_steps(values: Floats, repeated: Floats) -> Iterator[float]:
    """Propose steps, the coarsest first, from the gaps between a variable's sorted, distinct values."""
    gaps = np.sort(np.diff(repeated))
    for guess in (gaps[len(gaps) // 2], gaps[0]):
        alike = gaps[np.abs(gaps - guess) <= _SLACK * guess]
        yield float(np.median(alike))
        yield float(alike.mean())
    yield float(np.diff(values).min())


def _origin_and_step(column: Floats) -> tuple[float, float]:
    """Find the lattice that most of the values lie on. The step is 0 if there is none."""
    values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
    repeated = values[counts > 1]
    if len(values) < 3 or len(repeated) < 2:
        return 0.0, 0.0
    origins = values[np.argsort(-counts, kind="stable")[:2]]  # the commonest value may be an imputed one
    for step, origin in product(_likely_steps(values, repeated), origins):
        with np.errstate(over="ignore", invalid="ignore"):
            places = np.round((values - origin) / step)
            is_on_lattice = (np.abs((values - origin) / step - places) <= _SLACK) & (np.abs(places) < 1e9)
        if min(is_on_lattice.mean(), np.average(is_on_lattice, weights=counts)) >= _SHARE_ON_LATTICE:
            places = places[is_on_lattice]
            if places.any():  # least squares then sharpens the step
                return float(origin), float(places @ (values[is_on_lattice] - origin) / (places @ places))
    return 0.0, 0.0


def lattice_of(data: Floats) -> Lattice:
    """Find how each variable of (p, n) data was rounded. Missing values are ignored."""
    origins, steps = np.transpose([_origin_and_step(column) for column in data])
    return Lattice(origins, steps)


def has_lattice_neighbour(place: Floats, data: Floats, steps: Floats) -> bool:
    """Whether a point of the (p, n) data is one step from `place`, so that ties there are no outliers."""
    rounded = steps > 0
    distances = np.abs(data[rounded] - place[rounded, None]) / steps[rounded, None]
    is_level = (np.abs(data[~rounded] - place[~rounded, None]) < 1e-6).all(axis=0)
    return bool((is_level & (np.round(distances.max(axis=0)) == 1)).any())


@kernel(style="inlined")
def _inner(one: Floats, other: Floats) -> float:
    total = 0.0
    for a in range(one.size):
        total += one[a] * other[a]
    return total


@kernel
def shorten(vectors: Floats, covariance: Floats) -> None:
    """Make v'Sv small for each row v of `vectors` (p, p), by subtracting whole multiples of the others."""
    p = len(vectors)
    image = np.empty(p)  # S times the row that is subtracted
    for _ in range(_MOST_SWEEPS):
        has_changed = False
        for a in range(p):
            for b in range(p):
                image[b] = _inner(covariance[b], vectors[a])
            own_variance = _inner(vectors[a], image)
            if own_variance <= 1e-12:
                return
            for b in range(p):
                multiple = np.rint(_inner(vectors[b], image) / own_variance)
                if b != a and multiple != 0:
                    has_changed = True
                    for c in range(p):
                        vectors[b, c] -= multiple * vectors[a, c]
        if not has_changed:
            return


def rounding_effect(mixture: Parameters, lattice: Lattice) -> RoundingEffect:
    """Judge a mixture that is in the lattice's units."""
    rounded = np.flatnonzero(lattice.steps)
    if not rounded.size:
        return RoundingEffect()
    steps = lattice.steps[rounded]
    covariances = mixture.covariances[:, rounded][:, :, rounded] / np.outer(steps, steps)
    suspects = np.flatnonzero(np.linalg.eigvalsh(covariances)[:, 0] < _HARMLESS_SD**2)
    if not suspects.size:
        return RoundingEffect()
    means = (mixture.means - lattice.origins)[:, rounded] / steps
    deviations = means - mixture.weights @ means
    whole = np.tensordot(mixture.weights, covariances, 1) + (deviations.T * mixture.weights) @ deviations

    inflation = 0.0
    is_coarse = False
    for k in suspects:
        vectors = np.eye(rounded.size)
        shorten(vectors, np.ascontiguousarray(covariances[k]))
        variances = ((vectors @ covariances[k]) * vectors).sum(axis=1)
        # Where the whole sample hardly varies, a cluster is to blame only if it is much narrower still.
        limits = np.minimum(NARROWEST_VARIANCE, ((vectors @ whole) * vectors).sum(axis=1) / 2)
        if (variances < limits).any():
            return RoundingEffect(is_narrow=True, is_coarse=True)
        is_coarse |= bool(variances.min() < _HARMLESS_SD**2)
        heights = 2 * np.exp(-2 * math.pi**2 * np.maximum(variances, NARROWEST_VARIANCE))
        waves = heights * np.cos(2 * math.pi * vectors @ means[k])
        inflation += mixture.weights[k] * np.log1p(waves).sum()
    return RoundingEffect(inflation=max(float(inflation), 0.0), is_coarse=is_coarse)


def marked_for_rounding(maximum: Maximum, lattice: Lattice) -> Maximum:
    """Record in a maximum what the rounding does to it. The `lattice` is in the data's own units."""
    if not lattice.steps.any():
        return maximum
    points = maximum.points
    standardised = Lattice((lattice.origins - points.centre) / points.scale, lattice.steps / points.scale)
    if maximum.run.collapsed:
        data = points.z[:, : points.n]
        places = maximum.parameters.means[maximum.collapsed]
        is_on_ties = any(has_lattice_neighbour(place, data, standardised.steps) for place in places)
        return replace(maximum, is_narrow=is_on_ties)
    effect = rounding_effect(maximum.parameters, standardised)
    inflation = effect.inflation * points.n
    return replace(maximum, is_narrow=effect.is_narrow, inflation=inflation, is_coarse=effect.is_coarse)
