"""A parameter that incomplete rows say nothing about gets a warning, and no estimate or interval."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from support import CASES, read, record

import mixsim
from mixsim.sklearn import NormalMixture

NEVER_OBSERVED = CASES / "never-observed.csv"


def two_clusters(gap=8.0, seed=0):
    """The first 100 rows are one cluster. The first two variables part it from the other."""
    return np.random.default_rng(seed).normal(size=(200, 4)) + np.repeat([0, gap], 100)[:, None] * [
        1,
        1,
        0,
        0,
    ]


@pytest.mark.usefixtures("draft_figures")
def test_a_variable_that_a_cluster_never_has_gets_no_estimate_in_any_file(run):
    asked = ["--missing", "use", "--intervals", "--draws", 39, "--method", "kmeans,em"]
    report = run("fit", NEVER_OBSERVED, *asked).stdout
    em = record("never-observed")["methods"]["em"]
    (k,) = [k for k in range(2) if em["means"][k][2] is None]
    assert em["means"][k][0] > 3  # the cluster that lacks work_stress, whichever number k-means gave it
    assert f"Warning: cluster {k + 1} has a value of 'work_stress' in no row" in report.replace("\\", "")
    assert em["covariances"][k][2] == [None] * 3
    assert report.count("not identified") == 5

    intervals = read("results/never-observed/intervals.csv")
    is_unknown = (intervals.cluster == k + 1) & intervals.parameter.str.contains("work_stress")
    for column in ("estimate", "standard_error", "lower", "upper"):
        assert intervals[column].isna().tolist() == is_unknown.tolist()
    estimates = read("results/never-observed/estimates.csv").query("method == 'em'")
    names_it = (estimates.variable == "work_stress") | (estimates.second_variable == "work_stress")
    assert estimates.estimate.isna().tolist() == ((estimates.cluster == k + 1) & names_it).tolist()

    assert "are arbitrary" in run("predict", "results/never-observed", NEVER_OBSERVED, "--out", "new").stderr
    assert read("new/never-observed/predictions.csv").em_label.equals(
        read("results/never-observed/labels.csv").em_label
    )
    before = Path("results/never-observed/report.html").read_bytes()
    run("report", "results/never-observed")
    assert Path("results/never-observed/report.html").read_bytes() == before


@pytest.mark.parametrize(
    ("options", "variance_is_known", "correlation_is_known"),
    [
        ({}, False, False),
        ({"tails": "t", "scale": True}, False, False),
        ({"covariance": "VEV"}, False, False),
        ({"covariance": "diag"}, False, True),
        ({"covariance": "equal"}, True, True),
        ({"covariance": "VEI"}, True, True),
        ({"covariance": "spherical"}, True, True),
    ],
    ids=str,
)
def test_what_is_known_depends_on_the_covariance_model(options, variance_is_known, correlation_is_known):
    points = two_clusters()
    points[100:, 3] = np.nan
    fit = mixsim.fit(points, missing="use", restarts=6, **options)
    assert np.argwhere(np.isnan(fit.means)).tolist() == [[1, 3]]
    assert np.isfinite(fit.covariances[1, 3, [3, 0]]).tolist() == [variance_is_known, correlation_is_known]
    assert np.isfinite(fit.covariances[0]).all()
    assert "Cluster 1 has a value of 'column 4' in no row" in " ".join(fit.notes)
    assert "not identified" in str(fit)
    assert pickle.loads(pickle.dumps(fit)).predict(points).tolist() == fit.labels.tolist()


def test_a_pair_that_a_cluster_never_has_together_gets_no_correlation():
    points = two_clusters()
    points[100:150, 2] = points[150:, 3] = np.nan
    fit = mixsim.fit(points, missing="use", restarts=6)
    assert np.argwhere(np.isnan(fit.covariances)).tolist() == [[1, 2, 3], [1, 3, 2]]
    assert np.isfinite(fit.means).all()
    assert "Cluster 1 has both 'column 3' and 'column 4' in no row" in " ".join(fit.notes)
    assert mixsim.fit(points, missing="use", restarts=6, covariance="equal").working_values is None
    with pytest.warns(UserWarning, match="has both 'column 3' and 'column 4' in no row"):
        NormalMixture(2, missing="use", n_init=6, random_state=0).fit(points)


def test_a_stray_row_from_another_cluster_identifies_nothing():
    points = two_clusters()
    points[101:, 3] = np.nan
    fit = mixsim.fit(points, missing="use", restarts=6, covariance="equal")
    assert "in only 1 row(s)" in " ".join(fit.notes)
    assert np.isnan(fit.means[1, 3])


@pytest.mark.parametrize("seed", range(3))
def test_neither_do_the_many_strays_between_clusters_that_overlap(seed):
    points = two_clusters(gap=2.5, seed=seed)
    points[100:, 3] = np.nan
    assert np.isnan(mixsim.fit(points, missing="use", restarts=6, max_iterations=2000).means[1, 3])


@pytest.mark.parametrize("seed", range(3))
def test_values_that_are_missing_all_over_leave_everything_identified(seed):
    points = two_clusters(seed=seed)
    points[np.random.default_rng(seed).random(points.shape) < 0.4] = np.nan
    assert mixsim.fit(points, missing="use", restarts=6).working_values is None
