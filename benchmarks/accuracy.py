"""Whether the default fit finds the true clusters, beside mclust and scikit-learn with full covariances."""

import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import joblib
import numpy as np
from scipy import stats
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import mixsim
from benchmarks.measure import NO_R, Row, has_mclust, run_r
from mixsim.core.arrays import Floats, Ints

SAMPLES = 40
SEED = int(os.environ.get("ACCURACY_SEED", 1))  # the defaults were developed on seed 0
Rng = np.random.Generator
# (rng, labels, standard normal noise, means a given distance apart) -> points
Shape = Callable[[Rng, Ints, Floats, Floats], Floats]


def _rotation(rng: Rng, p: int) -> Floats:
    return stats.ortho_group.rvs(p, random_state=rng) if p > 1 else np.eye(1)


def _own_ellipses(rng: Rng, labels: Ints, noise: Floats, means: Floats) -> Floats:
    p = noise.shape[1]
    shapes = np.array([np.geomspace(0.4, 2, p)[:, None] * _rotation(rng, p) for _ in means])
    return means[labels] + np.einsum("ia,iab->ib", noise, shapes[labels])


def _cigars(rng: Rng, labels: Ints, noise: Floats, means: Floats) -> Floats:
    p = noise.shape[1]
    return (means[labels] + noise) @ _rotation(rng, p) * np.geomspace(1, 20, p) @ _rotation(rng, p)


SHAPES: dict[str, Shape] = {
    "spheres": lambda rng, labels, noise, means: means[labels] + noise,
    "unbalanced": lambda rng, labels, noise, means: means[labels] + noise,
    "unequal spreads": lambda rng, labels, noise, means: (
        means[labels] + noise * np.geomspace(0.5, 1.5, len(means))[labels, None]
    ),
    "own ellipses": _own_ellipses,
    "long and thin": _cigars,
    "badly scaled": lambda rng, labels, noise, means: (
        (means[labels] + noise) * np.geomspace(1e-2, 1e3, noise.shape[1])
    ),
    "narrow in wide": lambda rng, labels, noise, means: noise * 6.0 ** labels[:, None],
    "heavy tails": lambda rng, labels, noise, means: (
        means[labels] + noise / np.sqrt(rng.chisquare(6, (len(noise), 1)) / 6)
    ),
}
# (n, p, K, distance)
_SIZES = [(60, 2, 2, 4), (100, 5, 2, 4), (200, 10, 2, 5), (150, 2, 3, 4), (300, 5, 4, 5), (600, 3, 6, 5)]
CASES = [
    ("spheres", *size)
    for size in [
        (40, 2, 2, 4),
        (60, 3, 2, 4),
        (100, 8, 2, 5),
        (100, 1, 2, 4),
        (200, 1, 3, 4),
        (1000, 2, 12, 5),
        (500, 20, 3, 6),
    ]
]
CASES += [(shape, *size) for shape in SHAPES for size in _SIZES if shape != "narrow in wide" or size[2] <= 3]


def draw(rng: Rng, shape: str, n: int, p: int, clusters: int, distance: float) -> tuple[Floats, Ints]:
    if clusters <= p + 1:
        means = np.linalg.svd(np.eye(clusters) - 1 / clusters)[0][:, : clusters - 1] / np.sqrt(2)
    else:
        side = int(np.ceil(clusters ** (1 / p)))
        means = np.transpose(np.unravel_index(np.arange(clusters), (side,) * p)).astype(float)
    means = distance * np.pad(means, [(0, 0), (0, p - means.shape[1])]) @ _rotation(rng, p)
    weights = np.geomspace(1, 4 if shape == "unbalanced" else 1, clusters)
    labels = np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(n) + 0.5) / n)
    return SHAPES[shape](rng, labels, rng.standard_normal((n, p)), means), labels


def scores(case: tuple[str, int, int, int, float]) -> Floats:
    """The adjusted Rand index of each sample: ours, mclust's and scikit-learn's. A failed fit scores 0."""
    rng, clusters = np.random.default_rng([SEED, CASES.index(case)]), case[3]
    samples = [draw(rng, *case) for _ in range(SAMPLES)]
    with tempfile.TemporaryDirectory() as folder:
        table = np.vstack([np.insert(x, 0, number, axis=1) for number, (x, _) in enumerate(samples)])
        np.savetxt(Path(folder, "samples.csv"), table, delimiter=",")
        mclust = np.reshape(run_r("accuracy_mclust.R", Path(folder, "samples.csv"), clusters), (SAMPLES, -1))
    with warnings.catch_warnings(action="ignore"):
        found = [
            (
                mixsim.fit(x, clusters=clusters).labels,
                theirs,
                GaussianMixture(clusters, random_state=0).fit_predict(x),
            )
            for (x, _), theirs in zip(samples, mclust, strict=True)
        ]
    return np.array(
        [
            [adjusted_rand_score(truth, labels) for labels in three]
            for (_, truth), three in zip(samples, found, strict=True)
        ]
    )


def _text(values: Floats, errors: Floats) -> str:
    return ", ".join(f"{value:.3f} ({error:.3f})" for value, error in zip(values, errors, strict=True))


def rows() -> Iterator[Row]:
    if not has_mclust():
        yield Row("Mean ARI", NO_R)
        return
    results = np.array(joblib.Parallel(-1)(joblib.delayed(scores)(case) for case in CASES))
    means, errors = results.mean(axis=1), stats.sem(results, axis=1)
    for (shape, n, p, clusters, distance), mean, error in zip(CASES, means, errors, strict=True):
        what = (
            f"ARI of ours, mclust, scikit-learn: {shape}, n = {n}, p = {p}, K = "
            f"{clusters}, distance {distance}"
        )
        yield Row(what, _text(mean, error), "≥ mclust - 0.03", bool(mean[0] >= mean[1] - 0.03))
    overall = means.mean(axis=0)
    measured = _text(overall, np.sqrt(np.square(errors).sum(axis=0)) / len(CASES))
    yield Row(f"The same over all {len(CASES)} cases", measured, "above both", bool(overall.argmax() == 0))
