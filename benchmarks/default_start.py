"""Whether a study's default EM finds the true clusters as well as `like: sklearn` and `start: kmeans` do."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import mixsim
from benchmarks.measure import Row

REPLICATES = 100
CLEAR_GAP = 0.05  # in the adjusted Rand index. It must also be three standard errors of the difference
PEERS = {"sklearn": {"like": "sklearn"}, "kmeans": {"start": "kmeans"}}
UNITS = {"equal": 1, "unequal": 100}  # the largest ratio of two columns' units
OTHER_OPTIONS = [
    {"covariance": "equal"},
    {"covariance": "diag"},
    {"tails": "t"},
    {"clusters": "1-4", "covariance": "equal"},
]


def _spheres(clusters: int, p: int, separation: float, size: int, units: str) -> dict[str, Any]:
    """Return a scenario whose means form a simplex, or a circle if there are too few dimensions for that."""
    means = np.linalg.svd(np.eye(clusters) - 1 / clusters)[0][:, : clusters - 1] / np.sqrt(2)
    if clusters > p + 1:
        angles = 2 * np.pi * np.arange(clusters) / clusters
        means = np.column_stack([np.cos(angles), np.sin(angles)]) / (2 * np.sin(np.pi / clusters))
    means = separation * np.pad(means, [(0, 0), (0, p - means.shape[1])])
    sds = np.random.default_rng([clusters, p]).permutation(np.geomspace(1, UNITS[units], p))
    return {
        "components": [{"mean": (mean * sds).tolist(), "sd": sds.tolist()} for mean in means],
        "n": clusters * size,
    }


def _compare(what: str, scenarios: dict[str, Any], options: dict[str, Any]) -> Iterator[Row]:
    methods = {name: {"method": "em"} | options | own for name, own in ({"auto": {}} | PEERS).items()}
    config = {"scenarios": scenarios, "methods": methods, "measures": ["ari"], "replicates": REPLICATES}
    result = mixsim.run_study(config)
    by_method = result.summary.query("measure == 'ari'").groupby("method", sort=False)
    means = by_method.estimate.mean()
    errors = by_method.mcse.apply(np.linalg.norm) / len(scenarios)
    measured = ", ".join(f"{name} {means[name]:.3f} ({errors[name]:.3f})" for name in methods)
    yield Row(f"Mean ARI over {len(scenarios)} cells: {what}", measured)
    for peer in PEERS:
        gaps: pd.DataFrame = result.differences.query("measure == 'ari' and method == 'auto'")
        gaps = gaps[gaps.versus == peer]
        worst = gaps.loc[gaps.estimate.idxmin()]
        clearly_worse = int(((gaps.estimate < -CLEAR_GAP) & (gaps.estimate < -3 * gaps.mcse)).sum())
        measured = (
            f"{clearly_worse}; the worst is {worst.estimate:.3f} ({worst.mcse:.3f}), at {worst.scenario}"
        )
        yield Row(f"Cells clearly worse than {peer}", measured, "0", clearly_worse == 0)


def _grid(*levels: list[Any]) -> dict[str, Any]:
    name = "K = {}, p = {}, separation {}, {} rows a cluster, {} units"
    return {name.format(*case): _spheres(*case) for case in product(*levels)}


def rows() -> Iterator[Row]:
    for units in UNITS:
        grid = _grid([2, 3, 4, 5], [2, 5, 12, 20, 30], [4, 8], [20, 40, 100], [units])
        yield from _compare(f"spheres in {units} units", grid, {})
    for options in OTHER_OPTIONS:
        yield from _compare(str(options), _grid([2, 3], [2, 12, 30], [4, 8], [40], list(UNITS)), options)
    random = {}
    for clusters, p, overlap in product([2, 4], [2, 6, 12], [0.01, 0.1]):
        keys = {"clusters": clusters, "dimensions": p, "overlap": overlap, "n": 50 * clusters}
        random[f"K = {clusters}, p = {p}, overlap {overlap}"] = {"layout": "random"} | keys
    yield from _compare("random ellipses", random, {})
    heavy = {name: keys | {"df": 3} for name, keys in _grid([2, 4], [2, 6], [4, 8], [50], ["equal"]).items()}
    yield from _compare("t clusters with 3 df, fitted as normal", heavy, {})
