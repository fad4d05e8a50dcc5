"""The whole analysis of one data set under one prior, exact where that is possible."""

from dataclasses import dataclass

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.methods.partition.candidates import Candidates
from mixsim.methods.partition.enumeration import (
    MOST_POINTS,
    all_scores,
    partition_of,
    second_component_shares,
)
from mixsim.methods.partition.model import Likelihood, Prior, Scorer, build_model
from mixsim.methods.partition.walks import gibbs_chain, local_optima, random_cut
from mixsim.model.elementary import exp

CHAINS = 16


@dataclass(frozen=True)
class Posterior:
    """Partitions mark the first component's points, over the sorted data. Exact results have errors of 0."""

    score: Scorer
    partitions: list[Bools]  # most probable first
    relative: Floats
    probability: Floats  # NaN if the sampler met the partitions too seldom to tell
    probability_mcse: Floats
    outlier_probability: Floats  # of the second component, over the sorted data
    outlier_mcse: Floats
    sweeps: int  # of each Gibbs chain; 0 if every partition was enumerated
    guaranteed: bool  # whether `partitions` are surely the most probable


def sorted_order(data: Floats) -> Ints:
    """The order of the points in (p, n) data by the first variable, then the second, and so on."""
    return np.lexsort(data[::-1])


def most_probable(
    ordered: Floats, likelihood: Likelihood, prior: Prior, restarts: int, rng: np.random.Generator
) -> Bools:
    """The first component of the best partition. Exact but for several variables with n > MOST_POINTS."""
    model = build_model(ordered, likelihood, prior)
    p, n = ordered.shape
    if p == 1:
        candidates = Candidates(model, prior)
        return candidates.run(*candidates.optimum())
    score = Scorer(model, prior)
    if n <= MOST_POINTS:
        return partition_of(int(all_scores(score).argmax()), n)
    return local_optima(score, restarts, rng)[0]


def _enumerate(score: Scorer, top: int) -> Posterior:
    n, scores = score.costs.size, all_scores(score)
    top = min(top, int(np.isfinite(scores).sum()))
    best = np.flatnonzero(scores >= np.partition(scores, -top)[-top])
    best = best[np.argsort(-scores[best], kind="stable")][:top]
    probabilities = exp(scores - scores.max())
    probabilities /= probabilities.sum()
    return Posterior(
        score=score,
        partitions=[partition_of(index, n) for index in best.tolist()],
        relative=exp(scores[best] - scores[best[0]]),
        probability=probabilities[best],
        probability_mcse=np.zeros(top),
        outlier_probability=np.minimum(second_component_shares(probabilities, n), 1),
        outlier_mcse=np.zeros(n),
        sweeps=0,
        guaranteed=True,
    )


def _best_found(score: Scorer, top: int, restarts: int, rng: np.random.Generator) -> list[Bools]:
    """Local optima, and the best one with each of its least certain points moved."""
    optima = local_optima(score, restarts, rng)
    best, n = optima[0], score.costs.size
    shares = gibbs_chain(score, best, 4, np.zeros(n, np.int64), rng)[0]
    doubtful = np.argsort(np.where(best, -shares, shares - 1))[: max(4 * top, 100)]
    found = {first.tobytes(): first for first in optima + [best ^ (np.arange(n) == i) for i in doubtful]}
    return sorted((first for first in found.values() if score(first) > -np.inf), key=lambda f: -score(f))[
        :top
    ]


def _sample(score: Scorer, partitions: list[Bools], sweeps: int, rng: np.random.Generator) -> Posterior:
    """Errors come from the spread between independent chains, half of which start far from the optimum."""
    n = score.costs.size
    codes = rng.integers(0, 2**63, n)
    top_codes = [np.bitwise_xor.reduce(codes[first]) for first in partitions]
    shares, time_in_top = np.empty((CHAINS, n)), np.empty(CHAINS)
    for chain in range(CHAINS):
        start = random_cut(score.model.z, rng) if chain % 2 else partitions[0]
        shares[chain], visits = gibbs_chain(score, start, sweeps, codes, rng)
        time_in_top[chain] = np.isin(visits, top_codes).mean()
    scores = np.array([score(first) for first in partitions])
    relative = exp(scores - scores[0])
    # Ratios between partitions are exact, so the chains need only tell how probable they are together.
    within_top = relative / relative.sum() if np.count_nonzero(time_in_top) >= 4 else relative * np.nan
    return Posterior(
        score=score,
        partitions=partitions,
        relative=relative,
        probability=within_top * time_in_top.mean(),
        probability_mcse=within_top * time_in_top.std(ddof=1) / np.sqrt(CHAINS),
        outlier_probability=shares.mean(axis=0),
        outlier_mcse=shares.std(axis=0, ddof=1) / np.sqrt(CHAINS),
        sweeps=sweeps,
        guaranteed=score.model.z.shape[0] == 1,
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
    """`ordered` is (p, n) data in `sorted_order`."""
    p, n = ordered.shape
    score = Scorer(build_model(ordered, likelihood, prior), prior)
    if n <= exact_up_to:
        return _enumerate(score, top)
    rng = np.random.default_rng(seed)
    partitions = (
        Candidates(score.model, prior).top(top, score) if p == 1 else _best_found(score, top, restarts, rng)
    )
    return _sample(score, partitions, sweeps or int(np.clip(2_000_000 // n, 8, 5000)), rng)
