import numpy as np
import pytest
from scipy import stats
from support import SMALL

from mixsim.model.bayes_error import bayes_error
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design

PLANE = [{"mean": [0, 1], "cov": [[2, -0.8], [-0.8, 1]]}, {"mean": [5, 5], "sd": [1, 3]}]


def scenario(**changes):
    return build_design(load(SMALL | {"eta": 0.3} | changes), "simulate").cells[0].scenario


def test_samples_have_the_components_moments():
    data, labels = scenario(components=PLANE, n=200_000).sample(0, 1)
    assert (labels == 0).mean() == pytest.approx(0.3, abs=0.004)
    for k, covariance in enumerate([PLANE[0]["cov"], np.diag([1, 9])]):
        points = data[0][:, labels[0] == k]
        np.testing.assert_allclose(points.mean(axis=1), PLANE[k]["mean"], atol=0.03)
        np.testing.assert_allclose(np.cov(points), covariance, rtol=0.02, atol=0.03)


@pytest.mark.parametrize(
    ("changes", "cdf"),
    [
        ({}, stats.norm.cdf),
        ({"df": 3}, stats.t(3).cdf),
        (
            {"contamination": 0.2, "contamination_scale": 5},
            lambda x: 0.8 * stats.norm.cdf(x) + 0.2 * stats.norm.cdf(x / 5),
        ),
    ],
)
def test_components_have_the_distribution_asked_for(changes, cdf):
    data, labels = scenario(n=100, **changes).sample(0, 500)
    assert stats.kstest((data[:, 0][labels == 1] - 3) / 1.5, cdf).pvalue > 1e-3


def test_fixed_sizes_are_exact_and_shuffled():
    labels = scenario(sizes="fixed", n=50).sample(0, 2000)[1]
    assert set((labels == 0).sum(axis=1)) == {15}
    np.testing.assert_allclose((labels == 0).mean(axis=0), 0.3, atol=0.045)


def test_persistence_is_the_labels_autocorrelation_and_keeps_the_weights():
    labels = scenario(persistence=0.8, n=400_000).sample(0, 1)[1][0]
    assert np.corrcoef(labels[1:], labels[:-1])[0, 1] == pytest.approx(0.8, abs=0.005)
    assert (labels == 0).mean() == pytest.approx(0.3, abs=0.01)


def test_any_replicate_is_drawn_without_those_before_it():
    hard = scenario(components=PLANE, df=4, contamination=0.1, persistence=0.5)
    for alone, within in zip(hard.sample(98, 99), hard.sample(0, 200), strict=True):
        assert np.array_equal(alone[0], within[98])


@pytest.mark.parametrize("changes", [{}, {"components": PLANE, "correlation": 0.5}, {"df": 5}])
def test_a_scenario_can_be_asked_for_by_its_bayes_error(changes):
    asked = scenario(bayes_error=0.07, n=200_000, **changes)
    data, labels = asked.sample(0, 1)
    assert bayes_error(asked.mixture).value == pytest.approx(0.07, abs=1e-8)
    assert (asked.mixture.log_joint(data).argmax(axis=0) != labels).mean() == pytest.approx(0.07, abs=0.002)


def test_separation_is_a_mahalanobis_distance():
    mixture = scenario(components=PLANE, separation=2.5).mixture
    offset = mixture.means[1] - mixture.means[0]
    assert offset @ np.linalg.solve(mixture.covariances.mean(axis=0), offset) == pytest.approx(2.5**2)
