"""Columns that are constant but for rounding error, or whose scales are vastly different."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from support import CASES, blobs, read, record

import mixsim
from mixsim.methods.checks import constant_but_for_rounding
from mixsim.sklearn import NormalMixture

pytestmark = pytest.mark.usefixtures("blank_figures")

RNG = np.random.default_rng(0)
SHARES = RNG.dirichlet(np.ones(5), 200)


@pytest.mark.parametrize(
    "column",
    [
        [0.3, 0.1 + 0.2, np.nan],
        SHARES.sum(axis=1),
        -1e80 * SHARES.sum(axis=1),
        SHARES.sum(axis=1) - 1,
        [1, 1.00000000000001, 0.999999999999999],
        [0, 5.55111512312578e-17, -1.11022302462516e-16],
    ],
)
def test_rounding_error_is_recognised(column):
    assert constant_but_for_rounding(np.array(column)[:, None]).tolist() == [True]


@pytest.mark.parametrize(
    "column",
    [[2, 2], [np.nan] * 2, 1e12 + RNG.normal(size=9), 1e-15 * RNG.normal(size=9), [0, 1e-80], [0, 1.6e-19]],
)
def test_real_variation_is_not_taken_for_rounding_error(column):
    assert constant_but_for_rounding(np.array(column, float)[:, None]).tolist() == [False]


def test_rounding_error_is_not_scaled_up_into_clusters(run):
    told = run(
        "fit", CASES / "rounding-noise.csv", "--method", "kmeans", "--scale", "--truth", "class"
    ).stderr
    assert "'dose' varies only by rounding error" in told
    assert record("rounding-noise")["methods"]["kmeans"]["ari"] == pytest.approx(0.92, abs=0.005)
    refusal = run("fit", CASES / "rounding-noise.csv", "--truth", "class", code=2).stderr
    assert "constant column(s): 'dose'" in refusal
    assert "varies only by rounding error" in refusal


def test_it_is_not_in_python_either():
    data = read(CASES / "rounding-noise.csv")[["length"]].assign(total=SHARES.sum(axis=1)[:150])
    alone = mixsim.fit(data.length, "kmeans").labels
    assert mixsim.fit(data, "kmeans", scale=True).labels.tolist() == alone.tolist()
    with pytest.raises(mixsim.InputError, match=r"constant column.*'total'"):
        mixsim.fit(data)
    with pytest.warns(UserWarning, match=r"constant column.*'total'"):
        assert (NormalMixture(2, random_state=0).fit_predict(data) == alone).mean() > 0.95


@pytest.mark.parametrize(
    "flags", [["em", "--covariance", "VEV"], ["em", "--covariance", "EVE"], ["classification"]]
)
def test_a_collapse_from_the_units_is_not_blamed_on_ties(run, flags):
    report = run("fit", CASES / "far-apart-units.csv", "--method", *flags).stdout
    assert "of 'gdp' is 9.8e+07 times that of 'rate'" in report
    assert "scales are too far apart" in report.partition("Finding:")[2]
    assert not any(words in report for words in ("tied values", "distinct rows", "--tails"))
    run("fit", CASES / "far-apart-units.csv", "--method", *flags, "--scale")
    assert record("far-apart-units")["methods"][flags[0]]["collapsed_components"] == []


def test_a_search_names_the_families_that_the_units_cost_it():
    data = read(CASES / "far-apart-units.csv")
    (note,) = [
        note for note in mixsim.fit(data, clusters="1-2", covariance="all").notes if "scale=True" in note
    ]
    assert "em with EVE, VVE, EEV, VEV" in note
    with pytest.warns(ConvergenceWarning, match="scales are too far apart"):
        NormalMixture(2, covariance_type="VEV").fit(data)


def test_real_ties_are_still_called_ties():
    points = np.vstack([blobs(0, 60, 2), np.full((30, 2), 40.0)]) * [1e7, 1]
    fit = mixsim.fit(points, "classification")
    assert fit.collapsed
    assert not any("too far apart" in note for note in fit.notes)
