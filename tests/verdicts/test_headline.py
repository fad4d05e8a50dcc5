"""A verdict's first sentence must be true for someone who reads nothing else."""

import re
from pathlib import Path

from support import ROOT, write_config

from mixsim.commands.readings.record import RECORD, record_text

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
    headline = "Of 9 printed values, 9 hold under our reading, which departs from the paper."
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
    assert "Finding: Of 2 printed values, 0 hold with the design as the paper states it, and 2 hold" in shown


def test_values_from_another_source_are_never_called_printed(run):
    config = write_study(bias=8, published_source="the authors' files")
    shown = run("simulate", config, "--format", "svg").stdout
    assert "Of 9 reference values from the authors' files, 0 hold" in shown
    texts = [shown, run("verify", "results/study", code=1).output, run("verify", "results", code=1).output]
    texts += [result(name) for name in ("table.tex", "errors.svg", "z-scores.svg")]
    for page in (result("report.html"), Path("results/index.html").read_text(encoding="utf-8")):
        texts.append(re.sub(r"(?s)<style>.*?</style>|base64,[^\"]*", "", page))
    for text in texts:
        assert not re.findall(r"(?i)\bprint(?:ed)?\b(?!\.csv)", text)
