"""This method clusters data by Symons' most probable partition. Its default prior is the vague limit."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Restarts
from mixsim.methods.base import (
    Fitted,
    Fitter,
    Method,
    MethodOptions,
    Problem,
    blank_fits,
    require_two_clusters,
)
from mixsim.methods.labels import describe_labels
from mixsim.methods.partition.model import Likelihood, Prior, check_dimension
from mixsim.methods.partition.posterior import most_probable, sorted_order


class PartitionOptions(MethodOptions, Prior, Likelihood):
    """The method takes every option of the prior and of the likelihood, and the restarts of its search."""

    restarts: Restarts = 10


def build(options: PartitionOptions, problem: Problem) -> Fitter:
    """Return the partition method's fitter, for a problem with two clusters."""
    require_two_clusters(problem)
    check_dimension(likelihood=options, prior=options, p=problem.dimension, n=problem.n)

    def fit(data: Floats, seeds: Ints) -> Fitted:
        fits = blank_fits(data, 2)
        for r in range(len(data)):
            order = sorted_order(data[r])
            rng = np.random.default_rng(seeds[r])
            in_first = most_probable(
                data[r][:, order], likelihood=options, prior=options, restarts=options.restarts, rng=rng
            )
            fits.labels[r, order] = ~in_first  # the first component has the label 0
        describe_labels(data, fits)
        return Fitted(fits)

    return fit


PARTITION = Method(PartitionOptions, build, flags=("empty_cluster",), title="Symons' most probable partition")
