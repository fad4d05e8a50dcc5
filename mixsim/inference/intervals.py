"""--intervals: the rows are resampled, and EM runs on each resample from the fitted mixture."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.core.streams import uniforms
from mixsim.engine.workers import Workers, start
from mixsim.measures.matching import best_matching, component_distances
from mixsim.methods.base import COLLAPSED, NOT_CONVERGED, Fit, Problem, blank_fits
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import parameters
from mixsim.methods.starts import Start

LEVEL = 0.95
_NUMBERS_PER_TASK = 2**15


@dataclass(frozen=True)
class Intervals:
    table: pd.DataFrame
    draws: int
    collapsed: int  # left out
    not_converged: int  # kept


def _flat(weights: Floats, means: Floats, covariances: Floats) -> Floats:
    """(..., K, parameters), on nearly normal scales: logit weight, means, log sds and Fisher's z."""
    sds, (a, b) = np.sqrt(np.einsum("...aa->...a", covariances)), np.triu_indices(means.shape[-1], 1)
    with np.errstate(all="ignore"):
        correlations = np.arctanh(covariances[..., a, b] / sds[..., a] / sds[..., b])
        return np.concatenate([special.logit(weights)[..., None], means, np.log(sds), correlations], axis=-1)


def _natural(flat: Floats, p: int) -> Floats:
    weight, means, sds, correlations = np.split(flat, [1, 1 + p, 1 + 2 * p], axis=-1)
    return np.concatenate([special.expit(weight), means, np.exp(sds), np.tanh(correlations)], axis=-1)


def bootstrap_intervals(
    points: Floats, names: list[str], fit: Fit, options: EmOptions, draws: int, seed: int, workers: Workers
) -> Intervals:
    """The estimate ± t bootstrap standard errors, taken on those scales. Raises ValueError."""
    (n, p), fitted, clusters = points.shape, parameters(fit), fit.clusters
    if fit.collapsed or not fitted[0].all():
        raise ValueError("a component of the fit has collapsed")
    given = Start.model_construct(
        weights=fitted[0].tolist(), means=fitted[1].tolist(), covariances=fitted[2].tolist()
    )
    options = options.model_copy(
        update={"start": given, "choose": "likelihood", "tolerance": max(options.tolerance, 1e-6)}
    )
    step = max(1, _NUMBERS_PER_TASK // (n * p))

    def run(first: int) -> tuple[int, Floats, Floats]:
        rows = (uniforms(["resample", seed], first, min(first + step, draws), n) * n).astype(np.intp)
        count, fits = len(rows), blank_fits(len(rows), n, clusters, p)
        data = np.ascontiguousarray(points[rows].transpose(0, 2, 1))
        EM.build(options, Problem(clusters, p, n))(data, np.zeros(count, np.uint32), fits, 0, count)
        found = (fits.weights, fits.means, fits.covariances)
        weights, means, covariances = (np.broadcast_to(part, (count, *part.shape)) for part in fitted)
        distances = component_distances((weights, means, covariances), found)
        order = best_matching(np.zeros(distances.shape, int), distances)
        return first, np.take_along_axis(_flat(*found), order[:, :, None], axis=1), fits.flags.astype(float)

    with start(workers) as spread, spread(run, range(0, draws, step)) as results:
        _, parts, marks = zip(*sorted(results, key=lambda result: result[0]), strict=True)
    flags = np.concatenate(marks).astype(int)
    usable = np.concatenate(parts)[flags & COLLAPSED == 0]
    if len(usable) < draws / 2:
        raise ValueError("a component collapsed in most resamples; there are too few distinct rows")
    estimate, sizes = _flat(*fitted), np.maximum(n * fitted[0], 3)[:, None]
    with np.errstate(invalid="ignore"):
        reach = (
            np.nan_to_num(usable.std(axis=0, ddof=1))
            * special.stdtrit(sizes - 1, (1 + LEVEL) / 2)
            * np.sqrt(sizes / (sizes - 1))
        )
    pairs = [f"correlation of {names[a]}, {names[b]}" for a, b in zip(*np.triu_indices(p, 1), strict=True)]
    labels = ["weight", *(f"{what} of {name}" for what in ("mean", "sd") for name in names), *pairs]
    columns = {
        "cluster": np.repeat(np.arange(1, clusters + 1), len(labels)),
        "parameter": labels * clusters,
        "estimate": _natural(estimate, p).ravel(),
        "standard_error": _natural(usable, p).std(axis=0, ddof=1).ravel(),
        "lower": _natural(estimate - reach, p).ravel(),
        "upper": _natural(estimate + reach, p).ravel(),
    }
    stopped = int(np.count_nonzero(flags & (NOT_CONVERGED | COLLAPSED) == NOT_CONVERGED))
    return Intervals(pd.DataFrame(columns), draws, draws - len(usable), stopped)
