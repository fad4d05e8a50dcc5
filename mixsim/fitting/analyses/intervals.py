"""Bootstrap confidence intervals for the parameters of EM's fit.

The rows are resampled with replacement, and EM runs on each resample, starting from the fitted mixture.
An interval is the estimate ± t bootstrap standard errors. It is formed on a scale where the estimate is
nearly normal, and then transformed back, so it never leaves the parameter's range.
"""

from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.core.streams import uniforms
from mixsim.engine.workers import Workers, start
from mixsim.fitting.checks.identification import Unidentified
from mixsim.measures.matching import best_matching, component_distances
from mixsim.methods.base import (
    COLLAPSED,
    NOT_CONVERGED,
    Fit,
    Fits,
    Fitted,
    Fitter,
    Problem,
    blank_fits,
    joined,
    parameters,
)
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.tails import HIGHEST_DF
from mixsim.methods.scaling import scaled_if_asked
from mixsim.methods.starts import Start

LEVEL = 0.95
_NUMBERS_PER_TASK = 2**15
_TIGHTEST_TOLERANCE = 1e-6  # a standard error needs no closer convergence
_SMALLEST_SIZE = 3  # a smaller cluster would leave t with under 2 degrees of freedom


@dataclass(frozen=True)
class Intervals:
    """An interval for each parameter of each cluster, and counts of the resamples behind them."""

    table: pd.DataFrame  # as in intervals.csv
    draws: int
    collapsed: int  # resamples in which a component collapsed, which are left out
    not_converged: int  # resamples stopped at the iteration cap, which are kept


class _Refits(NamedTuple):
    """EM's results on a run of consecutive resamples."""

    first_draw: int
    estimates: Floats  # (resamples, K, parameters), on the normal scales
    df: Floats  # (resamples, K)
    flags: Ints  # (resamples,)


def bootstrap_intervals(
    points: Floats,
    names: list[str],
    fit: Fit,
    options: EmOptions,
    draws: int,
    seed: int,
    workers: Workers,
    unidentified: Unidentified | None = None,
) -> Intervals:
    """Resample the (n, p) points `draws` times, and return intervals for the parameters of `fit`.

    `names` are those of the columns. Raises ValueError if the fit, or most of the refits, collapsed.
    The row of a parameter that is `unidentified` has no numbers.
    """
    weights, means, covariances = parameters(fit)
    if fit.collapsed or not weights.all():
        raise ValueError("a component of the fit has collapsed")
    refits = _refit_all(points, fit, _starting_from(fit, options), draws, seed, workers)
    collapsed = (refits.flags & COLLAPSED) != 0
    not_converged = (refits.flags & NOT_CONVERGED) != 0
    usable = refits.estimates[~collapsed]
    if len(usable) < draws / 2:
        raise ValueError("a component collapsed in most resamples; there are too few distinct rows")
    estimate = _to_normal_scales(weights, means, covariances)
    sizes = len(points) * weights
    table = _interval_table(
        estimate, usable, sizes, _parameter_names(names, is_t=fit.df is not None), len(names)
    )
    if unidentified is not None:
        table.loc[_is_unidentified(unidentified), ["estimate", "standard_error", "lower", "upper"]] = np.nan
    if fit.df is not None and isinstance(options.df, str):  # a number is given, and not estimated
        if options.df == "shared":
            sizes = np.full(fit.clusters, float(len(points)))
        table = pd.concat([table, _df_table(fit.df, refits.df[~collapsed], sizes)])
        table = table.sort_values("cluster", kind="stable", ignore_index=True)
    return Intervals(
        table=table,
        draws=draws,
        collapsed=int(collapsed.sum()),
        not_converged=int((not_converged & ~collapsed).sum()),
    )


def _starting_from(fit: Fit, options: EmOptions) -> EmOptions:
    """Set EM to start from the fitted mixture."""
    weights, means, covariances = parameters(fit)
    fitted = Start.model_construct(
        weights=weights.tolist(), means=means.tolist(), covariances=covariances.tolist()
    )
    tolerance = max(options.tolerance, _TIGHTEST_TOLERANCE)
    changes = {"start": fitted, "choose": "likelihood", "tolerance": tolerance}
    return options.without_safeguards().model_copy(update=changes)


