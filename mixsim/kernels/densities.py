"""Normal log densities and responsibilities of the points begin..end-1. Logs are to base 2.

`scores` is (K, padded end - begin), and `whitened` is a mixture as `algebra.whiten` leaves it.
"""

import operator

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.exponentials import LOG2_E, as_fraction, moderate, two_to_the
from mixsim.kernels.points import TILE, Points
from mixsim.kernels.tracing import (
    LANES,
    Array,
    Value,
    call,
    each_case,
    first_lanes,
    fma,
    larger,
    scratch,
    smaller,
    steps,
    variable,
    when,
    where,
)

_ROWS = 4  # of the inverse factor at a time: their sums fill half of the processor's registers


def _block(
    z: Array,
    begin: Value,
    end: Value,
    whitened: Array,
    scores: Array,
    k: Value,
    top: Value | None,
    rows: int,
    diagonal: bool,
) -> None:
    """Take the squares of the whitened variables top..top+rows-1 off the scores. None starts them."""
    p = z.shape[0]
    own = [row if top is None else top + row for row in range(rows)]
    lanes = LANES // 2 if top is None else LANES  # with no columns before it, the constants fit in registers
    height, means = whitened[k, p, p], [whitened[k, p, a] for a in own]
    corner = [[whitened[k, a, b] for b in own[: row + 1]] for row, a in enumerate(own)]
    for i in steps(begin, end, lanes):
        gaps = [z.load(a, i, lanes=lanes) - means[row] for row, a in enumerate(own)]
        sums = [variable(gap * corner[row][row], lanes) for row, gap in enumerate(gaps)]
        for row in range(0 if diagonal else rows):
            for column in range(row):
                sums[row].set(fma(gaps[column], corner[row][column], sums[row]))
        for b in () if diagonal or top is None else steps(0, top):
            gap = z.load(b, i) - whitened[k, p, b]
            for a, total in zip(own, sums, strict=True):
                total.set(fma(gap, whitened[k, a, b], total))
        score = height if top is None else scores.load(k, i - begin)
        for total in sums:
            score = fma(-total, total, score)
        scores[k, i - begin] = score


def _log_joint(z: Array, begin: Value, end: Value, whitened: Array, scores: Array, diagonal: bool) -> None:
    p = z.shape[0]
    odd = (p - 1) % _ROWS + 1  # the first block takes the rows left over, since it is the narrowest
    for k in steps(0, whitened.shape[0]):
        for rows in each_case(odd, range(1, _ROWS + 1)):
            _block(z, begin, end, whitened, scores, k, None, rows, diagonal)
        for top in steps(odd, p, _ROWS):
            _block(z, begin, end, whitened, scores, k, top, _ROWS, diagonal)


@kernel(style="traced")
def log_joint(z: Array, begin: Value, end: Value, whitened: Array, scores: Array) -> None:
    """log2(weight * density). Points are centred on each mean first, so tight clusters far out stay exact."""
    _log_joint(z, begin, end, whitened, scores, False)


@kernel(style="traced")
def diagonal_log_joint(z: Array, begin: Value, end: Value, whitened: Array, scores: Array) -> None:
    _log_joint(z, begin, end, whitened, scores, True)


def log_of_product(lanes: Value) -> Value:
    """In two halves, each of which stays within the range of a double."""
    one, other = lanes.fold(operator.mul, keep=2)
    return call("log2", one) + call("log2", other)


def _normalise_any(scores: Array, begin: Value, end: Value, bests: Value, product: Value) -> None:
    """In passes over the tile, so that no step waits long for the one before."""
    clusters, best, total = scores.shape[0], scratch(TILE), scratch(TILE)
    for i in steps(begin, end, LANES):
        largest = variable(scores.load(0, i))
        for k in steps(1, clusters):
            largest.set(larger(scores.load(k, i), largest))
        best[i - begin], total[i - begin] = largest, variable()
        bests.set(bests + largest)
    for k in steps(0, clusters):
        for i in steps(begin, end, LANES):
            scores[k, i] = share = two_to_the(scores.load(k, i) - best.load(i - begin))
            total[i - begin] = total.load(i - begin) + share
    for i in steps(begin, end, LANES):
        inverse = 1 / total.load(i - begin)
        product.set(product * inverse)
        for k in steps(0, clusters):
            scores[k, i] = scores.load(k, i) * inverse


