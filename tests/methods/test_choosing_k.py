"""Ward's method, the rules for the number of clusters, and random starts.

The values for Old Faithful are from R 4.2: hclust with ward.D2, fpc's calinhara and dudahart2, and cluster's
silhouette and clusGap, the last with 500 reference samples and d.power = 2.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score, calinski_harabasz_score
from support import CASES, blobs, figures, read, record

import mixsim
from mixsim.cli.options import locate_data
from mixsim.kernels.points import blank_points, standardise
from mixsim.kernels.twister import seeded_state
from mixsim.methods.counting.gap import GAP_RULES, GapCurve
from mixsim.methods.kmeans.lloyd import random_centres

FAITHFUL = pd.read_csv(locate_data("old-faithful")).to_numpy()
SCALED = FAITHFUL / FAITHFUL.std(axis=0, ddof=1)


def column(fit, name):
    return [row[name] for row in fit.models]


@pytest.mark.parametrize(("p", "clusters"), [(1, 2), (2, 3), (5, 4)])
def test_ward_is_scikit_learns(p, clusters):
    points = blobs(p, 120, p, clusters, gap=2)
    theirs = AgglomerativeClustering(clusters).fit_predict(points)
    for scale in (1e-80, 1, 1e80):
        assert adjusted_rand_score(mixsim.fit(points * scale, "ward", clusters=clusters).labels, theirs) == 1


def test_ward_cuts_between_mergers_of_equal_height():
    grid = [[x, y] for x in range(4) for y in range(4)]
    assert [len(set(mixsim.fit(grid, "ward", clusters=k).labels)) for k in range(1, 17)] == list(range(1, 17))


def test_the_indices_are_those_of_r():
    fit = mixsim.fit(SCALED, "ward", clusters="2-4", criterion="silhouette")
    assert column(fit, "calinski_harabasz") == pytest.approx([1574.554819, 1130.804302, 971.0059202])
    assert column(fit, "silhouette") == pytest.approx([0.7460024897, 0.4745403696, 0.3693193914])
    assert sorted(np.bincount(fit.labels)) == [97, 175]


@pytest.mark.parametrize("clusters", ["1-3", [1, 3]])
@pytest.mark.parametrize("criterion", ["silhouette", "calinski_harabasz"])
def test_duda_hart_decides_on_one_cluster(criterion, clusters):
    long_eruptions = SCALED[FAITHFUL[:, 0] > 3]
    fit = mixsim.fit(long_eruptions, "ward", clusters=clusters, criterion=criterion)
    assert fit.clusters == 1
    assert fit.models[0]["duda_hart_p"] == pytest.approx(0.1251187509)
    assert mixsim.fit(long_eruptions, "ward", clusters=clusters, criterion=criterion, level=0.2).clusters > 1


@pytest.mark.parametrize(
    ("reference", "theirs"),
    [("principal_axes", [0.0118, 0.9078, 0.7278, 0.6914]), ("columns", [0.0227, 1.3717, 1.3419, 1.2339])],
)
def test_the_gap_is_that_of_r(reference, theirs):
    fit = mixsim.fit(SCALED, "ward", clusters="1-4", criterion="gap", reference=reference)
    errors = np.array(column(fit, "gap_se")) * np.sqrt(1 / 100 + 1 / 500)
    assert (np.abs(np.array(column(fit, "gap")) - theirs) < 4 * errors).all()
    assert fit.clusters == 2


@pytest.mark.parametrize(
    ("gaps", "errors", "theirs"),
    [
        ([-0.04, 0.03, -0.04, 0.25, 0.35, 0.27], [0.09, 0.06, 0.1, 0.07, 0.09, 0.12], [2, 2, 5]),
        ([0.17, 0.31, 0.5, 0.67, 0.73, 0.48], [0.09, 0.09, 0.07, 0.11, 0.06, 0.04], [4, 4, 5]),
        ([-0.01, 0.03, 0.25, 0.41, 0.44, 0.45], [0.1, 0.04, 0.09, 0.03, 0.04, 0.03], [1, 5, 6]),
        ([-0.06, 0.05, 0.21, 0.25, 0.43, 0.54], [0.05, 0.12, 0.08, 0.04, 0.03, 0.07], [1, 6, 6]),
        ([0.26, 0.61, 0.61, 0.5, 0.64, 0.67], [0.12, 0.07, 0.07, 0.04, 0.1, 0.07], [2, 2, 6]),
    ],
)
def test_the_gap_rules_are_those_of_rs_maxse(gaps, errors, theirs):
    gap = GapCurve(np.array(gaps), np.array(errors))
    assert [GAP_RULES[rule].choose(gap) + 1 for rule in ("first", "first_maximum", "largest")] == theirs


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("method", ["kmeans", "ward"])
def test_a_far_larger_gap_is_pointed_out(run, method):
    asked = [
        "fit",
        CASES / "nine-clusters.csv",
        "--method",
        method,
        "--clusters",
        "1-10",
        "--criterion",
        "gap",
    ]
    asked += ["--set", f"{method}.draws=20"]
    finding = run(*asked).stdout.partition("Finding:")[2]
    assert "chooses 1 cluster. But the gap is far larger at 9 clusters (2." in finding
    finding = run(*asked, "--set", f"{method}.gap_rule=largest").stdout.partition("Finding:")[2]
    assert "chooses 9 clusters" in finding
    assert "far larger" not in finding


def test_a_choice_of_one_cluster_does_not_hide_the_warning_about_units():
    data = read(CASES / "unlike-units.csv").drop(columns="class")
    fit = mixsim.fit(data, "kmeans", clusters="1-5", criterion="gap", draws=20)
    assert fit.clusters == 1
    assert any("'income'" in note and "gives 2 clusters in place of one" in note for note in fit.notes)
    assert mixsim.fit(data, "kmeans", clusters=1).notes == ()


def test_kmeans_keeps_the_largest_calinski_harabasz_index():
    points = blobs(3, 150, 2, 3, gap=9)
    fit = mixsim.fit(points, "kmeans", clusters="2-6", criterion="calinski_harabasz")
    assert fit.clusters == 3
    assert max(column(fit, "calinski_harabasz")) == pytest.approx(calinski_harabasz_score(points, fit.labels))


def test_the_criteria_follow_their_definitions():
    points = blobs(1, 50, 2)
    fit = mixsim.fit(points, clusters="1-2", criterion="sabic")
    one, two = fit.models
    deviance = -2 * two["log_likelihood"]
    assert two["sabic"] == pytest.approx(deviance + 11 * np.log(52 / 24))
    assert two["caic"] == pytest.approx(deviance + 11 * (np.log(50) + 1))
    assert two["aicc"] == pytest.approx(deviance + 2 * 11 + 2 * 11 * 12 / (50 - 12))
    assert two["entropy"] == pytest.approx(1 - stats.entropy(fit.probabilities, axis=1, base=2).mean())
    assert np.isnan(one["entropy"])


@pytest.mark.parametrize("criterion", ["sabic", "caic", "aicc"])
def test_a_study_chooses_by_each_criterion(criterion):
    """A study's compiled search must choose as the reported table does."""

    def disagrees(fit, sample):
        best = min(fit.models, key=lambda row: np.nan_to_num(row[criterion], nan=np.inf))
        return best["clusters"] != fit.clusters

    mixsim.measure("disagrees", disagrees)
    config = {"components": [{"mean": 0, "sd": 1}, {"mean": 3.2, "sd": 1}], "n": 40, "replicates": 25}
    method = {"clusters": "1-3", "covariance": "equal", "criterion": criterion}
    result = mixsim.run_study(config | {"methods": {"em": method}, "measures": ["disagrees"]}, jobs=1)
    assert figures(result.summary, "disagrees").estimate["em"] == 0
    assert figures(result.summary, "disagrees").failures["em"] == 0


