"""Give EM each sample's rows in the order that it fits fastest, and without the rows that have no value."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.methods.base import Explanation, Fits, Fitter, Problem, SoftFitter, blank_fits, store
from mixsim.methods.em.incomplete.gaps import in_pattern_order


class IncompleteRowsFitter:
    """Fits samples that may have missing values. A row with no value at all gets the label -1."""

    def __init__(self, build: Callable[[Problem], Fitter], problem: Problem) -> None:
        self.build = build
        self.problem = problem
        self.complete_fitter = build(problem)

    def _fit_one(self, sample: Floats, seeds: Ints, clusters: int) -> Fits:
        p, n = sample.shape
        missing = np.isnan(sample)
        if missing.all(axis=1).any():
            raise ValueError(f"variable {missing.all(axis=1).argmax() + 1} has no value in any row.")
        self.order = in_pattern_order(sample)
        self.fitter = self.complete_fitter
        if missing.any():
            self.fitter = self.build(replace(self.problem, n=len(self.order), has_gaps=True))
        self.ordered = np.ascontiguousarray(sample[:, self.order])
        self.ordered_fit = blank_fits(1, len(self.order), clusters, p)
        self.fitter(self.ordered[None], seeds, self.ordered_fit, 0, 1)
        labels = np.full((1, n), -1, self.ordered_fit.labels.dtype)
        labels[:, self.order] = self.ordered_fit.labels
        return self.ordered_fit._replace(labels=labels)

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        """Fit the samples first..stop-1 into `fits`."""
        for r in range(first, stop):
            store(self._fit_one(data[r], seeds[r : r + 1], fits.weights.shape[1]), fits, r)

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Explain the last fit, with the rows in their own order. An empty row's probabilities are NaN."""
        explanation = cast(SoftFitter, self.fitter).explain(self.ordered, self.ordered_fit, 0)
        ordered = np.asarray(explanation.probabilities)
        probabilities = np.full((len(ordered), data.shape[1]), np.nan)
        probabilities[:, self.order] = ordered
        return explanation._replace(probabilities=probabilities)
