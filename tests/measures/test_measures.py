from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import adjusted_rand_score, confusion_matrix, silhouette_score
from support import CASES, SMALL, figures, read, write_config

import mixsim
from mixsim.measures.labels import adjusted_rand
from mixsim.measures.matching import best_matching, confusion


@pytest.mark.parametrize("clusters", [2, 3, 6])
def test_scores_agree_with_scikit_learn_and_brute_force(clusters):
    truth, labels = np.random.default_rng(clusters).integers(0, clusters, (2, 1, 70)).astype(np.int16)
    counts = confusion(truth, labels, clusters, clusters)[:, :, :-1]
    assert np.array_equal(counts[0], confusion_matrix(truth[0], labels[0]))
    assert adjusted_rand(counts)[0] == pytest.approx(adjusted_rand_score(truth[0], labels[0]))
    right = [
        counts[0, range(clusters), order].sum()
        for order in (best_matching(counts)[0], *permutations(range(clusters)))
    ]
    assert right[0] == max(right)


def test_parameters_decide_a_matching_where_labels_cannot():
    summary = mixsim.run_study(CASES / "label-switch.yaml").summary
    assert figures(summary, "bias_mean_2").estimate.abs().max() < 0.05
    assert figures(summary, "empty_cluster").estimate.min() > 0.9


def test_precision_to_order_does_not_stop_before_a_rare_error_is_seen():
    result = mixsim.run_study(CASES / "rare-errors.yaml")
    (rate,) = figures(result.summary).itertuples()
    assert rate.replicates == 100_000  # the order takes 116,000
    assert "reached max = 100,000" in result.markdown
    assert abs(rate.estimate - stats.norm.sf(3.5)) < 3 * rate.mcse


def test_a_users_measure_and_shares_are_treated_like_ours():
    mixsim.measure("theirs", lambda fit, sample: silhouette_score(sample.data, fit.labels))
    mixsim.measure("wrong", lambda fit, sample: (fit.labels != sample.labels).mean())
    mixsim.measure("shift", lambda fit, sample: fit.means[1, 0] - sample.means[1, 0])
    shares = {"high": {"measure": "theirs", "above": 0.6}, "low": {"measure": "mcr", "below": 0.1}}
    changes = {
        "eta": 0.5,
        "methods": ["kmeans", "separation"],
        "measures": ["silhouette", "theirs", "wrong", "shift", "bias", shares],
    }
    changes["replicates"] = {"mcse": 0.045, "min": 10, "measure": "high"}
    result = mixsim.run_study(SMALL | changes, keep_replicates=True, jobs=2)
    fits, high = result.replicates, figures(result.summary, "high")
    np.testing.assert_allclose(
        fits[["theirs", "wrong", "shift"]], fits[["silhouette", "mcr", "error_mean_2"]], atol=1e-7
    )
    np.testing.assert_allclose(high.estimate, (fits.theirs > 0.6).groupby(fits.method).mean())
    assert (high.mcse <= 0.045).all()
    assert {"theirs", "high", "low"} <= set(result.differences.measure)


def test_a_measure_that_fails_is_counted_and_harms_no_other():
    mixsim.measure("fragile", lambda fit, sample: 1 / int(sample.labels[0]))
    result = mixsim.run_study(SMALL | {"measures": ["fragile"]}, jobs=1)
    assert figures(result.summary).failures.sum() == 0 < figures(result.summary, "fragile").failures.min()
    assert "in a measure, ZeroDivisionError" in result.markdown


def test_the_test_error_is_of_fresh_points():
    changes = {
        "eta": 0.5,
        "n": 20,
        "replicates": 3000,
        "methods": ["bayes", "em"],
        "measures": ["test_error"],
    }
    result = mixsim.run_study(SMALL | changes)
    fresh, seen = figures(result.summary, "test_error"), figures(result.summary)
    assert abs(fresh.estimate["bayes"] - result.table.bayes_emcr[0]) < 3 * fresh.mcse["bayes"]
    assert fresh.estimate["em"] > seen.estimate["em"] + 0.005


def test_a_new_threshold_needs_no_new_fit(run):
    for limit, told in ((0.5, "240 computed"), (0.6, " 0 computed")):
        write_config("study.yaml", measures=[{"power": {"measure": "silhouette", "above": limit}}])
        assert told in run("simulate", "study.yaml").stderr
    assert "kmeans_power" in read(Path("results/study/table.csv"))
