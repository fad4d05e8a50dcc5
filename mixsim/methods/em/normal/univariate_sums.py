"""The sums over the points for univariate.py, as traced kernels.

Each sums for the narrower of two components: its responsibilities, and those times d and times d^2, where d
is x - `mean`, and `mean` is its mean. The log2 odds of the wider component are a d^2 + b d + c.
"""

from collections.abc import Callable

from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import (
    LANES,
    Array,
    Value,
    call,
    first_lanes,
    fma,
    larger,
    scalar_variable,
    smaller,
    steps,
    variable,
    when,
    where,
)
from mixsim.kernels.densities import log_of_product
from mixsim.kernels.exponentials import LOG2_E, clip_log_odds, second_share
from mixsim.kernels.points import TILE

_LANES = LANES // 2  # shorter vectors leave the processor enough registers for the constants
# Each factor is at least 1/2, and `log_of_product` takes half of them at a time: 2^-896 does not underflow.
_POINTS_PER_PRODUCT = 7 * TILE

# (value, neutral) -> the value, with `neutral` in the lanes that hold padding and not points
_Unpad = Callable[[Value, float], Value]


def _for_each_vector(
    x: Array, begin: Value | int, end: Value, visit: Callable[[Value, _Unpad], None]
) -> None:
    """Visit the whole vectors of points, and then the last one, which may end in padding."""
    for i in steps(begin, end - end % _LANES, _LANES):
        visit(x.load(i, lanes=_LANES), lambda value, neutral: value)
    with when(end % _LANES > 0):
        is_point = first_lanes(end % _LANES, _LANES)
        last = x.load(end - end % _LANES, lanes=_LANES)
        visit(last, lambda value, neutral: where(is_point, value, neutral))


class _Sums:
    """The three running sums, each in lanes."""

    def __init__(self) -> None:
        self.size = variable(0, _LANES)
        self.total = variable(0, _LANES)
        self.squares = variable(0, _LANES)

    def add(self, responsibility: Value, gap: Value) -> None:
        weighted = responsibility * gap
        self.size.set(self.size + responsibility)
        self.total.set(self.total + weighted)
        self.squares.set(fma(weighted, gap, self.squares))

    def results(self) -> tuple[Value, Value, Value]:
        return self.size.sum(), self.total.sum(), self.squares.sum()


def _sum_points(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value, *, clip_odds: bool
) -> tuple[Value, Value, Value]:
    sums = _Sums()

    def visit(values: Value, unpad: _Unpad) -> None:
        gap = values - mean
        log_odds = fma(fma(a, gap, b), gap, c)
        if clip_odds:
            log_odds = clip_log_odds(log_odds)
        sums.add(unpad(second_share(log_odds), 0), gap)

    _for_each_vector(x, 0, n, visit)
    return sums.results()


@kernel(style="traced")
def sums_with_clipping(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value
) -> tuple[Value, Value, Value]:
    """Return the three sums, with the odds clipped so that they cannot overflow."""
    return _sum_points(x, n, mean, a, b, c, clip_odds=True)


@kernel(style="traced and inlined")
def sums_without_clipping(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value
) -> tuple[Value, Value, Value]:
    """Return the three sums where the odds need no clipping, which saves a tenth of the instructions."""
    return _sum_points(x, n, mean, a, b, c, clip_odds=False)


@kernel(style="traced")
def sums_and_gain(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value
) -> tuple[Value, Value, Value, Value]:
    """Return the three sums, and what the narrower component adds to the wider one's log-likelihood."""
    sums = _Sums()
    gain = scalar_variable(0)
    # A point gains -min(log odds, 0) - log(larger responsibility). One product saves a log for each point.
    negative_log_odds = variable(0, _LANES)
    product = variable(1, _LANES)

    def visit(values: Value, unpad: _Unpad) -> None:
        gap = values - mean
        log_odds = fma(fma(a, gap, b), gap, c)
        responsibility = second_share(clip_log_odds(log_odds))
        sums.add(unpad(responsibility, 0), gap)
        negative_log_odds.set(negative_log_odds + unpad(smaller(log_odds, 0), 0))
        larger_responsibility = call("fabs", responsibility - 0.5) + 0.5
        product.set(product * unpad(larger_responsibility, 1))

    for begin in steps(0, n, _POINTS_PER_PRODUCT):
        negative_log_odds.set(0)
        product.set(1)
        _for_each_vector(x, begin, smaller(begin + _POINTS_PER_PRODUCT, n), visit)
        gain.set(gain - (negative_log_odds.sum() + log_of_product(product)))
    return (*sums.results(), gain / LOG2_E)


@kernel(style="traced")
def largest_magnitude(x: Array) -> Value:
    """Return the largest absolute value in a padded row."""
    largest = variable()
    for i in steps(0, x.shape[0], LANES):
        largest.set(larger(call("fabs", x.load(i)), largest))
    return largest.fold(larger)[0]
