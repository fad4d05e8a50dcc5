"""These functions build the CSV files of `darwin`."""

import math

import numpy as np
import pandas as pd

from mixsim.methods.partition.model import Prior
from mixsim.papers.symons.analysis import Analysis, abridged, as_digits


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
