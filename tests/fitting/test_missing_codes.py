"""Codes for a missing value: `--na` replaces them, and without it they get a warning and stay as they are."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import CASES, read, record

import mixsim
from mixsim.fitting.checks.suspect_codes import suspect_codes
from mixsim.readers.data.rows import ReadOptions
from mixsim.readers.data.table import read_table

pytestmark = pytest.mark.usefixtures("blank_figures")

CODED = CASES / "missing-code.csv"
RNG = np.random.default_rng(0)
RATINGS = RNG.integers(1, 6, 200)
INCOMES = RNG.lognormal(10, 1, 200).round()


def values_of(text, *codes, **options):
    Path("data.csv").write_text(text)
    return read_table(Path("data.csv"), ReadOptions(na=codes, **options)).values


def test_a_code_gets_a_warning_and_is_replaced_only_when_asked(run):
    finding = run("fit", CODED, "--truth", "class", "--method", "em").stdout.partition("Finding:")[2]
    assert "the value -999 in 'anxiety', 'mood', 'sleep' may be a code" in finding
    assert "Try --na -999." in finding
    assert record("missing-code")["rows_used"] == 200
    told = run("fit", CODED, "--truth", "class", "--method", "em", "--na", -999).stderr
    assert "3 in 'anxiety', 5 in 'mood', 7 in 'sleep'" in told
    assert "may be a code" not in told
    assert (record("missing-code")["rows_used"], record("missing-code")["methods"]["em"]["ari"]) == (185, 1)
    assert "NaN in its place" in mixsim.fit(read(CODED), "kmeans").notes[0]


def test_a_saved_fit_remembers_its_codes_and_predict_takes_more(run):
    run(
        "fit",
        CODED,
        "--truth",
        "class",
        "--na",
        "-999",
        "--na",
        "mood=9",
        "--missing",
        "use",
        "--method",
        "em",
    )
    assert record("missing-code")["methods"]["em"]["rows_used"] == 200
    Path("new.csv").write_text("a,m,s\n2,9,2\n2,-999.0,2\n2,*,2\n2,,2\n9,2,2\n")
    run("predict", "results/missing-code", "new.csv", "--columns", "a,m,s", "--na", "*")
    new = read("results/new/predictions.csv")
    assert new.m.isna().tolist() == [True] * 4 + [False]
    assert (new.a[4], new.probability[:4].nunique()) == (9, 1)


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("a,b\n1.5,*\n*,4.5\n2.5,3.5\n", ["*"]),
        ("1.5,*\n*,4.5\n2.5,3.5\n", ["*"]),
        ("a,b\n1.5, Refused\nDK,4.5\n2.5,3.5\n", ["refused", "dk"]),
        ("a;b\n1,5;-999,00\n−999;4,5\n2,5;3,5\n", ["-999"]),
        ("a;b\n1,5;-99,9\n-99,9;4,5\n2,5;3,5\n", ["-99,9"]),
        ("a,b\n1.5%,99\n99,4.5%\n2.5%,3.5%\n", ["99"]),
        ("a,b\n1.5 mm,*\n*,4.5 mm\n2.5 mm,3.5 mm\n", ["*"]),
        ("a,b\n1.5,x\n7,4.5\n2.5,3.5\n", ["B=x", "1=7"]),
        ("id,a,b,unasked\n98,1.5,99,99\n99,99,4.5,99\n100,2.5,3.5,99\n", ["99", ""]),
    ],
)
def test_a_code_is_found_however_it_is_written(text, codes):
    np.testing.assert_array_equal(values_of(text, *codes), [[1.5, np.nan], [np.nan, 4.5], [2.5, 3.5]])


def test_an_id_keeps_its_value_and_a_class_does_not(run):
    frame = pd.DataFrame(
        {"person": range(1, 201), "x": INCOMES, "kind": np.where(RATINGS == 5, 99, RATINGS % 2)}
    )
    frame.to_csv("data.csv", index=False)
    run("fit", "data.csv", "--na", 99, "--truth", "kind", "--method", "kmeans")
    assert record()["columns"] == ["x"]
    assert read("results/data/labels.csv").person.tolist() == list(range(1, 201))
    assert list(record()["methods"]["kmeans"]["confusion"]) == ["0", "1"]


def test_a_word_among_numbers_is_refused_with_the_flag_that_helps(run):
    Path("data.csv").write_text("a,b\n1,2\n3,*\n5,6.5\n7,9\n")
    assert "add --na '*'" in run("fit", "data.csv", code=2).stderr
    assert "--na" not in run("darwin", "--data", "data.csv", "--columns", "b", code=2).stderr


@pytest.mark.parametrize(
    ("column", "added", "codes"),
    [
        (RATINGS, [9] * 4, ["9"]),
        (RATINGS, [99], ["99"]),
        (RATINGS, [97, 98, 98, 99], ["97", "98", "99"]),
        (RATINGS, [-999, -999, 99, 99], ["-999", "99"]),
        (RATINGS % 2, [9] * 300, ["9"]),
        (RNG.normal(120, 10, 200), [0] * 5, ["0"]),
        (RNG.normal(size=200), [-99.9] * 2 + [np.nan], ["-99.9"]),
        (INCOMES, [-999] * 3, ["-999"]),
        (INCOMES, [9_999_999] * 3, ["9999999"]),
        (RATINGS, [], []),
        (RATINGS % 2, [], []),
        (RATINGS % 3, [], []),
        (2**RATINGS, [], []),
        (INCOMES, [0] * 50, []),
        (RNG.integers(18, 95, 200), [99] * 2, []),
        (RATINGS % 2, [20, 21, 22] * 30, []),
        (RNG.normal(size=200), [40.2], []),
    ],
)
def test_only_a_value_far_outside_the_rest_is_suspected(column, added, codes):
    assert [code.text for code in suspect_codes(np.append(column, added).astype(float)[:, None])] == codes


def test_the_flag_names_the_column_if_the_value_is_real_in_another():
    data = pd.DataFrame({"rating": np.append(RATINGS, [9, 9]), "years of school": np.arange(202) % 13})
    assert "(--na rating=9 in the command)" in mixsim.fit(data, "kmeans").notes[0]
