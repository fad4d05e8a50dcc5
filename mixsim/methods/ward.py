"""Ward's (1963) agglomeration, which always makes the merger that adds least to the sum of squares."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.methods.base import Fits, Fitter, Method, Problem, blank_fits, cluster_choices
from mixsim.methods.counting.choice import ChoosingFitter, CountingOptions, check_counts
from mixsim.methods.labels import describe_labels

MOST_ROWS = 20_000  # SciPy holds two copies of all the distances, which then take 3.2 GB


class WardOptions(CountingOptions):
    """Ward's method has only the options that choose its number of clusters."""


def _cuts_of_the_tree(sample: Floats, counts: list[int]) -> list[Ints]:
    """Agglomerate one (p, n) sample, and return its labels with each number of clusters."""
    from scipy.cluster import hierarchy  # slow to import, and most runs do not need it

    n = sample.shape[1]
    if counts == [1]:
        return [np.zeros(n, np.int16)]
    centred = sample - sample[:, :1]
    size = np.abs(centred).max() or 1.0
    # A power of two keeps squares in range, and leaves ties as they are.
    tree = hierarchy.ward(centred.T / 2.0 ** np.frexp(size)[1])
    tree[:, 2] = np.arange(1, n)  # mergers at equal heights could not be cut apart
    return [hierarchy.fcluster(tree, n - clusters, "distance") - 1 for clusters in counts]


def _partitions(data: Floats, seeds: Ints, counts: list[int]) -> list[Fits]:
    """Return the fits to the (R, p, n) samples, for each number of clusters."""
    candidates = [blank_fits(data, clusters) for clusters in counts]
    for r, sample in enumerate(data):
        for fits, labels in zip(candidates, _cuts_of_the_tree(sample, counts), strict=True):
            fits.labels[r] = labels
    for fits in candidates:
        describe_labels(data, fits)
    return candidates


def build(options: WardOptions, problem: Problem) -> Fitter:
    """Return Ward's fitter. Given several numbers of clusters, it chooses by the option `criterion`."""
    counts = cluster_choices(options, problem)
    check_counts(counts, problem)
    if problem.n > MOST_ROWS:
        raise ValueError(
            f"it holds the distance between every two points, and {problem.n:,} points is over its limit of "
            f"{MOST_ROWS:,}. Use kmeans."
        )
    return ChoosingFitter(_partitions, counts, options, problem)


WARD = Method(WardOptions, build, rule="distance", title="Ward's agglomeration")
