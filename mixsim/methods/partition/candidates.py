"""The exact optimum for one variable, from Symons' candidates (section 3 and the appendix).

In a candidate the first component is one run of the sorted data: any run if h > 1, which makes
n^2 - n + 2 of them at most, and a run at either end if h = 1, which makes 2n. The model's data are sorted.
"""

import heapq

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.kernels.compiled import kernel
from mixsim.methods.partition.model import Model, Prior, Scorer, coordinate, log_size_factor, spread_term
from mixsim.model.elementary import log

_SIZES_PER_BLOCK = 1024


@kernel
def _running_totals(model: Model) -> tuple[Floats, Floats]:
    """Prefix sums of the data and of their costs. With h = 1 all costs are 0, and none is stored."""
    z, excess = model.z[0], 1 - coordinate(model, 0).inverse_h2
    sums, costs = np.empty(z.size + 1), np.zeros(z.size + 1 if excess else 0)
    sums[0] = total = 0.0
    for i in range(z.size):
        total += z[i]
        sums[i + 1] = total
    for i in range(costs.size - 1):
        costs[i + 1] = costs[i] + excess * z[i] * z[i]
    return sums, costs


@kernel(style="inlined")
def _spreads_of_runs(model: Model, sums: Floats, costs: Floats, m: int, out: Floats) -> Floats:
    """W of each run of m points, by where it begins. With h = 1, of the two runs at the ends."""
    c, n, base = coordinate(model, 0), sums.size - 1, model.base
    if costs.size == 0:
        out[0] = base + spread_term(c, m, n, sums[m])
        out[1] = base + spread_term(c, m, n, sums[n] - sums[n - m])
        return out[:2]
    end_sums, end_costs = sums[m:], costs[m:]
    for i in range(end_sums.size):
        out[i] = base + (end_costs[i] - costs[i]) + spread_term(c, m, n, end_sums[i] - sums[i])
    return out[: end_sums.size]


@kernel
def _run_spreads(model: Model, sums: Floats, costs: Floats, m: int, out: Floats) -> Floats:
    return _spreads_of_runs(model, sums, costs, m, out)


@kernel(style="vectorised")
def least_spreads(model: Model, sums: Floats, costs: Floats) -> Floats:
    """The least W for each size m = 0..n."""
    c, n, base, floor = coordinate(model, 0), sums.size - 1, model.base, model.floor
    least = np.empty(n + 1)
    if costs.size == 0:
        for m in range(n + 1):
            least[m] = sums[n] - sums[n - m]
        for m in range(n + 1):
            least[m] = max(base + min(spread_term(c, m, n, sums[m]), spread_term(c, m, n, least[m])), floor)
        return least
    work = np.empty(n + 1)
    for m in range(n + 1):
        least[m] = max(_spreads_of_runs(model, sums, costs, m, work).min(), floor)
    return least


class Candidates:
    def __init__(self, model: Model, prior: Prior) -> None:
        self.model, self.prior, self.n = model, prior, model.z.shape[1]
        self.sums, self.costs = _running_totals(model)
        self.least = least_spreads(model, self.sums, self.costs)

    def _scores(self, sizes: Floats, spreads: Floats) -> Floats:
        return log_size_factor(self.model, self.prior, sizes) - self.model.exponent * log(spreads)

    def _best_starts(self, m: int, count: int) -> list[int]:
        spreads = _run_spreads(self.model, self.sums, self.costs, m, np.empty(max(self.costs.size, 2)))
        starts = np.argsort(spreads, kind="stable")[:count]
        return (starts if self.costs.size else starts * (self.n - m)).tolist()

    def optimum(self) -> tuple[int, int]:
        """(start, size) of the first component in the most probable partition.

        The size factor is convex, so its ends bound it within a block of sizes, and most blocks need
        no logarithm at all.
        """
        empty_sides = int(self.prior.means is None)
        lows = np.arange(empty_sides, self.n + 1 - empty_sides, _SIZES_PER_BLOCK)
        highs = np.minimum(lows + _SIZES_PER_BLOCK - 1, self.n - empty_sides)
        spreads = np.minimum.reduceat(self.least, lows)
        bounds = np.maximum(self._scores(lows * 1.0, spreads), self._scores(highs * 1.0, spreads))
        best, size = -np.inf, 0
        for block in np.argsort(-bounds, kind="stable"):
            if bounds[block] <= best:
                break
            sizes = np.arange(lows[block], highs[block] + 1)
            scores = self._scores(sizes, self.least[sizes])
            if scores.max() > best:
                best, size = scores.max(), int(sizes[scores.argmax()])
        return self._best_starts(size, 1)[0], size

    def run(self, start: int, size: int) -> Bools:
        first = np.zeros(self.n, bool)
        first[start : start + size] = True
        return first

    def top(self, count: int, score: Scorer) -> list[Bools]:
        """The `count` most probable of all 2^n partitions, in order.

        A partition that is no candidate is improved by exchanging two neighbours in the sorted data
        (the appendix's argument). So each of the best is a candidate, or one exchange from a better one.
        """
        queue: list[tuple[float, bytes]] = []
        seen: set[bytes] = set()

        def offer(first: Bools) -> None:
            packed = np.packbits(~first).tobytes()
            if packed not in seen:
                seen.add(packed)
                heapq.heappush(queue, (-score(first), packed))

        scores = score.size_factors - self.model.exponent * log(self.least)
        for size in np.argsort(-scores, kind="stable")[:count].tolist():
            for start in self._best_starts(size, count):
                offer(self.run(start, size))
        found: list[Bools] = []
        while queue and queue[0][0] < np.inf and len(found) < count:
            first = np.unpackbits(np.frombuffer(heapq.heappop(queue)[1], np.uint8), count=self.n) == 0
            found.append(first)
            for edge in np.flatnonzero(first[1:] != first[:-1]):
                exchanged = first.copy()
                exchanged[edge : edge + 2] ^= True
                offer(exchanged)
        return found