def test_the_bootstrap_tests_agree_with_mclust():
    """With 499 draws, mclustBootstrapLRT gives 122.57 and p = 0.002 for 1 against 2, and then stops at 2."""
    fit = mixsim.fit(FAITHFUL[:, 1], clusters="1-4", covariance="E", criterion="blrt", draws=39, restarts=4)
    one, two, three, four = fit.models
    assert 2 * (two["log_likelihood"] - one["log_likelihood"]) == pytest.approx(122.57, abs=0.01)
    assert (fit.clusters, two["blrt_p"], column(fit, "chosen")) == (2, 1 / 40, [False, True, False, False])
    assert three["blrt_p"] > 0.2
    assert np.isnan(four["blrt_p"])


def test_the_bootstrap_test_holds_its_level_and_has_power():
    method = {"method": "em", "criterion": "blrt", "covariance": "E", "draws": 19, "level": 0.25}
    method |= {"clusters": "1-2", "restarts": 1, "stop": "likelihood", "tolerance": 1e-4}
    scenarios = {
        "one": {"components": [{"mean": 0, "sd": 1}]},
        "two": {"components": [{"mean": 0, "sd": 1}, {"mean": 6, "sd": 1}]},
    }
    config = {"scenarios": scenarios, "n": 40, "replicates": 300, "measures": ["clusters_found"]}
    summary = mixsim.run_study(config | {"methods": {"blrt": method}}, jobs=1).summary
    found = summary[summary.measure == "clusters_found"].set_index("scenario")
    assert found.estimate["one"] == pytest.approx(1.25, abs=4 * np.sqrt(0.25 * 0.75 / 300))
    assert found.estimate["two"] == 2


