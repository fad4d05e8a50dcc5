import numpy as np
import pytest
import twins
from hmmlearn.hmm import GaussianHMM
from support import blobs

import mixsim
from mixsim.methods.classification import assign
from mixsim.methods.starts import _median_cut


@pytest.mark.parametrize("p", [1, 2, 5])
@pytest.mark.parametrize("seed", range(4))
def test_separation_cuts_where_an_unbinned_estimate_is_least(p, seed):
    x = blobs(seed, 600, p, gap=5)
    fit, (scores, cut, bandwidth) = mixsim.fit(x, "separation"), twins.separation(x)
    clear = np.abs(scores - cut) > bandwidth / 8
    assert np.array_equal(fit.labels[clear], scores[clear] > cut)
    assert fit.flags == ()


@pytest.mark.parametrize("bins", [5, 30, 200])
@pytest.mark.parametrize("gap", [4, 12])
@pytest.mark.parametrize("seed", range(4))
def test_separation_cuts_at_the_emptiest_bin_of_numpys_histogram(bins, gap, seed):
    x = blobs(seed, 600, 3, gap=gap)
    scores, _, _ = twins.separation(x)
    counts, edges = np.histogram(scores, bins, (scores[scores <= 0].mean(), scores[scores > 0].mean()))
    centres = (edges[1:] + edges[:-1]) / 2
    fit = mixsim.fit(x, "separation", bins=bins)
    assert np.array_equal(fit.labels, scores > centres[counts == counts.min()].mean())
    assert fit.flags == ()


def test_a_histogram_takes_no_bandwidth():
    with pytest.raises(mixsim.InputError, match="Keep one of the two"):
        mixsim.fit(blobs(0, 50, 2, gap=5), "separation", bins=30, bandwidth=0.5)


@pytest.mark.parametrize("options", [{}, {"bins": 5}])
def test_separation_flags_a_density_with_no_dip(options):
    x = np.random.default_rng(0).laplace(size=2000)
    fit = mixsim.fit(x, "separation", **options)
    assert fit.flags == ("no_dip",)
    assert np.array_equal(fit.labels, x > x.mean())


def test_separation_cuts_in_the_middle_of_a_wide_gap():
    x = np.concatenate([np.linspace(0, 1, 3000), np.linspace(99, 100, 1000)])
    assert np.array_equal(mixsim.fit(x, "separation").labels, x > 50)


def test_classification_agrees_with_the_twin_through_overlaps_and_cycles():
    seen = set()
    for seed in range(400):
        x = blobs(seed, 120, 3, gap=[2.5, 6][seed % 4 == 0])
        fit, (labels, means, covariances, iterations, overlap, cycle) = (
            mixsim.fit(x, "classification"),
            twins.classification(x),
        )
        order = np.argsort(means[:, 0])
        assert np.array_equal(order[fit.labels], labels)
        np.testing.assert_allclose(fit.covariances, covariances[order], atol=1e-11)
        assert (fit.iterations, fit.converged) == (iterations, not cycle)
        assert ("overlap" in fit.flags, "cycle" in fit.flags) == (overlap, cycle)
        seen.add((bool(overlap), cycle))
    assert seen >= {(False, False), (True, False), (True, True)}


@pytest.mark.parametrize(
    ("won", "lost", "ties", "joined"), [(3, 1, 8, 6), (1, 2, 10, 4), (0, 4, 5, 0), (0, 0, 5, 3)]
)
def test_ties_are_shared_in_proportion_and_at_random(won, lost, ties, joined):
    first, labels = np.repeat([1.0, -1.0, 0.0], [won, lost, ties]), np.empty(won + lost + ties, np.int16)
    total = np.zeros(ties)
    for seed in range(2000):
        assign(first, np.zeros(first.size), seed, labels)
        assert (labels == 0).sum() == won + joined  # step IV rounds up
        total += labels[-ties:] == 0
    np.testing.assert_allclose(total / 2000, joined / ties, atol=0.05)


