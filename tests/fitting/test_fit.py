"""`fit` gives converged fits on a user's file, and names what it cannot fit."""

import numpy as np
import pandas as pd
import pytest
import twins
from sklearn.mixture import GaussianMixture
from support import blobs, read, record

import mixsim
from mixsim.readers.config.bundled import bundled_files

pytestmark = pytest.mark.usefixtures("draft_figures")


@pytest.fixture
def fit(run):
    """Return a function that writes points to data.csv, and runs `mixsim fit` on that file."""

    def on(points, *flags, code=0):
        points = np.reshape(points, (len(points), -1))
        pd.DataFrame(points, columns=list("abcd")[: points.shape[1]]).to_csv("data.csv", index=False)
        return run("fit", "data.csv", *flags, code=code)

    return on


def test_old_faithful_gives_the_converged_fit_of_mclust(run):
    run("fit", "old-faithful", "--columns", "Waiting")
    saved = record("old-faithful")
    labels = read("results/old-faithful/labels.csv")
    em = saved["methods"]["em"]
    x = read(bundled_files()["old-faithful"])[["waiting"]].astype(float)
    assert em["log_likelihood"] == pytest.approx(-1034.00175, abs=5e-6)
    assert em["weights"][0] == pytest.approx(0.360886, abs=5e-7)
    np.testing.assert_allclose(em["means"], [[54.6149], [80.0911]], atol=5e-5)
    peers = {str(k): GaussianMixture(k, tol=1e-12, max_iter=999, random_state=0).fit(x) for k in (1, 2)}
    assert saved["bic"] == pytest.approx({k: peer.bic(x) for k, peer in peers.items()})
    np.testing.assert_allclose(labels.probability, peers["2"].predict_proba(x).max(axis=1), atol=1e-4)
    assert saved["agreement"][0]["agreement"] == (labels.em_label == labels.kmeans_label).mean()


@pytest.mark.parametrize("seed", range(5))
def test_overlapping_clusters_converge_fully(seed):
    rng = np.random.default_rng(seed)
    x = np.concatenate([rng.normal(0, 1, (300, 1)), rng.normal(2, 1, (100, 1))])
    em = mixsim.fit(x)
    theta = (em.weights, em.means, em.covariances)
    assert em.converged
    assert twins.largest_change(theta, twins.em_step(x, theta)) < 1e-8


@pytest.mark.parametrize(("scale", "shift"), [(1e-10, 0), (1, 1e9), ([1e-8, 1e8], 0)])
def test_units_do_not_change_the_labels(fit, scale, shift):
    labels = []
    for points in (blobs(1, p=2), blobs(1, p=2) * scale + shift):
        fit(points)
        labels.append(read("results/data/labels.csv").em_label.tolist())
    assert labels[0] == labels[1]


@pytest.mark.parametrize("seed", range(8))
def test_ten_copies_of_one_value_are_named_as_a_collapsed_component(fit, seed):
    result = fit(np.append(np.random.default_rng(seed).normal(size=100), [10.0] * 10), "--test", "--advise")
    assert "em: component 2 collapsed onto 10 row(s) at 10." in result.stderr
    assert record()["methods"]["em"]["collapsed_components"] == [2]
    assert "No advice" in result.stdout


@pytest.mark.parametrize("seed", range(8))
def test_a_cluster_of_two_points_in_the_plane_gives_a_fit(fit, seed):
    rng = np.random.default_rng(seed)
    printed = fit(np.vstack([rng.normal(size=(18, 2)), rng.normal(8, 1, (2, 2))])).stdout
    assert record()["skipped"] == {}
    assert "nan" not in printed


@pytest.mark.parametrize(
    ("points", "flags", "told"),
    [
        (np.column_stack([blobs(1), np.full(200, 7.0)]), [], "constant column(s): 'b'"),
        (blobs(1, p=2)[:, [0, 1, 0]], [], "the columns 'a', 'c' are identical"),
        (blobs(1, p=2) @ [[1, 0, 1], [0, 1, 1]], [], "'a', 'b', 'c' are exact linear functions"),
        (np.full((50, 2), 1.5), [], "all 50 rows are equal"),
        ([1.5, 2.5] * 20, ["--clusters", 3], "2 distinct complete row(s) cannot make 3 clusters"),
        (blobs(1), ["--method", "kmean"], "Did you mean 'kmeans'?"),
        (blobs(1), ["--set", "em.covariance=tide"], "Did you mean 'tied'?"),
    ],
    ids=range(7),
)
def test_what_cannot_be_clustered_is_refused(fit, points, flags, told):
    assert told in fit(points, *flags, code=2).stderr


