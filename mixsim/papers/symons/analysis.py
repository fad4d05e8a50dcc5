"""The posterior under each prior of a config, and its CSV tables.

A partition is an array of booleans, one for each complete observation in sorted order. True puts the
observation in the first component, which is the main cluster, and False puts it among the outliers.
"""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.methods.partition.model import Prior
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


def _mean_cell(mean: list[float]) -> float | str:
    """Return a univariate mean as a number, and a vector as text."""
    if len(mean) == 1:
        return mean[0]
    return str(mean)


def _prior_columns(prior: Prior) -> dict[str, object]:
    if prior.means:
        mean_1, mean_2 = map(_mean_cell, prior.means)
        strength_1, strength_2 = prior.strength
    else:  # the prior is vague
        mean_1 = mean_2 = math.nan
        strength_1 = strength_2 = 0.0
    return {
        "mean_1": mean_1,
        "mean_2": mean_2,
        "strength_1": strength_1,
        "strength_2": strength_2,
        "correlation": prior.correlation,
        "beta_1": prior.beta[0],
        "beta_2": prior.beta[1],
    }


def table_frame(analysis: Analysis) -> pd.DataFrame:
    """Build table.csv. Each row has a prior, and then the relative probability of each compared partition."""
    priors = [
        {"prior": number} | _prior_columns(prior) for number, prior in enumerate(analysis.config.priors, 1)
    ]
    names = [abridged(partition) for partition in analysis.compared()]
    return pd.concat([pd.DataFrame(priors), pd.DataFrame(analysis.relative(), columns=names)], axis=1)


def partitions_frame(analysis: Analysis) -> pd.DataFrame:
    """Build partitions.csv, which ranks the most probable partitions under each prior."""
    frames = []
    for number, posterior in enumerate(analysis.posteriors, 1):
        method = "exact"
        if posterior.sweeps:
            method = "gibbs"
        columns = {
            "prior": number,
            "rank": np.arange(len(posterior.partitions)) + 1,
            "partition": [as_digits(partition) for partition in posterior.partitions],
            "relative": posterior.relative,
            "probability": posterior.probability,
            "mcse": posterior.probability_mcse,
            "method": method,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames)


def observations_frame(analysis: Analysis) -> pd.DataFrame:
    """Build observations.csv, which gives each row of the input its probability of being an outlier."""
    first_variable, *further_variables = analysis.values.T
    further_columns = {f"value_{number}": values for number, values in enumerate(further_variables, 2)}
    frames = []
    for number, posterior in enumerate(analysis.posteriors, 1):
        frame = pd.DataFrame({"prior": number, "value": first_variable})
        # The index puts each sorted observation back in its row, and leaves an incomplete row blank.
        frame["outlier_probability"] = pd.Series(posterior.outlier_probability, index=analysis.order)
        frame["mcse"] = pd.Series(posterior.outlier_mcse, index=analysis.order)
        frames.append(frame.assign(**further_columns))
    return pd.concat(frames)
