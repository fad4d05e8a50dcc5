"""`predict` checks the units of new rows, and flags rows that lie far outside every cluster."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import CASES, read, record

from mixsim.inference.far_rows import TAIL, far_rows

MASSES = [cell.removesuffix(" g") for cell in read(CASES / "grams.csv").mass]


@pytest.fixture
def predict(run):
    """Fits one text, and predicts another."""

    def both(fitted, new, *flags, code=0):
        Path("data.csv").write_text(fitted, encoding="utf-8")
        Path("new.csv").write_text(new, encoding="utf-8")
        run("fit", "data.csv", "--method", "em")
        return " ".join(run("predict", "results/data", "new.csv", *flags, code=code).output.split())

    return both


def masses(header, form="{}"):
    return "\n".join([header, *map(form.format, MASSES)])


def test_kilograms_are_refused_for_a_fit_in_grams(run):
    run("fit", CASES / "grams.csv", "--method", "em")
    assert record("grams")["units"] == ["g"]
    told = run("predict", "results/grams", CASES / "kilos.csv", code=2).stderr
    assert "kilos.csv: column 'mass' is in 'kg', but the fit was made in 'g'" in told


@pytest.mark.parametrize(
    ("fitted", "new", "told"),
    [
        (masses("mass\n[g]"), "mass\n5.2 kg", "is in 'kg', but the fit was made in 'g'"),
        (masses("mass (g)"), "mass (kg)\n5.2\n3.1", "is in 'kg', but the fit was made in 'g'"),
        (masses("price", "${}"), "price\n€3200\n€5100", "is in '€', but the fit was made in '$'"),
        (masses("share", "{}%"), "share\n0.32\n0.51", "could hold fractions"),
        (masses("share", "0.{}"), "share\n32%\n51%", "may have been made on fractions"),
    ],
    ids=range(5),
)
def test_a_unit_is_checked_wherever_it_is_written(predict, fitted, new, told):
    assert told in predict(fitted, new, "--columns", "1", code=2)


@pytest.mark.parametrize(
    ("fitted", "new"),
    [(masses("mass", "{} g"), "mass\n(grams)\n3200\n5100"), (masses("x", "€{}"), "x\n3200 EUR\n5100 EUR")],
    ids=range(2),
)
def test_another_spelling_of_the_unit_is_taken(predict, fitted, new):
    assert "no unit" not in predict(fitted, new)
    assert read("results/new/predictions.csv").label.tolist() == [1, 2]


def test_bare_numbers_are_taken_in_the_fits_unit_aloud(predict):
    assert "taken to be in 'g'" in predict(masses("mass", "{} g"), "mass\n3200\n5100")


def test_a_fit_saved_without_units_still_predicts(run):
    run("fit", CASES / "grams.csv", "--method", "em")
    saved = record("grams")
    del saved["units"]
    Path("results/grams/fit.json").write_text(json.dumps(saved))
    assert "records no unit" in run("predict", "results/grams", CASES / "kilos.csv").output
    assert read("results/kilos/predictions.csv").far_from_clusters.all()


def test_far_rows_are_marked_in_the_last_column(predict, run):
    told = predict(masses("mass"), "mass\n3200\nNA\n90000\n5100")
    assert "1 of 3 rows lie far outside every cluster of em, first row 3" in told
    written = read("results/new/predictions.csv")
    assert list(written)[-1] == "far_from_clusters"
    assert written.far_from_clusters.fillna("").tolist() == [False, "", True, False]
    run("predict", "results/data", "results/new/predictions.csv")
    again = read("results/predictions/predictions.csv")
    assert list(again)[-1] == "far_from_clusters"
    assert again.far_from_clusters_input.equals(written.far_from_clusters)


def estimates(sample):
    """The weights, means and covariances of one cluster."""
    return np.ones(1), sample.mean(axis=0)[None], np.atleast_2d(np.cov(sample.T, bias=True))[None]


@pytest.mark.parametrize(("n", "p"), [(10, 1), (12, 5), (2000, 3), (8, 20)])
def test_ordinary_rows_are_flagged_at_the_stated_rate(n, p):
    rng = np.random.default_rng(0)
    rates = [
        far_rows(rng.normal(size=(500, p)), *estimates(rng.normal(size=(n, p))), n).mean() for _ in range(600)
    ]
    assert np.mean(rates) == pytest.approx(TAIL, abs=4 * np.std(rates) / np.sqrt(len(rates)))


def test_a_row_can_be_far_though_each_of_its_values_is_ordinary():
    sample = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.98], [0.98, 1]], 200)
    assert far_rows(np.array([[1.5, 1.5], [1.5, -1.5]]), *estimates(sample), 200).tolist() == [False, True]


@pytest.mark.filterwarnings("error")
def test_singular_empty_and_lone_clusters_are_judged_too():
    weights, means = np.array([0.99, 0.01, 0]), np.array([[0, 0, 7.0], [50, 50, 7], [25, 25, 7]])
    covariances = np.zeros((3, 3, 3))
    covariances[0, :2, :2] = 1
    points = np.array([[1, 1, 7], [51, 51, 7], [25, 25, 7], [1, 1, 8], [1e100, 0, 7]])
    assert far_rows(points, weights, means, covariances, 100).tolist() == [False, False, True, True, True]
