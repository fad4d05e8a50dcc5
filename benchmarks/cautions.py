"""How often `fit` warns that a default is the wrong tool, on clean data and on the data that need it."""

import logging
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import mixsim
from benchmarks.impure import t_factors
from benchmarks.measure import Row, share_with_error
from mixsim.core.arrays import Floats, Ints
from mixsim.fitting.analyses.agreement import share_alike
from mixsim.fitting.checks.heavy_tails import has_signs_of_outliers
from mixsim.fitting.checks.suspect_codes import suspect_codes

SAMPLES = 100
MOST_FALSE_ALARMS = 0.05
MISLED = 0.85  # a fit is misled if it labels a smaller share of the clusters' rows rightly


class Case(NamedTuple):
    """Clusters with random shapes, whose means lie `gap` apart along the first column."""

    clusters: int
    p: int
    n: int
    gap: float = 6
    fitted: str = ""  # the value of --clusters, if that is not the true number
    widest: float = 1  # the last cluster's sds are this many times the first's
    df: float = math.inf
    background: float = 0
    missing: float = 0
    unit: float = 1  # the last column is multiplied by this


CLEAN = {
    "2 clusters, p = 1, n = 50": Case(2, 1, 50),
    "2 clusters, p = 4, n = 200": Case(2, 4, 200),
    "3 clusters, p = 2, n = 300": Case(3, 2, 300),
    "3 clusters, p = 6, n = 100": Case(3, 6, 100),
    "2 overlapping clusters, p = 2, n = 200": Case(2, 2, 200, gap=2),
    "2 clusters, one 3 times as wide": Case(2, 2, 200, widest=3),
    "3 clusters 20 apart, p = 4": Case(3, 4, 150, gap=20),
    "1 cluster fitted as 2": Case(1, 2, 200, fitted="2"),
    "3 clusters fitted as 2": Case(3, 2, 200, fitted="2"),
    "3 clusters 20 apart, fitted as 2": Case(3, 4, 200, gap=20, fitted="2"),
    "2 clusters, K from 1 to 4": Case(2, 2, 200, fitted="1-4"),
}
HEAVY = {
    "5% background, K = 2, p = 4": Case(2, 4, 200, background=0.05),
    "15% background, K = 3, p = 2": Case(3, 2, 400, background=0.15),
    "t with 3 df, K = 3, p = 2": Case(3, 2, 300, df=3),
    "t with 3 df, K from 1 to 4": Case(2, 2, 300, df=3, fitted="1-4"),
}
GAPS = {f"{share:.0%} of cells missing, p = 4": Case(3, 4, 300, missing=share) for share in (0.01, 0.1)}
UNITS = {f"a noise column {unit} times as wide": Case(3, 4, 300, unit=unit) for unit in (10, 100)}


def _sample(case: Case, seed: int) -> tuple[Floats, Ints]:
    """Draw the points and their true labels. A background point has the label -1."""
    rng = np.random.default_rng([case.clusters, case.p, case.n, seed])
    labels = rng.integers(case.clusters, size=case.n)
    shapes = np.eye(case.p) + 0.2 * rng.standard_normal((case.clusters, case.p, case.p))
    shapes *= np.geomspace(1, case.widest, case.clusters)[:, None, None]
    noise = rng.standard_normal((case.n, case.p)) * t_factors(case.df, case.n, rng)
    points = np.einsum("iab,ib->ia", shapes[labels], noise)
    points[:, 0] += case.gap * labels
    count = round(case.background * case.n)
    points[:count] = points.mean(axis=0) + rng.uniform(-15, 15, (count, case.p))
    labels[:count] = -1
    points[:, -1] *= case.unit
    points[rng.random(points.shape) < case.missing] = np.nan
    return points, labels


def _fits(case: Case, method: str) -> Iterator[tuple[mixsim.Fit, Floats, Ints]]:
    for seed in range(SAMPLES):
        points, labels = _sample(case, seed)
        clusters = case.fitted or case.clusters
        if method != "em" and "-" in case.fitted:
            clusters = case.clusters
        yield mixsim.fit(points, method, clusters=clusters, seed=seed), points, labels


def _names(fit: mixsim.Fit, flag: str) -> bool:
    return any(flag in note for note in fit.notes)


