"""Adapt a user's function of a fit and its sample so that it serves as a measure."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.faults import fault_of
from mixsim.measures.base import Measure, Samples, Trial
from mixsim.measures.shares import DeclaredShare
from mixsim.methods.base import Fit, Fitted, blank_fits, fit_of, reordered
from mixsim.methods.labels import describe_labels
from mixsim.scenarios.impurities import BACKGROUND


@dataclass(frozen=True)
class Sample:
    """A user's measure gets one replicate in this form. Parameters that the scenario lacks are None.

    The points are those that are scored, so they leave out any background. No cell of `data` is missing.
    """

    data: Floats  # (n, p)
    labels: Ints  # (n,), from 0
    weights: Floats | None  # (K,)
    means: Floats | None  # (K, p)
    covariances: Floats | None  # (K, p, p)


def _with_surplus_clusters(fit: Fit, data: Floats) -> Fit:
    """Add the moments of every cluster to a fit that has only labels, and more clusters than the truth."""
    described = blank_fits(data[None], int(fit.labels.max()) + 1)
    described.labels[0] = fit.labels
    describe_labels(data[None], described)
    return replace(
        fit, weights=described.weights[0], means=described.means[0], covariances=described.covariances[0]
    )


def matched_fit(trial: Trial, r: int) -> Fit:
    """Return replicate r's fit, with its clusters in the order of the true ones if they are as many."""
    fit = fit_of(Fitted(trial.fits, trial.explanations), r)
    if fit.labels.max() >= fit.clusters:
        return _with_surplus_clusters(fit, trial.samples.complete[r])
    if set(trial.matching[r]) == set(range(fit.clusters)):
        return reordered(fit, trial.matching[r])
    return fit


def _copy_of_sample(samples: Samples, r: int) -> Sample:
    """Return replicate r as a copy, since other methods and measures share the original."""
    scored = samples.labels[r] != BACKGROUND
    data = samples.complete[r].T[scored].copy()
    labels = samples.labels[r, scored].astype(int)
    if not samples.mixtures:
        return Sample(data, labels, weights=None, means=None, covariances=None)
    truth = samples.mixtures[r]
    return Sample(data, labels, truth.weights.copy(), truth.means.copy(), truth.covariances.copy())


def _without_background(fit: Fit, true_labels: Ints) -> Fit:
    """Keep the labels and probabilities of the points that are scored."""
    scored = true_labels != BACKGROUND
    if fit.probabilities is not None:
        fit = replace(fit, probabilities=fit.probabilities[scored])
    return replace(fit, labels=fit.labels[scored])


def _score(function: Callable[[Fit, Sample], Any], trial: Trial) -> Floats:
    """Call the user's function on each fit that succeeded. An error or None gives a score of NaN."""
    scores = np.full(len(trial.samples.data), np.nan)
    for r in np.flatnonzero(trial.succeeded).tolist():
        sample = _copy_of_sample(trial.samples, r)
        try:
            value = function(_without_background(matched_fit(trial, r), trial.samples.labels[r]), sample)
            if value is not None:
                scores[r] = float(value)
        except (Exception, SystemExit) as error:
            trial.errors.setdefault(r, fault_of(error, in_measure=True))
    return scores


def adapt(source: Any, version: str) -> Measure:
    """Return the registry entry for a user's function, whose digest is `version`."""
    try:
        inspect.signature(source).bind(None, None)
    except TypeError:
        raise TypeError("a measure must be a function of a fit and its sample") from None
    return Measure(
        partial(_score, source), "", better=None, version=version, is_share=isinstance(source, DeclaredShare)
    )
