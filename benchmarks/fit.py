"""The bootstrap test beside mclust's, and `fit` on a large file."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import NO_R, Row, at_least, at_most, best_time, has_mclust, mixsim_cost, run_r
from mixsim.engine.workers import Workers
from mixsim.fitting.analyses.one_cluster import best_one_cluster
from mixsim.fitting.analyses.ratio_test import bootstrap_test
from mixsim.methods.em.like import SAFEGUARDS, with_defaults_of_fit
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import fit_once
from mixsim.readers.config.bundled import bundled_files

DRAWS = 999


def _bootstrap(folder: Path) -> Iterator[Row]:
    what = f"Bootstrap test of {DRAWS} draws, one core: speed over mclust"
    if not has_mclust():
        yield Row(what, NO_R)
        return
    points = pd.read_csv(bundled_files()["old-faithful"])[["waiting"]].to_numpy(float)
    np.savetxt(folder / "waiting.txt", points)
    theirs = min(
        (run_r("bootstrap_mclust.R", folder / "waiting.txt", DRAWS) for _ in range(3)),
        key=lambda r: r["seconds"],
    )
    # mclust makes one start from a split, and stops at a gain under tolerance * (1 + |log-likelihood|).
    tolerance = (
        theirs["tolerance"] * (1 + abs(best_one_cluster(points, EmOptions()).log_likelihood)) / len(points)
    )
    equal = EmOptions.model_validate(
        SAFEGUARDS | {"start": "split", "stop": "likelihood", "tolerance": tolerance}
    )
    default = EmOptions.model_validate(with_defaults_of_fit({})).adapted_to(points)
    alike, thorough = (
        partial(bootstrap_test, points, fit_once(EM, options, points, 2, 0), options, DRAWS, 0, Workers(1))
        for options in (equal, default)
    )
    assert abs(alike().statistic - theirs["statistic"]) < 0.1
    ours = best_time(alike, 100)
    yield at_least(
        f"{what}, at its tolerance",
        f"{ours:.3f} against {theirs['seconds']:.2f} s",
        theirs["seconds"] / ours,
        20,
    )
    ours = best_time(thorough, 2)
    yield at_least("The same, at the defaults of `fit --test`", f"{ours:.2f} s", theirs["seconds"] / ours, 1)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder, rng, costs = Path(name), np.random.default_rng(0), []
        yield from _bootstrap(folder)
        for n in (1000, 100_000, 1_000_000):  # the first compiles
            points = rng.standard_normal((n, 2)) + 3 * (rng.random((n, 1)) < 0.3)
            pd.DataFrame(points, columns=["a", "b"]).to_csv(folder / "data.csv", index=False)
            costs.append(mixsim_cost("fit", folder / "data.csv"))
    _, small, large = costs
    what = "`fit` with every method, 1,000,000 rows over 100,000"
    yield at_most(
        f"{what}: time",
        f"{large.seconds:.1f} against {small.seconds:.1f} s",
        large.seconds / small.seconds,
        11,
    )
    yield at_most(
        f"{what}: memory",
        f"{large.megabytes:.0f} against {small.megabytes:.0f} MB",
        large.megabytes / small.megabytes,
        11,
    )
