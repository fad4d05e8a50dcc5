"""With t tails, background points neither add a cluster nor make two clusters merge."""

import numpy as np
import pytest
from scipy import special, stats

from mixsim.methods.base import Problem
from mixsim.methods.em.like import with_defaults_of_fit
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.search import Search
from mixsim.methods.single import fit_once


def fit(points, clusters, **given):
    options = with_defaults_of_fit({"clusters": clusters, "tails": "t", "restarts": 10} | given)
    return fit_once(EM, EmOptions.model_validate(options), points, 2, 0)


def three_clusters(seed, background=60, reach=20, distance=5):
    """Return 300 points in clusters, then the background points, and the labels of the 300."""
    rng = np.random.default_rng(seed)
    labels = np.arange(300) % 3
    centres = distance * np.array([[0, 0], [1, 0], [0.5, 0.87]])
    clustered = centres[labels] + rng.standard_normal((300, 2))
    return np.vstack([clustered, rng.uniform(-reach, reach, (background, 2))]), labels


def merges_clusters(found, labels):
    """Whether two true clusters have most of their points in the same fitted one."""
    return len({np.bincount(found.labels[:300][labels == k]).argmax() for k in range(3)}) < 3


def t_scores(points, weights, means, scale_matrices, dfs):
    components = zip(weights, means, scale_matrices, dfs, strict=True)
    return [np.log(w) + stats.multivariate_t(m, s, df).logpdf(points) for w, m, s, df in components]


@pytest.mark.parametrize("seed", range(3))
def test_the_background_gets_no_cluster_and_the_fit_is_a_plain_t_mixture(seed):
    points, _ = three_clusters(seed)
    found = fit(points, "2-5", tails=["normal", "t"])
    assert found.clusters == 3
    lowest = min(found.models, key=lambda row: row["bic"])
    assert lowest["clusters"] > 3
    assert any("even background" in note for note in found.notes)
    scores = t_scores(points, found.weights, found.means, found.covariances, found.df)
    assert found.log_likelihood == pytest.approx(special.logsumexp(scores, axis=0).sum())
    assert min(found.models, key=lambda row: row["bic"] - row["background_gain"])["chosen"]

    plain = fit(points, "2-5", tails=["normal", "t"], allow_background=False)
    assert min(plain.models, key=lambda row: row["bic"])["chosen"]


def test_a_study_scores_each_model_by_the_likelihood_of_t_components_and_a_uniform_density():
    points, _ = three_clusters(0)
    options = EmOptions.model_validate({"tails": "t", "clusters": "2-5"})
    chosen = Search(np.ascontiguousarray(points.T), 0, options, Problem(3, 2, 360)).run().chosen
    assert chosen.clusters == 3
    noisy = chosen.with_background
    assert noisy.share == pytest.approx(1 / 6, abs=0.03)
    weights, means, matrices = noisy.components.parameters
    centre, scale = chosen.best.points.centre, chosen.best.points.scale
    parameters = centre + means * scale, matrices * np.outer(scale, scale), noisy.components.df
    scores = t_scores(points, weights * (1 - noisy.share), *parameters)
    scores.append(np.full(360, np.log(noisy.share / np.ptp(points, axis=0).prod())))
    # The components' weights are estimated once more beside the background, which gains a little.
    assert 0 <= noisy.log_likelihood - special.logsumexp(scores, axis=0).sum() < 0.1


def test_the_rule_holds_with_missing_values_and_in_any_units():
    points, _ = three_clusters(0)
    points[np.random.default_rng(0).random(points.shape) < 0.1] = np.nan
    found = fit(points, "2-4", missing="use")
    rescaled = fit(points * [1e3, 1e-2], "2-4", missing="use")
    assert found.clusters == rescaled.clusters == 3
    assert found.models[1]["background_gain"] > 0
    assert rescaled.models[1]["background_gain"] == pytest.approx(found.models[1]["background_gain"], abs=1)


def test_a_maximum_that_merges_two_clusters_to_hold_the_background_is_passed_over():
    merged_without_the_rule = 0
    for seed in range(4):
        points, labels = three_clusters(seed, background=90, reach=30, distance=4)
        found = fit(points, 3)
        assert not merges_clusters(found, labels)
        if merges_clusters(fit(points, 3, allow_background=False), labels):
            merged_without_the_rule += 1
            assert any("set aside as background" in note for note in found.notes)
    assert merged_without_the_rule


@pytest.mark.parametrize(("size", "sd"), [(15, 1), (45, 3)])
def test_a_small_or_diffuse_cluster_is_not_taken_for_background(size, sd):
    points, _ = three_clusters(0, background=0)
    fourth = [2, -12] + sd * np.random.default_rng(1).standard_normal((size, 2))
    assert fit(np.vstack([points, fourth]), "2-5").clusters == 4
