"""Accumulate means and their standard errors in constant memory."""

import numpy as np

from mixsim.core.arrays import Floats


class Moments:
    """Keeps the running count, mean and sum of squared deviations of several rows of values."""

    def __init__(self, rows: int) -> None:
        self.count = np.zeros(rows, np.int64)
        self._mean = np.zeros(rows)
        self._squares = np.zeros(rows)

    def add(self, values: Floats) -> None:
        """Add a batch (rows, replicates), by pooling it with the earlier ones. Only finite values count."""
        known = np.isfinite(values)
        batch_count = known.sum(axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            batch_mean = np.where(known, values, 0).sum(axis=1) / np.maximum(batch_count, 1)
            shift = batch_mean - self._mean
            batch_share = batch_count / np.maximum(self.count + batch_count, 1)
            deviations = np.where(known, values - batch_mean[:, None], 0)
            self._squares += np.square(deviations).sum(axis=1)  # within the batch
            self._squares += shift * shift * batch_share * self.count  # between it and the earlier values
        self._mean += shift * batch_share
        self.count += batch_count

    @property
    def mean(self) -> Floats:
        """Return each row's mean, or NaN for a row with no values."""
        return np.where(self.count > 0, self._mean, np.nan)

    @property
    def mcse(self) -> Floats:
        """Return the Monte Carlo standard error of each mean, or NaN for a row with under two values."""
        divisor = np.where(self.count > 1, self.count * (self.count - 1.0), np.nan)
        return np.sqrt(self._squares / divisor)
