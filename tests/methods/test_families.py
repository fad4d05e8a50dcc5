"""The 14 covariance families, and the choice among models."""

from pathlib import Path

import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import load_iris
from support import blobs, figures, read

import mixsim
from mixsim.model.families import FAMILIES
from mixsim.readers.config.bundled import bundled_files

IRIS = load_iris().data
# mclust 6.0.0: me() to a tolerance of 1e-14, after one E-step from the start below.
MCLUST = read(Path(__file__).with_name("mclust-iris.csv")).set_index("covariance")


def from_mclusts_start(family, **options):
    x = IRIS[:, 2:3] if len(family) == 1 else IRIS
    start = {"means": x[[0, 50, 100]].tolist(), "covariances": [(0.25 * np.eye(x.shape[1])).tolist()] * 3}
    return x, mixsim.fit(x, clusters=3, covariance=family, start=start, **options)


@pytest.mark.parametrize("accelerate", [False, True])
@pytest.mark.parametrize("family", MCLUST.index.drop("VVE"))
def test_from_the_same_start_each_family_agrees_with_mclust(family, accelerate):
    fit, theirs = from_mclusts_start(family, accelerate=accelerate)[1], MCLUST.loc[family]
    assert fit.log_likelihood == pytest.approx(theirs.log_likelihood, abs=1e-5)
    np.testing.assert_allclose(np.sort(fit.weights), np.sort(theirs.iloc[2:].to_numpy(float)), atol=1e-4)
    assert (fit.converged, fit.covariance, fit.models[0]["parameters"]) == (True, family, theirs.parameters)


def test_vve_climbs_higher_than_in_mclust():
    """mclust's M-step for VVE is not the maximum. The next test holds ours to a general optimiser's."""
    fit, theirs = from_mclusts_start("VVE")[1], MCLUST.loc["VVE"]
    assert fit.log_likelihood - theirs.log_likelihood == pytest.approx(1.1877, abs=1e-4)
    assert fit.models[0]["parameters"] == theirs.parameters


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_each_fit_is_in_its_family_and_is_a_fixed_point_of_the_twin(family):
    x, fit = from_mclusts_start(family)
    theta = (fit.weights, fit.means, fit.covariances)
    assert fit.log_likelihood == pytest.approx(twins.log_likelihood(x, *theta), rel=1e-12)
    weights, means, own = twins.em_step(x, theta)
    assert twins.largest_change(theta, (weights, means, twins.constrained(weights, own, family))) < 1e-6


@given(st.integers(0, 10**6), st.sampled_from(FAMILIES), st.sampled_from([2, 3, 14]), st.booleans())
def test_the_likelihood_never_falls_in_any_family(seed, family, p, accelerate):
    x = blobs(seed, 200, p) * np.geomspace(1, 5, p)
    options = {"covariance": family, "start": "split", "tolerance": 0, "accelerate": accelerate}
    path = [mixsim.fit(x, max_iterations=count, **options).log_likelihood for count in (3, 6, 9, 12)]
    assert (np.diff(path) > -1e-8).all()


@pytest.mark.parametrize(
    ("data", "family", "clusters", "bic"),
    [(IRIS, "VEV", 2, 561.73), (read(bundled_files()["old-faithful"]), "EEE", 3, 2314.30)],
)
def test_the_search_picks_what_mclust_picks(data, family, clusters, bic):
    fit = mixsim.fit(data, clusters="1-9", covariance="all")
    (chosen,) = [model for model in fit.models if model["chosen"]]
    assert (fit.covariance, fit.clusters, len(fit.models)) == (family, clusters, 126)
    assert chosen["bic"] == pytest.approx(bic, abs=0.01) == np.nanmin([model["bic"] for model in fit.models])
    assert chosen["icl"] == pytest.approx(chosen["bic"] - 2 * np.log(fit.probabilities.max(axis=1)).sum())
    assert mixsim.fit(data, "kmeans", clusters=[1, 2]).clusters == 2


def test_one_cluster_is_the_samples_own_moments_and_is_chosen_for_one_normal():
    x = np.random.default_rng(0).normal(size=(300, 2))
    fit = mixsim.fit(x, clusters="1-4", criterion="icl")
    np.testing.assert_allclose(fit.covariances, [np.cov(x.T, bias=True)])


def test_a_model_that_cannot_be_fitted_is_listed_with_the_reason():
    fit = mixsim.fit(blobs(0, 6, 2), clusters="1-7", covariance=["spherical", "full"])
    notes = {(model["covariance"], model["clusters"]): model["note"] for model in fit.models}
    assert (notes["VVV", 1], notes["VVV", 7]) == ("", "there are more clusters than rows")
    assert "singular" in notes["VVV", 4]
    assert not fit.collapsed


def test_in_a_study_each_replicate_chooses_and_the_other_measures_stay_defined():
    methods = {
        "bic": {"method": "em", "clusters": "1-3", "covariance": "EEE"},
        "one": {"method": "em", "clusters": 1},
        "kmeans": {"clusters": [2, 3]},
    }
    config = {
        "components": [{"mean": 0, "sd": 1}, {"mean": 3, "sd": 1}],
        "n": 100,
        "sizes": "fixed",
        "replicates": 60,
        "methods": methods,
    }
    result = mixsim.run_study(
        config | {"measures": ["clusters_found", "right_clusters", "test_error", "bias"]},
        keep_replicates=True,
    )
    fits = result.replicates.query("method == 'bic'")
    assert {1, 2} <= set(fits.clusters_found)
    assert (fits.right_clusters == (fits.clusters_found == 2)).all()
    assert (fits.norms.notna() == fits.right_clusters).all()
    assert (
        figures(result.summary).estimate["one"]
        == figures(result.summary, "test_error").estimate["one"]
        == 0.5
    )
    assert figures(result.summary, "right_clusters").estimate["kmeans"] > 0.9
