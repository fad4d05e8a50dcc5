"""Any paper's printed values: how they are read, and how often the verdict errs."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import read, write_config

from mixsim.study.printed.reading import read_printed
from mixsim.study.printed.values import Printed
from mixsim.study.verdicts.checks import DIFFERS, z_between_rates
from mixsim.study.verdicts.scoring import SHARE, Scoring
from mixsim.study.verdicts.simulated import FALSE_ALARM, judge

pytestmark = pytest.mark.usefixtures("blank_figures")

# The Bayes rule errs on Φ(-1) = 0.1587 and on Φ(-2) = 0.0228 of the points.
STUDY = {
    "scenarios": {
        f"gap {gap}": {
            "components": [{"mean": 0, "sd": 1}, {"mean": gap, "sd": 1}],
            "factors": {"delta": gap},
        }
        for gap in (2, 4)
    },
    "n": [50, 200],
    "replicates": 400,
    "methods": ["bayes"],
    "measures": [{"poor": {"measure": "mcr", "above": 0.4}}],
    "published": "printed.csv",
}
TABLE = """method,measure,delta,n,printed,replicates,note
bayes,mcr,2,50,0.159,1000,
bayes,mcr,4,200,0.023,1000,
bayes,poor,4,50,0,100,
"""


ANY_NUMBERS = Scoring()


def verdict(value, rounding, ours, scoring=ANY_NUMBERS, **row):
    return judge(
        Printed("", "m", "mcr", {}, value, rounding, **row),
        "",
        ours.mean(),
        ours.std(ddof=1) / ours.size**0.5,
        ours.size,
        scoring=scoring,
    )


def alarms(draw, theirs, ours, decimals, shift=0.0, known="replicates", tables=3000, scoring=ANY_NUMBERS):
    count = 0
    for _ in range(tables):
        paper = draw(theirs)
        row = {"mcse": stats.sem(paper)} if known == "mcse" else {known: theirs} if known else {}
        count += (
            verdict(
                round(paper.mean() + shift, decimals), 10.0**-decimals, draw(ours), scoring, **row
            ).verdict
            == DIFFERS
        )
    return count / tables


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "theirs", "ours", "decimals", "known"),
    [
        ("normal", 100, 1000, 4, "replicates"),
        ("normal", 1, 10, 4, "replicates"),
        ("normal", 5000, 5000, 1, "replicates"),
        ("normal", 200, 1000, 4, "mcse"),
        ("normal", 300, 300, 4, None),
        ("skewed", 100, 1000, 4, "replicates"),
        (0.003, 100, 1000, 2, "replicates"),
        (0.5, 100, 100, 2, "replicates"),
        (0.97, 1000, 1000, 1, "replicates"),
    ],
)
def test_correct_values_rarely_alarm(kind, theirs, ours, decimals, known):
    rng = np.random.default_rng(0)
    draws = {
        "normal": lambda size: rng.normal(3.04, 1, size),
        "skewed": lambda size: rng.exponential(2, size),
    }
    draw = draws.get(kind, lambda size: 1.0 * (rng.random(size) < kind))
    scoring = ANY_NUMBERS if kind in draws else SHARE
    assert alarms(draw, theirs, ours, decimals, known=known, scoring=scoring) <= 5 * FALSE_ALARM


def test_planted_errors_are_caught():
    rng = np.random.default_rng(0)
    error = np.sqrt(1 / 100 + 1 / 1000)
    assert alarms(lambda size: rng.normal(3, 1, size), 100, 1000, 3, 6 * error, tables=300) > 0.97
    assert (
        alarms(lambda size: 1.0 * (rng.random(size) < 0.5), 100, 1000, 2, 0.3, tables=300, scoring=SHARE)
        > 0.95
    )
    assert verdict(0, 0.01, np.arange(100) < 20, SHARE, replicates=100).verdict == DIFFERS
    assert verdict(1, 0.01, np.ones(100), SHARE, replicates=100).z == 0
    assert (
        verdict(0.13, 0.01, np.full(9, 0.1245)).verdict
        == DIFFERS
        != verdict(0.12, 0.01, np.full(9, 0.1245)).verdict
    )


@given(st.integers(0, 40), st.integers(0, 70))
def test_the_exact_test_is_fishers(ours, theirs):
    table = [[ours, 40 - ours], [theirs, 70 - theirs]]
    tail = min(*(stats.fisher_exact(table, side).pvalue for side in ("less", "greater")), 0.5)
    assert abs(z_between_rates(ours / 40, 40, theirs / 70, 70)) == pytest.approx(
        -stats.norm.ppf(tail), abs=1e-6
    )


@pytest.mark.parametrize(
    ("cells", "units"),
    [("0.5 0.123 1 0", [0.001] * 4), ("12.3 0.0123", [0.1, 0.0001]), ("45% 7.5%", [0.01, 0.001])],
)
def test_dropped_zeros_do_not_widen_the_rounding(tmp_path, cells, units):
    (tmp_path / "p.csv").write_text("method,printed\n" + "".join(f"em,{cell}\n" for cell in cells.split()))
    assert [row.rounding for row in read_printed(tmp_path / "p.csv", [])[0]] == units


@pytest.mark.slow
@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode(),
        ("Table 3\n" + TABLE.replace(",", ";").replace(".", ",").upper()).encode("utf-16"),
        TABLE.replace("0.159", "15.9%").replace(",\n", ',"a; b"\n').encode(),
    ],
)
def test_a_correct_table_holds_however_it_is_saved(run, saved):
    Path("printed.csv").write_bytes(saved)
    assert "All 3 printed values agree" in run("simulate", write_config("study.yaml", STUDY)).stdout
    table = read("results/study/verification.csv")
    assert list(table)[:10] == [
        "paper",
        "table",
        "cell",
        "published",
        "ours",
        "z",
        "verdict",
        "mcse",
        "outcome",
        "reason",
    ]
    assert (table.delta.tolist(), table.published.tolist()) == ([2, 4, 4], [0.159, 0.023, 0])
    Path("printed.csv").unlink()
    run("verify", "results/study")
    run("simulate", "results/study/run.json", "--out", "again")
    assert read("again/study/verification.csv").equals(table)


def test_a_difference_is_marked_and_fails_verify_until_it_has_a_note(run):
    for note, code in (("", 1), ("A misprint.", 0)):
        Path("printed.csv").write_text(TABLE.replace("0.159,1000,", f"0.195,,{note}"))
        printed = run("simulate", write_config("study.yaml", STUDY)).stdout
        assert "0.195 †" in printed
        assert "Assumed: the paper used as many replicates" in printed
        for folder in ("results/study", "results"):
            assert ("delta=2 n=50" in run("verify", folder, code=code).stderr) == bool(code)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("4,200", "3,200", ":3: no cell has delta = 3"),
        ("4,200", "4,", ":3: this row fits 2 cells, which differ in n"),
        ("bayes,poor", "byes,poor", ":4: this cell has no method 'byes'. Did you mean 'bayes'?"),
        ("poor", "ari", ":4: this cell has no measure 'ari'"),
        ("0.023", "0.023 (0.001)", ":3: printed: '0.023 (0.001)' is not a number"),
        ("0,100", "0,2.5", ":4: replicates: 2.5 is no count"),
        ("delta", "dleta", "are not used: dleta"),
        ("printed", "value", "there is no column `printed`"),
    ],
)
def test_a_row_that_fits_no_one_cell_is_refused_before_the_run(run, old, new, told):
    Path("printed.csv").write_text(TABLE.replace(old, new))
    assert told in run("simulate", write_config("study.yaml", STUDY), code=2).stderr
    assert not Path("results").exists()


def test_readings_work_for_any_study(run):
    Path("printed.csv").write_text(TABLE)
    write_config("study.yaml", STUDY)
    readings = {"heavy tails": {"set": {"df": 3}}, "normal": {}}
    printed = run(
        "readings",
        write_config("ways.yaml", {"study": "readings", "configs": "study.yaml", "readings": readings}),
    ).stdout
    assert 'The best reading is "normal". It explains 3 of 3 printed cells, and 3 on a fresh seed.' in printed
    assert run("readings", "results/ways/run.json").stdout == printed
