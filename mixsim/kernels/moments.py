"""These kernels compute weighted sums and products of the points' deviations from each component's mean.

`shares` (K, padded end - begin) holds the weights of the points begin..end-1, with 0 in the padding.
`centres` is a packed mixture, of which only the means are read. `sums` is packed in the same way:
sums[k, :p, :p] holds the products in its lower triangle, sums[k, p, :p] the sums of the deviations, and
sums[k, p, p] the total weight.
"""

from functools import partial

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, Value, each_case, fma, steps, variable
from mixsim.kernels.points import TILE, fill, padded, sums_about

_BLOCK_SIDE = 3  # the nine sums of a 3 by 3 block of products, and their operands, just fill the registers


def _pairs_in_block(rows: int, columns: int, diagonal: bool) -> list[tuple[int, int]]:
    """List a block's products, as pairs of positions in the list of its rows followed by its columns."""
    if diagonal:
        return [(row, row) for row in range(rows)]
    pairs = []
    for row in range(rows):
        if columns > 0:
            pairs += [(row, rows + column) for column in range(columns)]
        else:
            pairs += [(row, column) for column in range(row + 1)]
    return pairs


def _add_block(
    z: Array,
    begin: Value,
    end: Value,
    shares: Array,
    centres: Array,
    sums: Array,
    k: Value,
    *,
    rows: list[Value | int],
    columns: list[Value | int],
    diagonal: bool,
) -> None:
    """Add the products of the variables `rows` with the variables `columns` to component k's sums.

    A block on the diagonal has no `columns`. It adds the products among its rows, and their deviations too.
    """
    p = z.shape[0]
    pairs = _pairs_in_block(len(rows), len(columns), diagonal)
    lanes = LANES // 2
    if len(pairs) == 1:
        lanes = LANES  # a lone sum is split over more lanes, so that it does not wait on itself
    variables = rows + columns
    means = [centres[k, p, a] for a in variables]
    products = [variable(0, lanes) for _ in pairs]
    deviation_sums = []
    if not columns:
        deviation_sums = [variable(0, lanes) for _ in rows]

    for i in steps(begin, end, lanes):
        share = shares.load(k, i - begin, lanes=lanes)
        deviations = [z.load(a, i, lanes=lanes) - mean for a, mean in zip(variables, means, strict=True)]
        weighted = [share * deviation for deviation in deviations[: len(rows)]]
        for (row, column), product in zip(pairs, products, strict=True):
            product.set(fma(weighted[row], deviations[column], product))
        for row, total in enumerate(deviation_sums):
            total.set(total + weighted[row])

    for (row, column), product in zip(pairs, products, strict=True):
        place = (k, variables[row], variables[column])
        sums[place] = sums[place] + product.sum()
    for row, total in enumerate(deviation_sums):
        place = (k, p, rows[row])
        sums[place] = sums[place] + total.sum()


def _total_weight(shares: Array, k: Value, count: Value) -> Value:
    """Sum component k's shares, four vectors at a time so that no addition waits for the one before."""
    wide_lanes = 4 * LANES
    wide_total = variable(0, wide_lanes)
    wide_end = count - count % wide_lanes
    for i in steps(0, wide_end, wide_lanes):
        wide_total.set(wide_total + shares.load(k, i, lanes=wide_lanes))
    remainder = variable(0)
    for i in steps(wide_end, count, LANES):
        remainder.set(remainder + shares.load(k, i))
    return wide_total.sum() + remainder.sum()


