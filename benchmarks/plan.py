"""The coverage of `plan`'s 95% interval, and the error rates of its warnings, on known curves.

A stand-in for the engine draws scores around each curve, so that the real search can be repeated many times.
One case goes through the engine itself. `python -m benchmarks.plan` prints the tables of docs/performance.md.
"""

import math
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri
from tabulate import tabulate

import mixsim
from benchmarks.measure import Row, share_with_error
from mixsim.core.arrays import Floats
from mixsim.engine.statistics import estimate_statistic
from mixsim.study.planning.curve import Goal, Point
from mixsim.study.planning.limits import Limits
from mixsim.study.planning.search import Answer, Outcome, SizeSearch

RUNS = 1000
ENGINE_RUNS = 200
DEFAULTS = Limits()
Draw = Callable[[np.random.Generator, float, int, int], Floats]  # (rng, true value, n, replicates) -> scores


def share(rng: np.random.Generator, value: float, n: int, count: int) -> Floats:
    return (rng.random(count) < value).astype(float)


def normal(rng: np.random.Generator, value: float, n: int, count: int) -> Floats:
    return value + rng.standard_normal(count) / math.sqrt(n)


def wide_normal(rng: np.random.Generator, value: float, n: int, count: int) -> Floats:
    """These are as noisy as the errors in the variance of a cluster that has half of the points."""
    return value + 2 * rng.standard_normal(count) / math.sqrt(n)


def lognormal(rng: np.random.Generator, value: float, n: int, count: int) -> Floats:
    return value * rng.lognormal(-0.5, 1, count)


def errors(rng: np.random.Generator, value: float, n: int, count: int) -> Floats:
    return rng.binomial(n, value, count) / n


def rare_disasters(rng: np.random.Generator, value: float, n: int, count: int) -> Floats:
    """An error rate of 0.05, but of 0.45 in the few fits that go wrong."""
    return rng.binomial(n, 0.05 + 0.4 * (rng.random(count) < (value - 0.05) / 0.4)) / n


def very_rare_disasters(rng: np.random.Generator, value: float, n: int, count: int) -> Floats:
    """The same around 0.0002, so that about 1 fit in 500 goes wrong at a mean of 0.001."""
    return rng.binomial(n, 0.0002 + 0.4 * (rng.random(count) < (value - 0.0002) / 0.4)) / n


def squares(rng: np.random.Generator, value: float, n: int, count: int) -> Floats:
    return (value * rng.standard_normal(count)) ** 2


def below_q90(rng: np.random.Generator, value: float, n: int, count: int) -> Floats:
    return value * np.abs(rng.standard_normal(count)) / ndtri(0.95)


def half_fail(rng: np.random.Generator, value: float, n: int, count: int) -> Floats:
    return np.where(rng.random(count) < 0.5, np.nan, share(rng, value, n, count))


def logistic(middle: float, slope: float, top: float = 1.0) -> Callable[[int], float]:
    return lambda n: top / (1 + (middle / n) ** slope)


def hump(top: float) -> Callable[[int], float]:
    return lambda n: logistic(40, 3, top)(n) * logistic(1000, -2)(n)


class Case(NamedTuple):
    curve: Callable[[int], float]
    draw: Draw = share
    goal: Goal = Goal(0.8, "higher")
    limits: Limits = DEFAULTS
    statistic: str = ""

    def true_n(self) -> int | None:
        """The last size at which the curve rises through the target."""
        sizes = np.arange(self.limits.min_n, self.limits.max_n + 1)
        met = np.array([False] + [self.goal.excess(self.curve(n)) >= 0 for n in sizes.tolist()])
        return max(sizes[met[1:] & ~met[:-1]].tolist(), default=None)


def error_rate(target: float) -> Goal:
    return Goal(target, "lower", counts_points=True)


