"""NormalMixture in the place of scikit-learn's GaussianMixture."""

import inspect
import warnings

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from support import blobs

from mixsim.sklearn import NormalMixture

each_kind = pytest.mark.parametrize("kind", ["full", "tied", "diag", "spherical"])
X = blobs(0, 300, 2, clusters=3, gap=6)


def test_it_takes_every_argument_of_gaussian_mixture():
    assert set(inspect.signature(GaussianMixture).parameters) <= set(NormalMixture().get_params())


@pytest.mark.parametrize("kind", ["full", "diag", "spherical", "VEV"])
@pytest.mark.parametrize(
    "spreads", [["covariances_"], ["precisions_cholesky_"], ["covariances_", "precisions_cholesky_"]]
)
def test_reordering_its_attributes_renumbers_its_clusters(kind, spreads):
    model, order = NormalMixture(3, covariance_type=kind, n_init=4, random_state=0).fit(X), [2, 0, 1]
    probabilities, bic = model.predict_proba(X), model.bic(X)
    for name in ["weights_", "means_", *spreads]:
        setattr(model, name, getattr(model, name)[order])
    np.testing.assert_allclose(model.predict_proba(X), probabilities[:, order], atol=1e-9)
    assert model.bic(X) == pytest.approx(bic)


@each_kind
@pytest.mark.parametrize("spread", ["covariances_", "precisions_cholesky_"])
def test_it_is_rebuilt_from_saved_attributes(kind, spread):
    theirs = GaussianMixture(3, covariance_type=kind, random_state=0).fit(X)
    ours = NormalMixture(3, covariance_type=kind)
    for name in ("weights_", "means_", spread):
        setattr(ours, name, getattr(theirs, name).tolist())
    for name in ("predict_proba", "score_samples", "bic", "aic"):
        np.testing.assert_allclose(getattr(ours, name)(X), getattr(theirs, name)(X), atol=1e-8)
    assert ours.sample(5)[0].shape == (5, 2)


def test_attributes_that_contradict_each_other_are_refused():
    model = NormalMixture(3, n_init=2, random_state=0).fit(X)
    model.covariances_ *= 2
    model.precisions_cholesky_ *= 2
    with pytest.raises(ValueError, match="disagree"):
        model.predict(X)


@each_kind
@pytest.mark.parametrize("p", [1, 2])
def test_reg_covar_and_starting_values_give_gaussian_mixtures_fit(kind, p):
    x = blobs(1, 300, p, gap=5) * [1, 7][:p]
    precisions = {"full": [np.eye(p)] * 2, "tied": np.eye(p), "diag": np.ones((2, p)), "spherical": [1, 1]}
    arguments = {
        "covariance_type": kind,
        "reg_covar": 0.3,
        "means_init": np.quantile(x, [0.8, 0.2], axis=0),
        "weights_init": [0.5, 0.5],
        "precisions_init": np.array(precisions[kind]) / 9,
        "tol": 1e-13,
        "max_iter": 5000,
    }
    ours, theirs = NormalMixture(2, **arguments).fit(x), GaussianMixture(2, **arguments).fit(x)
    for name in ("weights_", "means_", "covariances_"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-6)


def test_a_fit_that_stops_early_warns_and_a_warm_start_carries_on():
    x = blobs(2, gap=2)
    model = NormalMixture(2, max_iter=2, warm_start=True, init_params="kmeans", random_state=0)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        bounds = [model.fit(x).lower_bound_ for _ in range(3)]
    assert bounds[0] < bounds[1] < bounds[2]
    with warnings.catch_warnings(action="error"):
        assert model.set_params(max_iter=5000).fit(x).converged_


@pytest.mark.parametrize("kind", ["full", "all"])
@pytest.mark.parametrize(
    ("column", "told"), [(np.full(300, 7.0), "constant column"), (X @ [1, 2], "linear functions")]
)
def test_a_useless_column_is_named_and_the_clusters_are_still_found(kind, column, told):
    with pytest.warns(UserWarning, match=told):
        model = NormalMixture("1-4", covariance_type=kind, random_state=0).fit(np.column_stack([X, column]))
    labels = NormalMixture(3, random_state=0).fit_predict(X)
    assert adjusted_rand_score(labels, model.predict(np.column_stack([X, column]))) > 0.95