def test_every_seed_finds_the_same_optimum_in_the_same_order():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.normal(4, 1, 90), rng.normal(0, 1, 210)])
    fits = [mixsim.fit(x, seed=seed) for seed in range(20)]
    assert np.ptp([fit.means for fit in fits], axis=0).max() < 1e-6
    assert fits[0].weights == pytest.approx([0.7, 0.3], abs=0.03)


def test_methods_that_do_not_apply_are_named_and_the_others_run(fit):
    told = fit(
        blobs(2, p=2, clusters=3), "--clusters", 3, "--method", "em,separation", "--method", "bayes"
    ).stderr
    assert np.shape(record()["methods"]["em"]["covariances"]) == (3, 2, 2)
    assert "separation was not fitted: it splits data in two" in told
    assert "bayes was not fitted: it needs the true parameters" in told


def test_missing_rows_keep_their_place_and_text_stays_text(run):
    rows = [f"=1+{i},{value}" for i, value in enumerate(blobs(3, 30)[:, 0])]
    rows[3] = "=1+3,"
    result = run("fit", "-", stdin="\n".join(["@name,$a|b_{$", *rows]))
    labels = read("results/stdin/labels.csv")
    assert np.flatnonzero(labels.label.isna()).tolist() == [3]
    assert labels["'@name"][29] == "'=1+29"
    assert "1 of 30 rows have missing values" in result.stderr
    assert r" \$a\|b\_{\$ |" in result.stdout


def test_the_bootstrap_test_is_the_same_on_any_cores_and_finds_two_clusters(fit):
    tests = []
    for jobs in (1, 2):
        fit(blobs(4), "--draws", 199, "--jobs", jobs, "--method", "kmeans")
        tests.append(record()["test"])
    assert tests[0] == tests[1]
    assert tests[0]["p_value"] == 1 / (200 - tests[0]["collapsed"])


@pytest.mark.slow
@pytest.mark.parametrize("p", [1, 2])
def test_the_advice_is_what_its_saved_scenario_gives(fit, p):
    printed = fit(blobs(5, 600, p), "--advise", "--method", "em,kmeans").stdout
    advice = record()["advice"]
    again = mixsim.run_study("results/data/scenario.yaml").table.iloc[0]
    assert "assumes that the fitted normal mixture is the truth" in printed
    assert again.n == 600
    assert again.bayes_emcr == advice["bayes_error"]
    assert again.em == advice["methods"]["em"]["mcr"]
    assert again.bayes_emcr - 4 * again.em_mcse < again.em < again.bayes_emcr + 0.01


@pytest.mark.parametrize(
    ("data", "options"), [([1, np.nan, 3], {}), ([[[1]]], {}), ([1, 2, 4], {"tolerence": 0}), (["a"], {})]
)
def test_the_python_function_refuses_bad_input(data, options):
    with pytest.raises(mixsim.InputError):
        mixsim.fit(data, **options)


ONCE = """
import mixsim

FIRST_SAMPLE = []

@mixsim.register("once")
def once(data):
    is_users_file = data[0, 0] == 0
    if not is_users_file:
        if not FIRST_SAMPLE:
            FIRST_SAMPLE.append(data[0, 0])
        if data[0, 0] != FIRST_SAMPLE[0]:
            raise ValueError("this method fits only one simulated sample")
    return data[:, 0] > data[:, 0].mean()
"""


def test_advice_from_a_single_fit_has_no_standard_error(fit, tmp_path):
    (tmp_path / "own.py").write_text(ONCE)
    points = np.append(0, blobs(5, 60))
    printed = fit(points, "--advise", "--method", "once", "--plugin", tmp_path / "own.py", "--jobs", 1).stdout
    assert record()["advice"]["methods"]["once"]["failures"] == 999
    assert "(n/a)" in printed