def test_the_papers_troubled_starts_are_reported():
    x = blobs(1, p=2)
    dominated = mixsim.fit(x, "classification", start={"means": [[0, 0], [500, 500]]})
    spike = {
        "means": [[0, 0], x[0].tolist()],
        "covariances": [np.eye(2).tolist(), (1e-9 * np.eye(2)).tolist()],
    }
    singular = mixsim.fit(x, "classification", start=spike)
    assert dominated.flags == ("not_converged", "empty_cluster")
    assert {"not_converged", "collapsed"} <= set(singular.flags)
    assert dominated.iterations == singular.iterations == 1


@pytest.mark.parametrize(("p", "clusters"), [(1, 2), (3, 2), (2, 3)])
def test_baum_welch_agrees_with_the_twin_and_with_hmmlearn(p, clusters):
    x, weights = blobs(2, 400, p, clusters, gap=3), np.full(clusters, 1 / clusters)
    means, covariances = (
        np.outer(2 * np.arange(clusters), np.ones(p)),
        np.tile(2 * np.eye(p), (clusters, 1, 1)),
    )
    start = {"means": means.tolist(), "covariances": covariances.tolist()}
    fit = mixsim.fit(x, "markov", clusters=clusters, start=start, tolerance=0, max_iterations=4)
    theta = (means, covariances, weights, np.tile(weights, (clusters, 1)))
    peer = GaussianHMM(clusters, "full", min_covar=0, covars_prior=0, n_iter=4, tol=-np.inf, init_params="")
    peer.means_, peer.covars_, peer.startprob_, peer.transmat_ = theta
    peer.fit(x)
    for _ in range(4):
        theta = twins.baum_welch_step(x, *theta)[2]
    log_likelihood, states, _ = twins.baum_welch_step(x, *theta)
    ours = (fit.means, fit.covariances, fit.extras["transitions"], fit.probabilities, fit.log_likelihood)
    twin = (theta[0], theta[1], theta[3], states.T, log_likelihood)
    theirs = (peer.means_, peer.covars_, peer.transmat_, peer.predict_proba(x), peer.score(x))
    for value, *oracles in zip(ours, twin, theirs, strict=True):
        np.testing.assert_allclose([value, value], oracles, atol=1e-8)
    assert fit.probabilities.max() <= 1


def test_the_markov_model_uses_persistence_and_does_no_harm_without_it():
    changes = {"persistence": [0, 0.9], "n": 500, "replicates": 100, "methods": ["markov", "em"]}
    result = mixsim.run_study({"components": [{"mean": 0, "sd": 1}, {"mean": 3, "sd": 1}]} | changes)
    independent, persistent = result.differences.query("measure == 'mcr'").estimate
    assert abs(independent) < 0.003
    assert persistent < -0.04


@pytest.mark.parametrize(("p", "covariance"), [(1, "unequal"), (3, "unequal"), (3, "equal")])
def test_the_squared_update_from_the_median_agrees_with_its_twin(p, covariance):
    x = blobs(3, 601, p, gap=3)
    above = (x[:, 0] > np.median(x[:, 0])).astype(int)
    weights, means, covariances = twins.moments(x, np.eye(2)[above].T)
    for step in range(5):
        if covariance == "equal":
            covariances = np.array([np.tensordot(weights, covariances, 1)] * 2)
        if step == 4:
            break
        weights, means, covariances = twins.squared_step(x, weights, means, covariances)
    options = {"update": "squared", "start": "median", "max_iterations": 4, "tolerance": 0}
    fit = mixsim.fit(x, covariance=covariance, **options)
    for ours, theirs in zip(
        (fit.weights, fit.means, fit.covariances), (weights, means, covariances), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-11)


@pytest.mark.parametrize("n", [2, 7, 50, 501])
@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_the_median_cut_splits_as_numpys_median_does(n, decimals):
    for seed in range(20):
        values = np.round(np.random.default_rng(seed).exponential(size=n) - 1, decimals)
        assert np.array_equal(values > _median_cut(values), values > np.median(values))
