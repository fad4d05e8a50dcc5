"""Random mixtures of a given overlap: how exact the overlap is, and what drawing one mixture costs."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import stats
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from benchmarks.measure import Row, best_time
from mixsim.model.mixture import Mixture
from mixsim.scenarios.random_mixtures import RandomMixtures

CASES = [(2, 1, 0.1), (3, 2, 0.4), (4, 5, 0.05), (4, 5, 0.01), (6, 10, 0.05)]  # K, p and the overlap
MIXTURES = 5


def _source(clusters: int, p: int, overlap: float) -> RandomMixtures:
    template = Mixture(np.full(clusters, 1 / clusters), np.zeros((clusters, p)), np.zeros((clusters, p, p)))
    return RandomMixtures(template, overlap=overlap)


def _simulated(mixture: Mixture, points: int, rng: np.random.Generator) -> tuple[float, float]:
    """Return the overlap of equal weights by SciPy's sampler and densities, with its standard error."""
    components = list(map(stats.multivariate_normal, mixture.means, mixture.covariances))
    total = variance = 0.0
    for i, component in enumerate(components):
        sample = component.rvs(points, random_state=rng)
        densities = np.array([other.logpdf(sample) for other in components])
        mistakes = (densities > densities[i]).sum(axis=0)
        total += mistakes.mean()
        variance += mistakes.var() / points
    pairs = math.comb(mixture.clusters, 2)
    return total / pairs, math.sqrt(variance) / pairs


def _accuracy_row(clusters: int, p: int, overlap: float, effort: int) -> Row:
    source = _source(clusters, p, overlap)
    rng = np.random.default_rng([clusters, p])
    points = round(effort / (overlap * math.comb(clusters, 2)))  # so that about `effort` points are mistaken
    checks = [_simulated(source.draw("benchmark", replicate), points, rng) for replicate in range(MIXTURES)]
    worst, error = max(checks, key=lambda check: abs(check[0] - overlap))
    gap = abs(worst / overlap - 1)
    what = f"Overlap {overlap:g}, K = {clusters}, p = {p}: the largest relative gap in {MIXTURES} mixtures"
    return Row(what, f"{gap:.2%} ({error / overlap:.2%})", "≤ 1%", gap <= 0.01)


def _speed_row(count: int) -> Row:
    source = _source(4, 5, 0.05)
    mixture = source.draw("benchmark", 0)
    rng = np.random.default_rng(0)
    sample = np.vstack(
        [rng.multivariate_normal(*pair, 50) for pair in zip(mixture.means, mixture.covariances, strict=True)]
    )
    with threadpool_limits(1):
        ours = best_time(lambda: [source.draw("benchmark", replicate) for replicate in range(count)]) / count
        fit = best_time(lambda: GaussianMixture(4, random_state=0).fit(sample))
    measured = f"{1000 * ours:.1f} ms ({ours / fit:.2f}× one scikit-learn fit to 200 of its points)"
    return Row("Drawing a random mixture, K = 4, p = 5", measured, "≤ 10 ms", ours <= 0.01)


def rows(effort: int = 200_000, count: int = 100) -> Iterator[Row]:
    yield from (_accuracy_row(*case, effort) for case in CASES)
    yield _speed_row(count)
