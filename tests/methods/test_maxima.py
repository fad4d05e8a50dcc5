"""The default fit finds the true clusters, where the likeliest maximum does not."""

import numpy as np
import pytest
import twins
from scipy import special
from sklearn import datasets
from sklearn.metrics import adjusted_rand_score
from support import CASES, blobs, read

import mixsim
from mixsim.kernels.algebra import whiten
from mixsim.kernels.parameters import packed
from mixsim.kernels.points import standardised
from mixsim.methods.base import Problem
from mixsim.methods.em.evidence import STRENGTHS, charge_for_freedom, log_evidence
from mixsim.methods.em.maxima import maxima_from
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.settings import EmSettings


def test_the_evidence_is_that_of_predicting_each_point_in_turn():
    x = blobs(0, 40, 3)
    for labels in (x[:, 0] > 1, np.arange(40) % 3):
        theta = packed(*twins.moments(x, np.eye(labels.max() + 1)[labels.astype(int)].T))
        assert log_evidence(theta, 40) == pytest.approx(twins.log_evidence(x, labels, STRENGTHS))


def test_the_charge_is_the_likelihood_less_the_evidence_at_a_maximum():
    x = blobs(3, 80, 3, gap=3)
    fit = mixsim.fit(x)
    theta = packed(fit.weights, fit.means, fit.covariances)
    evidence = log_evidence(theta, 80) + special.entr(fit.probabilities).sum()
    assert charge_for_freedom(theta, 80) == pytest.approx(fit.log_likelihood - evidence)


def test_a_far_narrower_cluster_has_a_prior_of_its_own_scale():
    """Halving its spread in p dimensions then gains exactly (size - 1) p log 2."""
    evidences = []
    for sd in (1e-3, 5e-4):
        covariances = np.array([1, sd**2])[:, None, None] * (np.eye(3) + 0.5)
        evidences.append(log_evidence(packed(np.full(2, 0.5), np.zeros((2, 3)), covariances), 100))
    assert evidences[1] - evidences[0] == pytest.approx(49 * 3 * np.log(2), abs=1e-3)


def test_the_entropy_is_that_of_the_twin():
    points = standardised(blobs(1, 700, 2, 3, gap=2).T, True)
    z = points.z[:, :700].T
    start = packed(*twins.moments(z, np.eye(3)[np.digitize(z[:, 0], [-0.5, 0.5])].T))
    model = EmOptions().component_model("VVV", 3, Problem(3, 2, 700))
    (found,) = maxima_from(model, points, [start], EmSettings(0.0, 4))
    shares = special.softmax(twins.log_joint(z, *found.parameters), axis=0)
    assert (found.entropy, found.classification_entropy) == pytest.approx(
        (special.entr(shares).sum(), -np.log(shares.max(axis=0)).sum())
    )


@pytest.mark.parametrize("seed", range(3))
def test_real_data_give_their_known_classes(seed):
    iris, wine, cancer = datasets.load_iris(), datasets.load_wine(), datasets.load_breast_cancer()
    fit = mixsim.fit(iris.data, clusters=3, seed=seed)
    assert (fit.log_likelihood, adjusted_rand_score(iris.target, fit.labels)) == pytest.approx(
        (-180.185, 0.904), abs=1e-3
    )
    assert adjusted_rand_score(wine.target, mixsim.fit(wine.data, clusters=3, seed=seed).labels) > 0.9
    assert mixsim.fit(cancer.data, seed=seed, choose="likelihood").log_likelihood > 22974.8  # mclust's


def test_a_likelier_spurious_maximum_is_passed_over_aloud():
    x = read(CASES / "two-plain-clusters.csv").to_numpy()
    fit, likeliest = mixsim.fit(x), mixsim.fit(x, choose="likelihood")
    assert (sorted(np.bincount(fit.labels)), fit.log_likelihood) == (
        [49, 51],
        pytest.approx(-1136.61, abs=0.005),
    )
    assert f"a likelier maximum (log-likelihood {likeliest.log_likelihood:.2f}" in fit.notes[0]
    theta = (fit.weights, fit.means, fit.covariances)
    assert twins.largest_change(theta, twins.em_step(x, theta)) < 1e-8
    assert sum(maximum["starts"] for maximum in fit.maxima) == 30


@pytest.mark.parametrize(("spreads", "least"), [([1, 8], 0.7), ([1, 6, 36], 0.6)])
def test_a_narrow_cluster_inside_a_wide_one_is_found(spreads, least):
    labels = np.repeat(range(len(spreads)), 80)
    x = np.random.default_rng(0).normal(size=(labels.size, 2)) * np.take(spreads, labels)[:, None]
    assert adjusted_rand_score(labels, mixsim.fit(x, clusters=len(spreads)).labels) > least


