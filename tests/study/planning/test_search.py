"""The search and its interval, on curves that are known exactly."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression

from benchmarks.plan import FALLING, NEVER, RISING, Case, answer_for, covers
from mixsim.study.planning.crossing import deviances
from mixsim.study.planning.curve import Goal
from mixsim.study.planning.limits import Limits
from mixsim.study.planning.search import Outcome


def exact(rng, value, n, count):
    return np.full(count, value)


def answers(case, runs):
    rng = np.random.default_rng(0)
    return [answer_for(case, rng) for _ in range(runs)]


@given(st.lists(st.tuples(st.floats(-3, 3), st.floats(0.1, 2)), min_size=1, max_size=12))
def test_deviances_are_those_of_scipys_constrained_isotonic_fits(pairs):
    values, errors = np.array(pairs).T

    def misfit(part, low, high):
        if not len(values[part]):
            return 0
        fitted = isotonic_regression(values[part], weights=errors[part] ** -2).x.clip(low, high)
        return np.sum(((values[part] - fitted) / errors[part]) ** 2)

    misfits = [misfit(slice(g), None, 0) + misfit(slice(g, None), 0, None) for g in range(len(values) + 1)]
    assert deviances(values, errors) == pytest.approx(np.array(misfits) - min(misfits), abs=1e-8)


@given(st.integers(11, 5000))
def test_a_curve_without_noise_gives_the_exact_size(truth):
    smooth = Case(lambda n: 1 / math.sqrt(n), exact, Goal(1 / math.sqrt(truth), "lower"))
    step = Case(lambda n: float(n >= truth), exact)
    for case in (smooth, step):
        (answer,) = answers(case, 1)
        assert (answer.outcome, answer.n, answer.lower, answer.upper) == ("reached", truth, truth, truth)


@pytest.mark.parametrize(
    "name",
    [
        "A share",
        "Lognormal scores, lower is better",
        "An error rate of 0.0005",
        "A negative bias, within ±0.02",
    ],
)
def test_intervals_cover_the_true_size(name):
    truth = RISING[name].true_n()
    found = answers(RISING[name], 100)
    assert sum(covers(answer, truth) for answer in found) >= 89  # under 1 in 200 at a coverage of 95%
    assert np.median([answer.n for answer in found]) == pytest.approx(truth, rel=0.15)
    assert np.median([(answer.upper or math.inf) / answer.lower for answer in found]) < 6


def test_a_larger_budget_narrows_the_interval():
    def width(budget):
        found = answers(RISING["A share"]._replace(limits=Limits(budget=budget)), 10)
        return np.median([answer.upper - answer.lower for answer in found])

    assert width(40_000) < width(2000) / 2


@pytest.mark.parametrize(
    "name", ["A share that rises to 0.95 and falls to 0", "A share that starts high, dips and recovers"]
)
def test_a_fall_is_seen_and_the_rise_is_still_found(name):
    for answer in answers(FALLING[name], 5):
        assert answer.fall is not None
        assert answer.n == pytest.approx(FALLING[name].true_n(), rel=0.25)


def test_a_flat_curve_rarely_falls_and_a_late_rise_does_not_level_off():
    flat = answers(NEVER["A share that stays at 0.5"], 100)
    assert sum(answer.fall is not None for answer in flat) <= 4
    plateau = answers(NEVER["A share that levels off at 0.6"], 40)
    assert sum(answer.outcome is Outcome.LEVELS_OFF for answer in plateau) > 20
    for answer in answers(NEVER["A share that needs n = 12,000"], 10):
        assert (answer.outcome, answer.n, answer.lower) == (Outcome.NOT_REACHED, None, 5001)


def test_a_curve_that_stays_at_the_target_is_rarely_given_a_bounded_answer_above_the_smallest_size():
    found = answers(Case(lambda n: 0.8), 40)
    assert sum(answer.outcome is Outcome.UNDECIDED for answer in found) > 10
    assert sum(answer.upper is not None and answer.lower > 10 for answer in found) <= 6
