"""A user's measure sees the whole fit, whichever method made it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import twins
from scipy import special
from sklearn.mixture import GaussianMixture
from support import SMALL, figures, record

import mixsim

PLANE = SMALL | {
    "components": [{"mean": [6, 0], "sd": 1}, {"mean": [0, 0], "sd": 1}],
    "eta": 0.4,
    "n": 80,
    "replicates": 6,
}


def fits_seen(methods, **changes):
    """Run a study, and return each fit and sample that a measure was given, with the summary."""
    seen = []
    mixsim.measure("look", lambda fit, sample: seen.append((fit, sample)) or 0)
    config = PLANE | {"methods": methods, "measures": ["look", "clusters_found", "test_error"]} | changes
    summary = mixsim.run_study(config, jobs=1).summary
    assert len(seen) == config["replicates"]
    return seen, summary


@pytest.mark.parametrize(
    ("entry", "family"),
    [
        ({"method": "em"}, "VVV"),
        ({"method": "em", "covariance": ["EII", "VVV"], "clusters": "1-3"}, "EII"),
        ({"method": "bayes"}, None),
        ({"method": "theirs", "covariance_type": "diag"}, "VVI"),
    ],
)
def test_a_measure_gets_the_probabilities_and_the_family(entry, family):
    mixsim.register("theirs", GaussianMixture())
    for fit, sample in fits_seen({"m": entry})[0]:
        log_joint = twins.log_joint(sample.data, fit.weights, fit.means, fit.covariances)
        np.testing.assert_allclose(fit.probabilities, special.softmax(log_joint, axis=0).T, atol=1e-9)
        assert (fit.labels == fit.probabilities.argmax(axis=1)).all()
        assert fit.means[0, 0] > 4
        assert fit.covariance == family


def test_a_measure_gets_the_criteria_and_the_markov_chain():
    for fit, _ in fits_seen(["em"])[0]:
        assert fit.models[0]["bic"] == pytest.approx(11 * np.log(80) - 2 * fit.log_likelihood)
    for fit, _ in fits_seen(["markov"], persistence=0.8)[0]:
        assert fit.extras["transitions"].trace() > 1.4
        assert (fit.labels == fit.probabilities.argmax(axis=1)).all()


@pytest.mark.parametrize("with_parameters", [True, False])
def test_a_method_may_find_more_clusters_than_there_are(with_parameters):
    @mixsim.register("many")
    def many(data, rng):
        fit = mixsim.fit(data, "kmeans", clusters=int(rng.integers(3, 6)))
        return replace(fit, covariance="EII") if with_parameters else fit.labels

    seen, summary = fits_seen(["many"])
    for fit, _ in seen:
        assert fit.clusters == len(fit.means) == fit.labels.max() + 1 >= 3
        assert (fit.covariance == "EII") == with_parameters
    assert figures(summary, "clusters_found").estimate["many"] == np.mean([fit.clusters for fit, _ in seen])
    assert figures(summary, "test_error").failures["many"] == 0


def test_a_method_may_find_fewer_clusters_than_there_are():
    mixsim.register("one", lambda data: mixsim.fit(data, clusters=1))
    seen, summary = fits_seen(["one"])
    assert {fit.probabilities.shape for fit, _ in seen} == {(80, 1)}
    assert figures(summary).estimate["one"] == pytest.approx(0.4, abs=0.1)


def test_only_arrays_of_k_in_extras_follow_the_clusters():
    @mixsim.register("backwards")
    def backwards(data):
        labels = (data[:, 0] > 3).astype(int)  # the true first cluster is the one at 6
        extras = {"sizes": np.bincount(labels), "pair": (1, 2), "listed": [1, 2], "by_variable": np.eye(2, 3)}
        return mixsim.Fit(labels, extras=extras)

    for fit, _ in fits_seen(["backwards"])[0]:
        assert fit.means[0, 0] > 4
        assert fit.extras["sizes"].tolist() == np.bincount(fit.labels).tolist()
        assert (fit.extras["pair"], fit.extras["listed"]) == ((1, 2), [1, 2])
        np.testing.assert_array_equal(fit.extras["by_variable"], np.eye(2, 3))


def test_fit_stores_extras_that_are_not_arrays(run):
    Path("own.py").write_text(
        "import mixsim\n"
        "mixsim.register('cut', lambda data: mixsim.Fit(data[:, 1] < 70, extras={'pair': (1, 2), 'at': 70}))"
    )
    run("fit", "old-faithful", "--plugin", "own.py", "--method", "cut")
    stored = record("old-faithful")["methods"]["cut"]
    assert (stored["pair"], stored["at"]) == ([1, 2], 70)
