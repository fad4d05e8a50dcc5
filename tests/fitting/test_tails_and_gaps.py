"""`fit` and `predict` with t components and incomplete rows, and the warnings that name those options."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import adjusted_rand_score
from support import CASES, blobs, read, record

import mixsim
from mixsim.fitting.checks import heavy_tails
from mixsim.sklearn import NormalMixture

pytestmark = pytest.mark.usefixtures("draft_figures")

BACKGROUND = CASES / "background.csv"
GAPS = CASES / "gaps.csv"
QUICK = ["--set", "em.restarts=4", "--jobs", 1]


def write(points, name="data.csv"):
    frame = pd.DataFrame(points, columns=list("abcd")[: points.shape[1]])
    frame.to_csv(name, index=False, na_rep="NA")
    return name


def with_gaps(points, share=0.2):
    return np.where(np.random.default_rng(0).random(points.shape) < share, np.nan, points)


def t_joint(row, weights, means, scales, df):
    """Return weight * density of a row's observed values under each t component, by SciPy."""
    seen = ~np.isnan(row)
    parts = zip(np.array(means), np.array(scales), df, strict=True)
    densities = [
        stats.multivariate_t(m[seen], s[np.ix_(seen, seen)], nu).pdf(row[seen]) for m, s, nu in parts
    ]
    return np.array(weights) * densities


def test_background_points_get_a_warning_whose_flag_finds_the_classes(run):
    flags = ["--truth", "class", "--method", "em"]
    warned = run("fit", BACKGROUND, *flags)
    assert "Try --tails t." in warned.stdout.split("Finding:")[1]
    assert "Try --tails t." in warned.stderr
    assert record("background")["methods"]["em"]["ari"] < 0.1

    printed = run("fit", BACKGROUND, *flags, "--tails", "t").stdout
    em = record("background")["methods"]["em"]
    labels = read("results/background/labels.csv")
    clean = read(BACKGROUND).dropna()
    without_background = mixsim.fit(clean.iloc[:, :4]).labels
    assert em["ari"] == pytest.approx(adjusted_rand_score(clean["class"], without_background), abs=0.03)
    assert "Warning" not in printed
    assert (
        f"{em['df'][0]:.1f} degrees of freedom, and labels.csv marks {labels.outlier.sum()} outliers"
        in printed
    )
    assert labels.outlier[labels["class"].isna()].all()
    assert "--tails t" in " ".join(record("background", "run.json")["command"])


def test_each_method_is_counted_and_scored_on_its_own_rows(run):
    flags = ["--clusters", 3, "--truth", "class", "--method", "em,kmeans", *QUICK]
    assert "347 of 400 rows are left out" in run("fit", GAPS, *flags).stdout.split("Finding:")[1]
    printed = run("fit", GAPS, *flags, "--missing", "use").stdout
    saved = record("gaps")
    labels = read("results/gaps/labels.csv")
    complete = labels.dropna(subset=list("abcdef"))
    assert "missing at random" in printed
    assert "Incomplete rows are left out by kmeans" in printed
    assert (saved["rows_used"], saved["methods"]["kmeans"]["rows_used"]) == (400, 53)
    assert labels.label.notna().all()
    assert labels.kmeans_label.dropna().index.equals(complete.index)
    assert saved["methods"]["em"]["ari"] == pytest.approx(adjusted_rand_score(labels["class"], labels.label))
    assert saved["methods"]["em"]["ari"] > 0.8
    kmeans_ari = adjusted_rand_score(complete["class"], complete.kmeans_label)
    assert saved["methods"]["kmeans"]["ari"] == pytest.approx(kmeans_ari)
    assert saved["agreement"][0]["agreement"] == (complete.em_label == complete.kmeans_label).mean()


