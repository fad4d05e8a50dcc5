"""Named scenarios, fixed counts, categories and users' generators."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import SMALL, figures, read, write_config

import mixsim
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design

pytestmark = pytest.mark.usefixtures("blank_figures")

PAIR = SMALL["components"]
BASE = {"seed": 5, "n": 40, "replicates": 20, "methods": ["kmeans", "bayes"]}
MOONS = """
import mixsim
from sklearn.datasets import make_moons

@mixsim.generator("moons")
def moons(n, rng, noise=0.05):
    return make_moons(n, noise=noise, random_state=int(rng.integers(2**31)))
"""


def cells(config):
    return build_design(load(config), "simulate").cells


def test_a_named_scenario_draws_what_the_same_keys_draw_at_the_top():
    alone = mixsim.run_study(BASE | {"components": PAIR, "eta": 0.3}).summary
    scenarios = {
        "a": {"components": PAIR, "eta": 0.3, "factors": {"delta": 3}},
        "b": {"components": PAIR, "counts": [[1, 9], [2, 18]]},
    }
    named = mixsim.run_study(BASE | {"scenarios": scenarios}).summary
    assert len(alone.merge(named.query("scenario == 'a' and delta == 3"))) == len(alone)
    sizes = [
        np.bincount(cell.scenario.sample(0, 1)[1][0]).tolist()
        for cell in cells(BASE | {"scenarios": scenarios})[1:]
    ]
    assert sizes == [[1, 9], [2, 18]]


def test_scenarios_come_from_a_table(run):
    Path("s.csv").write_text(
        "Gap;mean1;mean2;variance;covariance;weight\n2;0;0;1;0,5;0,3\n2;2;0;4;0;0,7\n4;0;;1;;0,5\n4;4;;1;;0,5\n"
    )
    plane, line = cells(write_config("study.yaml", BASE, scenarios="s.csv"))
    assert plane.scenario.mixture.covariances.tolist() == [[[1, 0.5], [0.5, 1]], [[4, 0], [0, 4]]]
    assert (plane.factors["Gap"], plane.factors["eta"], line.scenario.mixture.means.tolist()) == (
        2,
        0.3,
        [[0], [4]],
    )
    run("simulate", "study.yaml")
    Path("s.csv").write_text("scenario,mean,sd\na,0,1\na,3,-1\n")
    assert "s.csv:3: a component needs" in run("simulate", "study.yaml", code=2).stderr
    assert " 0 computed" in run("simulate", "results/study/run.json").stderr


def test_categories_are_equal_bins_of_the_same_sample():
    whole, cut = (
        cell.scenario.sample(0, 1)[0][0, 0]
        for cell in cells(BASE | {"components": PAIR, "n": 500, "categories": [0, 5]})
    )
    edges = np.linspace(*np.quantile(whole, [0.01, 0.99]), 6)[1:-1]
    assert np.array_equal(cut, pd.cut(whole, [-np.inf, *edges, np.inf], labels=False) + 1)


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_generator_runs_and_what_needs_true_parameters_is_skipped_aloud(run, jobs):
    Path("own.py").write_text(MOONS)
    scenarios = {"moons": {"generator": "moons", "options": {"noise": 0.1}}, "normal": {"components": PAIR}}
    write_config("study.yaml", BASE, scenarios=scenarios, measures=["bias", "test_error"])
    told = run("simulate", "study.yaml", "--plugin", "own.py", "--jobs", jobs).stderr
    assert "bayes is skipped for a generator's data" in told
    assert "bias is skipped" in told
    moons = read("results/study/summary.csv").query("scenario == 'moons'")
    assert set(moons.method) == {"kmeans"}
    assert 0.15 < figures(moons).estimate.item() < 0.35
    run("replay", "study.yaml", "--plugin", "own.py", "--cell", "scenario=moons", "--replicate", 2)
    run("report", "results/study")


@pytest.mark.parametrize(
    ("scenario", "told"),
    [
        ({"components": PAIR, "counts": [3, 4, 5]}, "scenarios.a.counts"),
        ({"generator": "mons"}, "unknown generator 'mons'"),
        ({"components": PAIR, "factors": {"method": 1}}, "scenarios.a.factors.method"),
        ({"n": 10}, "scenarios.a.components: this key is required"),
    ],
)
def test_a_bad_scenario_is_named(scenario, told):
    with pytest.raises(mixsim.InputError, match=told):
        mixsim.run_study(BASE | {"scenarios": {"a": scenario}})
