"""A key that cannot apply gets a warning, and the config still runs."""

import re
from pathlib import Path

import pytest
from support import SMALL, blobs, read, write_config

import mixsim
from mixsim.readers.config.bundled import bundled_files
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design, study_kind

pytestmark = pytest.mark.usefixtures("blank_figures")

PLANE = {"layout": "line", "separation": 3, "dimensions": 2, "n": 40, "replicates": 3, "methods": ["em"]}


def unused(**changes):
    return [found.key for found in build_design(load(PLANE | changes), "simulate").unused]


@pytest.mark.parametrize(
    ("method", "options", "keys"),
    [
        ("em", {"criterion": "bic"}, ["criterion"]),
        ("em", {"criterion": "blrt", "draws": 19, "covariance": "all"}, ["criterion", "draws"]),
        ("em", {"clusters": "1-3", "level": 0.1, "sequence": "down"}, ["level", "sequence"]),
        ("em", {"start": "split", "restarts": 9}, ["restarts"]),
        (
            "em",
            {"allow_background": False, "require_support": False},
            ["allow_background", "require_support"],
        ),
        ("em", {"criterion": "icl", "covariance": "all"}, []),
        ("em", {"criterion": "icl", "tails": ["normal", "t"], "allow_background": False}, []),
        ("em", {"criterion": "blrt", "clusters": "1-2", "draws": 19, "level": 0.1}, []),
        ("em", {"like": "mclust"}, []),
        ("markov", {"start": True, "restarts": 2}, ["restarts"]),
        ("kmeans", {"criterion": "gap", "gap_rule": "largest"}, ["criterion", "gap_rule"]),
        ("kmeans", {"clusters": "1-3", "draws": 5, "level": 0.01}, ["draws"]),
        ("ward", {"clusters": "2-3", "level": 0.01, "reference": "columns"}, ["level", "reference"]),
        ("ward", {"clusters": "1-3", "criterion": "gap", "draws": 5, "level": 0.01}, ["level"]),
    ],
)
def test_a_methods_unused_options_are_named(method, options, keys):
    assert sorted(unused(methods={method: options})) == [f"methods.{method}.{key}" for key in keys]


def test_an_option_that_applies_in_some_cells_is_used():
    restarts = {"kmeans": {"restarts": 3}}
    assert unused(methods=restarts, dimensions=1) == ["methods.kmeans.restarts"]
    assert unused(methods=restarts, dimensions=[1, 2]) == []
    assert unused(sweep={"em.criterion": ["bic", "icl"]}) == ["sweep.em.criterion"]
    assert (
        unused(methods={"em": {"clusters": "1-2", "draws": 19}}, sweep={"em.criterion": ["bic", "blrt"]})
        == []
    )


def test_a_scenarios_unused_keys_are_named():
    assert unused(contamination_scale=5, departures="None.") == ["contamination_scale", "departures"]
    assert unused(contamination_scale=5, contamination=[0, 0.1]) == []
    assert unused(contamination_scale=5, scenarios={"clean": {}, "dirty": {"contamination": 0.1}}) == []
    assert unused(scenarios={"a": {"contamination_scale": 5}}) == ["scenarios.a.contamination_scale"]


def test_no_bundled_study_has_an_unused_key():
    for name in (
        "table1",
        "table2",
        "compare-table1",
        "vanlissa",
        "toffalini",
        "heavy-tails",
        "three-clusters",
    ):
        document = load(bundled_files()[name])
        assert build_design(document, study_kind(document)).unused == []


def test_a_study_warns_and_runs_and_its_record_does_not_warn(run, caplog):
    Path("s.yaml").write_text(
        "layout: line\nseparation: 3\nn: 40\nreplicates: 3\nmethods:\n  em: {criterion: icl}\n"
    )
    assert "methods.em.criterion has no effect" in run("simulate", "s.yaml").stdout
    assert "s.yaml:6: methods.em.criterion has no effect: there is one model" in caplog.text
    assert "no effect" not in run("simulate", "results/s/run.json").stdout


def test_a_fit_warns_too(run):
    told = run(
        "fit", "old-faithful", "--method", "kmeans", "--criterion", "gap", "--set", "em.draws=20"
    ).stderr
    assert re.findall(r"The option (\S+) has no effect", told) == ["kmeans.criterion", "em.draws"]
    assert "em.criterion has no effect" in mixsim.fit(blobs(0), criterion="icl").notes[0]
    assert "no effect" not in str(mixsim.fit(blobs(0), clusters="1-3", criterion="icl"))


def test_labels_never_give_two_columns_one_name(run):
    methods = {"em_mcse": "kmeans", "em_ari": "separation", "em": "em"}
    run("simulate", write_config("s.yaml", SMALL, methods=methods, measures=["ari"], eta=0.3))
    header = Path("results/s/table.csv").read_text().splitlines()[0].split(",")
    assert len(set(header)) == len(header)
    table = read("results/s/table.csv").iloc[0]
    summary = read("results/s/summary.csv").set_index(["method", "measure"])
    assert (table.em_mcse, table.em_ari_mcse) == (summary.mcse["em", "mcr"], summary.mcse["em", "ari"])
    assert table.em_mcse_mcr == summary.estimate["em_mcse", "mcr"]
    assert table.em_ari_mcr_mcse == summary.mcse["em_ari", "mcr"]
