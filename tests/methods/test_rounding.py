"""On rounded data, a cluster that follows the lattice of values does not win."""

import itertools

import numpy as np
import pytest
import twins
from scipy import stats

import mixsim
from mixsim.kernels.parameters import Parameters
from mixsim.methods.em.rounding import Lattice, lattice_of, rounding_effect, shorten

WHOLE_NUMBERS = Lattice(np.zeros(2), np.ones(2))


@pytest.mark.parametrize(
    ("step", "origin"), [(1, 0), (0.1, 0), (0.25, 1e4), (1.5, 0.3), (1 / 3, 0), (500, -7)]
)
def test_the_step_is_found_despite_gaps_an_imputed_mean_and_few_decimals(step, origin):
    column = origin + step * np.round(np.random.default_rng(0).normal(0, 3, 200))
    column[:10] = column.mean()
    column[10:30] = np.nan
    assert lattice_of(np.round(column, 3)[None]).steps[0] == pytest.approx(step, rel=1e-3)


def test_continuous_binary_and_constant_variables_have_no_step():
    rng = np.random.default_rng(0)
    values = rng.standard_normal(200)
    columns = [values, rng.choice(values, 200), np.maximum(values, 1), values > 0, np.ones(200)]
    assert not lattice_of(np.array(columns)).steps.any()


@pytest.mark.parametrize("covariance", [[[0.2, 0], [0, 0.15]], [[4, 3.9], [3.9, 4]], [[2, 3.95], [3.95, 8]]])
@pytest.mark.parametrize("mean", [[0, 0], [0.1, 0.05]])
def test_the_inflation_is_the_log_of_the_density_summed_over_the_lattice(mean, covariance):
    lattice_points = list(itertools.product(range(-20, 21), repeat=2))
    total = stats.multivariate_normal(mean, covariance).pdf(lattice_points).sum()
    mixture = Parameters(np.ones(1), np.array([mean], float), np.array([covariance], float))
    assert rounding_effect(mixture, WHOLE_NUMBERS).inflation == pytest.approx(np.log(total), abs=1e-3)


def test_a_cluster_along_a_diagonal_of_the_lattice_is_narrow():
    covariances = np.array([[[4, 3.99], [3.99, 4]], np.eye(2)])
    mixture = Parameters(np.full(2, 0.5), np.array([[0.0, 0], [5, 0]]), covariances)
    assert rounding_effect(mixture, WHOLE_NUMBERS).is_narrow


def test_the_search_finds_clusters_with_an_sd_of_two_thirds_of_a_step():
    wrong_without_the_rule = 0
    for seed in range(3):
        centres = np.array([[0, 0], [5, 0.5], [2, 4.5]])[np.arange(400) % 3]
        points = 1.5 * np.round((centres + np.random.default_rng(seed).standard_normal((400, 2))) / 1.5)
        found = mixsim.fit(points, clusters="1-6", covariance="all")
        assert found.clusters == 3
        if mixsim.fit(points, clusters="1-6", covariance="all", require_support=False).clusters != 3:
            wrong_without_the_rule += 1
            assert any("rounded" in note for note in found.notes)
    assert wrong_without_the_rule


def test_ties_within_a_cluster_are_not_set_apart_but_a_far_code_is():
    for seed in range(4):
        centres = np.array([[0, 0], [5, 0.5], [2, 4.5]])[np.arange(400) % 3]
        points = np.round((centres + np.random.default_rng(seed).standard_normal((400, 2))) / 1.5)
        found = mixsim.fit(points, clusters=3)
        assert not found.collapsed
        assert found.weights == pytest.approx(1 / 3, abs=0.05)
    points[:12] = 99
    found = mixsim.fit(points, clusters=4)
    assert found.collapsed == (3,)
    assert found.weights[3] == pytest.approx(12 / 400)


@pytest.mark.parametrize("p", [2, 3, 7, 12])
def test_short_vectors_agree_with_the_twin(p):
    rng = np.random.default_rng(p)
    for _ in range(10):
        root = rng.standard_normal((p, p)) * np.logspace(-2, 1, p)
        vectors = np.eye(p)
        shorten(vectors, root @ root.T)
        np.testing.assert_array_equal(vectors, twins.shortened(root @ root.T, sweeps=20))
    assert (vectors != np.eye(p)).any()
