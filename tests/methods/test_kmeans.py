from itertools import product

import numba
import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st
from sklearn.cluster import KMeans
from support import SMALL, blobs

import mixsim
from mixsim.kernels.points import standardised
from mixsim.kernels.twister import next_uniform, seeded_state
from mixsim.methods.kmeans.lloyd import seed_centres


def within(x, labels):
    return sum(np.square(x[labels == k] - x[labels == k].mean(axis=0)).sum() for k in set(labels))


@pytest.mark.parametrize(("p", "clusters"), [(1, 2), (1, 4), (3, 2), (2, 3), (9, 5), (4, 10)])
def test_lloyd_agrees_with_the_twin(p, clusters):
    x = blobs(1, 301, p, clusters, gap=3)
    centres = x[np.argsort(x[:, 0])[np.linspace(10, 200, clusters).astype(int)]]
    fit = mixsim.fit(x, "kmeans", clusters=clusters, start=centres.tolist())
    labels, iterations = twins.lloyd(x, centres)
    first_means = [x[labels == k, 0].mean() for k in range(clusters)]
    ranks = np.argsort(np.argsort(first_means))  # a fit numbers its clusters by their first mean
    labels = ranks[labels]
    assert np.array_equal(fit.labels, labels)
    assert fit.iterations == iterations
    for ours, theirs in zip(
        (fit.weights, fit.means, fit.covariances), twins.moments(x, np.eye(clusters)[labels].T), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize("candidates", [1, 4])
def test_seeding_agrees_with_the_twin(candidates):
    x = blobs(2, p=2)
    centres = np.empty((5, 2))
    points = standardised(x.T, False)
    seed_centres(points, candidates, seeded_state(11), centres)
    assert np.array_equal(
        centres, twins.kmeans_plus_plus(points.z[:, : len(x)].T, 5, candidates, np.random.RandomState(11))
    )


@given(
    st.lists(st.integers(-9, 9), min_size=3, max_size=7).filter(lambda v: len(set(v)) > 2), st.integers(2, 3)
)
def test_the_exact_optimum_is_that_of_brute_force(values, clusters):
    x = np.array(values, float)
    least = min(within(x, np.array(labels)) for labels in product(range(clusters), repeat=len(x)))
    assert within(x, mixsim.fit(x, "kmeans", clusters=clusters).labels) == pytest.approx(least)


@pytest.mark.parametrize("clusters", [2, 3, 6])
def test_the_exact_optimum_agrees_with_a_plain_dynamic_program(clusters):
    x = np.sort(blobs(3, 60)[:, 0])
    best = [0.0] + [np.inf] * len(x)
    for _ in range(clusters):
        best = [
            min((best[i] + x[i:j].var() * (j - i) for i in range(j)), default=np.inf)
            for j in range(len(x) + 1)
        ]
    assert within(x, mixsim.fit(x, "kmeans", clusters=clusters).labels) == pytest.approx(best[-1])


def test_restarts_find_the_optimum_of_scikit_learn():
    x = blobs(4, 300, 2, 4)
    peer = KMeans(4, n_init=30, tol=0, random_state=0).fit(x)
    assert within(x, mixsim.fit(x, "kmeans", clusters=4, restarts=30).labels) == pytest.approx(peer.inertia_)


def test_an_empty_cluster_and_the_iteration_cap_are_flagged():
    assert mixsim.fit(blobs(5), "kmeans", start=[0, 1000]).flags == ("empty_cluster",)
    assert not mixsim.fit(blobs(5), "kmeans", start=[-2, -1], max_iterations=1).converged


@pytest.mark.parametrize("seed", [0, 11, 2**32 - 1])
def test_the_kernels_generator_draws_what_numpys_does(seed):
    state = seeded_state(seed)
    assert [next_uniform(state) for _ in range(1500)] == np.random.RandomState(seed).random(1500).tolist()


def test_a_fit_leaves_numbas_generator_alone():
    reseed = numba.njit(lambda: np.random.seed(3))
    draw = numba.njit(lambda: np.random.random())
    x = blobs(0, 60, 2)
    drawn = []
    tied = {"start": {"means": [[0, 0], [0, 0]]}}  # every point ties, and ties are shared at random
    reseed()
    for method, options in [("em", {}), ("kmeans", {}), ("markov", {}), ("classification", tied)]:
        mixsim.fit(x, method, **options)
        drawn.append(draw())
    mixsim.run_study(SMALL, jobs=1)
    assert [*drawn, draw()] == np.random.RandomState(3).random(5).tolist()


@pytest.mark.parametrize("seed", range(4))
def test_hartigans_moves_are_those_of_the_twin(seed):
    x = np.random.default_rng(seed).standard_normal((25, 3))
    fit = mixsim.fit(x, "kmeans", clusters=4, algorithm="hartigan", start={"means": x[:4].tolist()})
    assert len(set(zip(fit.labels, twins.hartigan(x, x[:4]), strict=True))) == 4
    assert fit.converged


def test_hartigan_ends_on_tied_points():
    x = np.random.default_rng(0).integers(3, size=(60, 2)) / 10
    for seed in range(10):
        fit = mixsim.fit(x, "kmeans", clusters=7, algorithm="hartigan", start="random", seed=seed)
        assert fit.converged
        assert len(set(fit.labels)) == 7
