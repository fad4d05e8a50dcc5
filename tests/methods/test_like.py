"""The hierarchical start, and EM set to behave like mclust or scikit-learn."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import twins
from mclust_answers import ANSWERS, sample
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from support import SMALL, blobs, write_config

import mixsim
from mixsim.core.errors import InputError
from mixsim.methods.agglomeration import MOST_ROWS, hierarchical_partitions
from mixsim.methods.base import Problem, widened
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions

MCLUST = json.loads(ANSWERS.read_text())
PLANE = SMALL | {"components": [{"mean": [0, 0], "sd": 1}, {"mean": [5, 1], "sd": 1}], "replicates": 8}


@pytest.mark.parametrize(("n", "p", "copies"), [(9, 2, 0), (40, 2, 0), (41, 3, 0), (30, 2, 12), (12, 15, 0)])
def test_agglomeration_agrees_with_trying_every_pair(n, p, copies):
    x = blobs(n, n, p, 3)
    x = np.vstack([x, x[np.arange(copies) % 5]])
    np.testing.assert_array_equal(hierarchical_partitions(x.T, 6, 0), twins.agglomeration(x, 6))


def test_agglomeration_gives_mclusts_groups():
    for number, answer in enumerate(MCLUST):
        x = sample(number)
        if x.shape[1] > 1:
            assert (
                adjusted_rand_score(list(answer["four_groups"]), hierarchical_partitions(x.T, 4, 0)[3]) == 1
            )


def test_like_mclust_picks_mclusts_model():
    agreeing = 0
    for number, answer in enumerate(MCLUST):
        fit = mixsim.fit(sample(number), like="mclust", clusters="1-9")
        (chosen,) = [model for model in fit.models if model["chosen"]]
        # mclust renames the families of one cluster, so there the BIC must tell.
        if fit.clusters == answer["clusters"] and (
            fit.clusters == 1 or fit.covariance == answer["covariance"]
        ):
            agreeing += 1
            if fit.covariance not in ("VEE", "EVE", "VVE"):  # their M-steps iterate differently
                assert chosen["bic"] == pytest.approx(answer["bic"], abs=1e-3), number
    assert agreeing >= 0.95 * len(MCLUST)


def test_large_data_start_from_a_subset_that_the_seed_fixes():
    x = blobs(1, 3000, 2, 2, gap=9)
    first, again, other = (hierarchical_partitions(x.T, 2, seed)[1] for seed in (1, 1, 2))
    assert (first >= 0).sum() == MOST_ROWS
    assert (first == again).all()
    assert (first != other).any()
    fit = mixsim.fit(x, like="mclust", covariance="VVV")
    assert fit.log_likelihood == pytest.approx(mixsim.fit(x).log_likelihood, abs=0.1)


@pytest.mark.parametrize("p", [1, 2])
def test_fewer_distinct_rows_than_clusters_is_no_crash(p):
    x = np.repeat(blobs(2, 4, p), 10, axis=0)
    partitions = hierarchical_partitions(x.T, 6, 0)
    assert [len(set(labels)) for labels in partitions] == [1, 2, 3, 4, 4, 4]
    assert mixsim.fit(x, like="mclust", clusters="1-6").clusters <= 3


@pytest.mark.parametrize("covariance", ["full", "tied", "diag", "spherical"])
@pytest.mark.parametrize("scales", [[1, 1, 1], [1, 0.001, 3]])
def test_like_sklearn_gives_scikit_learns_fit(covariance, scales):
    x = blobs(3, 300, 3, 2, gap=3.5) * scales
    ours = mixsim.fit(x, like="sklearn", covariance=covariance)
    # Its k-means stops early, so several seeds show what it can reach.
    theirs = [GaussianMixture(2, covariance_type=covariance, random_state=seed).fit(x) for seed in range(10)]
    nearest = min(theirs, key=lambda model: abs(model.score(x) * len(x) - ours.log_likelihood))
    assert ours.log_likelihood == pytest.approx(nearest.score(x) * len(x), abs=1e-6)
    assert ours.iterations == nearest.n_iter_


def test_an_option_beside_like_wins_and_is_stored(run):
    options = EmOptions.model_validate({"like": "mclust", "restarts": 5, "clusters": None})
    assert (options.restarts, options.clusters, options.stop) == (5, None, "relative")
    assert EmOptions.model_validate({"like": "mclust"}).clusters == list(range(1, 10))
    assert mixsim.fit(blobs(1, 100, 2, 3, gap=9), like="mclust").clusters == 2
    methods = {"em": {"like": "mclust", "clusters": None}}
    run("simulate", write_config("study.yaml", PLANE, methods=methods, measures=["clusters_found"]))
    run("simulate", "results/study/run.json", "--out", "again")
    (again,) = Path("again").glob("*/summary.csv")
    assert again.read_bytes() == Path("results/study/summary.csv").read_bytes()
    assert set(pd.read_csv(again).query("measure == 'clusters_found'").estimate) == {2}


def test_a_sweep_of_like_is_repeated_by_its_run_json(run):
    run(
        "simulate",
        write_config("study.yaml", PLANE, methods=["em"], sweep={"em.like": ["mclust", "sklearn"]}),
    )
    run("simulate", "results/study/run.json", "--out", "again")
    (again,) = Path("again").glob("*/summary.csv")
    assert again.read_bytes() == Path("results/study/summary.csv").read_bytes()


def test_like_works_with_every_step_of_fit(run):
    np.savetxt("data.csv", blobs(4, 80, 2, gap=7), delimiter=",")
    flags = ["--clusters", "1-3", "--test", "--intervals", "--draws", 19, "--method", "em"]
    run("fit", "data.csv", "--like", "mclust", *flags)
    assert len(pd.read_csv("results/data/models.csv")) == 42
    assert len(pd.read_csv("results/data/intervals.csv")) > 0


@pytest.mark.parametrize(
    ("method", "options", "told"),
    [("em", {"like": "mplus"}, "mclust"), ("markov", {"start": "hierarchical"}, "em alone")],
)
def test_what_cannot_work_is_refused(method, options, told):
    with pytest.raises(InputError, match=told):
        mixsim.run_study(PLANE | {"methods": {method: options}})


@pytest.mark.parametrize("p", [1, 3])
@pytest.mark.parametrize(
    "given",
    [
        {"like": "mclust", "clusters": "1-4"},
        {"clusters": "1-4", "covariance": "all", "restarts": 3, "criterion": "icl", "tolerance": 1e-4},
        {"clusters": [2, 40], "covariance": ["EEE", "VVI"], "criterion": "aic", "start": "unscaled"},
    ],
)
def test_a_block_of_samples_gets_what_the_search_gives_each(given, p):
    data = np.ascontiguousarray([np.round(blobs(seed, 30, p, 3), 1).T for seed in range(8)])
    options, problem = EmOptions.model_validate(given), Problem(3, p, 30)
    results = []
    for way in (options, options.model_copy(update={"list_maxima": True})):
        fits = EM.build(way, problem)(data, np.arange(8, dtype=np.uint32)).fits
        results.append(widened(fits, max(options.clusters)))
    for batch, search in zip(*results, strict=True):
        np.testing.assert_array_equal(batch, search)


def test_axes_that_the_data_do_not_determine_do_not_keep_em_running():
    """Under EEV a cluster of 4 rows in 6 dimensions has axes that turn freely at the maximum."""
    x = np.vstack([blobs(1, 40, 6, 1), 30 + blobs(2, 4, 6, 1)])
    for covariance in ("EEV", "VEV"):
        fit = mixsim.fit(x, covariance=covariance)
        assert fit.converged
        assert fit.iterations < 1000
