"""How often each test for the number of clusters finds more clusters than there are."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import mixsim
from benchmarks.measure import Row, share_with_error
from mixsim.methods.counting.choice import rival_by_gap

QUICK = {"stop": "likelihood", "tolerance": 1e-5, "restarts": 2}
BLRT = {"method": "em", "criterion": "blrt", "draws": 19, "clusters": "1-3"} | QUICK
FIT_SAMPLES = 200


def _one_normal(p: int, correlation: float = 0.0) -> list[dict[str, Any]]:
    return [{"mean": [0] * p, "cov": (correlation + (1 - correlation) * np.eye(p)).tolist()}]


TWO_NORMALS = [{"mean": 0, "sd": 1}, {"mean": 5, "sd": 1}]
# what -> the components, n, the replicates and the method
WAYS: dict[str, tuple[list[dict[str, Any]], int, int, dict[str, Any]]] = {
    "blrt, equal variances": (_one_normal(1), 100, 2000, BLRT | {"covariance": "E"}),
    "blrt, with 99 draws": (_one_normal(1), 100, 1000, BLRT | {"covariance": "E", "draws": 99}),
    "blrt, two true clusters": (TWO_NORMALS, 100, 2000, BLRT | {"covariance": "E"}),
    "blrt, sequence: down": (_one_normal(1), 100, 2000, BLRT | {"covariance": "E", "sequence": "down"}),
    "blrt, full covariances": (_one_normal(2, 0.7), 100, 1000, BLRT),
    "blrt, scale": (_one_normal(2, 0.7), 100, 1000, BLRT | {"scale": True}),
    "blrt, like: mclust": (_one_normal(2, 0.7), 60, 400, {**BLRT, "like": "mclust", "restarts": 1}),
}
for name in ("kmeans", "ward"):
    by_test = {"method": name, "clusters": "1-3", "criterion": "calinski_harabasz"}
    for p, n in [(1, 100), (2, 100), (6, 50), (6, 1000)]:
        WAYS[f"Duda-Hart, {name}, p = {p}, n = {n}"] = (_one_normal(p), n, 1000, by_test)
    WAYS[f"Duda-Hart, {name}, correlation 0.7"] = (_one_normal(2, 0.7), 100, 1000, by_test)
    by_gap = by_test | {"criterion": "gap", "draws": 20}
    WAYS[f"gap, {name}"] = (_one_normal(2), 100, 400, by_gap)
    WAYS[f"gap, {name}, correlation 0.7"] = (_one_normal(2, 0.7), 100, 400, by_gap)
for rule in ("first_maximum", "largest"):
    by_rule = {"method": "kmeans", "clusters": "1-3", "criterion": "gap", "draws": 20, "gap_rule": rule}
    WAYS[f"gap, kmeans, gap_rule: {rule}"] = (_one_normal(2), 100, 400, by_rule)


def _far_larger_gap(what: str, means: list[list[float]]) -> Row:
    """Count the samples in which `fit` doubts the gap rule's answer, although that answer is right."""
    false_alarms = 0
    for sample in range(FIT_SAMPLES):
        points = np.repeat(means, 120 // len(means), axis=0) + np.random.default_rng(sample).normal(
            size=(120, 2)
        )
        fit = mixsim.fit(points, "kmeans", clusters="1-9", criterion="gap", draws=20, seed=sample)
        false_alarms += fit.clusters == len(means) and rival_by_gap(fit.models) is not None
    return Row(f"Doubts a right choice by the gap: {what}", share_with_error(false_alarms, FIT_SAMPLES))


def _in_fit() -> Row:
    too_many = 0
    for sample in range(FIT_SAMPLES):
        points = np.random.default_rng(sample).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 60)
        too_many += mixsim.fit(points, clusters="1-2", criterion="blrt", draws=19, seed=sample).clusters > 1
    return Row("Too many clusters: blrt in `fit`", share_with_error(too_many, FIT_SAMPLES))


def rows() -> Iterator[Row]:
    for what, (components, n, replicates, method) in WAYS.items():
        too_many = {"too_many": {"measure": "clusters_found", "above": len(components)}}
        config = {"components": components, "n": n, "replicates": replicates, "measures": [too_many]}
        summary = mixsim.run_study(config | {"methods": {"rule": method}}).summary
        share = summary[summary.measure == "too_many"].iloc[0]
        measured = f"{share.estimate:.1%} ({share.mcse:.1%}), {share.failures} failed"
        yield Row(f"Too many clusters: {what}", measured)
    yield _in_fit()
    yield _far_larger_gap("one cluster", [[0, 0]])
    yield _far_larger_gap("three clusters", [[0, 0], [6, 0], [0, 6]])
