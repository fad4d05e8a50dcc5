"""Whether `fit` finds the clusters despite background, heavy tails, gaps and rounding, beside peers."""

import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import mixsim
from benchmarks.accuracy import SEED, draw
from benchmarks.measure import NO_R, Row, has_mclust, run_r
from mixsim.core.arrays import Floats, Ints

SAMPLES = int(os.environ.get("ACCURACY_SAMPLES", 40))
EXTRA_CLUSTERS = 3  # a search tries K from 1 to this many more than the truth
PEER_STARTS = 5
STEP = 1.5


class Case(NamedTuple):
    name: str
    clusters: int
    p: int
    n: int
    options: dict[str, str]  # ours
    peers: tuple[str, ...]
    distance: float = 5
    background: float = 0  # the share of points that are uniform over a box
    box: float = 3  # its width, over that of the clusters' points
    df: float | None = None
    missing: float = 0
    is_rounded: bool = False
    last_cluster: tuple[int, float] | None = None  # the size and sd of one more cluster, apart from the rest


class Answer(NamedTuple):
    labels: Ints  # at the true K, with full covariances where the program has them
    clusters: int | None = None  # chosen by BIC


T = {"tails": "t"}
USE = {"missing": "use"}
ROBUST = ("mclust with noise", "studenttmixture")
CASES = [
    Case("clean", 3, 4, 300, T, ("studenttmixture",)),
    Case("5% background", 2, 4, 200, T, ROBUST, background=0.05),
    Case("15% background", 3, 2, 400, T, ROBUST, background=0.15),
    Case("15% background in a tight box", 3, 2, 400, T, ROBUST[:1], background=0.15, box=1.2),
    Case("30% background", 3, 3, 500, T, ROBUST[:1], background=0.3, box=2),
    Case("10% background", 5, 8, 800, T, ROBUST[:1], distance=6, background=0.1),
    Case("t with 3 df", 3, 2, 300, T, ROBUST, df=3),
    Case("a cluster of 12 rows", 3, 2, 200, T, ("mclust",), last_cluster=(12, 1)),
    Case("a diffuse cluster of 30 rows", 3, 2, 200, T, ("mclust",), last_cluster=(30, 3)),
    Case("10% of cells missing", 3, 4, 300, USE, ("StepMix",), missing=0.1),
    Case("30% of cells missing", 3, 6, 400, USE, ("StepMix",), missing=0.3),
    Case("rounded to 1.5 sd", 3, 2, 400, {}, ("mclust", "scikit-learn with reg_covar"), is_rounded=True),
]


def sample(rng: np.random.Generator, case: Case) -> tuple[Floats, Ints]:
    """Draw mildly elliptical clusters, and spoil them. A background point has the label -1."""
    clusters = case.clusters - bool(case.last_cluster)
    spheres, labels = draw(rng, "spheres", case.n, case.p, clusters, case.distance)
    centres = np.array([spheres[labels == k].mean(axis=0) for k in range(clusters)])[labels]
    shapes = np.eye(case.p) + 0.3 / np.sqrt(case.p) * rng.standard_normal((clusters, case.p, case.p))
    noise = np.einsum("iab,ib->ia", shapes[labels], rng.standard_normal((case.n, case.p)))
    if case.df:
        noise /= np.sqrt(rng.chisquare(case.df, (case.n, 1)) / case.df)
    order = rng.permutation(case.n)
    x, labels = (centres + noise)[order], labels[order]
    if case.last_cluster:
        size, sd = case.last_cluster
        x[:size] = sd * rng.standard_normal((size, case.p)) + 10 * np.eye(case.p)[0]
        labels[:size] = clusters
    scattered = round(case.background * case.n)
    middle, reach = (x.min(axis=0) + x.max(axis=0)) / 2, case.box * np.ptp(x, axis=0) / 2
    x[:scattered] = rng.uniform(middle - reach, middle + reach, (scattered, case.p))
    labels[:scattered] = -1
    x[rng.random(x.shape) < case.missing] = np.nan
    if case.is_rounded:
        x = STEP * np.round(x / STEP)
    return x, labels


def _ours(samples: list[Floats], case: Case) -> Iterator[Answer]:
    search = {"clusters": f"1-{case.clusters + EXTRA_CLUSTERS}"}
    if case.is_rounded:
        search["covariance"] = "all"
    for x in samples:
        labels = mixsim.fit(x, clusters=case.clusters, **case.options).labels
        yield Answer(labels, mixsim.fit(x, **search, **case.options).clusters)


