"""What is too large is refused before any slow work."""

import numpy as np
import pytest

import mixsim
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design

SLOW = {"layout": "simplex", "clusters": 4, "bayes_error": [0.05, 0.1], "n": 50, "methods": ["kmeans"]}


@pytest.fixture
def no_slow_work(monkeypatch):
    for slow in (
        "scenarios.mixtures.with_bayes_error",
        "scenarios.mixtures._random_mixtures",
        "methods.em.search.Search.run",
    ):
        monkeypatch.setattr(f"mixsim.{slow}", lambda *arguments, slow=slow: pytest.fail(f"{slow} ran"))


@pytest.mark.usefixtures("no_slow_work")
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"bayes_error": np.linspace(0.01, 0.2, 73).tolist(), "n": list(range(50, 187))},
            "limit of 10,000 cells",
        ),
        ({"sweep": {"kmeans.restarts": list(range(1, 5002))}}, "limit of 10,000 cells"),
        ({"missing": np.linspace(0, 0.1, 5001).tolist()}, "over the limit of 10,000"),
        ({"scenarios": {"a": {}, "b": {}}, "n": list(range(50, 2551))}, "limit of 10,000 cells"),
        (
            {"layout": "random", "bayes_error": None, "overlap": [0.01, 0.1], "n": list(range(50, 5051))},
            "10,000 cells",
        ),
        ({"n": 10**8}, "n: 100,000,000 is out of range"),
        ({"n": 20_001, "methods": ["ward"]}, "methods.ward: .*over its limit"),
        ({"n": 2_000_000, "measures": ["silhouette"]}, "measures: "),
        ({"methods": {"kmeans": {"restart": 3}}}, "Did you mean 'restarts'"),
        ({"only": {"n": 51}}, "only.n: no cell"),
    ],
)
def test_a_study_is_refused_before_its_clusters_are_placed(changes, message):
    with pytest.raises(mixsim.InputError, match=message):
        build_design(load(SLOW | changes), "simulate")


@pytest.mark.parametrize("method", ["em", "kmeans"])
def test_the_limit_on_a_sample_counts_the_fitted_clusters(method):
    config = {"layout": "line", "separation": 3, "n": 10**7}
    build_design(load(config | {"methods": {method: {"clusters": 10}}}), "simulate")
    with pytest.raises(mixsim.InputError, match=rf"methods\.{method}\.clusters: .*Fit at most 10 clusters"):
        build_design(load(config | {"methods": {method: {"clusters": [2, 11]}}}), "simulate")


@pytest.mark.usefixtures("no_slow_work")
@pytest.mark.parametrize("clusters", ["2", "1-5"])
def test_fit_refuses_too_many_rows_for_ward_at_once(run, clusters):
    points = np.random.default_rng(0).normal(size=(20_001, 2))
    np.savetxt("large.csv", points, delimiter=",", fmt="%.3f")
    told = run("fit", "large.csv", "--method", "ward", "--clusters", clusters, code=2).stderr
    assert "large.csv: no method can be fitted. ward: " in told
    with pytest.raises(mixsim.InputError, match="over its limit of 20,000"):
        mixsim.fit(points, "ward", clusters=clusters)
