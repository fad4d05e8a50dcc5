"""What t components and incomplete rows cost: an iteration beside a normal one, and a fit beside its peer."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import mixsim
from benchmarks.measure import Row, at_least, at_most, best_time
from mixsim.core.arrays import Floats
from mixsim.kernels.parameters import packed
from mixsim.kernels.points import standardised
from mixsim.methods.base import Problem
from mixsim.methods.em.incomplete.gaps import gaps_of, in_pattern_order, mean_filled, with_gaps
from mixsim.methods.em.like import SAFEGUARDS
from mixsim.methods.em.loop import run_em
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.settings import workspace_for
from mixsim.methods.single import fit_once

ITERATIONS = 100


def _sample(clusters: int, p: int, n: int, *, df: float | None = None, missing: float = 0) -> Floats:
    rng = np.random.default_rng([clusters, p, n])
    noise = rng.standard_normal((n, p))
    if df:
        noise /= np.sqrt(rng.chisquare(df, (n, 1)) / df)
    angles = 2 * np.pi * rng.integers(clusters, size=n) / clusters
    noise[:, :2] += 3 * np.column_stack([np.cos(angles), np.sin(angles)])
    points = noise @ np.linalg.qr(rng.standard_normal((p, p)))[0]
    points[rng.random((n, p)) < missing] = np.nan
    return points[~np.isnan(points).all(axis=1)]


def _iteration_seconds(points: Floats, clusters: int, tails: str) -> float:
    data = np.ascontiguousarray(points.T[:, in_pattern_order(points.T)])
    p, n = data.shape
    has_gaps = bool(np.isnan(data).any())
    standard: Any = standardised(mean_filled(data), True)
    if has_gaps:
        standard = with_gaps(standard, gaps_of(np.isnan(data)))
    options = EmOptions.model_validate({"tails": tails, "tolerance": 0, "max_iterations": ITERATIONS})
    model = options.component_model("VVV", clusters, Problem(clusters, p, n, has_gaps=has_gaps))
    means = 0.5 * np.random.default_rng(0).standard_normal((clusters, p))
    start = packed(np.full(clusters, 1 / clusters), means, np.eye(p))
    workspace = workspace_for(clusters, p)

    def run() -> None:
        assert (
            run_em(model, standard, start.copy(), options.loop_settings(), workspace).iterations == ITERATIONS
        )

    return best_time(run, 9) / ITERATIONS


def iterations() -> Iterator[Row]:
    cases = [
        ("t", 0, 2, shape) for shape in [(3, 2, 300), (2, 4, 200), (3, 2, 5000), (4, 5, 5000), (5, 10, 5000)]
    ]
    cases += [("normal", 0.2, 5, (3, 6, n)) for n in (400, 1000, 5000)]
    for tails, missing, limit, shape in cases:
        normal = _iteration_seconds(_sample(*shape), shape[0], "normal")
        ours = _iteration_seconds(_sample(*shape, df=8, missing=missing), shape[0], tails)
        what = f"An iteration over a normal one: {tails}, {missing:.0%} missing, K, p, n = {shape}"
        yield at_most(what, f"{ours * 1e6:.1f} against {normal * 1e6:.1f} µs", ours / normal, limit)


def _student_t_mixture(points: Floats, clusters: int) -> float:
    from studenttmixture import EMStudentMixture

    model = EMStudentMixture(clusters, fixed_df=False, random_state=0)
    model.fit(points)
    return model.score(points) * len(points)


def _stepmix(points: Floats, clusters: int) -> float:
    from stepmix import StepMix

    model = StepMix(n_components=clusters, measurement="gaussian_diag_nan", random_state=0, progress_bar=0)
    return model.fit(points).score(points) * len(points)


def _race(what: str, points: Floats, clusters: int, peer: Any, options: dict[str, Any]) -> Iterator[Row]:
    """Each peer runs at its defaults, with one start. Ours must end at least as high."""
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        theirs = peer(points, clusters)
        their_seconds = best_time(lambda: peer(points, clusters), 2)
    one_start = EmOptions.model_validate(SAFEGUARDS | options | {"restarts": 1, "accelerate": True})
    fits = {
        "one start": lambda: fit_once(EM, one_start, points, clusters, 0),
        "the 30 starts of `fit`": lambda: mixsim.fit(points, clusters=clusters, **options),
    }
    for how, fit in fits.items():
        gain = fit().log_likelihood - theirs
        seconds = best_time(fit, 3)
        detail = f"{seconds * 1e3:.1f} against {their_seconds * 1e3:.0f} ms, log-likelihood {gain:+.2f}"
        row = at_least(f"Speed over {what}, with {how}", detail, their_seconds / seconds, 5)
        if how == "one start":
            yield row._replace(met=row.met and gain > -0.01)
        else:
            yield Row(row.what, row.measured)


def whole_fits() -> Iterator[Row]:
    for shape in [(3, 2, 300), (3, 4, 3000)]:
        points = _sample(*shape, df=3)
        yield from _race(
            f"studenttmixture, {shape}", points, 3, _student_t_mixture, {"tails": "t", "df": "each"}
        )
    for shape, missing in [((3, 4, 300), 0.1), ((3, 6, 2000), 0.2)]:
        points = _sample(*shape, missing=missing)
        what = f"StepMix, {missing:.0%} missing, {shape}"
        # StepMix takes incomplete rows only with diagonal covariances.
        yield from _race(what, points, 3, _stepmix, {"missing": "use", "covariance": "VVI"})


def rows() -> Iterator[Row]:
    with threadpool_limits(1):
        yield from iterations()
        if find_spec("stepmix") and find_spec("studenttmixture"):
            yield from whole_fits()
        else:
            yield Row("Whole fits", "not measured: StepMix or studenttmixture is absent")
