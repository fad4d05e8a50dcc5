"""Give EM each sample's rows in the order that it fits fastest, and without the rows that have no value."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.methods.base import Explanation, Fits, Fitter, Problem, store
from mixsim.methods.em.incomplete.gaps import in_pattern_order
from mixsim.methods.row_subsets import FitToRows


class IncompleteRowsFitter:
    """Fits samples that may have missing values. A row with no value at all gets the label -1."""

    def __init__(self, build: Callable[[Problem], Fitter], problem: Problem) -> None:
        self.build = build
        self.problem = problem
        self.complete_fitter = build(problem)

    def _fit_one(self, sample: Floats, seeds: Ints, clusters: int) -> FitToRows:
        missing = np.isnan(sample)
        if missing.all(axis=1).any():
            raise ValueError(f"variable {missing.all(axis=1).argmax() + 1} has no value in any row.")
        order = in_pattern_order(sample)
        fitter = self.complete_fitter
        if missing.any():
            fitter = self.build(replace(self.problem, n=len(order), has_gaps=True))
        return FitToRows(fitter, sample, order, seeds, clusters)

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        """Fit the samples first..stop-1 into `fits`."""
        for r in range(first, stop):
            self.last = self._fit_one(data[r], seeds[r : r + 1], fits.weights.shape[1])
            store(self.last.for_all_rows(), fits, r)

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Explain the last fit, with the rows in their own order."""
        return self.last.explanation()