def _mclust(samples: list[Floats], case: Case, kind: str = "families") -> Iterator[Answer]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "samples.csv")
        table = np.vstack([np.insert(x, 0, number, axis=1) for number, x in enumerate(samples)])
        np.savetxt(path, table, delimiter=",")
        printed = run_r("accuracy_unclean.R", path, case.clusters, case.clusters + EXTRA_CLUSTERS, kind)
    for row in np.reshape(printed, (len(samples), -1)):
        yield Answer(row[1:], row[0])


def _studenttmixture(samples: list[Floats], case: Case) -> Iterator[Answer]:
    """Its default fixes the degrees of freedom at 4. Estimating them takes it seconds for each sample."""
    from studenttmixture import EMStudentMixture

    for x in samples:
        model = EMStudentMixture(case.clusters, n_init=PEER_STARTS)
        model.fit(x)
        if model.converged_:
            yield Answer(model.predict(x))
        else:
            yield Answer(np.zeros(len(x), int))


def _stepmix(samples: list[Floats], case: Case) -> Iterator[Answer]:
    """With missing values, StepMix has only diagonal covariances."""
    from stepmix.stepmix import StepMix

    for x in samples:
        settings = {"n_init": PEER_STARTS, "abs_tol": 1e-6, "random_state": 0, "progress_bar": 0}
        yield Answer(StepMix(case.clusters, measurement="gaussian_diag_nan", **settings).fit(x).predict(x))


def _sklearn(samples: list[Floats], case: Case) -> Iterator[Answer]:
    for x in samples:
        yield Answer(GaussianMixture(case.clusters, reg_covar=STEP**2 / 12, random_state=0).fit_predict(x))


PROGRAMS: dict[str, Callable[[list[Floats], Case], Iterator[Answer]]] = {
    "ours": _ours,
    "mclust": _mclust,
    "mclust with noise": lambda samples, case: _mclust(samples, case, "noise"),
    "studenttmixture": _studenttmixture,
    "StepMix": _stepmix,
    "scikit-learn with reg_covar": _sklearn,
}


def _mean_text(values: Floats, digits: int = 3) -> str:
    return f"{np.mean(values):.{digits}f} ({stats.sem(values):.{digits}f})"


def case_rows(case: Case) -> Iterator[Row]:
    """Score the rows that belong to a cluster. A failed fit scores 0."""
    rng = np.random.default_rng([SEED, CASES.index(case)])
    samples, truths = zip(*(sample(rng, case) for _ in range(SAMPLES)), strict=True)
    indices, is_right = {}, {}
    for name in ("ours", *case.peers):
        with warnings.catch_warnings(action="ignore"):
            answers = list(PROGRAMS[name](list(samples), case))
        pairs = zip(truths, answers, strict=True)
        indices[name] = [
            adjusted_rand_score(truth[truth >= 0], answer.labels[truth >= 0]) for truth, answer in pairs
        ]
        if answers[0].clusters is not None:
            is_right[name] = [float(answer.clusters == case.clusters) for answer in answers]

    what = f"{case.name}, K = {case.clusters}, p = {case.p}, n = {case.n}"
    measured = ", ".join(f"{name} {_mean_text(values)}" for name, values in indices.items())
    best = max(np.mean(values) for values in indices.values())
    yield Row(f"ARI: {what}", measured, "≥ each peer - 0.02", bool(np.mean(indices["ours"]) >= best - 0.02))

    measured = ", ".join(f"{name} {_mean_text(values, 2)}" for name, values in is_right.items())
    row = Row(f"Share with the right K: {what}", measured)
    share = np.mean(is_right["ours"])
    if case.is_rounded:
        row = row._replace(target="≥ mclust", met=bool(share >= np.mean(is_right["mclust"])))
    elif case.background or case.df:
        row = row._replace(target="≥ 0.85", met=bool(share >= 0.85))
    yield row


def rows() -> Iterator[Row]:
    if not has_mclust():
        yield Row("Unclean data", NO_R)
    elif not (find_spec("stepmix") and find_spec("studenttmixture")):
        yield Row("Unclean data", "not measured: the peers in the extra `bench` are absent")
    else:
        for case in CASES:
            yield from case_rows(case)
