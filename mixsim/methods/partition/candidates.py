"""Find the exact optimum for one variable, from Symons' candidates (section 3 and appendix).

The model's data must be sorted. In a candidate, the first component is one run of the sorted data. If
h > 1 it may be any run, which makes at most n^2 - n + 2 candidates. If h = 1 it is a run at either end,
which makes 2n.

`sums[i]` and `costs[i]` are the totals of the first i points and of their costs. If h = 1 every cost is 0,
and `costs` is empty. scoring.py defines W and the costs.
"""

import heapq
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.jit.compiled import kernel
from mixsim.methods.partition.model import Prior
from mixsim.methods.partition.scoring import PreparedModel, Scorer, coordinate, log_size_factor, means_term
from mixsim.model.elementary import log

_SIZES_PER_BLOCK = 1024


class Stretch(NamedTuple):
    """A run of `size` consecutive points of the sorted data."""

    start: int
    size: int


@kernel
def _running_totals(model: PreparedModel) -> tuple[Floats, Floats]:
    """Return `sums` and `costs`. Only Python may call this kernel, since it returns arrays."""
    z = model.z[0]
    sums = np.empty(z.size + 1)
    sums[0] = 0.0
    total = 0.0
    for i in range(z.size):
        total += z[i]
        sums[i + 1] = total

    cost_per_square = 1 - coordinate(model, 0).inverse_h2
    if cost_per_square == 0:
        return sums, np.zeros(0)
    costs = np.zeros(z.size + 1)
    for i in range(z.size):
        costs[i + 1] = costs[i] + cost_per_square * z[i] * z[i]
    return sums, costs


@kernel(style="inlined")
def _w_of_runs(model: PreparedModel, sums: Floats, costs: Floats, m: int, out: Floats) -> Floats:
    """Return W for each candidate run of m points, from left to right, as a view of `out`."""
    c = coordinate(model, 0)
    n = sums.size - 1
    constant_w = model.constant_w
    if costs.size == 0:
        out[0] = constant_w + means_term(c, m, n, sums[m])
        out[1] = constant_w + means_term(c, m, n, sums[n] - sums[n - m])
        return out[:2]
    end_sums = sums[m:]
    end_costs = costs[m:]
    for i in range(end_sums.size):
        out[i] = constant_w + (end_costs[i] - costs[i]) + means_term(c, m, n, end_sums[i] - sums[i])
    return out[: end_sums.size]


@kernel
def _compiled_w_of_runs(model: PreparedModel, sums: Floats, costs: Floats, m: int, out: Floats) -> Floats:
    """Let Python call `_w_of_runs` as compiled code. Called directly, an inlined kernel runs as Python."""
    return _w_of_runs(model, sums, costs, m, out)


@kernel(style="vectorised")
def _least_w_by_size(model: PreparedModel, sums: Floats, costs: Floats) -> Floats:
    """Return the least W among the candidates of each size m = 0..n."""
    c = coordinate(model, 0)
    n = sums.size - 1
    constant_w = model.constant_w
    w_floor = model.w_floor
    least_w = np.empty(n + 1)
    if costs.size == 0:
        # The right-hand runs' sums are stored first, so that the main loop reads forwards and vectorises.
        for m in range(n + 1):
            least_w[m] = sums[n] - sums[n - m]
        for m in range(n + 1):
            left_term = means_term(c, m, n, sums[m])
            right_term = means_term(c, m, n, least_w[m])
            least_w[m] = max(constant_w + min(left_term, right_term), w_floor)
        return least_w
    workspace = np.empty(n + 1)
    for m in range(n + 1):
        least_w[m] = max(_w_of_runs(model, sums, costs, m, workspace).min(), w_floor)
    return least_w


