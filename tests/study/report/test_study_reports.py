"""A study's report answers the question that the config asks, in digits that its errors support."""

import math
import re
from pathlib import Path

import pytest
from support import ROOT, read, write_config

from mixsim.report.blocks import Heading, Table
from mixsim.report.latex import to_latex
from mixsim.report.prose import method_in_words
from mixsim.report.saved import Saved
from mixsim.report.text import level, percent
from mixsim.study.report.marks import decimals_for, rounded
from mixsim.study.report.panels import arrange
from mixsim.study.report.paper import Paper
from mixsim.study.report.presenter import study_presenter
from mixsim.study.results.records import Estimate
from mixsim.study.verdicts.judging import summary_of

PRESENTER = study_presenter(Paper())


def committed(name):
    return Saved.from_folder(ROOT / "results" / name)


def test_the_finding_of_chose_gives_the_share_of_the_true_k():
    rows = read(ROOT / "results/toffalini/summary.csv").query("method == 'mclust' and measure == 'chose_1'")
    first, last = rows.estimate.iloc[[0, -1]]
    assert PRESENTER.finding(committed("toffalini")).startswith(
        f"mclust finds the true number of clusters in {first:.0%} of samples at N = 50, falling to {last:.0%}"
    )


def test_a_method_that_is_given_k_does_not_lead_the_finding():
    finding = PRESENTER.finding(committed("vanlissa"))
    assert "two classes finds" not in finding
    assert 'We leave out "two classes"' in finding


def test_an_older_folder_is_headed_by_the_measure_that_it_asked_for():
    saved = Saved.from_folder(ROOT / "tests/stored/a4e08d1/results/choice")
    assert "finds the true number of clusters" in PRESENTER.finding(saved).partition(".")[0]
    assert PRESENTER.tables(saved).body[0].caption.startswith("Share with the right number of clusters")


def test_a_large_design_leads_with_its_means_by_factor_and_folds_its_cells():
    means, *others = [
        block for block in PRESENTER.tables(committed("haslbeck")).body if isinstance(block, Table)
    ]
    assert [table.folded for table in [means, *others]] == [False, True, True]
    rows = read(ROOT / "results/haslbeck/summary.csv")
    rows = rows.query("method == 'EEE' and measure == 'right_clusters' and categories == 5")
    error = math.hypot(*rows.mcse) / len(rows)
    assert ["categories = 5", "81", f"{rows.estimate.mean():.3f} ({error:.3f})"] == means.rows[-1][:3]


def test_a_mean_over_shared_samples_never_understates_its_error(run):
    changes = {"methods": ["kmeans"], "sweep": {"kmeans.restarts": [1, 2]}, "n": [30, 60], "by": ["n"]}
    run("simulate", write_config("study.yaml", **changes))
    summary = summary_of(Saved.from_folder(Path("results/study")))
    (margins,) = summary.margins
    for key, exact in margins.estimates.items():
        if key.measure == "mcr":
            mean = summary.mean(margins.groups[key.cell], key.method, key.measure)
            assert mean.value == pytest.approx(exact.value)
            assert mean.mcse >= exact.mcse * (1 - 1e-9)


def test_panels_form_a_grid_of_factors():
    grid = arrange(summary_of(committed("dalmaijer")))
    assert (grid.x_factor, grid.columns, len(grid.panels), grid.averaged) == ("delta", 5, 20, [])
    assert {panel.row_title for panel in grid.panels[:5]} == {"weights = 0.1/0.9"}
    assert sorted(cell for panel in grid.panels for cell in panel.cells) == list(range(200))


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (0.54, 0.0501, "0.54 (0.05)"),
        (0.17543, 0.00081, "0.1754 (0.0008)"),
        (0.184, 0.0123, "0.184 (0.012)"),
        (-612.345, 4.2, "-612 (4)"),
        (0.0000432, 0.0000031, "0.000043 (0.000003)"),
        (0.004, 0.0, "0.0040 (0.0000)"),
    ],
)
def test_an_estimate_has_the_digits_that_its_error_supports(value, error, shown):
    assert rounded(Estimate(value, error, 100), decimals_for([error])) == shown


def test_levels_shares_and_methods_read_plainly():
    assert level(" ".join([str(1 / 3)] * 3)) == "1/3 1/3 1/3"
    assert [percent(share) for share in (0, 0.002, 0.5, 0.999, 1)] == ["0%", "0.2%", "50%", "99.9%", "100%"]
    assert method_in_words("kmeans", "kmeans", {"start": "optimal"}).startswith("k-means")


def test_latex_keeps_eight_methods_in_one_labelled_table():
    header = ["N", *(f"method {number}" for number in range(8))]
    table = Table(header, [[50, *["0.1234 (0.0012)"] * 8]], caption="Adjusted Rand index")
    latex = to_latex([Heading("A study", level=1), table, table], name="mine")
    labels = re.findall(r"\\label\{(.*?)\}", latex)
    assert labels == ["tab:mine:adjusted-rand-index", "tab:mine:adjusted-rand-index-2"]
    assert latex.count(r"\caption{A study. Adjusted Rand index.") == latex.count(r"\begin{tabular}") == 2
