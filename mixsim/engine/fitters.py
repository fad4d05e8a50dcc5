"""Build a series' fitter, for samples that may differ in their true parameters or in their complete rows."""

from dataclasses import replace

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.engine.design import Series
from mixsim.measures.base import Samples
from mixsim.methods.base import Explanation, Fits, Fitter, NeedsTruth, Problem, most_clusters, store
from mixsim.methods.row_subsets import FitToRows


class TooFewCompleteRows(ValueError):
    """A sample has so many missing cells that a method which drops their rows cannot be fitted."""


class _ReplicateFitter:
    """This builds the method anew for each sample, with that sample's own truth and its own rows."""

    def __init__(self, series: Series, samples: Samples) -> None:
        self._series = series
        self._samples = samples
        self._last: FitToRows  # which `explain` may be asked about

    def _problem(self, r: int, kept: int) -> Problem:
        problem = self._series.scenario.problem
        needed = max(problem.clusters, 2)
        if kept < needed:
            raise TooFewCompleteRows(f"{kept} of {problem.n} rows are complete, and a fit needs {needed}")
        if self._samples.mixtures:
            problem = replace(problem, truth=self._samples.mixtures[r])
        return replace(problem, n=kept)

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> Fits:
        series = self._series
        for r in range(first, stop):
            rows = np.arange(data.shape[2])
            if series.drops_rows:
                rows = rows[~np.isnan(data[r]).any(axis=0)]
            problem = self._problem(r, len(rows))
            fitter = series.method.build(series.options, problem)
            clusters = most_clusters(series.options, problem)
            self._last = FitToRows(fitter, data[r], rows, seeds[r : r + 1], clusters)
            fits = store(self._last.for_all_rows(), fits, r)
        return fits

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Pass on the method's explanation of its last fit."""
        return self._last.explanation()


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
