"""These kernels compute normal log densities, and from them responsibilities and labels.

`z` is the (p, padded n) data, of which a kernel takes the points begin..end-1. `whitened` is a mixture as
`algebra.whiten` leaves it. `scores` is (K, padded end - begin), and holds log2(weight * density) until
`normalise` turns it into responsibilities.
"""

import operator
from functools import partial

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import (
    LANES,
    Array,
    Value,
    call,
    each_case,
    first_lanes,
    fma,
    larger,
    scalar_variable,
    scratch,
    smaller,
    steps,
    variable,
    when,
    where,
)
from mixsim.kernels.exponentials import LOG2_E, as_fraction, clip_log_odds, two_to_the
from mixsim.kernels.points import TILE

_BLOCK_ROWS = 4  # rows of the inverse factor taken at a time, whose sums fill half of the registers
_NEGLIGIBLE_SCORE = -1000  # 2 to this power vanishes beside 1


def _score_block(
    z: Array,
    begin: Value,
    end: Value,
    whitened: Array,
    scores: Array,
    k: Value,
    *,
    top: Value | None,
    size: int,
    diagonal: bool,
) -> None:
    """Subtract the squares of the whitened variables top..top+size-1 from component k's scores.

    The first block has `top=None`. It starts each score from the component's value at its mean.
    """
    p = z.shape[0]
    rows: list[Value | int]
    if top is None:
        rows = list(range(size))
        lanes = LANES // 2  # with no columns before this block, its constants then fit in registers
    else:
        rows = [top + row for row in range(size)]
        lanes = LANES
    score_at_mean = whitened[k, p, p]
    means = [whitened[k, p, a] for a in rows]
    triangle = []  # the part of the inverse factor that has these rows and the same columns
    for row, a in enumerate(rows):
        triangle.append([whitened[k, a, b] for b in rows[: row + 1]])

    for i in steps(begin, end, lanes):
        deviations = [z.load(a, i, lanes=lanes) - means[row] for row, a in enumerate(rows)]
        # Each sum becomes one whitened variable: a row of the inverse factor times the deviations.
        sums = [variable(deviations[row] * triangle[row][row], lanes) for row in range(size)]
        if not diagonal:
            for row in range(size):
                for column in range(row):
                    sums[row].set(fma(deviations[column], triangle[row][column], sums[row]))
        if not diagonal and top is not None:
            for b in steps(0, top):  # the columns to the left of the triangle
                deviation = z.load(b, i) - whitened[k, p, b]
                for a, total in zip(rows, sums, strict=True):
                    total.set(fma(deviation, whitened[k, a, b], total))
        score = score_at_mean
        if top is not None:
            score = scores.load(k, i - begin)
        for total in sums:
            score = fma(-total, total, score)
        scores[k, i - begin] = score


def _log_joint(z: Array, begin: Value, end: Value, whitened: Array, scores: Array, *, diagonal: bool) -> None:
    """Score the points under each component, taking the variables a block at a time."""
    p = z.shape[0]
    first_size = (p - 1) % _BLOCK_ROWS + 1  # the first block is the narrowest, so it takes the leftover rows
    for k in steps(0, whitened.shape[0]):
        score_block = partial(_score_block, z, begin, end, whitened, scores, k, diagonal=diagonal)
        for size in each_case(first_size, range(1, _BLOCK_ROWS + 1)):
            score_block(top=None, size=size)
        for top in steps(first_size, p, _BLOCK_ROWS):
            score_block(top=top, size=_BLOCK_ROWS)


@kernel(style="traced")
def log_joint(z: Array, begin: Value, end: Value, whitened: Array, scores: Array) -> None:
    """Fill `scores` with log2(weight * density) of each point under each component."""
    # Points are centred on each mean first, so a tight cluster far from the origin loses no precision.
    _log_joint(z, begin, end, whitened, scores, diagonal=False)


@kernel(style="traced")
def diagonal_log_joint(z: Array, begin: Value, end: Value, whitened: Array, scores: Array) -> None:
    """Do what `log_joint` does, but faster, for components with diagonal covariances."""
    _log_joint(z, begin, end, whitened, scores, diagonal=True)


def log_of_product(lanes: Value) -> Value:
    """Return log2 of the product of the lanes, in two halves that each stay within a double's range."""
    one_half, other_half = lanes.fold(operator.mul, keep=2)
    return call("log2", one_half) + call("log2", other_half)


