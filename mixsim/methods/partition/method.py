"""Symons' most probable partition, as a clustering method. Its default prior is the vague limit."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Restarts
from mixsim.methods.base import Fits, Fitter, Method, Problem, require_two_clusters
from mixsim.methods.labels import describe_labels
from mixsim.methods.partition.model import Likelihood, Prior, check_dimension
from mixsim.methods.partition.posterior import most_probable, sorted_order


class PartitionOptions(Prior, Likelihood):
    restarts: Restarts = 10


def build(options: PartitionOptions, problem: Problem) -> Fitter:
    require_two_clusters(problem)
    check_dimension(options, options, problem.dimension, problem.n)

    def fit(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        for r in range(first, stop):
            order, rng = sorted_order(data[r]), np.random.default_rng(seeds[r])
            fits.labels[r, order] = ~most_probable(data[r][:, order], options, options, options.restarts, rng)
        describe_labels(data, fits, first, stop)

    return fit


PARTITION = Method(PartitionOptions, build, flags=("empty_cluster",), title="Symons' most probable partition")
