"""Statistics other than the mean, means over factors, and tables that are checked in part."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import read, write_config

import mixsim
from benchmarks.table_rates import Case, covered, said_to_differ
from mixsim.engine.statistics import estimate_statistic
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design
from mixsim.study.printed.values import Printed
from mixsim.study.verdicts.statistic_tests import statistic_z

pytestmark = pytest.mark.usefixtures("blank_figures")

# The Bayes rule's errors are binomial, with the chance Φ(-1) = 0.1587 or Φ(-1.5) = 0.0668.
STUDY = {
    "components": [{"mean": 0, "sd": 1}, {"mean": 1, "sd": 1}],
    "separation": [2, 3],
    "n": [50, 100],
    "replicates": 200,
    "methods": ["bayes", "kmeans"],
    "measures": ["chose"],
}
TABLE = """method,measure,statistic,separation,n,printed,replicates
bayes,mcr,sd,2,100,0.0365,1000
bayes,mcr,Median,2,100,0.16,1000
bayes,mcr,q90,3,100,0.10,1000
bayes,mcr,iqr,2,100,0.05,1000
bayes,mcr,,all,50,0.113,1000
bayes,mcr,mean,2,all,0.159,1000
bayes,mcr,sd,all,all,0.037,1000
kmeans,chose_2,,all,100,1.00,100
kmeans,chose_7,,2,50,0.00,100
"""


def study(**changes):
    return mixsim.run_study(STUDY | changes, jobs=1, keep_replicates=True)


@pytest.fixture
def printed(tmp_path):
    path = tmp_path / "printed.csv"
    path.write_text(TABLE)
    return path


def test_standard_errors_approach_normal_theory():
    scores = np.random.default_rng(0).normal(0, 2, 400_000)
    density = stats.norm(0, 2).pdf(stats.norm(0, 2).ppf([0.5, 0.9, 0.75]))
    theory = {"sd": 2 / 2**0.5, "median": 0.5 / density[0], "q90": 0.3 / density[1], "iqr": 0.5 / density[2]}
    for statistic, error in theory.items():
        assert estimate_statistic(statistic, scores).mcse * len(scores) ** 0.5 == pytest.approx(
            error, rel=0.1
        )
    assert np.isnan(estimate_statistic("q99", scores[:100]).mcse)


def test_a_median_that_jumps_between_counts_is_still_covered():
    assert covered(Case("a count of clusters", "median"), 100, 300) >= 0.95 * 300


def test_the_test_of_a_quantile_is_that_of_exceedances():
    row = Printed("", "", "", {}, 150.5, 0.1, replicates=21)
    # The paper's median is at most its 12th score, and 151 of our 200 lie below the printed value.
    tail = stats.betabinom(200, 12, 10).sf(150)
    assert statistic_z(row, "median", np.arange(200.0)) == pytest.approx(stats.norm.ppf(tail))


@pytest.mark.parametrize(
    "case",
    [
        Case("normal scores", "sd"),
        Case("skewed scores", "median"),
        Case("skewed scores", "iqr"),
        Case("a share of 0.5", "", 6, 0.8),
    ],
)
def test_correct_values_hold_and_wrong_ones_differ(case):
    assert said_to_differ(case, 0, 300) <= 1
    assert said_to_differ(case, 9, 30) >= 27


def test_statistics_are_numpys_and_reach_the_precision_ordered():
    measures = [
        {"spread": {"measure": "ari", "statistic": "sd"}, "top": {"measure": "ari", "statistic": "q90"}}
    ]
    result = study(measures=measures, separation=2, n=50, replicates={"mcse": 0.004, "measure": "spread"})
    rows = result.summary.set_index(["method", "measure"])
    for method, scores in result.replicates.groupby("method").ari:
        assert rows.estimate[method, "spread"] == pytest.approx(scores.std())
        assert rows.estimate[method, "top"] == pytest.approx(scores.quantile(0.9))
        assert 0.003 < rows.mcse[method, "spread"] <= 0.004
    assert not {"spread", "top"} & set(result.differences.measure)


def test_a_margins_error_allows_for_shared_samples():
    result = study(by=["n", ["n", "separation"]], sweep={"kmeans.restarts": [1, 2]}, replicates=50)
    assert list(result.margins)[-5:] == ["method", "measure", "estimate", "mcse", "cells"]
    margins = result.margins.query("by == 'n' and measure == 'mcr'").set_index(["n", "method"])
    for key, rows in result.replicates.groupby(["n", "method"]):
        over_the_sweep = rows.groupby(["separation", "replicate"]).mcr.mean()
        errors = over_the_sweep.groupby("separation").sem()
        assert margins.estimate[key] == pytest.approx(rows.mcr.mean())
        assert margins.mcse[key] == pytest.approx(np.hypot(*errors) / 2)
    assert set(margins.cells) == {4}


def test_a_margin_says_when_cells_have_no_value():
    result = study(by="n", categories=[0, 3], replicates=10)
    assert set(result.margins.query("method == 'bayes'").cells) == {2}
    assert "in 2 of 4 cells" in result.markdown


@pytest.mark.slow
def test_every_kind_of_value_gets_a_verdict_that_the_folder_keeps(run):
    Path("printed.csv").write_text(TABLE + "bayes,mcr,sd,3,50,0.08,1000\nbayes,mcr,,3,all,0.09,1000\n")
    run("simulate", write_config("study.yaml", STUDY, published="printed.csv"), "--jobs", "1")
    verdicts = read("results/study/verification.csv")
    assert verdicts.verdict.tolist() == ["consistent"] * 9 + ["differs"] * 2
    Path("results/study/replicates.csv").unlink()
    assert "9 agree with ours, and 2 differ" in run("verify", "results/study", code=1).stdout
    assert read("results/study/verification.csv").z.equals(verdicts.z)

    ways = {"as stated": {}, "small": {"set": {"n": 50}}}
    run(
        "readings",
        write_config("ways.yaml", {"study": "readings", "configs": "study.yaml", "readings": ways}),
    )
    assert read("results/ways/table.csv").of.tolist()[:2] == [11, 3]

    Path("results/study/scores.json").write_text(
        '[{"cell":2,"method":"bayes","measure":"mcr","scores":[0,1]}]'
    )
    assert "scores.json does not give" in run("verify", "results/study", code=2).stderr


@pytest.mark.parametrize(
    ("only", "checked"), [({"n": 100}, 5), ({"separation": 2}, 5), ({"method": "kmeans"}, 2)]
)
def test_rows_that_only_leaves_out_are_counted(printed, only, checked):
    result = study(published=printed, only=only)
    assert len(result.verification) == checked
    assert f"{9 - checked} of the paper's values are passed over" in result.markdown


@pytest.mark.parametrize(
    ("change", "passed_over"), [("n=100", 4), ("methods=[bayes]", 2), ("measures=[]", 2)]
)
def test_set_passes_over_what_it_left_out_but_not_a_mistake(run, change, passed_over):
    Path("printed.csv").write_text(TABLE)
    arguments = ["simulate", write_config("study.yaml", STUDY, published="printed.csv"), "--set", change]
    design = build_design(load("study.yaml", (change,)), "simulate")
    assert len(design.passed_over) == passed_over
    for old, new in (("sd,2,100", "sd,2,1000"), ("bayes,mcr,q90", "byes,mcr,q90")):
        Path("printed.csv").write_text(TABLE.replace(old, new))
        assert "printed.csv:" in run(*arguments, code=2).stderr


def test_a_level_named_all_is_that_level(printed):
    scenarios = {"all": {"separation": 2}, "some": {"separation": 3}}
    printed.write_text("scenario,n,printed\nall,all,0.159\n")
    config = {key: value for key, value in STUDY.items() if key != "separation"}
    config |= {"scenarios": scenarios, "methods": ["bayes"], "published": printed}
    assert mixsim.run_study(config, jobs=1).verification.verdict.tolist() == ["consistent"]
    assert mixsim.run_study(config | {"only": {"scenario": "some"}}, jobs=1).verification is None


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"by": ["seperation"]}, "Did you mean 'separation'"),
        ({"by": ["n", ["n"]]}, "listed twice"),
        ({"by": "n", "factors": {"cells": 1}}, "Rename the factor cells"),
        ({"measures": [{"x": {"measure": "chose", "statistic": "sd"}}]}, "such as clusters_found"),
        ({"measures": [{"x": {"measure": "rmse", "statistic": "sd"}}]}, "name bias"),
        ({"measures": [{"x": {"measure": "mcr", "statistic": "sd", "above": 0}}]}, "make a share"),
        ({"measures": [{"x": {"measure": "mcr", "statistic": "q100"}}]}, "not a statistic that we estimate"),
        ({"replicates": {"mcse": 0.1, "measure": "chose"}}, "chose has many values"),
    ],
)
def test_what_has_no_meaning_is_refused(changes, told):
    with pytest.raises(mixsim.InputError, match=told):
        study(**changes)
