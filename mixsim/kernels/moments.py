"""Weighted sums of points, of their squares and of their products, about each component's own mean."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import TILE, fill, padded, sums_about
from mixsim.kernels.tracing import LANES, Array, Value, each_case, fma, steps, variable

_SIDE = 3  # of a block of products, whose nine sums and their operands just fill the registers


def _block(
    z: Array,
    begin: Value,
    end: Value,
    shares: Array,
    centres: Array,
    sums: Array,
    k: Value,
    rows: list[Value | int],
    columns: list[Value | int] | None,
    diagonal: bool = False,
) -> None:
    """Add the products of `rows` and `columns`. With no columns: those among the rows, and their sums."""
    p, size = z.shape[0], len(rows)
    if columns is None:
        pairs = [(i, j) for i in range(size) for j in range(i if diagonal else 0, i + 1)]
    else:
        pairs = [(i, size + j) for i in range(size) for j in range(len(columns))]
    lanes = LANES if len(pairs) == 1 else LANES // 2  # a lone sum is split further, not to wait on itself
    variables = rows + (columns or [])
    means = [centres[k, p, a] for a in variables]
    products = [variable(0, lanes) for _ in pairs]
    firsts = [variable(0, lanes) for _ in (rows if columns is None else ())]
    for i in steps(begin, end, lanes):
        share = shares.load(k, i - begin, lanes=lanes)
        gaps = [z.load(a, i, lanes=lanes) - mean for a, mean in zip(variables, means, strict=True)]
        weighted = [share * gap for gap in gaps[:size]]
        for (row, column), product in zip(pairs, products, strict=True):
            product.set(fma(weighted[row], gaps[column], product))
        for first, value in zip(firsts, weighted, strict=False):
            first.set(first + value)
    places = [(variables[i], variables[j]) for i, j in pairs] + [(p, a) for a in rows[: len(firsts)]]
    for (a, b), value in zip(places, products + firsts, strict=True):
        sums[k, a, b] = sums[k, a, b] + value.sum()


def _total(shares: Array, k: Value, count: Value) -> Value:
    wide, most = variable(0, 4 * LANES), count - count % (4 * LANES)
    for i in steps(0, most, 4 * LANES):
        wide.set(wide + shares.load(k, i, lanes=4 * LANES))
    rest = variable()
    for i in steps(most, count, LANES):
        rest.set(rest + shares.load(k, i))
    return wide.sum() + rest.sum()


def _add_moments(
    z: Array, begin: Value, end: Value, shares: Array, centres: Array, sums: Array, diagonal: bool
) -> None:
    p = z.shape[0]
    odd = (p - 1) % _SIDE + 1
    for k in steps(0, sums.shape[0]):
        sums[k, p, p] = sums[k, p, p] + _total(shares, k, end - begin)
        common = (z, begin, end, shares, centres, sums, k)
        for size in each_case(odd, range(1, _SIDE + 1)):
            _block(*common, list(range(size)), None, diagonal)
        for top in steps(odd, p, _SIDE):
            rows: list[Value | int] = [top + row for row in range(_SIDE)]
            _block(*common, rows, None, diagonal)
            if diagonal:
                continue
            for size in each_case(odd, range(1, _SIDE)):
                _block(*common, rows, list(range(size)))
            for left in steps(odd % _SIDE, top, _SIDE):
                _block(*common, rows, [left + column for column in range(_SIDE)])


@kernel(style="traced")
def add_moments(z: Array, begin: Value, end: Value, shares: Array, centres: Array, sums: Array) -> None:
    """Add the points begin..end-1 to the lower triangles of `sums`, about the means of `centres`."""
    _add_moments(z, begin, end, shares, centres, sums, False)


@kernel(style="traced")
def add_diagonal_moments(
    z: Array, begin: Value, end: Value, shares: Array, centres: Array, sums: Array
) -> None:
    _add_moments(z, begin, end, shares, centres, sums, True)


@kernel
def moments_of(x: Floats, members: Ints, find_mean: bool, theta: Floats) -> None:
    """The covariance of some points of (p, n) data, for a `theta` of one: about its mean, or about theirs."""
    p, count = x.shape[0], members.size
    tile, ones, sums = np.empty((p, padded(TILE))), np.empty((1, padded(TILE))), np.empty((1, p + 1, p + 1))
    fill(sums, 0.0)
    for begin in range(0, count, TILE):
        some = members[begin : begin + TILE]
        size = some.size
        for a in range(p):
            row, out = x[a], tile[a]
            for i in range(size):
                out[i] = row[np.uint64(some[i])]
            if find_mean and begin == 0:  # near enough to the mean that little cancels
                theta[0, p, a] = out[0] + sums_about(out, size, out[0])[0] / size
            for i in range(size, size + -size % LANES):
                out[i] = theta[0, p, a]
        for i in range(size + -size % LANES):
            ones[0, i] = i < size
        add_moments(tile, 0, size, ones, theta, sums)
    for a in range(p):
        shift = sums[0, p, a] / count if find_mean else 0.0
        for b in range(a + 1):
            theta[0, a, b] = theta[0, b, a] = (sums[0, a, b] - shift * sums[0, p, b]) / count
        theta[0, p, a] += shift


@kernel
def group_moments(x: Floats, labels: Ints, theta: Floats) -> bool:
    """Each cluster's share, mean and covariance. True if one is empty: it keeps its mean and covariance."""
    p, n = x.shape[0], labels.size
    members, empty = np.empty(n + 1, np.int64), False
    for k in range(theta.shape[0]):
        count = 0
        for i in range(n):
            members[np.uint64(count)] = i
            count += labels[i] == k
        theta[k, p, p] = count / n
        empty |= count == 0
        if count:
            moments_of(x, members[:count], True, theta[k : k + 1])
    return empty
