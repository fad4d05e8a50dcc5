"""This module holds what `darwin` has found, and writes a partition as text.

A partition is an array of booleans, one for each complete observation in sorted order. True puts the
observation in the first component, which is the main cluster, and False puts it among the outliers.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.methods.partition.posterior import Posterior
from mixsim.model.elementary import exp
from mixsim.papers.symons.config import DarwinConfig

MOST_LISTED = 30  # with more observations than this, the report abridges the data and the partitions
BEST_SHOWN = 3  # the report shows this many of each prior's most probable partitions
_MOST_RUNS = 7  # of equal digits, in an abridged partition


@dataclass(frozen=True)
class Analysis:
    """An analysis holds the data, and their posterior under each prior of the config."""

    config: DarwinConfig
    values: Floats  # (rows, p) in the input's order, NaN where missing
    order: Ints  # the positions of the complete rows, sorted by value
    posteriors: list[Posterior]  # one for each prior

    def compared(self) -> list[Bools]:
        """Return the partitions that Table 2 sets side by side: as the config asks, or each prior's best."""
        if self.config.lowest is not None:
            ranks = np.arange(len(self.order))
            return [ranks >= outliers for outliers in self.config.lowest]
        distinct = {}
        for rank in range(BEST_SHOWN):
            for posterior in self.posteriors:
                if rank < len(posterior.partitions):
                    partition = posterior.partitions[rank]
                    distinct[partition.tobytes()] = partition
        return list(distinct.values())[: max(BEST_SHOWN, len(self.posteriors))]

    def relative(self) -> Floats:
        """Return each compared partition's probability over the best one's, as (priors, partitions)."""
        compared = self.compared()
        log_ratios = []
        for posterior in self.posteriors:
            best = posterior.score(posterior.partitions[0])
            log_ratios.append([posterior.score(partition) - best for partition in compared])
        return exp(log_ratios)


def as_digits(partition: Bools) -> str:
    """Write each observation's component, as in 2211111."""
    return np.where(partition, b"1", b"2").tobytes().decode()


def abridged(partition: Bools) -> str:
    """Write a short partition as digits, and a long one as the digit and length of each run."""
    digits = as_digits(partition)
    if len(digits) <= MOST_LISTED:
        return digits
    runs = [f"{digit}×{len(list(run))}" for digit, run in groupby(digits)]
    if len(runs) > _MOST_RUNS:
        runs = [*runs[: _MOST_RUNS - 1], f"… ({digits.count('2')} in 2)"]
    return " ".join(runs)
