import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st
from sklearn.mixture import GaussianMixture
from support import blobs

import mixsim

SHAPES = [(1, 2), (2, 2), (3, 2), (4, 2), (1, 3), (2, 4), (5, 3), (9, 2)]  # each size of block


def start_for(p, clusters):
    means = 3.5 * np.arange(clusters)[:, None] * np.ones(p) / np.sqrt(p)
    theta = (np.full(clusters, 1 / clusters), means, np.tile(1.5 * np.eye(p), (clusters, 1, 1)))
    return theta, dict(
        zip(("weights", "means", "covariances"), (part.tolist() for part in theta), strict=True)
    )


def assert_parameters(fit, theta, tolerance=1e-11):
    for ours, theirs in zip((fit.weights, fit.means, fit.covariances), theta, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)


@pytest.mark.parametrize(("p", "clusters"), SHAPES)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"covariance": "equal"},
        {"update": "literal"},
        {"divisor": "n-1"},
        {"divisor": "n-1", "covariance": "equal"},
    ],
)
def test_iterations_agree_with_the_twin(p, clusters, options):
    x, (theta, start) = blobs(1, 1203, p, clusters), start_for(p, clusters)
    fit = mixsim.fit(
        x, clusters=clusters, start=start, tolerance=0, max_iterations=7, accelerate=False, **options
    )
    for _ in range(7):
        theta = twins.em_step(x, theta, **options)
    assert_parameters(fit, theta)
    assert fit.log_likelihood == pytest.approx(twins.log_likelihood(x, *theta), rel=1e-13)
    assert np.array_equal(fit.labels, twins.log_joint(x, *theta).argmax(axis=0))
    assert (fit.iterations, fit.converged) == (7, False)


@pytest.mark.parametrize(("p", "clusters"), SHAPES)
@pytest.mark.parametrize("stop", ["parameters", "likelihood"])
def test_it_stops_when_the_twin_does(p, clusters, stop):
    x, (theta, start) = blobs(2, 300, p, clusters), start_for(p, clusters)
    fit = mixsim.fit(x, clusters=clusters, start=start, tolerance=1e-5, accelerate=False, stop=stop)
    change, iterations, previous = np.inf, 0, -np.inf
    while change >= 1e-5:
        now, old, theta = twins.log_likelihood(x, *theta), theta, twins.em_step(x, theta)
        change = twins.largest_change(old, theta) if stop == "parameters" else (now - previous) / len(x)
        iterations, previous = iterations + 1, now
    assert (fit.iterations, fit.converged) == (iterations, True)


@pytest.mark.parametrize(("covariance", "theirs"), [("unequal", "full"), ("equal", "tied")])
@pytest.mark.parametrize(("p", "clusters"), [(1, 2), (3, 2), (2, 3)])
def test_the_optimum_is_that_of_scikit_learn(p, clusters, covariance, theirs):
    x = blobs(3, 400, p, clusters)
    fit = mixsim.fit(x, clusters=clusters, covariance=covariance)
    options = {"tol": 1e-13, "reg_covar": 0, "max_iter": 9999, "random_state": 0}
    peer = GaussianMixture(clusters, covariance_type=theirs, **options).fit(x)
    assert fit.log_likelihood > peer.score(x) * len(x) - 1e-7  # its own start may find a lower optimum
    precisions = np.linalg.inv(fit.covariances if theirs == "full" else fit.covariances[0])
    peer.set_params(means_init=fit.means + 0.05, weights_init=fit.weights, precisions_init=precisions).fit(x)
    assert fit.log_likelihood == pytest.approx(peer.score(x) * len(x), abs=1e-7)
    np.testing.assert_allclose(
        fit.probabilities, peer.predict_proba(x)[:, peer.means_[:, 0].argsort()], atol=1e-4
    )


@pytest.mark.parametrize("p", [1, 3])
def test_acceleration_agrees_with_the_twin(p):
    x, (theta, start) = blobs(4, 500, p, gap=3), start_for(p, 2)
    x = (x - x.mean(axis=0)) / x.std(axis=0)  # the steplength is taken in these units
    start["means"] = (means := theta[1] / 3.5 - 0.5).tolist()
    theta, steps = twins.squarem(x, (theta[0], means, theta[2]), 5)
    assert_parameters(
        mixsim.fit(x, start=start, tolerance=0, max_iterations=steps, accelerate=True), theta, 1e-9
    )


def test_acceleration_reaches_the_same_optimum_in_fewer_steps():
    x = blobs(5, 2000, gap=2)
    plain, fast = (mixsim.fit(x, start="split", accelerate=choice) for choice in (False, True))
    assert fast.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-7)
    assert fast.iterations < plain.iterations / 4


@given(st.integers(0, 10**6), st.sampled_from(SHAPES), st.booleans())
def test_the_likelihood_never_falls(seed, shape, accelerate):
    x, start = blobs(seed, 150, *shape), start_for(*shape)[1]
    options = {"clusters": shape[1], "start": start, "tolerance": 0, "accelerate": accelerate}
    path = [mixsim.fit(x, max_iterations=count, **options).log_likelihood for count in (3, 6, 9, 12)]
    assert (np.diff(path) > -1e-9).all()


@pytest.mark.parametrize("method", ["em", "kmeans", "separation", "classification", "partition", "markov"])
@pytest.mark.parametrize(("scale", "shift"), [(1e-10, 0), (1, 1e9), (1e40, 0)])
@pytest.mark.parametrize("p", [1, 3])
def test_every_method_follows_a_shift_or_rescaling(method, scale, shift, p):
    x = blobs(6, p=p)
    plain, moved = mixsim.fit(x, method), mixsim.fit(x * scale + shift, method)
    assert np.array_equal(plain.labels, moved.labels)
    np.testing.assert_allclose((moved.means - shift) / scale, plain.means, atol=1e-5)
    np.testing.assert_allclose(moved.covariances / scale**2, plain.covariances, atol=1e-5)


@given(st.lists(st.integers(-3, 3), min_size=3, max_size=14).filter(lambda v: len(set(v)) > 1), st.booleans())
def test_tiny_tied_samples_give_finite_parameters(values, accelerate):
    fit = mixsim.fit(values, accelerate=accelerate, restarts=3)
    assert all(
        np.isfinite(part).all() for part in (fit.weights, fit.means, fit.covariances, fit.probabilities)
    )
    assert bool(fit.collapsed) == (fit.covariances.min() < 1e-12) == ("collapsed" in fit.flags)


@pytest.mark.parametrize("p", [1, 2, 4])
def test_a_component_that_starts_with_no_weight_is_reported_empty(p):
    x = blobs(7, p=p)
    fit = mixsim.fit(x, start=start_for(p, 2)[1] | {"weights": [0, 1]})
    assert "empty_cluster" in fit.flags
    np.testing.assert_allclose(fit.means[fit.weights.argmax()], x.mean(axis=0))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_single_threshold_gives_the_far_tail_to_the_narrow_cluster(sign):
    rng = np.random.default_rng(8)
    x = sign * np.concatenate([[-7], rng.normal(0, 0.5, 200), rng.normal(4, 3, 200)])
    both, single = (mixsim.fit(x, thresholds=choice).labels for choice in ("both", "single"))
    assert both[0] != single[0] == (sign < 0)
    assert np.array_equal(both[sign * x > 0], single[sign * x > 0])
    assert np.count_nonzero(np.diff(single[np.argsort(x)])) == 1
