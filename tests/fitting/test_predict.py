"""`predict` labels new rows, checks their units, and marks those that lie far outside every cluster."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import CASES, ROOT, read, record

pytestmark = pytest.mark.usefixtures("draft_figures")

MASSES = [cell.removesuffix(" g") for cell in read(CASES / "grams.csv").mass]


@pytest.fixture
def predict(run):
    """Return a function that fits one CSV text, labels another, and returns what `predict` printed."""

    def both(fitted, new, *flags, code=0):
        Path("data.csv").write_text(fitted, encoding="utf-8")
        Path("new.csv").write_text(new, encoding="utf-8")
        run("fit", "data.csv", "--method", "em")
        return " ".join(run("predict", "results/data", "new.csv", *flags, code=code).output.split())

    return both


def masses(header, form="{}"):
    """Return a CSV text of the masses, each written in `form`."""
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


def test_predict_gives_the_fits_own_labels_whatever_the_columns_order(run):
    """A fit's own rows get its labels back. A missing column or a damaged fit is refused."""
    run("fit", "old-faithful")
    fitted = read("results/old-faithful/labels.csv")
    fitted[["waiting", "eruptions"]].assign(site="x").to_csv("new.csv", index=False)
    run("predict", "results/old-faithful", "new.csv")
    names = ["label", "probability", "kmeans_label", "classification_label"]
    np.testing.assert_allclose(read("results/new/predictions.csv")[names], fitted[names], atol=1e-9)
    run("predict", "results/old-faithful", "old-faithful")
    assert read("results/old-faithful/labels.csv").equals(fitted)
    assert (
        "no column 'eruptions'" in run("predict", "results/old-faithful", CASES / "clean.csv", code=2).stderr
    )
    Path("results/old-faithful/fit.json").write_text("{}")
    assert "not a whole saved fit" in run("predict", "results/old-faithful", "new.csv", code=2).stderr


def test_predict_reads_a_released_fit(run):
    stored = ROOT / "tests/stored/format-1/results/lengths"
    Path("new.csv").write_text("length,width\n9.35,20.85\nNA,3\n")
    run("predict", stored, "new.csv")
    ours = read("results/new/predictions.csv")
    theirs = read(stored / "labels.csv")
    assert (ours.label[0], ours.probability[0]) == pytest.approx((theirs.label[0], theirs.probability[0]))
    assert ours.label.isna().tolist() == [False, True]
