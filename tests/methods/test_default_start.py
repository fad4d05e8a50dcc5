"""The default start finds clusters that are far apart, however many noise variables stand beside them."""

import numpy as np
import pytest
from support import figures

import mixsim

WIDE = {"layout": "simplex", "separation": 8, "replicates": 20, "measures": ["ari", "log_likelihood"]}


def ari_of(methods, **design):
    summary = mixsim.run_study(WIDE | design | {"methods": methods}).summary
    return figures(summary, "ari").estimate


@pytest.mark.parametrize(("clusters", "p", "n"), [(2, 12, 80), (3, 20, 80), (5, 30, 150), (2, 30, 30)])
def test_clusters_among_many_noise_variables_are_found(clusters, p, n):
    ari = ari_of(
        {"em": {}, "earlier": {"method": "em", "start": "kmeans"}}, clusters=clusters, dimensions=p, n=n
    )
    assert ari["em"] > 0.97
    assert ari["earlier"] < 0.5


@pytest.mark.parametrize(
    "method",
    [
        {"method": "markov"},
        {"covariance": "equal"},
        {"covariance": "diag"},
        {"tails": "t"},
        {"choose": "evidence"},
        {"accelerate": True},
        {"clusters": "1-3", "covariance": "equal"},
        {"clusters": "1-2", "covariance": "equal", "criterion": "blrt", "draws": 19},
    ],
    ids=str,
)
def test_they_are_found_with_other_options_too(method):
    assert ari_of({"fit": {"method": "em"} | method}, dimensions=12, n=100)["fit"] > 0.95


def test_they_are_found_in_incomplete_rows():
    assert ari_of({"em": {"missing": "use"}}, dimensions=12, n=120, missing=0.02)["em"] > 0.9


def test_clusters_that_only_standardising_shows_are_still_found():
    components = [{"mean": [mean, 0], "sd": [1, 100]} for mean in (0, 8)]
    config = {"components": components, "n": 100, "replicates": 20, "measures": ["ari"]}
    methods = {
        "em": {},
        "earlier": {"method": "em", "start": "kmeans"},
        "sklearn": {"method": "em", "like": "sklearn"},
    }
    ari = figures(mixsim.run_study(config | {"methods": methods}).summary, "ari").estimate
    assert ari["em"] >= ari["earlier"] > 0.9 > 0.2 > ari["sklearn"]


@pytest.mark.parametrize(("p", "options"), [(1, {}), (3, {"restarts": 1})])
def test_with_one_variable_or_one_start_nothing_is_added(p, options):
    methods = {"auto": {"method": "em"} | options, "kmeans": {"method": "em", "start": "kmeans"} | options}
    design = {"dimensions": p, "n": 40, "separation": 2, "methods": methods}
    scores = mixsim.run_study(WIDE | design, keep_replicates=True).replicates.groupby("method").log_likelihood
    np.testing.assert_array_equal(scores.get_group("auto"), scores.get_group("kmeans"))


def test_a_cluster_that_collapses_onto_tied_values_does_not_displace_a_sound_fit():
    methods = {"auto": {"method": "em"}, "kmeans": {"method": "em", "start": "kmeans"}}
    design = {"dimensions": 2, "n": 200, "separation": 3, "categories": 5, "methods": methods}
    collapsed = figures(mixsim.run_study(WIDE | design).summary, "collapsed").estimate
    assert collapsed["auto"] <= collapsed["kmeans"]