def _add_moments(
    z: Array, begin: Value, end: Value, shares: Array, centres: Array, sums: Array, *, diagonal: bool
) -> None:
    """Cover each component's lower triangle with blocks, or only its diagonal."""
    p = z.shape[0]
    first_size = (p - 1) % _BLOCK_SIDE + 1  # the first block takes the leftover variables
    for k in steps(0, sums.shape[0]):
        sums[k, p, p] = sums[k, p, p] + _total_weight(shares, k, end - begin)
        add_block = partial(_add_block, z, begin, end, shares, centres, sums, k, diagonal=diagonal)
        for size in each_case(first_size, range(1, _BLOCK_SIDE + 1)):
            add_block(rows=list(range(size)), columns=[])
        for top in steps(first_size, p, _BLOCK_SIDE):
            rows: list[Value | int] = [top + row for row in range(_BLOCK_SIDE)]
            add_block(rows=rows, columns=[])
            if not diagonal:
                # To the left lie a narrow block, if any variables were left over, and then full ones.
                for size in each_case(first_size, range(1, _BLOCK_SIDE)):
                    add_block(rows=rows, columns=list(range(size)))
                for left in steps(first_size % _BLOCK_SIDE, top, _BLOCK_SIDE):
                    add_block(rows=rows, columns=[left + column for column in range(_BLOCK_SIDE)])


@kernel(style="traced")
def add_moments(z: Array, begin: Value, end: Value, shares: Array, centres: Array, sums: Array) -> None:
    """Add the moments of the points begin..end-1, about the means in `centres`, to `sums`."""
    _add_moments(z, begin, end, shares, centres, sums, diagonal=False)


@kernel(style="traced")
def add_diagonal_moments(
    z: Array, begin: Value, end: Value, shares: Array, centres: Array, sums: Array
) -> None:
    """Do what `add_moments` does, but leave out the products of different variables."""
    _add_moments(z, begin, end, shares, centres, sums, diagonal=True)


@kernel
def moments_of(x: Floats, members: Ints, find_mean: bool, theta: Floats) -> None:
    """Write the covariance of the points x[:, members] into `theta`, a packed mixture of one component.

    With `find_mean`, write their mean too. Otherwise take the covariance about the mean that `theta` holds.
    """
    p = x.shape[0]
    count = members.size
    tile = np.empty((p, padded(TILE)))
    shares = np.empty((1, padded(TILE)))
    sums = np.empty((1, p + 1, p + 1))
    fill(sums, 0.0)
    for begin in range(0, count, TILE):
        tile_members = members[begin : begin + TILE]
        size = tile_members.size
        padded_size = size + (-size % LANES)
        for a in range(p):
            source = x[a]
            values = tile[a]
            for i in range(size):
                values[i] = source[np.uint64(tile_members[i])]  # an unsigned index needs no wraparound
            if find_mean and begin == 0:
                # The first tile's mean is near enough to the whole mean that little cancels.
                total_deviation, _ = sums_about(values, size, values[0])
                theta[0, p, a] = values[0] + total_deviation / size
            centre = theta[0, p, a]
            for i in range(size, padded_size):
                values[i] = centre
        for i in range(padded_size):
            shares[0, i] = i < size  # 1 for a point, and 0 for the padding
        add_moments(tile, 0, size, shares, theta, sums)

    for a in range(p):
        mean_shift = 0.0
        if find_mean:
            mean_shift = sums[0, p, a] / count
        for b in range(a + 1):
            product_sum = sums[0, a, b]
            deviation_sum = sums[0, p, b]
            theta[0, a, b] = theta[0, b, a] = (product_sum - mean_shift * deviation_sum) / count
        theta[0, p, a] += mean_shift


@kernel
def group_moments(x: Floats, labels: Ints, theta: Floats) -> bool:
    """Write each cluster's weight, mean and covariance into the packed mixture `theta`, from (p, n) data.

    Return whether any cluster is empty. An empty cluster keeps the mean and covariance that it had.
    """
    p = x.shape[0]
    n = labels.size
    members = np.empty(n + 1, np.int64)
    any_empty = False
    for k in range(theta.shape[0]):
        count = 0
        for i in range(n):
            # Always write i, but keep it only for a member. A branch here would often be mispredicted.
            members[np.uint64(count)] = i
            count += labels[i] == k
        weight = count / n
        theta[k, p, p] = weight
        if count == 0:
            any_empty = True
        else:
            moments_of(x, members[:count], True, theta[k : k + 1])
    return any_empty
