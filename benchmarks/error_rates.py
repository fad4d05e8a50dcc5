"""How often the verdicts err, and how often the bootstrap intervals cover the truth."""

import logging
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
from scipy import stats

import mixsim
from benchmarks import table_rates
from benchmarks.impure import t_factors, with_gaps
from benchmarks.measure import Row, share_with_error
from mixsim.core.arrays import Floats
from mixsim.engine.workers import Workers
from mixsim.fitting.analyses.intervals import bootstrap_intervals
from mixsim.methods.em.options import EmOptions
from mixsim.study.printed.values import Printed
from mixsim.study.verdicts.checks import DIFFERS
from mixsim.study.verdicts.scoring import SHARE, Scoring, scoring_of
from mixsim.study.verdicts.simulated import judge

VALUES, THEIRS, OURS, SAMPLES = 20_000, 100, 1000, 500
Draw = Callable[[np.random.Generator, int], Floats]
POINTS = 100  # in each sample whose errors are counted


class Scores(NamedTuple):
    """How the replicates' scores are drawn, their sd, the printed decimals, and what the verdict is told."""

    draw: Draw
    sd: float
    decimals: int
    scoring: Scoring


def _events(chance: float) -> Draw:
    return lambda rng, size: 1.0 * (rng.random(size) < chance)


def _errors(rate: float) -> Draw:
    return lambda rng, size: rng.binomial(POINTS, rate, size) / POINTS


def _bad_fits(chance: float) -> Draw:
    return lambda rng, size: 0.4 * (rng.random(size) < chance)


ANY, UNDECLARED, MCR = Scoring(), scoring_of("own", POINTS), scoring_of("mcr", POINTS)
SCORES = {
    "normal scores": Scores(lambda rng, size: rng.normal(3, 1, size), 1, 4, ANY),
    "exponential scores": Scores(lambda rng, size: rng.exponential(1, size), 1, 4, ANY),
    "a share of 0.5": Scores(_events(0.5), 0.5, 2, SHARE),
    "a share of 0.01": Scores(_events(0.01), 0.0995, 2, SHARE),
    "an undeclared share of 0.5": Scores(_events(0.5), 0.5, 2, UNDECLARED),
    "an undeclared share of 0.001": Scores(_events(0.001), 0.0316, 2, UNDECLARED),
    "an error rate of 0.001": Scores(_errors(0.001), 0.00316, 5, MCR),
    "an error rate of 0.00001": Scores(_errors(0.00001), 0.000316, 5, MCR),
    "no errors but in 1 fit of 1,000": Scores(_bad_fits(0.001), 0.0126, 4, MCR),
    "a count that is 2 in 99.9%": Scores(
        lambda rng, size: 2.0 + (rng.random(size) < 0.001), 0.0316, 2, scoring_of("clusters_found", POINTS)
    ),
}


def _differing(name: str, planted: float, count: int) -> str:
    """`planted` is the printed value's error, in standard errors of the difference."""
    (draw, sd, decimals, scoring), rng, events = SCORES[name], np.random.default_rng(1), 0
    for _ in range(count):
        value = round(draw(rng, THEIRS).mean() + planted * sd * math.sqrt(1 / THEIRS + 1 / OURS), decimals)
        row, ours = Printed("", "", "", {}, value, 10.0**-decimals, replicates=THEIRS), draw(rng, OURS)
        check = judge(row, "", ours.mean(), ours.std(ddof=1) / math.sqrt(OURS), OURS, scoring=scoring)
        events += check.verdict == DIFFERS
    return share_with_error(events, count)


