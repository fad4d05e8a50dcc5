"""Fit each number of clusters in a range, and keep the one that the option `criterion` chooses.

W is the within-cluster sum of squares of a partition.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, get_args

import numpy as np
from pydantic import Field
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Clusters, Level, Misplaced, Whole
from mixsim.kernels.silhouette import check_size, mean_silhouettes
from mixsim.methods.base import (
    Explanation,
    Fits,
    Fitted,
    MethodOptions,
    Problem,
    blank_fits,
    cluster_choices,
    widened,
)
from mixsim.methods.counting.gap import GAP_RULES, GapCurve, far_larger_gap, gaps, reference_box

# (data (R, p, n), seeds (R,), numbers of clusters) -> the fits with each number, in the same order
Partitioner = Callable[[Floats, Ints, list[int]], list[Fits]]
CountingCriterion = Literal["silhouette", "calinski_harabasz", "gap"]
COUNTING_CRITERIA = get_args(CountingCriterion)


def within_squares(fits: Fits) -> Floats:
    """Return each fit's W: the sum of the squared distances of the points from their clusters' means."""
    n = fits.labels.shape[1]
    return np.asarray(n * np.einsum("rk,rkaa->r", fits.weights, fits.covariances))


def total_squares(data: Floats) -> Floats:
    """Return the W of one cluster, for each of the (R, p, n) samples."""
    return np.asarray(data.shape[2] * data.var(axis=2).sum(axis=1))


def calinski_harabasz(total: Floats, within: Floats, clusters: int, n: int) -> Floats:
    """Return the ratio of the between-cluster to the within-cluster mean square, or NaN for one cluster."""
    if not 1 < clusters < n:
        return np.full(len(total), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        return ((total - within) / (clusters - 1)) / (within / (n - clusters))


def duda_hart_p_values(total: Floats, within_two: Floats, n: int, p: int) -> Floats:
    """Return the p-values of Duda and Hart's test of one spherical normal cluster against two clusters.

    Under that null, the ratio of the two-cluster W to the one-cluster W is about normal for large n.
    """
    mean = 1 - 2 / (math.pi * p)
    sd = math.sqrt(2 * (1 - 8 / (math.pi**2 * p)) / (n * p))
    with np.errstate(invalid="ignore"):
        return np.asarray(special.ndtr((within_two / total - mean) / sd))


class CountingOptions(MethodOptions):
    """The options that choose the number of clusters. docs/methods.md describes each."""

    clusters: Clusters | None = None
    criterion: CountingCriterion = "silhouette"
    level: Level = 0.05  # of the Duda-Hart test
    draws: Annotated[Whole, Field(ge=2, le=10**5)] = 100  # reference samples, for the gap statistic
    reference: Literal["principal_axes", "columns"] = "principal_axes"
    gap_rule: Literal["first", "largest", "first_maximum"] = "first"

    def unused(self, problem: Problem) -> dict[str, str]:
        """Return the options that cannot apply to this problem, each with the reason and the remedy."""
        counts = cluster_choices(self, problem)
        for_the_gap = ["draws", "reference", "gap_rule"]
        if len(counts) == 1:
            reason = "the method is told the number of clusters. Give it a range and a criterion."
            return dict.fromkeys(["criterion", "level", *for_the_gap], reason)
        reasons = {}
        if self.criterion != "gap":
            reasons = dict.fromkeys(for_the_gap, "it serves only criterion: gap. Add that, or remove it.")
        if self.criterion == "gap" or 1 not in counts:
            reasons["level"] = (
                "it serves only the Duda-Hart test, which is made if the range includes 1 and the criterion "
                "is not gap. Remove it."
            )
        return reasons


def check_counts(counts: list[int], problem: Problem) -> None:
    """Refuse more clusters than points."""
    if max(counts) > problem.n:
        raise Misplaced(
            ("clusters",), f"there are only {problem.n} points. Ask for no more clusters than that."
        )


def rival_by_gap(rows: list[dict[Any, Any]]) -> dict[Any, Any] | None:
    """Return the row of criteria.csv whose gap is far above the chosen row's, among one method's rows."""
    if "gap" not in rows[0]:
        return None
    gap = GapCurve(np.array([row["gap"] for row in rows]), np.array([row["gap_se"] for row in rows]))
    position = far_larger_gap(gap, chosen=[row["chosen"] for row in rows].index(True))
    if position is None:
        return None
    return rows[position]


class _Choice(NamedTuple):
    """Each sample's number of clusters, and the indices behind it."""

    positions: Ints  # (samples,), in the list of the numbers that were tried
    columns: dict[str, Floats]  # each as (numbers of clusters, samples)


