"""Each vector loop agrees with plain NumPy, at sizes that leave every kind of remainder."""

import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from sklearn.metrics import silhouette_score
from support import blobs

from mixsim.jit import linking
from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import principal_axes
from mixsim.kernels.densities import normalise
from mixsim.kernels.moments import group_moments
from mixsim.kernels.parameters import packed, unpacked
from mixsim.kernels.points import aligned, standardised
from mixsim.kernels.silhouette import mean_silhouettes
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.kmeans.method import KMEANS, KMeansOptions
from mixsim.methods.single import fit_once
from mixsim.model.new_points import log_scores

sizes = st.sampled_from([1, 7, 8, 9, 31, 255, 256, 257, 700])


@given(st.integers(1, 50), sizes, st.sampled_from([0.1, 10, 200]))
def test_responsibilities_agree_with_scipy_in_both_tails(clusters, n, spread):
    logs = np.random.default_rng(n).uniform(-spread, spread, (clusters, n))
    scores = aligned(clusters, n) + np.nan
    scores[:, :n] = logs / np.log(2)
    assert normalise(scores, n) == pytest.approx(special.logsumexp(logs, axis=0).sum(), abs=1e-12 * n)
    np.testing.assert_allclose(scores[:, :n], special.softmax(logs, axis=0), rtol=3e-13)
    assert not scores[:, n : n + -n % 8].any()


@given(st.integers(1, 14), sizes)
def test_densities_and_moments_agree_with_the_twins(p, n):
    x = blobs(n, n + 3 * p + 6, p)
    labels = (np.arange(len(x)) % 3).astype(np.int16)
    theta = np.zeros((3, p + 1, p + 1))
    expected = twins.moments(x, np.eye(3)[labels].T)
    assert not group_moments(x.T.copy(), labels, theta)
    np.testing.assert_allclose(theta, packed(*expected), atol=1e-12)
    np.testing.assert_allclose(log_scores(x.T, *unpacked(theta)), twins.log_joint(x, *expected), rtol=1e-8)
    np.testing.assert_allclose(
        standardised(x.T, True).z[:, : len(x)].T, (x - x.mean(axis=0)) / x.std(axis=0), atol=1e-12
    )


@given(st.integers(1, 15), st.sampled_from([1e-150, 1, 1e150]), st.booleans())
def test_eigenvalues_agree_with_lapack(p, scale, repeated):
    half = np.random.default_rng(p).normal(size=(p, p))
    matrix = scale * (half + half.T)
    if repeated:
        matrix = np.full((p, p), float(scale))
    axes = np.empty((p, p))
    values = np.empty(p)
    principal_axes(matrix, False, axes, values)
    np.testing.assert_allclose(values / scale, np.linalg.eigvalsh(matrix / scale)[::-1], atol=1e-10)
    np.testing.assert_allclose(axes.T * values @ axes / scale, matrix / scale, atol=1e-9)


@given(st.integers(1, 6), sizes, st.integers(2, 5))
def test_the_silhouette_is_scikit_learns(p, n, clusters):
    x = blobs(n, n + 6, p)
    labels = np.append(np.arange(n + 5) % (clusters - 1), 9)  # the last point is alone in its cluster
    assert mean_silhouettes(x.T[None], labels[None])[0] == pytest.approx(
        silhouette_score(x, labels), abs=1e-7
    )
    assert np.isnan(mean_silhouettes(x.T[None], 0 * labels[None])[0])


def test_a_large_fit_is_the_twins_and_does_not_depend_on_the_cores():
    x = blobs(0, 140_001, 5, 3)
    start = {"means": x[:3].tolist(), "covariances": [np.eye(5).tolist()] * 3}
    for method, options in (
        (KMEANS, KMeansOptions(start=x[:3].tolist())),
        (EM, EmOptions(start=start, max_iterations=1)),
    ):
        one, many = (fit_once(method, options, x, 3, 0, cores=cores) for cores in (1, 3))
        assert one.covariances.tobytes() == many.covariances.tobytes()
        assert one.log_likelihood == many.log_likelihood
    means = twins.em_step(x, (np.full(3, 1 / 3), x[:3], start["covariances"]))[1]
    np.testing.assert_allclose(many.means, means[means[:, 0].argsort()], atol=1e-11)


@kernel
def _inner(x: float) -> float:
    return x + 1


@kernel
def _outer(x: float) -> float:
    return _inner(x) if x else 0.0


def test_a_loop_is_compiled_only_when_reached_and_an_interruption_there_gets_out(monkeypatch):
    def interrupted(signature):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setitem(linking.compilers, f"{__name__}._inner", interrupted)
        assert _outer(0.0) == 0
        with pytest.raises(KeyboardInterrupt):
            _outer(1.0)
    assert _outer(1.0) == 2
