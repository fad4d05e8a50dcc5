"""Normal or t components on incomplete rows, as a component model for EM (Ghahramani & Jordan 1994).

The estimates are valid if values are missing at random: whether a value is missing may depend on the row's
observed values, but not on its missing ones.
"""

import math
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, Value, steps
from mixsim.kernels.densities import log_joint, normalise
from mixsim.kernels.moments import add_moments
from mixsim.kernels.points import TILE, fill
from mixsim.methods.em import components
from mixsim.methods.em.incomplete.conditionals import (
    Tile,
    add_conditional_covariances,
    blank_tile,
    complete_tile,
    precisions_from,
)
from mixsim.methods.em.incomplete.gaps import IncompletePoints, without_gaps
from mixsim.methods.em.normal.model import NormalComponents
from mixsim.methods.em.tails import (
    NORMAL,
    Tails,
    bound_df,
    clear_sums,
    df_parameters,
    peak_over_normal,
    stored_df,
    t_m_step,
    t_scores,
    weigh,
)


class IncompleteComponents(NamedTuple):
    """K components for `IncompletePoints`. The normal model within works on the completed points."""

    free_parameters: int
    scales_each_column: bool
    fewest_members: int
    warm_start: Floats
    normal: NormalComponents
    tails: Tails
    precisions: Floats  # (K, p, p)
    peaks: Floats  # (K, p + 1), as `complete_tile` takes them

    @kernel
    def begin(self, points: IncompletePoints, theta: Floats) -> None:
        """Move a start into the family."""
        components.begin(self.normal, without_gaps(points), theta)
        if self.tails.rule != NORMAL:
            bound_df(self.tails, theta, True)

    @kernel
    def project(self, theta: Floats) -> int:
        """Move extrapolated values back into the family."""
        if self.tails.rule != NORMAL:
            bound_df(self.tails, theta, False)
        return components.project(self.normal, theta)

    @kernel
    def prepare(self, theta: Floats) -> int:
        """Invert the covariances, so that the normal kernels give -d / 2 for a squared distance d."""
        collapsed = components.prepare(self.normal, theta)
        whitened = self.normal.whitened
        p = theta.shape[1] - 1
        precisions_from(whitened, self.precisions)
        for k in range(len(theta)):
            for observed in range(p + 1):
                self.peaks[k, observed] = whitened[k, p, p]
            whitened[k, p, p] = 0.0
            if self.tails.rule != NORMAL:
                self.tails.df[k] = stored_df(theta, k)
                for observed in range(p + 1):
                    self.peaks[k, observed] += peak_over_normal(self.tails.df[k], observed)
        return collapsed

    @kernel
    def log_densities(self, points: IncompletePoints, first: int, stop: int, scores: Floats) -> None:
        """Write log2(weight * density of the observed values) of some points. `first` begins a tile."""
        tile = blank_tile(len(scores), points)
        tile_scores = np.empty(tile.peaks.shape)
        for begin in range(first, stop, TILE):
            _score_tile(self, points, begin // TILE, tile, tile_scores)
            for k in range(len(scores)):
                for i in range(begin, min(begin + TILE, stop)):
                    scores[k, i - first] = tile_scores[k, i - begin]

    @kernel
    def e_step(self, points: IncompletePoints, statistics: Floats) -> float:
        """Sum each component's expected moments, given the observed values."""
        tails = self.tails
        whitened = self.normal.whitened
        tile = blank_tile(len(statistics), points)
        scores = np.empty(tile.peaks.shape)
        fill(statistics, 0.0)
        clear_sums(tails)
        log_likelihood = 0.0
        for begin in range(0, points.n, TILE):
            count = min(TILE, points.n - begin)
            _score_tile(self, points, begin // TILE, tile, scores)
            log_likelihood += normalise(scores, count)
            add_conditional_covariances(points, begin // TILE, tile, scores, tails.sizes, statistics)
            if tails.rule != NORMAL:
                weigh(scores, count, tails.logs, tails.weights, tails.totals)
            for k in range(len(statistics)):
                own = slice(k, k + 1)
                add_moments(tile.completed[k], 0, count, scores[own], whitened[own], statistics[own])
        # The conversion to the data's units will divide by a scale for every cell, the missing ones too.
        for a in range(points.scale.size):
            log_likelihood += points.gaps.missing_cells[a] * math.log(points.scale[a])
        return log_likelihood

    @kernel
    def m_step(self, points: IncompletePoints, theta: Floats, statistics: Floats) -> int:
        """Turn the expected moments into the likeliest mixture within the family."""
        if self.tails.rule == NORMAL:
            return components.m_step(self.normal, without_gaps(points), theta, statistics)
        return t_m_step(self.tails, self.normal, without_gaps(points), theta, statistics)

    @kernel
    def degrees_of_freedom(self, theta: Floats, k: int) -> float:
        """Return those of component k, which are infinite if it is normal."""
        if self.tails.rule == NORMAL:
            return math.inf
        return stored_df(theta, k)


@kernel(style="traced")
def _add_peaks(scores: Array, count: Value, peaks: Array) -> None:
    for k in steps(0, scores.shape[0]):
        for i in steps(0, count, LANES):
            scores[k, i] = scores.load(k, i) + peaks.load(k, i)


@kernel
def _score_tile(
    model: IncompleteComponents, points: IncompletePoints, number: int, tile: Tile, scores: Floats
) -> None:
    """Complete the points of one tile under each component, and score them."""
    tails = model.tails
    whitened = model.normal.whitened
    count = min(TILE, points.n - number * TILE)
    complete_tile(points, number, whitened, model.precisions, model.peaks, tile)
    for k in range(len(scores)):
        log_joint(tile.completed[k], 0, count, whitened[k : k + 1], scores[k : k + 1])
    if tails.rule == NORMAL:
        _add_peaks(scores, count, tile.peaks)
    else:
        t_scores(scores, count, tails.df, tile.observed, tile.peaks, tails.logs, tails.weights)


def for_incomplete_rows(normal: NormalComponents, tails: Tails) -> IncompleteComponents:
    """Make the components that have this normal model's family and settings, and these tails."""
    clusters, p, _ = normal.warm_start.shape
    return IncompleteComponents(
        free_parameters=normal.free_parameters + df_parameters(tails.rule, clusters),
        scales_each_column=normal.scales_each_column,
        fewest_members=normal.fewest_members,
        warm_start=normal.warm_start,
        normal=normal,
        tails=tails,
        precisions=np.zeros((clusters, p, p)),
        peaks=np.zeros((clusters, p + 1)),
    )