def _normalise_any(scores: Array, begin: Value, end: Value, score_sum: Value, share_product: Value) -> None:
    """Turn one tile's scores into responsibilities, for any number of components.

    Each point's largest score is added to `score_sum`, and its largest responsibility multiplies
    `share_product`. The work is done in three passes, so that no step waits long for the one before.
    """
    clusters = scores.shape[0]
    largest_scores = scratch(TILE)
    totals = scratch(TILE)
    for i in steps(begin, end, LANES):
        largest = variable(scores.load(0, i))
        for k in steps(1, clusters):
            largest.set(larger(scores.load(k, i), largest))
        largest_scores[i - begin] = largest
        totals[i - begin] = variable(0)
        score_sum.set(score_sum + largest)
    for k in steps(0, clusters):
        for i in steps(begin, end, LANES):
            relative_density = two_to_the(scores.load(k, i) - largest_scores.load(i - begin))
            scores[k, i] = relative_density
            totals[i - begin] = totals.load(i - begin) + relative_density
    for i in steps(begin, end, LANES):
        largest_share = 1 / totals.load(i - begin)
        share_product.set(share_product * largest_share)
        for k in steps(0, clusters):
            scores[k, i] = scores.load(k, i) * largest_share


def _normalise_two(scores: Array, begin: Value, end: Value, score_sum: Value, share_product: Value) -> None:
    """Do what `_normalise_any` does for two components, which need only one exponential a point."""
    for i in steps(begin, end, LANES):
        first_score = scores.load(0, i)
        second_score = scores.load(1, i)
        scores[0, i] = clip_log_odds(first_score - second_score)
        score_sum.set(score_sum + larger(first_score, second_score))
    for i in steps(begin, end, LANES):
        log_odds = scores.load(0, i)
        scores[0, i], scores[1, i] = as_fraction(log_odds)
    for i in steps(begin, end, LANES):
        numerator = scores.load(0, i)
        denominator = scores.load(1, i)
        inverse_total = 1 / (numerator + denominator)
        first_share = numerator * inverse_total
        second_share = denominator * inverse_total
        scores[0, i] = first_share
        scores[1, i] = second_share
        share_product.set(share_product * larger(first_share, second_share))


def _set_padding(scores: Array, count: Value, *, first_row: float, other_rows: float) -> None:
    """Fill the lanes of each row's last vector that lie beyond the `count` points."""
    last = count - count % LANES
    with when(last < count):
        for k in steps(0, scores.shape[0]):
            padding = where(k.equals(0), scalar_variable(first_row), other_rows)
            scores[k, last] = where(first_lanes(count - last), scores.load(k, last), padding)


@kernel(style="traced")
def normalise(scores: Array, count: Value) -> Value:
    """Turn the scores of `count` points into responsibilities (Qiu & Tamhane 3.4), with 0 in the padding.

    Return the points' log-likelihood, as a natural log. A point's likelihood is its largest weighted
    density over its largest responsibility, so a whole tile needs only the log of one product.
    """
    clusters = scores.shape[0]
    log2_likelihood = scalar_variable(0)
    _set_padding(scores, count, first_row=0, other_rows=_NEGLIGIBLE_SCORE)  # a likelihood of 1
    for begin in steps(0, count, TILE):
        score_sum = variable(0)
        share_product = variable(1)
        with when(clusters.differs_from(2)):
            _normalise_any(scores, begin, smaller(begin + TILE, count), score_sum, share_product)
        with when(clusters.equals(2)):
            _normalise_two(scores, begin, smaller(begin + TILE, count), score_sum, share_product)
        log2_likelihood.set(log2_likelihood + (score_sum.sum() - log_of_product(share_product)))
    _set_padding(scores, count, first_row=0, other_rows=0)
    return log2_likelihood / LOG2_E


@kernel(style="traced")
def keep_largest(shares: Array, count: Value, sums: Array) -> None:
    """Set all of each point's responsibilities to 0 but the largest, which is the first on a tie.

    Beforehand, add component k's total responsibility to sums[k, 0, p], a place that the moments leave free.
    """
    clusters = shares.shape[0]
    p = sums.shape[2] - 1
    for k in steps(0, clusters):
        total = variable(0)
        for i in steps(0, count, LANES):
            total.set(total + shares.load(k, i))
        sums[k, 0, p] = sums[k, 0, p] + total.sum()
    for i in steps(0, count, LANES):
        largest = variable(0)
        for k in steps(0, clusters):
            largest.set(larger(shares.load(k, i), largest))
        for k in steps(0, clusters):
            wins = shares.load(k, i).equals(largest)
            shares[k, i] = where(wins, largest, 0)
            largest.set(where(wins, -1, largest))  # no later component can equal -1


@kernel(style="vectorised")
def label_by_largest(scores: Floats, labels: Ints) -> None:
    """Label each point by its largest score, the first on a tie, and leave that score in `scores[0]`."""
    largest = scores[0]
    for i in range(labels.size):
        labels[i] = 0
    for k in range(1, scores.shape[0]):
        row = scores[k]
        for i in range(labels.size):
            # Both arrays are always written, with no branch, so that the compiler can vectorise the loop.
            wins = row[i] > largest[i]
            label = k if wins else labels[i]
            score = row[i] if wins else largest[i]
            labels[i] = label
            largest[i] = score