def test_going_down_finds_clusters_that_going_up_stops_short_of():
    """One normal fits a large cluster between two small ones as well as two clusters do."""
    quantiles = stats.norm.ppf(np.arange(0.5, 60) / 60)
    values = np.concatenate([quantiles[3::6] / 2 - 3, quantiles / 2, quantiles[3::6] / 2 + 3])
    options = {"clusters": "1-3", "covariance": "E", "criterion": "blrt", "draws": 19, "restarts": 4}
    assert mixsim.fit(values, **options).clusters == 1
    assert mixsim.fit(values, sequence="down", **options).clusters == 3


def test_too_few_draws_for_the_level_are_refused():
    with pytest.raises(mixsim.InputError, match="Use 99 or more"):
        mixsim.fit(FAITHFUL, clusters="1-2", criterion="blrt", draws=50, level=0.01)


def test_random_centres_are_the_rows_of_the_twin():
    data = np.arange(14.0).reshape(2, 7)
    points = blank_points(2, 7)
    standardise(data, False, points)
    for seed in range(20):
        rows = list(range(7))
        for k, uniform in enumerate(np.random.RandomState(seed).random_sample(5)):
            place = k + int(uniform * (7 - k))
            rows[k], rows[place] = rows[place], rows[k]
        centres = np.empty((5, 2))
        random_centres(points, seeded_state(seed), centres)
        assert centres.tolist() == points.z[:, rows[:5]].T.tolist()


def test_ems_random_start_is_a_random_partition():
    """After one step from a random partition, both clusters are still like the whole sample."""
    points = blobs(2, 400, gap=8)
    fits = [mixsim.fit(points, start="random", restarts=1, max_iterations=1, seed=seed) for seed in range(3)]
    assert len({fit.means[0, 0] for fit in fits}) == 3
    assert all(np.ptp(fit.means) < 2 and abs(fit.weights[0] - 0.5) < 0.01 for fit in fits)
    best = mixsim.fit(points).log_likelihood
    assert mixsim.fit(points, start="random").log_likelihood == pytest.approx(best)


def test_fit_reports_each_choice(run):
    run("fit", "old-faithful", "--clusters", "1-4", "--criterion", "calinski_harabasz", "--scale")
    assert record("old-faithful")["clusters"] == 2
    criteria = read("results/old-faithful/criteria.csv")
    assert criteria[criteria.chosen][["method", "clusters"]].to_numpy().tolist() == [["kmeans", 2]]
    assert {"sabic", "caic", "aicc", "entropy"} <= set(read("results/old-faithful/models.csv"))
    labels = read("results/old-faithful/labels.csv")
    each = labels[["probability_1", "probability_2"]]
    assert each.sum(axis=1).tolist() == pytest.approx([1] * 272)
    assert each.max(axis=1).tolist() == labels.em_probability.tolist()

    # New rows are labelled by scaled distances too.
    run("predict", "results/old-faithful", "old-faithful", "--out", "new")
    assert read("new/old-faithful/predictions.csv").kmeans_label.tolist() == labels.kmeans_label.tolist()