def _refit_all(
    points: Floats, fit: Fit, options: EmOptions, draws: int, seed: int, workers: Workers
) -> _Refits:
    """Share the resamples among the workers in blocks, and join the results in order."""
    step = max(1, _NUMBERS_PER_TASK // points.size)
    blocks = [range(first, min(first + step, draws)) for first in range(0, draws, step)]
    refit_block = partial(_refit, points, fit, options, seed)
    with start(workers) as parallel_map, parallel_map(refit_block, blocks) as finished:
        results = sorted(finished, key=lambda result: result.first_draw)
    return _Refits(
        first_draw=0,
        estimates=np.concatenate([result.estimates for result in results]),
        df=np.concatenate([result.df for result in results]),
        flags=np.concatenate([result.flags for result in results]),
    )


def _refit(points: Floats, fit: Fit, options: EmOptions, seed: int, block: range) -> _Refits:
    """Draw the resamples whose numbers are in `block`, and run EM on each."""
    n, p = points.shape
    rows = (uniforms(["resample", seed], block.start, block.stop, n) * n).astype(np.intp)
    data = np.ascontiguousarray(points[rows].transpose(0, 2, 1))
    fitter = scaled_if_asked(EM, options).build(options, Problem(fit.clusters, p, n))
    refits = _fit_each(fitter, data, fit).fits

    estimates = _to_normal_scales(refits.weights, refits.means, refits.covariances)
    order = _matching_components(fit, refits)
    estimates = np.take_along_axis(estimates, order[:, :, None], axis=1)
    df = np.take_along_axis(refits.df, order, axis=1)
    return _Refits(block.start, estimates, df, refits.flags.astype(int))


def _fit_each(fitter: Fitter, data: Floats, fit: Fit) -> Fitted:
    """Fit every resample. One that has no fit, as when it has no value in a column, counts as collapsed."""
    unused_seeds = np.zeros(len(data), np.uint32)  # the start is given, so nothing is random
    try:
        return fitter(data, unused_seeds)
    except ValueError:
        if len(data) > 1:
            return joined([_fit_each(fitter, sample[None], fit) for sample in data])
    failed = blank_fits(data, fit.clusters)
    failed.weights[0], failed.means[0], failed.covariances[0] = parameters(fit)
    failed.flags[0] = COLLAPSED
    return Fitted(failed)


def _matching_components(fit: Fit, refits: Fits) -> Ints:
    """Return which component of each refit matches each of the fit's, as (resamples, K).

    This undoes label switching, which would otherwise inflate the standard errors.
    """
    weights, means, covariances = parameters(fit)
    original = (
        np.broadcast_to(weights, refits.weights.shape),
        np.broadcast_to(means, refits.means.shape),
        np.broadcast_to(covariances, refits.covariances.shape),
    )
    distances = component_distances(original, (refits.weights, refits.means, refits.covariances))
    no_counts = np.zeros(distances.shape, int)  # so the distances alone decide
    return best_matching(no_counts, distances)


def _to_normal_scales(weights: Floats, means: Floats, covariances: Floats) -> Floats:
    """Return each component's logit weight, means, log sds and Fisher's z, as (..., K, parameters)."""
    sds = np.sqrt(np.einsum("...aa->...a", covariances))
    a, b = np.triu_indices(means.shape[-1], 1)
    with np.errstate(all="ignore"):
        fisher_z = np.arctanh(covariances[..., a, b] / sds[..., a] / sds[..., b])
        return np.concatenate([special.logit(weights)[..., None], means, np.log(sds), fisher_z], axis=-1)


def _from_normal_scales(values: Floats, p: int) -> Floats:
    """Transform back to each component's weight, means, sds and correlations."""
    logit_weight, means, log_sds, fisher_z = np.split(values, [1, 1 + p, 1 + 2 * p], axis=-1)
    return np.concatenate([special.expit(logit_weight), means, np.exp(log_sds), np.tanh(fisher_z)], axis=-1)


def _parameter_names(columns: list[str], is_t: bool) -> list[str]:
    """Name one component's parameters, in the order of `_to_normal_scales`."""
    spread = "sd"
    if is_t:
        spread = "scale"
    names = ["weight"]
    names += [f"mean of {column}" for column in columns]
    names += [f"{spread} of {column}" for column in columns]
    return names + correlation_names(columns)


def correlation_names(columns: list[str]) -> list[str]:
    """Name the correlations of one component, as intervals.csv does."""
    return [f"correlation of {one}, {other}" for one, other in combinations(columns, 2)]


def _is_unidentified(unidentified: Unidentified) -> Bools:
    """Mark the rows of the table, which are in the order of `_to_normal_scales`."""
    clusters, p = unidentified.means.shape
    a, b = np.triu_indices(p, 1)
    weights = np.zeros((clusters, 1), bool)
    return np.hstack(
        [weights, unidentified.means, unidentified.variances, unidentified.covariances[:, a, b]]
    ).ravel()


def _half_widths(resampled: Floats, sizes: Floats) -> Floats:
    """Return t bootstrap standard errors, for estimates (resamples, K, parameters) from `sizes` (K,) rows."""
    sizes = np.maximum(sizes, _SMALLEST_SIZE)[:, None]
    with np.errstate(invalid="ignore"):
        standard_errors = np.nan_to_num(resampled.std(axis=0, ddof=1))
        t_quantiles = special.stdtrit(sizes - 1, (1 + LEVEL) / 2)
        # The bootstrap's variance has the divisor m in a cluster of m rows, where t expects m - 1.
        return np.asarray(standard_errors * t_quantiles * np.sqrt(sizes / (sizes - 1)))


def _df_table(df: Floats, resampled: Floats, sizes: Floats) -> pd.DataFrame:
    """Tabulate intervals for the degrees of freedom. They are formed for 1 / df, which is 0 for a normal."""
    half_widths = _half_widths(1 / resampled[:, :, None], sizes)[:, 0]
    return pd.DataFrame(
        {
            "cluster": np.arange(1, len(df) + 1),
            "parameter": "degrees of freedom",
            "estimate": df,
            "standard_error": resampled.std(axis=0, ddof=1),
            "lower": 1 / (1 / df + half_widths),
            "upper": 1 / np.maximum(1 / df - half_widths, 1 / HIGHEST_DF),
        }
    )


def _interval_table(
    estimate: Floats, resampled: Floats, sizes: Floats, names: list[str], p: int
) -> pd.DataFrame:
    """Tabulate the intervals, given estimates on the normal scales and the number of rows in each cluster."""
    clusters = len(sizes)
    half_widths = _half_widths(resampled, sizes)
    return pd.DataFrame(
        {
            "cluster": np.repeat(np.arange(1, clusters + 1), len(names)),
            "parameter": names * clusters,
            "estimate": _from_normal_scales(estimate, p).ravel(),
            "standard_error": _from_normal_scales(resampled, p).std(axis=0, ddof=1).ravel(),
            "lower": _from_normal_scales(estimate - half_widths, p).ravel(),
            "upper": _from_normal_scales(estimate + half_widths, p).ravel(),
        }
    )