def _normalise_two(scores: Array, begin: Value, end: Value, bests: Value, product: Value) -> None:
    """Two components need one exponential."""
    for i in steps(begin, end, LANES):
        one, other = scores.load(0, i), scores.load(1, i)
        scores[0, i] = moderate(one - other)
        bests.set(bests + larger(one, other))
    for i in steps(begin, end, LANES):
        scores[0, i], scores[1, i] = as_fraction(scores.load(0, i))
    for i in steps(begin, end, LANES):
        above, below = scores.load(0, i), scores.load(1, i)
        inverse = 1 / (above + below)
        scores[0, i], scores[1, i] = shares = above * inverse, below * inverse
        product.set(product * larger(*shares))


def _set_padding(scores: Array, count: Value, first: float, others: float) -> None:
    last = count - count % LANES
    with when(last < count):
        for k in steps(0, scores.shape[0]):
            value = where(k.equals(0), variable(first, 0), others)
            scores[k, last] = where(first_lanes(count - last), scores.load(k, last), value)


@kernel(style="traced")
def normalise(scores: Array, count: Value) -> Value:
    """Scores become responsibilities (Qiu & Tamhane 3.4), 0 in the padding. Returns the log-likelihood."""
    log_likelihood = variable(0, 0)
    _set_padding(scores, count, 0, -1000)  # a likelihood of 1
    for begin in steps(0, count, TILE):
        bests, largest_shares = variable(), variable(1)
        for two, run in enumerate((_normalise_any, _normalise_two)):
            with when(scores.shape[0].equals(2).equals(two)):
                run(scores, begin, smaller(begin + TILE, count), bests, largest_shares)
        log_likelihood.set(log_likelihood + (bests.sum() - log_of_product(largest_shares)))
    _set_padding(scores, count, 0, 0)
    return log_likelihood / LOG2_E


@kernel(style="traced")
def keep_largest(shares: Array, count: Value, sums: Array) -> None:
    """Leave each point its largest share alone, the first on a tie. sums[k, 0, -1] gains all of k's."""
    clusters, last = shares.shape[0], sums.shape[2] - 1
    for k in steps(0, clusters):
        total = variable()
        for i in steps(0, count, LANES):
            total.set(total + shares.load(k, i))
        sums[k, 0, last] = sums[k, 0, last] + total.sum()
    for i in steps(0, count, LANES):
        best = variable()
        for k in steps(0, clusters):
            best.set(larger(shares.load(k, i), best))
        for k in steps(0, clusters):
            wins = shares.load(k, i).equals(best)
            shares[k, i] = where(wins, best, 0)
            best.set(where(wins, -1, best))


@kernel(style="vectorised")
def label_by_largest(scores: Floats, labels: Ints) -> None:
    """The first on a tie. Leaves each point's largest score in the first row."""
    best = scores[0]
    for i in range(labels.size):
        labels[i] = 0
    for k in range(1, scores.shape[0]):
        row = scores[k]
        for i in range(labels.size):
            wins = row[i] > best[i]
            labels[i], best[i] = (k if wins else labels[i]), (row[i] if wins else best[i])


@kernel
def classify(points: Points, whitened: Floats, scores: Floats, labels: Ints) -> None:
    """Each point's likeliest component. `scores` is room for one tile."""
    for begin in range(0, points.n, TILE):
        end = min(begin + TILE, points.n)
        log_joint(points.z, begin, end, whitened, scores)
        label_by_largest(scores, labels[begin:end])
