"""Build a series' fitter, for samples that may differ in their true parameters or in their complete rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mixsim.core.arrays import Ints
from mixsim.core.streams import seeds
from mixsim.engine.design import Series
from mixsim.measures.base import Samples
from mixsim.methods.base import Fitted, NeedsTruth, Problem, fit_to_rows, joined

BlockFitter = Callable[[slice], Fitted]  # fits the samples at some positions of a block


class TooFewCompleteRows(ValueError):
    """A sample has so many missing cells that a method which drops their rows cannot be fitted."""


def _fit_alone(series: Series, problem: Problem, samples: Samples, fit_seeds: Ints, r: int) -> Fitted:
    """Build the method anew for sample r, with that sample's own truth and its own rows, and fit it."""
    sample = samples.data[r]
    rows = np.arange(sample.shape[1])
    if series.drops_rows:
        rows = rows[~np.isnan(sample).any(axis=0)]
    needed = max(problem.clusters, 2)
    if len(rows) < needed:
        raise TooFewCompleteRows(f"{len(rows)} of {problem.n} rows are complete, and a fit needs {needed}")
    if samples.mixtures:
        problem = replace(problem, truth=samples.mixtures[r])
    fitter = series.method.build(series.options, replace(problem, n=len(rows)))
    return fit_to_rows(fitter, sample, rows, fit_seeds[r : r + 1])


def fitter_for(series: Series, samples: Samples, *, wants_explanations: bool) -> BlockFitter:
    """Return the series' method, set to fit these samples. One fitter serves them all wherever it can."""
    fit_seeds = seeds([series.scenario.key, series.stream], samples.first, samples.stop)
    problem = replace(series.scenario.problem, wants_explanations=wants_explanations)

    def fit_each_alone(block: slice) -> Fitted:
        positions = range(block.start, block.stop)
        return joined([_fit_alone(series, problem, samples, fit_seeds, r) for r in positions])

    if series.drops_rows:
        return fit_each_alone
    shared = problem
    if series.scenario.population.is_random:
        shared = replace(problem, truth=None)
    try:
        fitter = series.method.build(series.options, shared)
    except NeedsTruth:
        return fit_each_alone
    data = samples.data  # drawn now, so that no fit's time includes the drawing
    return lambda block: fitter(data[block], fit_seeds[block])
