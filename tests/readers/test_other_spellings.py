"""Fractions are numbers, and lists without brackets and other programs' names lead to what we accept."""

from pathlib import Path

import pytest
from support import SMALL, blobs

import mixsim
from mixsim.core import other_names
from mixsim.core.errors import InputError
from mixsim.methods.registry import BUILT_IN
from mixsim.plugins.calling import checked_options
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design
from mixsim.study.config.schema import StudyConfig


def design_with(*overrides, **keys):
    config = {key: value for key, value in (SMALL | keys).items() if value is not None}
    return build_design(load(config, overrides), "simulate")


def refusal(*overrides, **keys):
    with pytest.raises(InputError) as caught:
        design_with(*overrides, **keys)
    return str(caught.value)


@pytest.mark.parametrize(
    "settings",
    [
        "eta=null; weights=[THIRD, 2/3]",
        "eta=[THIRD, 0.5]; only.eta=THIRD",
        "components.0.mean=-THIRD; components.1.sd=THIRD",
        "background=THIRD; missing=THIRD; skew=THIRD",
        "methods.em.tails=t; methods.em.df=THIRD",
        "methods.em.start={means: [THIRD, 2], weights: [THIRD, 2/3]}",
        "sweep={em.tolerance: [THIRD, 0.1]}",
        "measures=[{low: {measure: mcr, below: THIRD}}]",
    ],
)
def test_a_fraction_gives_the_study_that_its_decimal_gives(settings):
    fraction, decimal = (
        design_with(*settings.replace("THIRD", third).split("; ")) for third in ("1/3", repr(1 / 3))
    )
    assert [series.key for series in fraction.series] == [series.key for series in decimal.series]
    assert [cell.factors for cell in fraction.cells] == [cell.factors for cell in decimal.cells]


def test_a_label_that_looks_like_a_fraction_stays_text():
    scenarios = {"1/2": {"factors": {"split": "1/2"}}, "b": {"factors": {"split": "0.5"}}}
    design = design_with("only.split=1/2", scenarios=scenarios, title="1/3")
    assert {cell.factors["split"] for cell in design.cells} == {"1/2"}
    assert design.config.title == "1/3"
    options = checked_options({"a": "1/4", "b": "1/4", "c": "1/4"}, {"a": 0.5, "b": "x", "c": None})
    assert options == {"a": 0.25, "b": "1/4", "c": "1/4"}


@pytest.mark.parametrize("text", ["1/0", "0.3/0.7", "1/2/3"])
def test_other_text_with_a_slash_is_no_number(text):
    assert "is not a number" in refusal(eta=text)


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_a_scenario_file_takes_fractions(tmp_path, delimiter):
    path = tmp_path / "scenarios.csv"
    path.write_text("split,weight,mean,sd\n1/2,1/3,-1/2,1\n1/2,2/3,3,3/2\n".replace(",", delimiter))
    (scenario,) = design_with(scenarios=str(path), components=None, eta=None).config.scenarios.values()
    assert scenario.weights == [[1 / 3, 2 / 3]]
    assert [(part.mean, part.sd) for part in scenario.components] == [([-0.5], [1]), ([3], [1.5])]
    assert scenario.factors == {"split": "1/2"}


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        ("n=50, 100", "brackets: [50, 100]. Put the whole KEY=VALUE in quotes."),
        ("n=50 100 200", "[50, 100, 200]"),
        ("n=c(50, 100)", "[50, 100]"),
        ("n=500, 1,000", "[500, 1000]"),
        ("n=50,100", "write 50100. For several values, write a list in square brackets: [50, 100]"),
        ("n=[500, 1,000]", "write 1000 rather than 1,000"),
        ("eta=0,5", "For one number, write 0.5."),
        ("eta=0.1,0.5", "[0.1, 0.5]"),
        ("weights=1/3, 2/3", "[1/3, 2/3]"),
        ("skew=0, 1", "[0, 1]"),
        ("layout=line, circle", "[line, circle]"),
        ("components.0.mean=0, 0", "[0, 0]"),
        ("components.0={mean: 0, 3, sd: 1}", "Write a list as [0, 3]"),
        ("methods=em, kmeans", "[em, kmeans]"),
        ("measures=ari, mcr", "[ari, mcr]"),
        ("by=n, eta", "[n, eta]"),
        ("only.eta=0.3,0.5", "[0.3, 0.5]"),
        ("sweep={em.restarts: '1, 5'}", "[1, 5]"),
    ],
)
def test_several_values_without_brackets_lead_to_a_list(setting, told):
    assert told in refusal(setting)


