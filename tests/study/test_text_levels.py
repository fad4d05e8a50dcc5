"""A level that the user wrote as text stays that text, even if it looks like a number."""

from pathlib import Path

import pandas as pd
import pytest
from support import record, write_config

import mixsim
from mixsim.core.levels import matching_levels

pytestmark = pytest.mark.usefixtures("blank_figures")

LEVELS = ["007", "7", "1.1", "1.10", "1e3", "true", "True", "NA", "inf", "-x"]


def study(levels, **changes):
    scenarios = {
        f"s{i}": {
            "components": [{"mean": 0, "sd": 1}, {"mean": 1 + i / 4, "sd": 1}],
            "factors": {"code": code},
        }
        for i, code in enumerate(levels)
    }
    return {"scenarios": scenarios, "n": 40, "replicates": 20, "methods": ["bayes"]} | changes


def texts(path, column):
    return pd.read_csv(path, dtype=str, keep_default_na=False)[column].tolist()


@pytest.mark.parametrize("levels", [LEVELS, ["007", "1.10"], ["1.1", "1.10"], ["true", "false"], ["01", 2.5]])
def test_report_and_verify_repeat_what_the_run_wrote(run, levels):
    rates = mixsim.run_study(study(levels)).table.bayes
    rows = [f"{code},{rate:.4f}\n" for code, rate in zip(levels, rates, strict=True)]
    Path("printed.csv").write_text("code,printed\n" + "".join(rows))
    run("simulate", write_config("study.yaml", study(levels, published="printed.csv")))
    files = [Path("results/study", name) for name in ("table.tex", "report.html", "verification.csv")]
    before = [file.read_text() for file in files]
    assert texts(files[2], "z") == ["0.0"] * len(levels)
    run("report", "results/study")
    run("verify", "results/study")
    assert [file.read_text() for file in files] == before


def test_kept_replicates_have_the_summarys_levels():
    for levels in (LEVELS, ["007", "1.10"], ["01", 2.5, 3], ["true", "false"]):
        kept = mixsim.run_study(study(levels), keep_replicates=True).replicates
        assert kept.code.unique().tolist() == levels


@pytest.mark.parametrize("code", ["007", "7", "1.1", "1.10", "true", "True"])
def test_only_and_replay_pick_the_level_as_written(run, code):
    assert mixsim.run_study(study(LEVELS, only={"code": code})).table.code.tolist() == [code]
    run("replay", write_config("study.yaml", study(LEVELS)), "--replicate", 1, "--cell", f"code={code}")
    assert record("study/replay", "fits.json")["cell"]["code"] == code


def test_a_level_that_could_be_either_of_two_is_refused(run):
    config = write_config("study.yaml", study(["1.1", "1.10"]))
    assert "'1.1' or '1.10'" in run("simulate", config, "--set", "only.code=1.10", code=2).stderr
    told = run("replay", config, "--replicate", 1, "--cell", "code=1.100", code=2).stderr
    assert "'1.1' or '1.10'" in told


@pytest.mark.parametrize(
    ("wanted", "levels", "found"),
    [
        ("0.10", [0.1, 0.2], [0.1]),
        (7, ["007", "008"], ["007"]),
        ("NEAR", ["near", "far"], ["near"]),
        ("a", ["A", "a"], ["a"]),
        (True, ["true", "false"], ["true"]),
        ("12345678901", [12345678901, 12345678902], [12345678901]),
        ("3", [1, 2], []),
    ],
)
def test_a_level_may_be_spelled_loosely_where_that_is_clear(wanted, levels, found):
    assert matching_levels(wanted, levels) == found


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        (["007", "012"], ["007", "012"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["1e3", "1000"], ["1e3", "1000"]),
        (["0.50", "1.0"], [0.5, 1]),
    ],
)
def test_a_scenario_file_keeps_codes_as_text(tmp_path, cells, levels):
    rows = [f"{code},{mean},1\n" for i, code in enumerate(cells) for mean in (0, 2 + i)]
    (tmp_path / "shapes.csv").write_text("code,mean,sd\n" + "".join(rows))
    config = study([], scenarios=str(tmp_path / "shapes.csv"))
    assert mixsim.run_study(config).table.code.tolist() == levels


def test_a_folder_whose_printed_copy_lost_its_zeros_still_verifies(run):
    """Earlier releases wrote the level 1.10 as 1.1 in the folder's printed.csv."""
    Path("printed.csv").write_text("scenario,code,printed\ns0,1.1,0.3\ns1,1.10,0.3\n")
    run("simulate", write_config("study.yaml", study(["1.1", "1.10"], published="printed.csv")))
    copy = Path("results/study/printed.csv")
    copy.write_text(copy.read_text().replace("1.10", "1.1"))
    run("verify", "results/study")
    assert texts("results/study/verification.csv", "code") == ["1.1", "1.10"]


@pytest.mark.slow
def test_the_report_of_a_fit_keeps_the_names_of_its_classes(run):
    rows = [f"{i % 2 * 9 + i / 37},{['1.1', '1.10'][i % 2]}\n" for i in range(40)]
    Path("data.csv").write_text("x,class\n" + "".join(rows))
    run("fit", "data.csv", "--truth", "class", "--method", "em")
    before = Path("results/data/report.html").read_text()
    run("report", "results/data")
    assert Path("results/data/report.html").read_text() == before
    assert texts("results/data/labels.csv", "class")[:2] == ["1.1", "1.10"]