class ChoosingFitter:
    """Partitions each sample into each number of clusters in `counts`, and keeps the best partition."""

    def __init__(
        self, partitioner: Partitioner, counts: list[int], options: CountingOptions, problem: Problem
    ) -> None:
        self.partitioner = partitioner
        self.counts = counts
        self.options = options
        self.problem = problem
        if options.criterion == "silhouette" and len(counts) > 1:
            try:
                check_size(
                    problem.n, problem.dimension, "Use criterion: calinski_harabasz, or let em choose."
                )
            except ValueError as error:
                raise Misplaced(("clusters",), f"it chooses by the silhouette, but {error}") from None

    def _within(self, data: Floats, seeds: Ints) -> Floats:
        return np.array([within_squares(fits) for fits in self.partitioner(data, seeds, self.counts)])

    def _choose_by_gap(self, data: Floats, seeds: Ints, within: Floats) -> _Choice:
        columns = {"gap": np.empty(within.shape), "gap_se": np.empty(within.shape)}
        chosen = np.empty(len(data), int)
        for r, sample in enumerate(data):
            sides = reference_box(sample, self.options.reference)
            gap = gaps(within[:, r], sides, self.problem.n, self.options.draws, int(seeds[r]), self._within)
            columns["gap"][:, r], columns["gap_se"][:, r] = gap
            chosen[r] = GAP_RULES[self.options.gap_rule].choose(gap)
        return _Choice(chosen, columns)

    def _duda_hart(self, data: Floats, seeds: Ints, total: Floats, within: Floats) -> Floats:
        if 2 in self.counts:
            within_two = within[self.counts.index(2)]
        else:
            (split_in_two,) = self.partitioner(data, seeds, [2])
            within_two = within_squares(split_in_two)
        return duda_hart_p_values(total, within_two, self.problem.n, self.problem.dimension)

    def _choose(self, data: Floats, seeds: Ints, candidates: list[Fits]) -> _Choice:
        total = total_squares(data)
        within = np.array([within_squares(fits) for fits in candidates])
        ratios = [calinski_harabasz(total, within[i], k, self.problem.n) for i, k in enumerate(self.counts)]
        columns = {"within_squares": within, "calinski_harabasz": np.array(ratios)}
        if self.options.criterion == "gap":
            by_gap = self._choose_by_gap(data, seeds, within)
            return by_gap._replace(columns=columns | by_gap.columns)
        if self.options.criterion == "silhouette":
            columns["silhouette"] = np.array([mean_silhouettes(data, fits.labels) for fits in candidates])
        index = columns[self.options.criterion]
        chosen = np.where(np.isnan(index), -np.inf, index).argmax(axis=0)
        if 1 in self.counts:  # neither index has a value for one cluster, so a test decides on that
            p_values = self._duda_hart(data, seeds, total, within)
            columns["duda_hart_p"] = np.full(within.shape, np.nan)
            columns["duda_hart_p"][0] = p_values
            chosen = np.where(p_values < self.options.level, np.maximum(chosen, 1), 0)
        return _Choice(chosen, columns)

    def _explanation(self, choice: _Choice, r: int) -> Explanation:
        """Give sample r's indices for each number of clusters."""
        rows = []
        for position, clusters in enumerate(self.counts):
            row: dict[str, Any] = {"clusters": clusters}
            row |= {name: float(values[position, r]) for name, values in choice.columns.items()}
            rows.append(row | {"chosen": bool(position == choice.positions[r])})
        notes = []
        if rival := rival_by_gap(rows):
            notes.append(
                f"the gap is far larger at {rival['clusters']} clusters than at the number chosen. "
                f"The option gap_rule: largest chooses {rival['clusters']}."
            )
        return Explanation(details={"models": rows, "notes": tuple(notes)})

    def __call__(self, data: Floats, seeds: Ints) -> Fitted:
        """Fit a block of samples."""
        candidates = self.partitioner(data, seeds, self.counts)
        if len(candidates) == 1:
            return Fitted(candidates[0])
        choice = self._choose(data, seeds, candidates)
        fits = blank_fits(data, max(self.counts))
        for position, candidate in enumerate(candidates):
            wins = choice.positions == position
            for part, whole in zip(widened(candidate, max(self.counts)), fits, strict=True):
                whole[wins] = part[wins]
        if not self.problem.wants_explanations:
            return Fitted(fits)
        return Fitted(fits, [self._explanation(choice, r) for r in range(len(data))])