def test_no_list_is_suggested_where_none_is_meant_or_allowed():
    assert refusal(n="1,000").endswith("Write the number as 1000.")
    assert refusal(n="50, 100").endswith("[50, 100].")
    assert "[" not in refusal(seed="1, 2")


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        ("methods.kmeans.nstart=5", "Did you mean 'restarts'?"),
        ("methods.em={iter.max: 5}", "Did you mean 'max_iterations'?"),
        ("methods.em.G=2", "Did you mean 'clusters'?"),
        ("methods.em.modelNames=VVV", "Did you mean 'covariance'?"),
        ("methods.em.random_state=1", "'seed', which does not belong here. Give it at the top level"),
        ("methods.kmeans.tol=0.1", "'tolerance', which does not belong here."),
        ("sweep={em.n_init: [1, 2]}", "Did you mean 'restarts'?"),
        ("NREPS=5", "Did you mean 'replicates'?"),
        ("nstart=5", "'restarts', which does not belong here. It is an option of some methods"),
        ("methods=GaussianMixture", "Did you mean 'em'?"),
        ("measures=adjustedRandIndex", "Did you mean 'ari'?"),
    ],
)
def test_another_programs_name_in_a_config_leads_to_ours(setting, told):
    assert told in refusal(setting)


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("fit data.csv -G 3", "Did you mean '--clusters'?"),
        ("fit data.csv --random-state=3", "Did you mean '--seed'?"),
        ("fit data.csv --nstart 3", "--set em.restarts=VALUE"),
        ("fit data.csv --set em.reg_covar=1", "Did you mean 'regularisation'?"),
        ("fit data.csv --set em.iter.max=1", "Did you mean 'max_iterations'?"),
        ("fit data.csv --set n_init=1", "em.restarts"),
        ("fit data.csv --method Mclust", "Did you mean 'em'?"),
        ("simulate --nsim 3", "--set replicates=VALUE"),
        ("simulate table2 --set methods.kmeans.iter.max=3", "Did you mean 'max_iterations'?"),
    ],
)
def test_another_programs_name_on_the_command_line_leads_to_ours(run, arguments, told):
    Path("data.csv").write_text("x\n1\n2\n4\n8\n9\n11\n")
    assert told in run(*arguments.split(), code=2).stderr


@pytest.mark.parametrize(
    ("method", "theirs", "ours"),
    [("em", "n_components", "clusters"), ("kmeans", "centers", "clusters"), ("em", "random_state", "seed")],
)
def test_another_programs_name_in_python_leads_to_ours(method, theirs, ours):
    with pytest.raises(InputError, match=f"'{ours}'"):
        mixsim.fit(blobs(0), method, **{theirs: 2})


def test_every_option_and_key_that_is_pointed_to_exists():
    assert other_names._METHOD_OPTIONS.keys() <= BUILT_IN["em"].options.model_fields.keys()
    assert set(filter(other_names.is_top_level_key, other_names._STUDY_KEYS)) <= set(StudyConfig.model_fields)


def test_a_count_with_a_doubtful_mark_is_refused(tmp_path):
    path = tmp_path / "printed.csv"
    path.write_text("method;eta;printed;replicates\nem;0,3;0,125;1.000\n")
    assert design_with(published=str(path)).printed[0].replicates == 1000
    path.write_text("method;eta;printed;replicates\nem;0.3;0,125;1.000\n")
    assert ":2: replicates: '1.000' is ambiguous" in refusal(published=str(path))
    path.write_text("weight;mean;sd;n\n0,5;0;1;2.000\n0,5;1.5;1;2.000\n")
    assert ":2: n: '2.000' is ambiguous" in refusal(scenarios=str(path), components=None, eta=None)


def test_both_encodings_of_an_accent_name_one_scenario(tmp_path):
    path = tmp_path / "scenarios.csv"
    path.write_text("scenario,weight,mean,sd\ncaf\u00e9,0.5,0,1\ncafe\u0301,0.5,3,1\n", encoding="utf-8")
    assert list(design_with(scenarios=str(path), components=None, eta=None).config.scenarios) == ["caf\u00e9"]
