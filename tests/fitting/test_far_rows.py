"""A row far outside every cluster is marked, and an ordinary row seldom is."""

import numpy as np
import pytest
from scipy import stats

from mixsim.fitting.predict.far_rows import TAIL, far_rows


def estimates(sample):
    """Return the weights, means and covariances of one cluster."""
    return np.ones(1), sample.mean(axis=0)[None], np.atleast_2d(np.cov(sample.T, bias=True))[None]


@pytest.mark.parametrize(("n", "p"), [(10, 1), (12, 5), (2000, 3), (8, 20)])
def test_ordinary_rows_are_flagged_at_the_stated_rate(n, p):
    rng = np.random.default_rng(0)
    rates = [
        far_rows(rng.normal(size=(500, p)), *estimates(rng.normal(size=(n, p))), n).mean() for _ in range(600)
    ]
    assert np.mean(rates) == pytest.approx(TAIL, abs=4 * np.std(rates) / np.sqrt(len(rates)))


def test_a_row_can_be_far_though_each_of_its_values_is_ordinary():
    sample = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.98], [0.98, 1]], 200)
    assert far_rows(np.array([[1.5, 1.5], [1.5, -1.5]]), *estimates(sample), 200).tolist() == [False, True]


@pytest.mark.filterwarnings("error")
def test_singular_empty_and_lone_clusters_are_judged_too():
    weights = np.array([0.99, 0.01, 0])
    means = np.array([[0, 0, 7.0], [50, 50, 7], [25, 25, 7]])
    covariances = np.zeros((3, 3, 3))
    covariances[0, :2, :2] = 1
    points = np.array([[1, 1, 7], [51, 51, 7], [25, 25, 7], [1, 1, 8], [1e100, 0, 7]])
    assert far_rows(points, weights, means, covariances, 100).tolist() == [False, False, True, True, True]


def test_t_clusters_and_incomplete_rows_keep_the_nominal_rate():
    rng = np.random.default_rng(0)
    scale = np.eye(3) + 1
    points = stats.multivariate_t(np.zeros(3), scale, df=3, seed=rng).rvs(200_000)
    points[:, 1:][rng.random((200_000, 2)) < 0.5] = np.nan
    far = far_rows(points, np.ones(1), np.zeros((1, 3)), scale[None], 10**6, df=np.array([3.0]))
    assert abs(far.mean() - 0.001) < 0.00022  # three standard errors
