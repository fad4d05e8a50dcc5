"""Build a series' fitter, for samples that may differ in their true parameters or in their complete rows."""

from dataclasses import replace

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.engine.design import Series
from mixsim.measures.base import Samples
from mixsim.methods.base import (
    Explanation,
    Fits,
    Fitter,
    NeedsTruth,
    Problem,
    SoftFitter,
    blank_fits,
    most_clusters,
    store,
    widened,
)


class TooFewCompleteRows(ValueError):
    """A sample has so many missing cells that a method which drops their rows cannot be fitted."""


class _ReplicateFitter:
    """This builds the method anew for each sample, with that sample's own truth and its own rows."""

    def __init__(self, series: Series, samples: Samples) -> None:
        self._series = series
        self._samples = samples
        # These describe the last fit, which `explain` may be asked about.
        self._fitter: Fitter
        self._kept: Bools
        self._fit: Fits

    def _problem(self, r: int, n: int) -> Problem:
        problem = replace(self._series.scenario.problem, n=n)
        needed = max(problem.clusters, 2)
        if n < needed:
            raise TooFewCompleteRows(f"{n} of {len(self._kept)} rows are complete, and a fit needs {needed}")
        if self._samples.mixtures:
            problem = replace(problem, truth=self._samples.mixtures[r])
        return problem

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> Fits:
        series = self._series
        _, p, n = data.shape
        for r in range(first, stop):
            self._kept = np.ones(n, bool)
            if series.drops_rows:
                self._kept = ~np.isnan(data[r]).any(axis=0)
            rows = np.ascontiguousarray(data[r : r + 1, :, self._kept])
            problem = self._problem(r, rows.shape[2])
            self._fitter = series.method.build(series.options, problem)
            fit = blank_fits(1, problem.n, most_clusters(series.options, problem), p)
            self._fit = self._fitter(rows, seeds[r : r + 1], fit, 0, 1) or fit

            labels = np.full((1, n), -1, fits.labels.dtype)
            labels[:, self._kept] = self._fit.labels
            if self._fit.weights.shape[1] > fits.weights.shape[1]:
                fits = widened(fits, self._fit.weights.shape[1])
            store(self._fit._replace(labels=labels), fits, r)
        return fits

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Pass on the method's explanation of its last fit. A dropped row's probabilities are NaN."""
        if not isinstance(self._fitter, SoftFitter):
            return Explanation(None, {})
        explanation = self._fitter.explain(np.ascontiguousarray(data[:, self._kept]), self._fit, 0)
        if explanation.probabilities is None:
            return explanation
        probabilities = np.full((len(explanation.probabilities), data.shape[1]), np.nan)
        probabilities[:, self._kept] = explanation.probabilities
        return explanation._replace(probabilities=probabilities)


def fitter_for(series: Series, samples: Samples) -> Fitter:
    """Return the fitter of a series' method. One fitter serves the whole block wherever it can."""
    if series.drops_rows:
        return _ReplicateFitter(series, samples)
    problem = series.scenario.problem
    if series.scenario.population.is_random:
        problem = replace(problem, truth=None)
    try:
        return series.method.build(series.options, problem)
    except NeedsTruth:
        return _ReplicateFitter(series, samples)