def test_a_file_with_no_complete_row_is_fitted_and_an_empty_row_is_not(run):
    points = blobs(1, 90, 3, gap=8)
    points[np.arange(90), np.arange(90) % 3] = np.nan
    points[5] = np.nan
    write(points)
    assert "--missing use" in run("fit", "data.csv", code=2).stderr
    assert "Only --method em" in run("fit", "data.csv", "--missing", "use", "--method", "ward", code=2).stderr
    told = run("fit", "data.csv", "--missing", "use", *QUICK).stderr
    assert "kmeans was not fitted: it can use only complete rows, and there are none" in told
    assert np.flatnonzero(read("results/data/labels.csv").label.isna()).tolist() == [5]
    assert (record()["rows_used"], record()["rows_missing"]) == (89, 1)


@pytest.mark.parametrize(
    ("matrix", "told"),
    [
        ([[1, 0, 1], [0, 1, 0]], "'column 1', 'column 3' are identical"),
        ([[1, 0, 1], [0, 1, 1]], "exact linear functions"),
        ([[1, 0, 0], [0, 1, 0]], "constant column"),
    ],
    ids=range(3),
)
def test_faulty_columns_are_found_despite_gaps(matrix, told):
    with pytest.raises(mixsim.InputError, match=told):
        mixsim.fit(with_gaps(blobs(1, p=2) @ matrix), missing="use")


def test_columns_that_are_never_seen_together_are_named():
    points = blobs(1, 100, 3, gap=8)
    points[:50, 0] = points[50:, 2] = np.nan
    notes = " ".join(mixsim.fit(points, missing="use", restarts=2, covariance="diag").notes)
    assert "never observed in the same row, such as 'column 1' and 'column 3'" in notes


def test_predict_uses_the_t_densities_of_the_observed_values(run):
    points = with_gaps(read(BACKGROUND).iloc[:, :4].to_numpy())
    flags = ["--tails", "t", "--missing", "use", "--scale", "--method", "em,kmeans"]
    run("fit", write(points), *flags, *QUICK)
    run("predict", "results/data", write(points, "new.csv"))
    fitted = read("results/data/labels.csv")
    predicted = read("results/new/predictions.csv")
    pd.testing.assert_frame_equal(predicted[list(fitted)], fitted, atol=1e-8)
    em = record()["methods"]["em"]
    for row in range(20):
        joint = t_joint(points[row], em["weights"], em["means"], em["covariances"], em["df"])
        assert predicted.probability_1[row] == pytest.approx(joint[0] / joint.sum())

    run("predict", "results/data", "new.csv", "--missing", "drop")
    assert read("results/new/predictions.csv").label.notna().equals(fitted.kmeans_label.notna())
    damaged = record()
    damaged["methods"]["em"]["df"] = [3]
    Path("results/data/fit.json").write_text(json.dumps(damaged))
    assert "not a whole saved fit" in run("predict", "results/data", "new.csv", code=2).stderr


def test_any_em_fit_labels_incomplete_rows_on_request(run):
    run("fit", "old-faithful", "--method", "em")
    Path("new.csv").write_text("eruptions,waiting\nNA,50\nNA,85\nNA,400\n")
    assert "With --missing use" in run("predict", "results/old-faithful", "new.csv").stderr
    run("predict", "results/old-faithful", "new.csv", "--missing", "use")
    predicted = read("results/new/predictions.csv")
    assert predicted.label[:2].tolist() == [1, 2]
    assert predicted.far_from_clusters.tolist() == [False, False, True]


def test_one_heavy_tailed_cluster_is_two_normal_ones_but_one_t(run):
    points = stats.multivariate_t([0, 0], df=2.5, seed=0).rvs(200)
    flags = ["--method", "em", "--draws", 19, *QUICK]
    run("fit", write(points), *flags)
    assert record()["test"]["p_value"] <= 0.06
    assert "But BIC prefers one cluster" in run("fit", "data.csv", *flags, "--tails", "t").stdout
    assert record()["test"]["p_value"] > 0.06
    assert 1.5 < record()["one_cluster"]["df"] < 4


