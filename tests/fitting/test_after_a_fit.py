"""`fit` chooses a model and scores known classes, and the scikit-learn estimator gives the same fits."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from sklearn.utils.estimator_checks import check_estimator
from support import CASES, blobs, read, record

from mixsim.sklearn import NormalMixture

pytestmark = pytest.mark.usefixtures("draft_figures")


@pytest.fixture
def iris(run):
    frame = load_iris(as_frame=True).frame
    frame.to_csv("iris.csv", index=False)
    return frame


@pytest.mark.slow
def test_the_chosen_model_serves_every_other_step(run, iris):
    """The other methods, the BICs, the test and the advice all use the model that EM chose."""
    choice = ["--clusters", "1-4", "--covariance", "all"]
    analyses = ["--truth", "target", "--test", "--intervals", "--draws", 19, "--advise"]
    printed = run("fit", "iris.csv", *choice, *analyses, "--method", "em,kmeans").stdout
    saved = record("iris")
    models = read("results/iris/models.csv")
    assert list(models) == [
        "covariance",
        "clusters",
        "log_likelihood",
        "parameters",
        "bic",
        "icl",
        "aic",
        "chosen",
        "note",
        "sabic",
        "caic",
        "aicc",
        "entropy",
    ]
    assert saved["methods"]["em"]["covariance"] == "VEV"
    assert saved["clusters"] == 2
    assert len(saved["methods"]["kmeans"]["weights"]) == 2
    assert list(saved["bic"].values()) == pytest.approx(models[models.covariance == "VEV"].bic.tolist()[:2])
    assert saved["test"]["p_value"] == 0.05
    assert "covariance: VEV" in Path("results/iris/scenario.yaml").read_text()
    assert "BIC chooses 2 clusters and the covariance model VEV" in printed


def test_known_classes_are_scored_and_not_fitted(run, iris):
    run("fit", "iris.csv", "--clusters", 3, "--truth", "target")
    saved = record("iris")
    labels = read("results/iris/labels.csv")
    assert len(saved["columns"]) == 4
    assert saved["methods"]["em"]["mcr"] == pytest.approx(5 / 150)
    assert saved["methods"]["em"]["confusion"]["1"] == [0, 45, 5]
    for name, method in saved["methods"].items():
        assert method["ari"] == pytest.approx(adjusted_rand_score(iris.target, labels[f"{name}_label"]))
    assert "Did you mean 'target'?" in run("fit", "iris.csv", "--truth", "tarjet", code=2).stderr


def test_a_lone_outlier_is_named(run):
    told = run("fit", CASES / "one-outlier.csv", "--clusters", 3, "--method", "em").stderr
    labels = read("results/one-outlier/labels.csv")
    assert sorted(labels.label.value_counts()) == [1, 100, 100]
    assert f": row {labels.row[labels.label == labels.label.value_counts().idxmin()].item()}." in told


@pytest.mark.parametrize("flags", [["--method", "kmeans"], []])
def test_kmeans_needs_no_covariance(run, flags):
    run("fit", CASES / "wide.csv", *flags)
    labels = read("results/wide/labels.csv").kmeans_label
    assert labels[:10].nunique() == labels[10:].nunique() == 1 < labels.nunique()
    assert "too few for a covariance" in run("fit", CASES / "wide.csv", "--method", "em", code=2).stderr


@pytest.mark.filterwarnings("ignore:Skipping check")
@pytest.mark.parametrize(
    "estimator",
    [
        NormalMixture(),
        NormalMixture(2, n_init=4),
        NormalMixture("1-2", covariance_type=["EII", "VEV"], n_init=2),
    ],
    ids=str,
)
def test_the_estimator_passes_scikit_learns_checks(estimator):
    assert {result["status"] for result in check_estimator(estimator)} <= {"passed", "skipped"}


@pytest.mark.parametrize("kind", ["full", "tied", "diag", "spherical"])
def test_the_estimator_agrees_with_gaussian_mixture(kind):
    """Started near our fit, GaussianMixture converges to the same attributes and predictions."""
    x = blobs(0, 300, 3, gap=6)
    ours = NormalMixture(2, covariance_type=kind, random_state=0).fit(x)
    theirs = GaussianMixture(
        2,
        covariance_type=kind,
        tol=1e-14,
        reg_covar=0,
        max_iter=999,
        means_init=ours.means_,
        weights_init=ours.weights_,
        precisions_init=ours.precisions_ * 0.8,
        random_state=0,
    ).fit(x)
    for name in ("weights_", "means_", "covariances_", "precisions_", "precisions_cholesky_", "lower_bound_"):
        np.testing.assert_allclose(
            getattr(ours, name), getattr(theirs, name), atol=1e-5, strict=name != "lower_bound_"
        )
    for name in ("predict_proba", "score_samples", "bic", "aic", "predict"):
        np.testing.assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), atol=1e-5)
    points, labels = ours.sample(20_000)
    np.testing.assert_allclose([points[labels == k].mean(axis=0) for k in range(2)], ours.means_, atol=0.06)


@pytest.mark.parametrize("flags", [[], ["--method", "em,markov"], ["--set", "markov.restarts=2"]])
def test_the_markov_model_is_compared_only_if_it_is_named(run, iris, flags):
    iris.iloc[50:, [0, 1, 4]].to_csv("sorted.csv", index=False)
    printed = run("fit", "sorted.csv", "--truth", "target", *flags).stdout
    methods = record("sorted")["methods"]
    assert max(methods, key=lambda name: methods[name]["ari"]) == "markov"
    assert (", from markov" in printed) == bool(flags)
    assert ("markov is left out of the finding" in printed) == (not flags)
    assert (", from markov" in run("report", "results/sorted").stdout) == bool(flags)
