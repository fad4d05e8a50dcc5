"""A verdict's first sentence must be true for someone who reads nothing else."""

import re
import shutil
from itertools import product
from pathlib import Path

import pytest
from support import ROOT, read, write_config

from mixsim.papers.qiu_tamhane.readings.record import RECORD, record_text
from mixsim.report.saved import Saved
from mixsim.study.printed.values import Printed
from mixsim.study.verdicts.columns import column_test, column_tests
from mixsim.study.verdicts.judging import summary_of
from mixsim.study.verdicts.simulated import judge

pytestmark = pytest.mark.usefixtures("draft_figures")

# The Bayes rule errs on Φ(-1) = 0.1587 of the points, whatever their number.
SIZES = [20, 30, 40, 50, 60, 70, 80, 90, 100]
STUDY = {
    "components": [{"mean": 0, "sd": 1}, {"mean": 2, "sd": 1}],
    "n": SIZES,
    "replicates": 400,
    "methods": ["bayes"],
    "published": "values.csv",
}


def write_study(bias=0.0, **changes):
    """Write a study whose paper is too high by `bias` standard errors in every cell."""
    lines = ["n,printed,replicates"]
    for n in SIZES:
        error = (0.1587 * 0.8413 / n * (1 / 400 + 1 / 100)) ** 0.5
        lines.append(f"{n},{0.1587 + bias * error:.4f},100")
    Path("values.csv").write_text("\n".join(lines))
    return write_config("study.yaml", STUDY, **changes)


def result(name):
    return Path("results/study", name).read_text(encoding="utf-8")


def test_departures_head_the_finding_as_text_and_change_no_estimate(run):
    run("simulate", write_study())
    estimates = result("summary.csv")
    shown = run("simulate", write_study(departures=["We use <b>50%</b> of it"]), "--fresh").stdout
    assert result("summary.csv") == estimates
    headline = "All 9 printed values agree with ours under our reading, which departs from the paper."
    assert f"Finding: {headline}" in shown
    assert headline in run("verify", "results/study").stdout
    assert "We use &lt;b&gt;50%&lt;/b&gt; of it." in result("report.html")
    assert r"50\%" in result("table.tex")


def test_a_study_without_printed_values_shows_its_departures(run):
    shown = run("simulate", write_config("study.yaml", departures="N is smaller.")).stdout
    assert "We depart from the paper as follows. N is smaller." in shown


def test_the_record_as_stated_is_what_the_committed_readings_give():
    assert RECORD.read_text() == record_text(ROOT / "results/readings"), "Run `make as-stated`."


def test_table_2_gives_the_count_as_stated_for_the_cells_that_ran(run):
    shown = run("simulate", "table2", "--set", "only={n: 50, eta: 0.1}", "--set", "replicates=200").stdout
    assert "Finding: All 2 printed values agree with ours under our reading of the paper." in shown
    assert "With the design as the paper states it, 0 agree." in shown


def test_values_from_another_source_are_never_called_printed(run):
    config = write_study(bias=8, published_source="the authors' files")
    shown = run("simulate", config, "--format", "svg").stdout
    assert "Of 9 reference values from the authors' files, 0 agree" in shown
    texts = [shown, run("verify", "results/study", code=1).output, run("verify", "results", code=1).output]
    texts += [result(name) for name in ("table.tex", "errors.svg", "z-scores.svg")]
    for page in (result("report.html"), Path("results/index.html").read_text(encoding="utf-8")):
        texts.append(re.sub(r"(?s)<style>.*?</style>|base64,[^\"]*", "", page))
    for text in texts:
        assert not re.findall(r"(?i)\bprint(?:ed)?\b(?!\.csv)", text)


def columns_of(run, config):
    run("simulate", config)
    return column_tests(summary_of(Saved.from_folder(Path("results/study"))))


def test_a_small_bias_in_every_cell_is_reported_and_fails_nothing(run):
    shown = run("simulate", write_study(bias=2)).stdout
    assert "agree with ours. Taken over all of a method's cells, ours are lower for bayes" in shown
    assert "ours are lower" in run("verify", "results").stdout
    assert "ours are lower" in Path("results/index.html").read_text(encoding="utf-8")


def test_a_column_is_the_sum_of_its_z_scores_over_the_root_of_their_number(run):
    (test,) = columns_of(run, write_study())
    assert test.z == pytest.approx(read("results/study/verification.csv").z.sum() / 3)
    assert not test.is_biased


def test_cells_that_share_samples_are_not_pooled(run):
    scenarios = {"one": {"factors": {"copy": 1}}, "two": {"factors": {"copy": 2}}}
    sweep = {"kmeans.restarts": [1, 2]}
    config = write_study(methods=["kmeans"], scenarios=scenarios, categories=[0, 9], sweep=sweep)
    levels = product(SIZES, scenarios, [0, 9], [1, 2])
    lines = [",".join(map(str, [*cell, 0.1612])) for cell in levels]
    Path("values.csv").write_text("\n".join(["n,scenario,categories,kmeans.restarts,printed", *lines * 2]))
    assert [test.cells for test in columns_of(run, config)] == [9, 9, 9, 9]


def test_one_misprint_does_not_condemn_a_column_and_coarse_values_are_left_out():
    def cell(value, rounding):
        row = Printed("", "", "", {}, value, rounding, replicates=100)
        return row, judge(row, "", 1.0, 0.01, 100)

    test = column_test("", [cell(9, 0.001), *[cell(1, 0.001)] * 8, *[cell(1, 0.1)] * 5])
    assert (test.cells, test.is_biased) == (9, False)
    assert column_test("", [cell(1, 0.001)] * 4) is None


@pytest.mark.slow
def test_each_paper_is_answered_first_and_the_regression_check_stands_apart(run):
    shutil.copytree(ROOT / "results", "results", ignore=shutil.ignore_patterns(".mixsim", "replicates.csv"))
    shown = run("verify").stdout
    readme = Path("results/README.md").read_text(encoding="utf-8")
    index = Path("results/index.html").read_text(encoding="utf-8")
    answer = "Of 112 simulated values, 109 agree with ours under our reading of the paper"
    for page in (shown, readme, index):
        parts = ["Most do", answer, "states it, 91 agree", "Symons: All 15 printed values agree", "Yuen: "]
        parts += ["Regression check", "has moved"]
        assert "meeting_eta" not in page
        places = [page.index(part) for part in parts]
        assert places == sorted(places)
    assert shown.endswith("Verification passed: no number has moved.\n")

    shutil.rmtree("results/darwin")
    assert "0 agree with ours, and 15 could not be checked." in run("verify", code=1).stdout