def _covered(n: int, p: int, gap: float) -> Floats:
    """For each sample, the share of its intervals that cover. The sds are 1 and 1.5, with no correlation."""
    rng, shares, flat = np.random.default_rng([n, p]), [], [0] * (p * (p - 1) // 2)
    truth = np.array([0.4, *[0] * p, *[1] * p, *flat, 0.6, gap, *[0] * (p - 1), *[1.5] * p, *flat])
    for seed in range(SAMPLES):
        second = rng.random((n, 1)) < 0.6
        points = rng.standard_normal((n, p)) * (1 + second / 2) + second * gap * np.eye(p)[0]
        fit = mixsim.fit(points)
        try:
            table = bootstrap_intervals(
                points, list("abc")[:p], fit, EmOptions(), 199, seed, Workers(1)
            ).table
            shares.append(((table.lower <= truth) & (truth <= table.upper)).mean())
        except ValueError:
            shares.append(0.0)
    return np.array(shares)


class ImpureCase(NamedTuple):
    """EM's options, and the tails and gaps of 300 rows from two clusters that are 6 apart."""

    given: dict[str, Any]
    df: float = math.inf
    gaps: str = ""


IMPURE_SAMPLES, IMPURE_DRAWS = 150, 49
IMPURE_CASES = {
    "--tails t": ImpureCase({"tails": "t"}, df=4),
    "--tails t --set em.df=each": ImpureCase({"tails": "t", "df": "each"}, df=4),
    "--missing use, gaps anywhere": ImpureCase({"missing": "use"}, gaps="anywhere"),
    "--missing use, gaps by the first column": ImpureCase({"missing": "use"}, gaps="by the first"),
    "--tails t --missing use --scale, gaps anywhere": ImpureCase(
        {"tails": "t", "missing": "use", "scale": True}, df=4, gaps="anywhere"
    ),
}


def _impure_coverage(case: ImpureCase, seed: int) -> pd.Series:
    """Return whether each interval of one sample covers, by the name of its parameter."""
    logging.getLogger("mixsim").setLevel(logging.ERROR)
    n = 300
    rng = np.random.default_rng([n, seed])
    second = rng.random((n, 1)) < 0.6
    noise = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n) * t_factors(case.df, n, rng)
    points = with_gaps(noise * (1 + second / 2) + second * [6, 0], case.gaps, rng)
    truth = np.array([[0.4, 0, 0, 1, 1, 0.5, case.df], [0.6, 6, 0, 1.5, 1.5, 0.5, case.df]])
    truth = truth[np.isfinite(truth)]
    fit = mixsim.fit(points, **case.given)
    options = EmOptions.model_validate(case.given | {"accelerate": True})
    table = bootstrap_intervals(points, ["a", "b"], fit, options, IMPURE_DRAWS, seed, Workers(1)).table
    return ((table.lower <= truth) & (truth <= table.upper)).set_axis(table.parameter)


def impure_rows() -> Iterator[Row]:
    """Yield the coverage with t components and incomplete rows, with the degrees of freedom apart."""
    for name, case in IMPURE_CASES.items():
        tasks = (joblib.delayed(_impure_coverage)(case, seed) for seed in range(IMPURE_SAMPLES))
        samples = joblib.Parallel(-1)(tasks)
        covers = np.array(samples, float)
        is_df = samples[0].index == "degrees of freedom"
        for what, chosen in {"the other parameters": ~is_df, "the degrees of freedom": is_df}.items():
            if chosen.any():
                shares = covers[:, chosen].mean(axis=1)
                yield Row(f"Coverage of {what}: {name}", f"{shares.mean():.1%} ({stats.sem(shares):.1%})")


def rows() -> Iterator[Row]:
    for name in SCORES:
        yield Row(f"Correct values said to differ: {name}", _differing(name, 0, VALUES))
        yield Row(
            "Errors of 3, 5 and 7 standard errors caught",
            ", ".join(_differing(name, z, 2000) for z in (3, 5, 7)),
        )
    yield from table_rates.rows()
    cases = [(200, 1, 5), (100, 2, 5), (500, 3, 4), (200, 1, 3)]
    for (n, p, gap), shares in zip(
        cases, joblib.Parallel(-1)(joblib.delayed(_covered)(*case) for case in cases), strict=True
    ):
        yield Row(
            f"Coverage of 95% intervals: n = {n}, p = {p}, means {gap} apart",
            f"{shares.mean():.1%} ({stats.sem(shares):.1%})",
        )
    yield from impure_rows()
