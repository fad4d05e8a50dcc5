import re

import numpy as np
import pytest
from scipy import stats
from support import SMALL, figures

import mixsim
from mixsim.core.errors import InputError
from mixsim.model.fleishman import cubic_for, kurtosis_range, normal_factor
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(20)  # exact for polynomials up to degree 39
WEIGHTS = WEIGHTS / WEIGHTS.sum()
COVARIANCE = [[4, 1.2, -0.5], [1.2, 1, 0], [-0.5, 0, 2]]
SPACE = [{"mean": [0, 1, 2], "cov": COVARIANCE}, {"mean": [5, 5, 5], "sd": [1, 3, 2]}]


def cells(**changes):
    return build_design(load(SMALL | {"eta": 0.5} | changes), "simulate").cells


def test_every_reachable_shape_has_its_four_moments_by_quadrature():
    rng = np.random.default_rng(0)
    for skew in [0, 1e-9, 1e-6, 2.8284, 2.8285, *rng.uniform(-6.4, 6.4, 30)]:
        kurtosis = rng.uniform(*kurtosis_range(skew))
        values = cubic_for(skew, kurtosis).transform(NODES)
        moments = [WEIGHTS @ values**power for power in (1, 2, 3, 4)]
        np.testing.assert_allclose(moments, [0, 1, skew, kurtosis + 3], atol=1e-6)


def test_the_cubic_is_the_usual_one_of_the_solutions():
    linear, square, cube = cubic_for(1.75, 3.75)
    np.testing.assert_allclose([linear - 3 * cube, square, cube], [0.92966, 0.39950, -0.03647], atol=1e-5)


def test_correlations_are_exact_by_quadrature():
    one, other = cubic_for(2, 7), cubic_for(-1, 1.5)
    factor = normal_factor([one, other], np.array([[4, -1.2], [-1.2, 1]]))
    second = factor[1, 0] * NODES[:, None] + factor[1, 1] * NODES
    assert WEIGHTS @ (one.transform(NODES)[:, None] * other.transform(second)) @ WEIGHTS == pytest.approx(
        -0.6
    )


def test_samples_keep_means_and_covariances_and_have_the_shape():
    (cell,) = cells(components=SPACE, skew=[[1, 0, -1]], kurtosis=1.5, n=400_000)
    assert cell.factors["skew"] == "1 0 -1"
    data, labels = cell.scenario.sample(0, 1)
    for k, covariance in enumerate([COVARIANCE, np.diag([1, 9, 4])]):
        points = data[0][:, labels[0] == k]
        np.testing.assert_allclose(points.mean(axis=1), SPACE[k]["mean"], atol=0.03)
        np.testing.assert_allclose(np.cov(points), covariance, rtol=0.02, atol=0.05)
        np.testing.assert_allclose(stats.skew(points, axis=1), [1, 0, -1], atol=0.05)
        np.testing.assert_allclose(stats.kurtosis(points, axis=1), 1.5, atol=0.25)


def test_no_skew_is_the_plain_scenario_and_skew_has_no_known_bayes_error():
    normal, skewed = cells(skew=[0, 0.5])
    assert np.array_equal(normal.scenario.sample(0, 3)[0], cells()[0].scenario.sample(0, 3)[0])
    assert normal.setting.bound.value > 0
    assert np.isnan(skewed.setting.bound.value)


def test_the_ends_of_the_ranges_in_a_refusal_can_be_reached():
    with pytest.raises(InputError, match="skew: Fleishman's method cannot") as refusal:
        cells(skew=2)
    skews, kurtoses = re.findall(r"from (\S+) to (\S+)\.", str(refusal.value))
    assert len(cells(skew=list(map(float, skews)))) == 2
    assert len(cells(skew=2, kurtosis=list(map(float, kurtoses)))) == 2
    with pytest.raises(InputError):
        cells(skew=float(skews[1]) + 0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kurtosis": -1.5}, "kurtosis: .* from -1.15 to 101"),
        ({"skew": [[0.1, 0.2]]}, "2 entries for 1 variable"),
        ({"skew": 0.5, "df": 5}, "df: this would change"),
        ({"skew": 0.5, "bayes_error": 0.1}, "bayes_error: it is not known"),
        ({"components": SPACE, "skew": [[2, -2, 0]], "kurtosis": 6, "correlation": 0.9}, "correlation from"),
        ({"components": SPACE, "skew": 2, "kurtosis": 6, "correlation": -0.48}, "all these correlations"),
    ],
)
def test_impossible_shapes_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        cells(**changes)


def test_one_component_is_the_null_case():
    result = mixsim.run_study(
        {
            "components": [{"mean": [0, 0], "sd": 1}],
            "n": 200,
            "replicates": 20,
            "methods": {"one": "kmeans", "two": {"method": "kmeans", "clusters": 2}},
            "measures": ["ari", "right_clusters", "test_error", "silhouette"],
        }
    )
    for measure, expected in {"ari": [1, 0], "right_clusters": [1, 0]}.items():
        assert figures(result.summary, measure).estimate.tolist() == expected
    assert figures(result.summary).estimate["one"] == 0
    assert 0.4 < figures(result.summary, "test_error").estimate["two"] < 0.6
