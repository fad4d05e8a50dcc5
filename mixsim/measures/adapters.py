"""A user's function of one fit and its sample, dressed as a measure."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.faults import outcome_of
from mixsim.measures.base import Measure, Trial
from mixsim.measures.shares import DeclaredShare
from mixsim.methods.base import ERROR, Fit, blank_fits, fit_of, reordered
from mixsim.methods.labels import describe_labels


@dataclass(frozen=True)
class Sample:
    """One replicate. The true parameters are None where the scenario has none."""

    data: Floats  # (n, p)
    labels: Ints  # (n,), from 0
    weights: Floats | None  # (K,)
    means: Floats | None  # (K, p)
    covariances: Floats | None  # (K, p, p)


def _with_surplus_clusters(fit: Fit, data: Floats) -> Fit:
    """Describe every cluster of a method that gave labels alone, and more clusters than the truth has."""
    p, n = data.shape
    every = blank_fits(1, n, int(fit.labels.max()) + 1, p)
    every.labels[0] = fit.labels
    describe_labels(data[None], every, 0, 1)
    return replace(fit, weights=every.weights[0], means=every.means[0], covariances=every.covariances[0])


def matched_fit(trial: Trial, r: int) -> Fit:
    """Return replicate r's fit, with its clusters in the order of the true ones if they are as many."""
    fit = fit_of(trial.fits, r, trial.explanations.get(r))
    if fit.labels.max() >= fit.clusters:
        return _with_surplus_clusters(fit, trial.samples.data[r])
    if set(trial.matching[r]) == set(range(fit.clusters)):
        return reordered(fit, trial.matching[r])
    return fit


def _score(function: Callable[[Fit, Sample], Any], trial: Trial) -> Floats:
    samples, truth = trial.samples, trial.samples.scenario.mixture
    scores = np.full(len(samples.data), np.nan)
    for r in np.flatnonzero(trial.fits.flags & ERROR == 0).tolist():
        # Copies, since other methods and measures share the sample.
        parameters = (
            (truth.weights.copy(), truth.means.copy(), truth.covariances.copy()) if truth else (None,) * 3
        )
        sample = Sample(samples.data[r].T.copy(), samples.labels[r].astype(int), *parameters)
        try:
            value = function(matched_fit(trial, r), sample)
            scores[r] = np.nan if value is None else float(value)
        except (Exception, SystemExit) as error:
            trial.errors.setdefault(r, f"in a measure, {outcome_of(error)}")
    return scores


def adapt(source: Any, version: str) -> Measure:
    try:
        inspect.signature(source).bind(None, None)
    except TypeError:
        raise TypeError("a measure must be a function of a fit and its sample") from None
    return Measure(
        partial(_score, source), "", better=None, version=version, is_share=isinstance(source, DeclaredShare)
    )