class _PartitionQueue:
    """A queue that gives out partitions from the most probable down, and never the same one twice."""

    def __init__(self, score: Scorer) -> None:
        self._score = score
        self._heap: list[tuple[float, bytes]] = []
        self._seen: set[bytes] = set()

    def add(self, in_first: Bools) -> None:
        """Add a partition, unless it is impossible or has been added before."""
        second_as_bits = np.packbits(~in_first).tobytes()
        if second_as_bits in self._seen:
            return
        self._seen.add(second_as_bits)
        log_posterior = self._score(in_first)
        if log_posterior > -np.inf:
            heapq.heappush(self._heap, (-log_posterior, second_as_bits))

    def pop(self) -> Bools:
        """Remove and return the most probable partition."""
        _, second_as_bits = heapq.heappop(self._heap)
        return np.unpackbits(np.frombuffer(second_as_bits, np.uint8), count=self._score.n) == 0

    def __len__(self) -> int:
        return len(self._heap)


class Candidates:
    """Searches Symons' candidates for the most probable partitions of one sorted variable."""

    def __init__(self, model: PreparedModel, prior: Prior) -> None:
        self.model = model
        self.prior = prior
        self.n = model.z.shape[1]
        self.sums, self.costs = _running_totals(model)
        self.least_w = _least_w_by_size(model, self.sums, self.costs)

    def _log_posteriors(self, sizes: Floats, w: Floats) -> Floats:
        """Return the log posteriors of partitions that have the given sizes and values of W."""
        return log_size_factor(self.model, self.prior, sizes) - self.model.exponent * log(w)

    def _best_runs(self, size: int, count: int) -> list[Stretch]:
        """Return up to `count` candidate runs of one size, most probable first."""
        workspace = np.empty(max(self.costs.size, 2))
        w = _compiled_w_of_runs(self.model, self.sums, self.costs, size, workspace)
        best = np.argsort(w, kind="stable")[:count].tolist()
        if self.costs.size == 0:
            end_runs = [Stretch(0, size), Stretch(self.n - size, size)]
            return [end_runs[index] for index in best]
        return [Stretch(start, size) for start in best]

    def optimum(self) -> Stretch:
        """Return the run that is the first component of the most probable partition.

        The size factor is convex, so its values at the ends of a block of sizes bound it within the block.
        Most blocks are ruled out by that bound, and need no further logarithms.
        """
        smallest_size = 0
        if self.prior.means is None:
            smallest_size = 1  # a vague prior allows no empty side
        largest_size = self.n - smallest_size
        lows = np.arange(smallest_size, largest_size + 1, _SIZES_PER_BLOCK)
        highs = np.minimum(lows + _SIZES_PER_BLOCK - 1, largest_size)
        least_w = np.minimum.reduceat(self.least_w, lows)
        bounds = np.maximum(self._log_posteriors(lows, least_w), self._log_posteriors(highs, least_w))

        best_score = -np.inf
        best_size = 0
        for block in np.argsort(-bounds, kind="stable"):
            if bounds[block] <= best_score:
                break
            sizes = np.arange(lows[block], highs[block] + 1)
            scores = self._log_posteriors(sizes, self.least_w[sizes])
            if scores.max() > best_score:
                best_score = scores.max()
                best_size = int(sizes[scores.argmax()])
        return self._best_runs(best_size, count=1)[0]

    def partition(self, run: Stretch) -> Bools:
        """Return the partition whose first component is `run`."""
        in_first = np.zeros(self.n, bool)
        in_first[run.start : run.start + run.size] = True
        return in_first

    def top(self, count: int, score: Scorer) -> list[Bools]:
        """Return the `count` most probable of all 2^n partitions, in order.

        A partition that is not a candidate is improved by exchanging two neighbours in the sorted data
        (the appendix's argument). So each of the best is a candidate, or one exchange from a better one.
        """
        queue = _PartitionQueue(score)
        best_by_size = score.log_size_factors - self.model.exponent * log(self.least_w)
        for size in np.argsort(-best_by_size, kind="stable")[:count].tolist():
            for run in self._best_runs(size, count):
                queue.add(self.partition(run))
        found: list[Bools] = []
        while queue and len(found) < count:
            in_first = queue.pop()
            found.append(in_first)
            for edge in np.flatnonzero(in_first[1:] != in_first[:-1]):
                exchanged = in_first.copy()
                exchanged[edge] = in_first[edge + 1]
                exchanged[edge + 1] = in_first[edge]
                queue.add(exchanged)
        return found