def test_the_analyses_follow_the_model_that_was_chosen(run, monkeypatch):
    monkeypatch.setattr("mixsim.fitting.analyses.advice._MOST_REPLICATES", 10)
    points = with_gaps(read(BACKGROUND).iloc[:, :4].to_numpy(), 0.1)
    flags = ["--tails", "normal,t", "--missing", "use", "--method", "em", "--test", "--intervals", "--advise"]
    printed = run("fit", write(points), *flags, "--draws", 19, *QUICK).stdout
    saved = record()
    df = saved["methods"]["em"]["df"][0]
    intervals = read("results/data/intervals.csv").set_index(["cluster", "parameter"])
    scenario = Path("results/data/scenario.yaml").read_text()
    assert "chooses t components" in printed
    assert saved["test"]["p_value"] == 1 / (20 - saved["test"]["collapsed"])
    assert intervals.lower[1, "degrees of freedom"] < df < intervals.upper[1, "degrees of freedom"] < 20
    assert intervals.estimate[2, "scale of a"] ** 2 == pytest.approx(
        saved["methods"]["em"]["covariances"][1][0][0]
    )
    assert f"\ndf: {df}\nmissing: {np.isnan(points).mean()}\n" in scenario
    assert "mixsim plan" in scenario
    assert saved["advice"]["methods"]["em"]["mcr"] < 0.1


def warnings_of(points, method="em", **options):
    return " ".join(note for note in mixsim.fit(points, method, **options).notes if " Try " in note)


def test_a_warning_is_silent_once_its_option_is_set():
    background = read(BACKGROUND).iloc[:, :4]
    unlike = np.column_stack([blobs(1, gap=8), 1000 * np.random.default_rng(0).normal(size=200)])
    gaps = with_gaps(blobs(1, p=2))
    assert "tails='t'" in warnings_of(background)
    assert "scale=True" in warnings_of(unlike, "kmeans")
    assert "missing='use'" in warnings_of(gaps)
    assert not warnings_of(background, tails="normal")
    assert not warnings_of(unlike, "kmeans", scale=True)
    assert not warnings_of(gaps, missing="drop")


def test_a_gross_error_collapses_a_normal_component_but_not_a_t_one():
    points = blobs(1, p=2, gap=6)
    clean = mixsim.fit(points)
    points[0] = 300, -200
    assert "tails='t'" in warnings_of(points)
    robust = mixsim.fit(points, tails="t")
    assert robust.outliers[0]
    assert not robust.collapsed
    assert (robust.labels == clean.labels).mean() > 0.95


def test_a_large_data_set_is_checked_on_a_sample_of_its_rows():
    rng = np.random.default_rng(0)
    points = blobs(1, 6000, 4, gap=6)
    points[:300] = rng.uniform(-30, 30, (300, 4))
    assert "tails='t'" in warnings_of(points, restarts=4)


def test_clean_data_get_no_warning_and_no_t_fit(monkeypatch):
    monkeypatch.setattr(heavy_tails, "fit_once", lambda *_: pytest.fail("a t mixture was fitted"))
    parted_by_one_column = np.random.default_rng(0).normal(size=(200, 3)) + [[0, 0, 0], [40, 0, 0]] * 100
    for points in (parted_by_one_column, blobs(2, p=2, gap=6)):
        assert not warnings_of(points)
        assert not warnings_of(points, "kmeans")


def test_the_estimator_scores_and_draws_from_t_components_with_gaps():
    points = with_gaps(read(BACKGROUND).iloc[:, :4].to_numpy(), 0.1)
    points[0] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        NormalMixture(2).fit(points)
    model = NormalMixture(2, tails="t", missing="use", n_init=4, random_state=0).fit(points)
    joint = t_joint(points[1], model.weights_, model.means_, model.covariances_, model.df_)
    assert model.score_samples(points[1:2]) == pytest.approx(np.log(joint.sum()))
    assert model.predict_proba(points[:1])[0] == pytest.approx(model.weights_)
    assert model.bic(points) == pytest.approx(model.models_[0]["bic"])
    drawn, labels = model.sample(20_000)
    standard = (drawn[labels == 0, 0] - model.means_[0, 0]) / np.sqrt(model.covariances_[0, 0, 0])
    assert stats.kstest(standard, stats.t(model.df_[0]).cdf).pvalue > 0.01
