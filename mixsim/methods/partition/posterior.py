"""Analyse one data set under one prior, exactly where that is possible."""

from dataclasses import dataclass

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.methods.partition.candidates import Candidates
from mixsim.methods.partition.enumeration import (
    MOST_POINTS,
    all_scores,
    partition_of,
    second_component_probabilities,
)
from mixsim.methods.partition.model import Likelihood, Prior
from mixsim.methods.partition.scoring import Scorer, build_model
from mixsim.methods.partition.walks import gibbs_chain, local_optima, random_cut
from mixsim.model.elementary import exp

CHAINS = 16
_FEWEST_VISITING_CHAINS = 4  # to estimate the top partitions' probability, this many must have met them
# By default a chain makes about this many updates of one point, within the two limits on its sweeps.
_UPDATES_PER_CHAIN = 2_000_000
_FEWEST_SWEEPS = 8
_MOST_SWEEPS = 5000


@dataclass(frozen=True)
class Posterior:
    """The most probable partitions, and each point's probability of being an outlier.

    Points are in sorted order, and a partition marks those of the first component. An outlier is a point
    of the second component. Exact results have Monte Carlo standard errors (mcse) of 0.
    """

    score: Scorer
    partitions: list[Bools]  # most probable first
    relative: Floats  # each partition's probability over that of the first
    probability: Floats  # NaN if the sampler met the partitions too seldom to tell
    probability_mcse: Floats
    outlier_probability: Floats  # (n,)
    outlier_mcse: Floats
    sweeps: int  # of each Gibbs chain, or 0 if every partition was enumerated
    guaranteed: bool  # whether `partitions` are surely the most probable


def sorted_order(data: Floats) -> Ints:
    """Return the order of the points in (p, n) data by the first variable, then the second, and so on."""
    return np.lexsort(data[::-1])


def most_probable(
    ordered: Floats, likelihood: Likelihood, prior: Prior, restarts: int, rng: np.random.Generator
) -> Bools:
    """Return the most probable partition of (p, n) data that are in `sorted_order`.

    The result is exact, except for several variables with n > MOST_POINTS, where it is a local optimum.
    """
    model = build_model(ordered, likelihood, prior)
    p, n = ordered.shape
    if p == 1:
        candidates = Candidates(model, prior)
        return candidates.partition(candidates.optimum())
    score = Scorer(model, prior)
    if n <= MOST_POINTS:
        return partition_of(int(all_scores(score).argmax()), n)
    return local_optima(score, restarts, rng)[0]


def _indices_of_largest(scores: Floats, count: int) -> Ints:
    """Return the indices of the `count` largest scores, in falling order, without sorting all the scores."""
    cutoff = np.partition(scores, -count)[-count]
    contenders = np.flatnonzero(scores >= cutoff)
    return contenders[np.argsort(-scores[contenders], kind="stable")][:count]


def _exact_posterior(score: Scorer, top: int) -> Posterior:
    """Compute the posterior by scoring every partition."""
    scores = all_scores(score)
    top = min(top, int(np.isfinite(scores).sum()))
    best = _indices_of_largest(scores, top)
    probabilities = exp(scores - scores.max())
    probabilities /= probabilities.sum()
    return Posterior(
        score=score,
        partitions=[partition_of(index, score.n) for index in best.tolist()],
        relative=exp(scores[best] - scores[best[0]]),
        probability=probabilities[best],
        probability_mcse=np.zeros(top),
        outlier_probability=np.minimum(second_component_probabilities(probabilities, score.n), 1),
        outlier_mcse=np.zeros(score.n),
        sweeps=0,
        guaranteed=True,
    )


def _search_for_top(score: Scorer, top: int, restarts: int, rng: np.random.Generator) -> list[Bools]:
    """Return the best `top` among the local optima and the best optimum's likeliest neighbours."""
    partitions = local_optima(score, restarts, rng)
    best = partitions[0]

    # A short chain shows which points are the most likely to belong on the other side.
    chain = gibbs_chain(score, best, sweeps=4, point_hashes=np.zeros(score.n, np.int64), rng=rng)
    other_side_probabilities = np.where(best, chain.second_probabilities, 1 - chain.second_probabilities)
    least_certain = np.argsort(-other_side_probabilities)[: max(4 * top, 100)]
    for point in least_certain:
        neighbour = best.copy()
        neighbour[point] = not best[point]
        partitions.append(neighbour)

    distinct = {partition.tobytes(): partition for partition in partitions}
    possible = [partition for partition in distinct.values() if score(partition) > -np.inf]
    return sorted(possible, key=score, reverse=True)[:top]


def _sampled_posterior(
    score: Scorer, partitions: list[Bools], sweeps: int, rng: np.random.Generator
) -> Posterior:
    """Estimate the posterior by Gibbs sampling, given the most probable partitions.

    Standard errors come from the spread between independent chains, half of which start far from the optimum.
    """
    point_hashes = rng.integers(0, 2**63, size=(score.n,))
    top_hashes = [np.bitwise_xor.reduce(point_hashes[in_first]) for in_first in partitions]
    outlier_probabilities = np.empty((CHAINS, score.n))
    time_in_top = np.empty(CHAINS)
    for number in range(CHAINS):
        start = partitions[0]
        if number % 2 == 1:
            start = random_cut(score.model.z, rng)
        chain = gibbs_chain(score, start, sweeps, point_hashes, rng)
        outlier_probabilities[number] = chain.second_probabilities
        time_in_top[number] = np.isin(chain.visited_hashes, top_hashes).mean()

    # Ratios between partitions are exact, so the chains need only tell how probable they are together.
    scores = np.array([score(in_first) for in_first in partitions])
    relative = exp(scores - scores[0])
    if np.count_nonzero(time_in_top) >= _FEWEST_VISITING_CHAINS:
        share_of_top = relative / relative.sum()
    else:
        share_of_top = np.full(len(partitions), np.nan)
    return Posterior(
        score=score,
        partitions=partitions,
        relative=relative,
        probability=share_of_top * time_in_top.mean(),
        probability_mcse=share_of_top * time_in_top.std(ddof=1) / np.sqrt(CHAINS),
        outlier_probability=outlier_probabilities.mean(axis=0),
        outlier_mcse=outlier_probabilities.std(axis=0, ddof=1) / np.sqrt(CHAINS),
        sweeps=sweeps,
        guaranteed=score.p == 1,
    )


def analyse(
    ordered: Floats,
    likelihood: Likelihood,
    prior: Prior,
    *,
    top: int = 10,
    restarts: int = 20,
    sweeps: int | None = None,
    exact_up_to: int = MOST_POINTS,
    seed: int = 0,
) -> Posterior:
    """Return the posterior for (p, n) data that are in `sorted_order`, with its `top` best partitions.

    Up to `exact_up_to` points, every partition is scored. Beyond that, probabilities are sampled.
    """
    p, n = ordered.shape
    score = Scorer(build_model(ordered, likelihood, prior), prior)
    if n <= exact_up_to:
        return _exact_posterior(score, top)
    rng = np.random.default_rng(seed)
    if p == 1:
        partitions = Candidates(score.model, prior).top(top, score)
    else:
        partitions = _search_for_top(score, top, restarts, rng)
    if not sweeps:
        sweeps = int(np.clip(_UPDATES_PER_CHAIN // n, _FEWEST_SWEEPS, _MOST_SWEEPS))
    return _sampled_posterior(score, partitions, sweeps, rng)
