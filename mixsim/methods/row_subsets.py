"""Fit a method to some rows of one sample, and put the results back in the places of those rows."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.methods.base import Explanation, Fits, Fitter, SoftFitter, blank_fits


class FitToRows:
    """A fit to the given `rows` of a (p, n) sample, taken in that order. It has room for `clusters`."""

    def __init__(self, fitter: Fitter, sample: Floats, rows: Ints, seed: Ints, clusters: int) -> None:
        p, self._n = sample.shape
        self._fitter = fitter
        self._rows = rows
        self._data = np.ascontiguousarray(sample[:, rows])
        blank = blank_fits(1, len(rows), clusters, p)
        self._fit = fitter(self._data[None], seed, blank, 0, 1) or blank

    def for_all_rows(self) -> Fits:
        """Return the fit, with the label -1 for each row that was left out."""
        labels = np.full((1, self._n), -1, self._fit.labels.dtype)
        labels[:, self._rows] = self._fit.labels
        return self._fit._replace(labels=labels)

    def explanation(self) -> Explanation:
        """Return the method's explanation, with NaN for the probabilities of each row that was left out."""
        if not isinstance(self._fitter, SoftFitter):
            return Explanation(None, {})
        explanation = self._fitter.explain(self._data, self._fit, 0)
        if explanation.probabilities is None:
            return explanation
        probabilities = np.full((len(explanation.probabilities), self._n), np.nan)
        probabilities[:, self._rows] = explanation.probabilities
        return explanation._replace(probabilities=probabilities)