@pytest.mark.parametrize("seed", range(4))
def test_long_thin_clusters_side_by_side_are_found(seed):
    rng, labels = np.random.default_rng(seed), np.repeat([0, 1], 75)
    x = (
        (rng.normal(size=(150, 4)) + np.outer(labels, [6, 0, 0, 0]))
        * [1, 30, 30, 30]
        @ rng.normal(size=(4, 4))
    )
    assert adjusted_rand_score(labels, mixsim.fit(x).labels) > 0.94


def test_twenty_clusters_are_found_by_kmeans_and_by_em():
    x = read(CASES / "twenty-clusters.csv")
    for seed in range(10):
        fit = mixsim.fit(x, "kmeans", clusters=20, seed=seed)
        assert len(x) * fit.weights @ np.einsum("kaa->k", fit.covariances) == pytest.approx(1200.8, abs=0.05)
    assert set(np.bincount(mixsim.fit(x, clusters=20).labels)) == {30}


@pytest.mark.parametrize("p", [1, 2, 5])
@pytest.mark.parametrize("gap", [1e5, 1e8, 1e10])
def test_tight_clusters_far_from_the_centre_stay_exact(p, gap):
    labels = np.repeat([0, 1], 60)
    x = np.random.default_rng(p).normal(size=(120, p)) + gap * labels[:, None]
    fit = mixsim.fit(x)
    assert (fit.labels.tolist(), fit.flags) == (labels.tolist(), ())
    for k in range(2):
        np.testing.assert_allclose(
            fit.covariances[k], np.cov((x[labels == k] - k * gap).T, bias=True), atol=1e-14 * gap
        )


@pytest.mark.parametrize("method", ["em", "markov"])
@pytest.mark.parametrize("p", [1, 3])
def test_equal_starting_means_are_flagged(method, p):
    assert "identical" in mixsim.fit(blobs(2, p=p), method, start={"means": [[1] * p] * 2}).flags


@pytest.mark.parametrize("p", [2, 20, 60])
def test_a_matrix_that_is_no_covariance_becomes_one_of_its_own_size(p):
    noise = np.random.default_rng(p).uniform(1, 2, (p, p))
    matrix = noise + noise.T
    np.fill_diagonal(matrix, 1)
    theta = packed(np.ones(1), np.zeros((1, p)), matrix[None])
    assert whiten(theta, 1e-16, False, np.empty_like(theta)) == 1
    assert 0 < np.linalg.eigvalsh(theta[0, :p, :p]).min() <= theta.max() <= 2


def test_a_model_that_the_data_cannot_support_does_not_win():
    fit = mixsim.fit(read(CASES / "twenty-rows.csv"), clusters="1-9", covariance="all")
    assert (fit.clusters, fit.covariance) == (2, "EII")  # as in mclust
    assert any("VEV with K = 8" in note and "40 parameters" in note for note in fit.notes)


def test_a_single_model_with_too_few_rows_is_fitted_with_a_warning():
    assert "too few to trust" in mixsim.fit(blobs(0, 12, 2), clusters=3, covariance="VVI").notes[-1]


@pytest.mark.parametrize(("clusters", "warns"), [("1-2", True), ("1-3", True), ("1-5", False), (3, False)])
def test_a_best_number_at_the_top_of_the_range_is_pointed_out(clusters, warns):
    notes = mixsim.fit(blobs(0, 300, 2, clusters=3, gap=8), clusters=clusters).notes
    assert any("largest that was tried" in note for note in notes) == warns


def test_the_output_says_when_the_evidence_changes_which_model_wins():
    search = {"clusters": "3-4", "covariance": ["VVI", "EVE", "VVE"]}
    fit = mixsim.fit(datasets.load_wine().data, **search)
    likeliest = mixsim.fit(datasets.load_wine().data, choose="likelihood", **search)
    assert (fit.clusters, likeliest.clusters) == (3, 4)
    assert any("changed which model wins" in note and "with K = 4" in note for note in fit.notes)
    assert not any("changed which model wins" in note for note in likeliest.notes)


@pytest.mark.parametrize("seed", range(3))
def test_two_balls_inside_a_shell_are_found(seed):
    rng = np.random.default_rng(seed)
    labels = np.repeat([0, 1, 2], [600, 200, 200])
    directions = rng.standard_normal((1000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radii = np.where(labels == 0, rng.normal(10, 0.3, 1000), rng.random(1000) ** (1 / 3))
    points = directions * radii[:, None] + np.array([[0, 0, 0], [1.5, 0, 0], [-1.5, 0, 0]])[labels]
    assert adjusted_rand_score(labels, mixsim.fit(points, clusters=3).labels) > 0.99
