"""With `scale`, every method gives what it gives on scaled columns, in the data's own units."""

import numpy as np
import pytest
from scipy import stats
from sklearn.cluster import KMeans
from support import blobs, figures, record

import mixsim

POINTS = blobs(4, 120, 2) * [1, 300]
SDS = POINTS.std(axis=0, ddof=1)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("kmeans", {}),
        ("kmeans", {"clusters": "1-3", "criterion": "gap", "draws": 5}),
        ("ward", {}),
        ("separation", {}),
        ("classification", {}),
        ("partition", {}),
        ("markov", {}),
        ("em", {"covariance": "EII"}),
        ("em", {"like": "sklearn"}),
        ("registered", {}),
    ],
)
def test_scale_is_the_same_as_scaling_the_data(method, options):
    mixsim.register("registered", KMeans(n_init=1))
    fit = mixsim.fit(POINTS, method, scale=True, **options)
    by_hand = mixsim.fit(POINTS / SDS, method, **options)
    assert fit.labels.tolist() == by_hand.labels.tolist()
    assert fit.means == pytest.approx(by_hand.means * SDS)
    assert fit.covariances == pytest.approx(by_hand.covariances * np.outer(SDS, SDS), rel=1e-5)


def test_the_likelihood_and_the_criteria_are_of_the_data_themselves():
    fit = mixsim.fit(POINTS, covariance="VII", scale=True)
    components = zip(fit.weights, fit.means, fit.covariances, strict=True)
    density = sum(weight * stats.multivariate_normal(*moments).pdf(POINTS) for weight, *moments in components)
    assert fit.log_likelihood == pytest.approx(np.log(density).sum())
    assert fit.models[0]["bic"] == pytest.approx(7 * np.log(120) - 2 * fit.log_likelihood)


def test_given_starting_values_are_in_the_units_of_the_data():
    means = POINTS[[0, 1]]
    fit = mixsim.fit(POINTS, "kmeans", scale=True, start={"means": means.tolist()}, max_iterations=1)
    nearest = np.square((POINTS[:, None] - means) / SDS).sum(axis=2).argmin(axis=1)
    assert np.mean(fit.labels == nearest) in (0, 1)


def test_a_users_own_option_named_scale_stays_theirs():
    seen = []

    @mixsim.register("own scale")
    def own(data, scale=1.0):
        seen.append((scale, data[:, 1].std(ddof=1)))
        return data[:, 0] > 2

    mixsim.fit(POINTS, "own scale", scale=2.5)
    assert seen == [(2.5, pytest.approx(SDS[1]))]


def test_scale_must_be_true_or_false():
    mixsim.register("plain", lambda data: data[:, 0] > 2)
    with pytest.raises(mixsim.InputError, match="scale"):
        mixsim.fit(POINTS, "plain", scale=3)


def test_a_study_scales_each_sample_and_its_fresh_points():
    components = [{"mean": [0, 0], "sd": [1, 100]}, {"mean": [8, 0], "sd": [1, 100]}]
    methods = {
        "raw": {"method": "kmeans"},
        "scaled": {"method": "kmeans", "scale": True},
        "true start": {"method": "em", "scale": True, "covariance": "EEI", "start": True},
        "bayes": {"scale": True},
    }
    config = {"components": components, "n": 60, "replicates": 20, "measures": ["test_error"]}
    summary = mixsim.run_study(config | {"methods": methods}, jobs=1).summary
    for measure in ("mcr", "test_error"):
        errors = figures(summary, measure).estimate
        assert errors["raw"] > 0.35
        assert errors.drop("raw").max() < 0.02


def test_the_test_and_the_intervals_follow_the_scaling(run):
    results = []
    for name, points, flags in [("raw", POINTS, ["--scale"]), ("scaled", POINTS / SDS, [])]:
        np.savetxt(f"{name}.csv", points, delimiter=",", header="a,b", comments="")
        arguments = ["--method", "em", "--covariance", "EII", "--test", "--draws", "19", "--intervals"]
        run("fit", f"{name}.csv", *arguments, *flags)
        results.append(record(name))
    raw, scaled = results
    assert raw["test"] == pytest.approx(scaled["test"])
    assert raw["bic"]["1"] - raw["bic"]["2"] == pytest.approx(scaled["bic"]["1"] - scaled["bic"]["2"])
    assert raw["intervals"]["collapsed"] == 0


def test_notes_give_likelihoods_in_the_units_of_the_data():
    noise = np.random.default_rng(0).standard_normal((40, 3)) * [1, 50, 2000]
    fit = mixsim.fit(noise, clusters=3, scale=True)
    (note,) = [note for note in fit.notes if "a likelier maximum" in note]
    assert any(f"log-likelihood {row['log_likelihood']:.2f}," in note for row in fit.maxima)
