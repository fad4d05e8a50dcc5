from itertools import product

import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from support import blobs

from mixsim.methods.partition.candidates import Candidates
from mixsim.methods.partition.enumeration import all_scores, partition_of
from mixsim.methods.partition.model import Likelihood, Prior
from mixsim.methods.partition.posterior import analyse, most_probable, sorted_order
from mixsim.methods.partition.scoring import Scorer, build_model
from mixsim.methods.partition.walks import sweep

DARWIN = np.array([[-67, -48, 6, 8, 14, 16, 23, 24, 28, 29, 41, 49, 56, 60, 75]], float)
FIRST_PRIOR = Prior(means=[16, -16], beta=[9.5, 0.5])

pairs = st.tuples(st.floats(0.1, 9), st.floats(0.1, 9))
priors = st.builds(
    Prior,
    means=st.tuples(st.integers(-6, 6), st.integers(-6, 6)),
    strength=pairs,
    correlation=st.floats(-0.95, 0.95),
    beta=pairs,
    variance=st.none() | st.just({"shape": 2, "scale": 3}),
)
tied_data = st.lists(st.integers(-5, 5), min_size=3, max_size=8).filter(lambda v: len(set(v)) > 2).map(sorted)
spreads = st.sampled_from([1, 1.01, 2, 5])


def oracle(data, prior, **model):
    n = data.shape[1]
    return np.array(
        [twins.partition_log_posterior(data.T, partition_of(i, n), prior, **model) for i in range(2**n)]
    )


def scorer(data, prior, **model):
    return Scorer(build_model(data, Likelihood(**model), prior), prior)


@given(tied_data, priors, spreads)
def test_every_partition_has_the_oracles_probability(values, prior, h):
    data = np.array([values], float)
    ours = special.softmax(all_scores(scorer(data, prior, h=h)))
    np.testing.assert_allclose(ours, special.softmax(oracle(data, prior, h=h)), rtol=1e-9)


@given(tied_data, priors, spreads)
def test_candidates_give_the_optimum_and_the_top_of_brute_force(values, prior, h):
    data = np.array([values], float)
    score = scorer(data, prior, h=h)
    best = np.sort(oracle(data, prior, h=h))[::-1]
    candidates = Candidates(score.model, prior)
    found = [candidates.partition(candidates.optimum()), *candidates.top(7, score)]
    ours = [twins.partition_log_posterior(data.T, first, prior, h) for first in found]
    np.testing.assert_allclose(ours, [best[0], *best[:7]], rtol=1e-10)
    assert len({first.tobytes() for first in found[1:]}) == 7


@pytest.mark.parametrize("prior", [Prior(vague=True), Prior(means=[0, 3], beta=[9, 1])])
def test_skipping_blocks_of_sizes_loses_no_optimum(prior):
    data = np.sort(blobs(1, 2600, gap=5).T)
    score = scorer(data, prior)
    n = data.shape[1]
    cuts = [side for m in range(n + 1) for side in (np.arange(n) < m, np.arange(n) >= m)]
    assert score(most_probable(data, Likelihood(), prior, 1, None)) == pytest.approx(
        max(map(score, cuts)), abs=1e-7
    )


@pytest.mark.parametrize("h", [1, 3])
def test_the_vague_prior_is_the_limit_of_weak_ones(h):
    data = DARWIN[:, :7]
    weak = Prior(means=[0, 0], strength=1e-9, beta=[2, 1])
    ours = all_scores(scorer(data, Prior(vague=True, beta=[2, 1]), h=h))
    assert ours[0] == ours[-1] == -np.inf
    np.testing.assert_allclose(
        special.softmax(ours[1:-1]), special.softmax(oracle(data, weak, h=h)[1:-1]), rtol=1e-3
    )


@pytest.mark.parametrize("shapes", [None, [[[1, 0.3], [0.3, 2]], [[3, -1], [-1, 1]]]])
def test_several_variables_agree_with_the_oracle(shapes):
    data = blobs(2, 7, 2).T
    prior = Prior(means=[[0, 0], [2, 3]], strength=[2, 0.5], correlation=0.4, beta=[3, 1])
    ours = special.softmax(all_scores(scorer(data, prior, h=2, shapes=shapes)))
    np.testing.assert_allclose(ours, special.softmax(oracle(data, prior, h=2, shapes=shapes)), rtol=1e-9)


def test_the_vague_limit_without_its_size_factor_is_the_least_sum_of_squares():
    x = blobs(3, 9, 3, gap=2)

    def within(first):
        return sum(np.square(side - side.mean(axis=0)).sum() for side in (x[first], x[~first]))

    best = most_probable(x.T, Likelihood(), Prior(vague=True, size_factor=False), 1, None)
    splits = [np.array(first) for first in product([True, False], repeat=9) if 0 < sum(first) < 9]
    assert within(best) == pytest.approx(min(map(within, splits)))


def test_darwins_data_give_the_independently_computed_probabilities():
    posterior = analyse(DARWIN, Likelihood(), FIRST_PRIOR)
    assert posterior.probability[0] == pytest.approx(0.47149, abs=5e-6)
    assert posterior.outlier_probability[:3] == pytest.approx([0.6564, 0.5800, 0.0403], abs=5e-5)


def test_a_gibbs_sweep_agrees_with_the_twin():
    score = scorer(DARWIN, FIRST_PRIOR, h=2)
    draws = np.random.default_rng(0).random(15) ** 3
    ours = DARWIN[0] > 20
    twin = ours.copy()
    shares = np.zeros(15)
    expected = []
    sweep(score.model, score.log_size_factors, score.costs, ours, draws, shares)
    for i, draw in enumerate(draws):
        moved = twin ^ (np.arange(15) == i)
        stay = twins.partition_log_posterior(DARWIN.T, twin, FIRST_PRIOR, 2)
        move = twins.partition_log_posterior(DARWIN.T, moved, FIRST_PRIOR, 2)
        if twin[i]:
            expected.append(special.expit(move - stay))
        else:
            expected.append(special.expit(stay - move))
        twin[i] ^= draw < special.expit(move - stay)
    assert np.array_equal(ours, twin)
    np.testing.assert_allclose(shares, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("data", "h", "prior"),
    [
        (DARWIN, 1, FIRST_PRIOR),
        (DARWIN, 5, Prior(means=[0, 0], beta=[3, 1])),
        (np.sort(blobs(4, 22).T), 1, Prior(vague=True, beta=[3, 1])),
        (blobs(5, 16, 2).T, 1, Prior(means=[[0, 0], [2, 2]])),
    ],
)
def test_sampling_and_search_agree_with_enumeration(data, h, prior):
    data = data[:, sorted_order(data)]
    exact, sampled = (analyse(data, Likelihood(h=h), prior, top=3, exact_up_to=limit) for limit in (22, 0))
    assert (exact.sweeps, sampled.guaranteed) == (0, len(data) == 1)
    assert np.array_equal(exact.partitions[0], sampled.partitions[0])
    assert 0 < sampled.outlier_mcse.max() < 0.01
    assert (
        np.abs(sampled.outlier_probability - exact.outlier_probability) < 5 * sampled.outlier_mcse + 1e-5
    ).all()
    assert abs(sampled.probability[0] - exact.probability[0]) < 5 * sampled.probability_mcse[0]