RISING = {
    "A share": Case(logistic(100, 2.1)),
    "A steep share": Case(logistic(300, 12)),
    "A shallow share": Case(logistic(30, 0.6)),
    "A share that crosses at a small n": Case(logistic(12, 3)),
    "A share with a plateau at 0.85": Case(logistic(50, 2, 0.85)),
    "A share with a plateau at 0.81": Case(logistic(50, 2, 0.81)),
    "A share, with a target of 0.99": Case(logistic(50, 3), goal=Goal(0.99, "higher")),
    "A share, where half of the fits fail": Case(logistic(100, 2.1), half_fail),
    "A share, with `--budget 500`": Case(logistic(100, 2.1), limits=Limits(budget=500)),
    "A share, with `--budget 40000`": Case(logistic(100, 2.1), limits=Limits(budget=40_000)),
    "Normal scores, as of `ari`": Case(lambda n: 0.9 - 15 / (n + 10), normal),
    "Lognormal scores, lower is better": Case(lambda n: 3 / math.sqrt(n), lognormal, Goal(0.13, "lower")),
    "An error rate near its bound": Case(lambda n: 0.1 + 1 / n, errors, error_rate(0.1033)),
    "An error rate of 0.0005": Case(lambda n: 0.0002 + 0.02 / n, errors, error_rate(0.0005)),
    "An error rate with rare bad fits": Case(lambda n: 0.05 + 1.1 / n, rare_disasters, error_rate(0.06)),
    "An error rate with very rare bad fits": Case(
        lambda n: 0.0002 + 0.4 * min((7 / n) ** 3.3, 1), very_rare_disasters, error_rate(0.001)
    ),
    "A root mean square": Case(lambda n: 2 / math.sqrt(n), squares, Goal(0.09, "lower", batch_factor=2)),
    "A standard deviation": Case(
        lambda n: n**-0.5, normal, Goal(0.07, "lower", batch_factor=2), statistic="sd"
    ),
    "A 90% quantile": Case(
        lambda n: 2 / math.sqrt(n), below_q90, Goal(0.13, "lower", batch_factor=2), statistic="q90"
    ),
    "A negative bias, within ±0.02": Case(lambda n: -2 / n, wide_normal, Goal(0.02, "nearer-zero")),
    "A bias that is always 0": Case(lambda n: 0, wide_normal, Goal(0.02, "nearer-zero")),
}
FALLING = {
    "A share that rises to 0.95 and falls to 0": Case(hump(1)),
    "A share that rises to 0.83 and falls to 0": Case(hump(0.87)),
    "A share that rises to 0.95 and falls to 0.7": Case(lambda n: logistic(20, 4)(n) * (1 - 0.3 * n / 5000)),
    "A share that starts high, dips and recovers": Case(lambda n: logistic(20, -4)(n) + logistic(300, 3)(n)),
    "A bias that changes sign on its way to 0": Case(
        lambda n: 300 / n**2 - 12 / n, wide_normal, Goal(0.02, "nearer-zero")
    ),
}
NEVER = {
    "A share that stays at 0.5": Case(lambda n: 0.5),
    "A share that levels off at 0.6": Case(logistic(30, 2, 0.6)),
    "A share that levels off at 0.77": Case(logistic(30, 2, 0.77)),
    "An error rate that stays at 0.0005": Case(lambda n: 0.0005, errors, error_rate(0.0001)),
    "Lognormal scores that stay level": Case(lambda n: 1, lognormal, Goal(0.2, "lower")),
    "An error rate with rare bad fits, level": Case(lambda n: 0.07, rare_disasters, error_rate(0.04)),
    "A share that needs n = 12,000": Case(logistic(6000, 2)),
    "A shallow share that needs n = 30,000": Case(logistic(3000, 0.6)),
}


def answer_for(case: Case, rng: np.random.Generator) -> Answer:
    """Run the real search, with the stand-in in place of the engine."""
    search = SizeSearch(case.goal, case.limits)
    scores: dict[int, Floats] = {}
    for counts in search.rounds():
        for n, count in counts.items():
            earlier = scores.get(n, np.empty(0))
            scores[n] = np.append(earlier, case.draw(rng, min(case.curve(n), 1), n, count - len(earlier)))
            known = scores[n][np.isfinite(scores[n])]
            estimate = float(known.mean())
            mcse = float(known.std(ddof=1)) / math.sqrt(len(known))
            if case.draw is squares:
                estimate = math.sqrt(estimate)
                mcse /= 2 * estimate
            if case.statistic:
                estimate, mcse = estimate_statistic(case.statistic, known)
            search.points[n] = Point(n, estimate, mcse, len(known), count - len(known))
    return search.answer()