def _false_alarms(what: str, count: int) -> Row:
    return Row(what, share_with_error(count, SAMPLES), "< 5%", count < MOST_FALSE_ALARMS * SAMPLES)


def _on_clean_data() -> Iterator[Row]:
    for name, case in CLEAN.items():
        fits = list(_fits(case, "em"))
        tried = sum(has_signs_of_outliers(points, fit.labels, fit) for fit, points, _ in fits)
        yield Row(f"A t mixture is tried: {name}", share_with_error(tried, SAMPLES))
        yield _false_alarms(f"Warns of tails: {name}", sum(_names(fit, "--tails") for fit, _, _ in fits))
        warned = sum(_names(fit, "--scale") for fit, _, _ in _fits(case, "kmeans"))
        yield _false_alarms(f"Warns of scales: {name}", warned)


def _on_heavy_tails() -> Iterator[Row]:
    for name, case in HEAVY.items():
        warned = np.zeros(SAMPLES, bool)
        misled = np.zeros(SAMPLES, bool)
        for seed, (fit, _, labels) in enumerate(_fits(case, "em")):
            warned[seed] = _names(fit, "--tails")
            rightly = share_alike(labels[labels >= 0], fit.labels[labels >= 0])
            misled[seed] = rightly < MISLED or fit.clusters != case.clusters
        yield Row(f"Warns of tails: {name}", share_with_error(warned.sum(), SAMPLES))
        if misled.any():
            yield Row(
                f"Of the {misled.sum()} misled fits", share_with_error(warned[misled].sum(), misled.sum())
            )


def _on_missing_codes() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    columns: dict[str, Callable[[int], Floats]] = {
        "normal, to one decimal": lambda n: rng.normal(50, 10, n).round(1),
        "t with 3 df, in whole numbers": lambda n: (5 * rng.standard_t(3, n)).round(),
        "skewed ratings from 1 to 5": lambda n: 1.0 + rng.binomial(4, 0.15, n),
        "overdispersed counts": lambda n: 1.0 * rng.negative_binomial(1, 0.3, n),
        "lognormal, with 30% zeros": lambda n: rng.lognormal(10, 1, n).round() * (rng.random(n) > 0.3),
    }
    for name, draw in columns.items():
        clean = [draw(n) for n in (30, 100, 1000) for _ in range(4 * SAMPLES)]
        warned = sum(bool(suspect_codes(column[:, None])) for column in clean)
        yield Row(f"Names `--na` on a clean column: {name}", share_with_error(warned, len(clean)))
        found = sum(bool(suspect_codes(np.append(column, [-999] * 3)[:, None])) for column in clean)
        yield Row("The same with three cells of -999", share_with_error(found, len(clean)))


def _on_unidentified() -> Iterator[Row]:
    def is_withheld(points: Floats, seed: int) -> bool:
        fit = mixsim.fit(points, missing="use", restarts=6, max_iterations=2000, seed=seed)
        return fit.working_values is not None

    for gap in (3, 4, 6):
        withheld = 0
        for seed in range(SAMPLES):
            points, labels = _sample(Case(2, 3, 200, gap=gap), seed)
            points[labels == 1, 2] = np.nan
            withheld += is_withheld(points, seed)
        yield Row(
            f"Withholds a variable that one of two clusters lacks, {gap} apart",
            share_with_error(withheld, SAMPLES),
        )
    withheld = sum(
        is_withheld(_sample(Case(2, 4, 100, missing=0.3), seed)[0], seed) for seed in range(SAMPLES)
    )
    yield _false_alarms("Withholds an estimate: 30% of cells missing at random, n = 100", withheld)


def rows() -> Iterator[Row]:
    logging.getLogger("mixsim").setLevel(logging.ERROR)
    yield from _on_clean_data()
    yield from _on_heavy_tails()
    yield from _on_missing_codes()
    yield from _on_unidentified()
    for cases, flag in [(GAPS, "--missing"), (UNITS, "--scale")]:
        for name, case in cases.items():
            warned = sum(_names(fit, flag) for fit, _, _ in _fits(case, "kmeans"))
            yield Row(f"Names `{flag}`: {name}", share_with_error(warned, SAMPLES))
