"""The comparison with one cluster, by BIC and by the bootstrap test."""

import numpy as np
import pytest
from scipy import stats
from sklearn.mixture import GaussianMixture
from support import CASES, blobs, read, record

import mixsim
from mixsim.engine.workers import Workers
from mixsim.fitting.analyses import ratio_test
from mixsim.fitting.analyses.one_cluster import best_one_cluster, fit_one_cluster
from mixsim.fitting.analyses.ratio_test import FittedNullSamples, NullSamples, bootstrap_test
from mixsim.methods.em.options import EmOptions

pytestmark = pytest.mark.usefixtures("draft_figures")


def run_test(points, draws, seed=0, **options):
    fit = mixsim.fit(points, **{"clusters": 2} | options)
    return bootstrap_test(points, fit, EmOptions(**options), draws, seed, Workers(1))


@pytest.mark.parametrize("family", ["all", "EII", "diag"])
def test_one_correlated_normal_is_one_cluster(run, family):
    flags = ["--covariance", family, "--method", "em", "--draws", 19]
    printed = run("fit", CASES / "one-normal.csv", *flags).stdout
    saved = record("one-normal")
    assert saved["bic"]["1"] == pytest.approx(543.17, abs=0.005)
    assert saved["test"]["p_value"] > 0.05
    assert "it favours one cluster" in printed
    assert "But BIC prefers one cluster" in printed


def test_the_best_single_normal_is_scikit_learns():
    for points, kind in [
        (np.random.default_rng(0).normal(size=(80, 3)), "spherical"),
        (blobs(0, p=3), "full"),
    ]:
        one = best_one_cluster(points, EmOptions(covariance="all"))
        peer = GaussianMixture(covariance_type=kind, reg_covar=0).fit(points)
        assert (one.covariance, one.bic) == (kind, pytest.approx(peer.bic(points)))


@pytest.mark.parametrize("seed", [1, 2])
def test_the_statistic_is_that_of_the_fit_that_is_shown(run, seed):
    flags = ["--truth", "cls", "--method", "em", "--draws", 19, "--seed", seed]
    run("fit", CASES / "two-long-clusters.csv", *flags)
    test = record("two-long-clusters")["test"]
    assert test["statistic"] == pytest.approx(176.96, abs=0.005)
    assert test["p_value"] == 1 / (20 - test["collapsed"])


@pytest.mark.parametrize(("n", "p"), [(30, 1), (30, 4), (5, 9)])
def test_every_draw_has_the_mean_and_covariance_of_the_data(n, p):
    points = blobs(0, n, p) * np.geomspace(1e-3, 1e3, p) + 50
    sds = points.std(axis=0)
    for draw in NullSamples(points, 0).draw(2, 5):
        np.testing.assert_allclose(draw.mean(axis=1), points.mean(axis=0))
        np.testing.assert_allclose(np.cov(draw / sds[:, None]), np.cov((points / sds).T), atol=1e-8)


def test_a_drawn_value_is_that_of_a_standardised_normal_sample():
    points = blobs(0, 12, 2)
    first_values = (NullSamples(points, 0).draw(0, 3000)[:, 1, 0] - points[:, 1].mean()) / points[:, 1].std()
    normal = stats.zscore(np.random.default_rng(0).normal(size=(3000, 12)), axis=1)[:, 0]
    assert stats.ks_2samp(first_values, normal).pvalue > 0.01


@pytest.mark.parametrize("gap", [2.5, 5, 8])
def test_passing_over_far_draws_does_not_change_the_p_value(monkeypatch, gap):
    options = {"covariance": ["EEE", "VVV"], "restarts": 2, "tolerance": 1e-4, "start": "kmeans"}
    screened = run_test(blobs(1, 80, 2, gap=gap), 99, **options)
    monkeypatch.setattr(ratio_test, "_PILOT_DRAWS", 99)
    whole = run_test(blobs(1, 80, 2, gap=gap), 99, **options)
    assert screened.p_value == whole.p_value
    assert whole.searched == 99
    assert screened.searched == 19 or gap < 8


@pytest.mark.slow
@pytest.mark.parametrize(("p", "covariance"), [(1, "equal"), (2, ["EII", "VVI"])])
def test_the_test_holds_its_level_for_one_normal(p, covariance):
    options = {"covariance": covariance, "start": "split", "tolerance": 1e-3, "accelerate": False}
    rng, correlated = np.random.default_rng(0), np.eye(p) + 2
    samples = (rng.normal(5, 3, (40, p)) @ correlated for _ in range(300))
    p_values = np.array([run_test(x, 19, seed, **options).p_value for seed, x in enumerate(samples)])
    assert np.mean(p_values <= 0.2) == pytest.approx(0.2, abs=0.07)


def test_clusters_have_one_numbering_for_every_method(run):
    run(
        "fit",
        CASES / "shared-first-mean.csv",
        "--clusters",
        3,
        "--truth",
        "grp",
        "--method",
        "em,kmeans,markov",
    )
    labels = read("results/shared-first-mean/labels.csv").dropna(subset="label")
    methods = record("shared-first-mean")["methods"]
    for name in ("kmeans", "markov"):
        assert (labels[f"{name}_label"] == labels.em_label).mean() > 0.95
        np.testing.assert_allclose(methods[name]["means"], methods["em"]["means"], atol=0.5)


def test_draws_from_one_t_cluster_have_its_tails_and_the_gaps_of_the_data():
    points = stats.multivariate_t([0, 5], df=3, seed=0).rvs(100)
    points[:30, 1] = np.nan
    options = EmOptions(tails="t", missing="use")
    null = fit_one_cluster(points, options)
    draws = FittedNullSamples(points, null, options, 0).draw(0, 100)
    assert (np.isnan(draws).sum(axis=2) == [0, 30]).all()
    marginal = stats.t(null.df[0], null.means[0, 0], np.sqrt(null.covariances[0, 0, 0]))
    assert stats.kstest(draws[:, 0].ravel(), marginal.cdf).pvalue > 0.01