def covers(answer: Answer, truth: int) -> bool:
    """An answer that has no lower limit says that no size will do, which is a miss."""
    return answer.lower is not None and answer.lower <= truth <= (answer.upper or math.inf)


def _answers(name: str, case: Case, runs: int) -> list[Answer]:
    rng = np.random.default_rng(list(name.encode()))
    return [answer_for(case, rng) for _ in range(runs)]


def _rate(events: list[bool]) -> str:
    return share_with_error(sum(events), len(events))


def _coverage(name: str, truth: int, answers: list[Answer]) -> dict[str, Any]:
    uppers = [answer.upper or math.inf for answer in answers]
    lowers = [answer.lower or math.inf for answer in answers]
    return {
        "Curve": name,
        "True n": truth,
        "Median n": f"{np.median([answer.n or math.inf for answer in answers]):.0f}",
        "Median interval": f"{np.median(lowers):.0f} to {np.median(uppers):.0f}".replace("inf", "none"),
        "Coverage": _rate([covers(answer, truth) for answer in answers]),
        "Called not monotone": _rate([answer.fall is not None for answer in answers]),
    }


def engine_case(runs: int) -> dict[str, Any]:
    """The Bayes rule errs on each point with probability Φ(-2.5), so it errs at all with 1 - Φ(2.5)ⁿ."""
    config = {
        "components": [{"mean": 0, "sd": 1}, {"mean": 5, "sd": 1}],
        "methods": ["bayes"],
        "measures": [{"any_error": {"measure": "mcr", "above": 0}}],
    }
    truth = math.ceil(math.log(0.5) / math.log(ndtr(2.5)))
    answers = []
    for seed in range(runs):
        table = mixsim.plan(config, measure="any_error", target=0.5, max_n=320, seed=seed, jobs=1).plan
        row = table.astype(object).where(table.notna(), None).iloc[0]
        answers.append(Answer(Outcome(row.outcome), row.n, row.lower, row.upper, fall=row.falls_from))
    return _coverage("Through the engine: the Bayes rule makes any error", truth, answers)


def coverage_table(runs: int) -> Iterator[dict[str, Any]]:
    for name, case in (RISING | FALLING).items():
        truth = case.true_n()
        assert truth is not None
        yield _coverage(name, truth, _answers(name, case, runs))


def unreachable_table(runs: int) -> Iterator[dict[str, Any]]:
    for name, case in NEVER.items():
        answers = _answers(name, case, runs)
        row = {"Curve": name, "Given an n": _rate([answer.upper is not None for answer in answers])}
        for outcome in (Outcome.UNDECIDED, Outcome.NOT_REACHED, Outcome.LEVELS_OFF):
            row[outcome.capitalize()] = _rate([answer.outcome == outcome for answer in answers])
        yield row | {"Called not monotone": _rate([answer.fall is not None for answer in answers])}


def rows() -> Iterator[Row]:
    for row in [*coverage_table(RUNS // 4), engine_case(ENGINE_RUNS // 4)]:
        yield Row(f"Coverage of `plan`: {row['Curve']}", row["Coverage"])
    for row in unreachable_table(RUNS // 4):
        yield Row(f"False falls in `plan`: {row['Curve']}", row["Called not monotone"])


if __name__ == "__main__":
    TABLES = {
        "coverage": lambda: list(coverage_table(RUNS)),
        "unreachable": lambda: list(unreachable_table(RUNS)),
        "engine": lambda: [engine_case(ENGINE_RUNS)],
    }
    for table_name in sys.argv[1:] or TABLES:
        print(tabulate(TABLES[table_name](), "keys", tablefmt="github", disable_numparse=True), end="\n\n")
