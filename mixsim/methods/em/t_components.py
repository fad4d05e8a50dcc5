"""Multivariate t components, as a component model for EM. tails.py has the formulas.

The covariance family applies to their scale matrices.
"""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.densities import diagonal_log_joint, log_joint, normalise
from mixsim.kernels.moments import add_diagonal_moments, add_moments
from mixsim.kernels.points import TILE, Points, aligned, fill, padded
from mixsim.methods.em import components
from mixsim.methods.em.normal.model import NormalComponents
from mixsim.methods.em.normal.settings import IDENTITY
from mixsim.methods.em.tails import (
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


class TComponents(NamedTuple):
    """K t components. The normal model within supplies the distances, and constrains the scale matrices."""

    free_parameters: int
    scales_each_column: bool
    fewest_members: int
    warm_start: Floats
    normal: NormalComponents
    tails: Tails
    peaks: Floats  # (K, padded TILE), each row filled with log2(weight * density) at the centre
    observed: Floats  # (padded TILE,), filled with p

    @kernel
    def begin(self, points: Points, theta: Floats) -> None:
        """Move a start into the family, and give it degrees of freedom."""
        components.begin(self.normal, points, theta)
        bound_df(self.tails, theta, True)

    @kernel
    def project(self, theta: Floats) -> int:
        """Move extrapolated values back into the family."""
        bound_df(self.tails, theta, False)
        return components.project(self.normal, theta)

    @kernel
    def prepare(self, theta: Floats) -> int:
        """Factorise the scale matrices, so that the normal kernels give -d / 2 for a squared distance d."""
        collapsed = components.prepare(self.normal, theta)
        whitened = self.normal.whitened
        p = theta.shape[1] - 1
        df = self.tails.df
        over_normal = 0.0
        for k in range(len(theta)):
            df[k] = stored_df(theta, k)
            if k == 0 or df[k] != df[k - 1]:
                over_normal = peak_over_normal(df[k], p)
            fill(self.peaks[k], whitened[k, p, p] + over_normal)
            whitened[k, p, p] = 0.0
        return collapsed

    @kernel
    def log_densities(self, points: Points, first: int, stop: int, scores: Floats) -> None:
        """Write log2(weight * density) of some points."""
        tile = np.empty((len(scores), padded(TILE)))
        for begin in range(first, stop, TILE):
            end = min(begin + TILE, stop)
            _score_tile(self, points, begin, end, tile)
            for k in range(len(scores)):
                for i in range(begin, end):
                    scores[k, i - first] = tile[k, i - begin]

    @kernel
    def e_step(self, points: Points, statistics: Floats) -> float:
        """Sum each component's moments with the weights u, and what the degrees of freedom depend on."""
        tails = self.tails
        scores = self.normal.scores
        fill(statistics, 0.0)
        clear_sums(tails)
        log_likelihood = 0.0
        for begin in range(0, points.n, TILE):
            end = min(begin + TILE, points.n)
            _score_tile(self, points, begin, end, scores)
            log_likelihood += normalise(scores, end - begin)
            weigh(scores, end - begin, tails.logs, tails.weights, tails.totals)
            if self.normal.settings.orientation == IDENTITY:
                add_diagonal_moments(points.z, begin, end, scores, self.normal.whitened, statistics)
            else:
                add_moments(points.z, begin, end, scores, self.normal.whitened, statistics)
        for k in range(len(statistics)):
            tails.sizes[k, len(points.z)] = tails.totals[k, 0]
        return log_likelihood

    @kernel
    def m_step(self, points: Points, theta: Floats, statistics: Floats) -> int:
        """Turn the weighted moments into the next mixture."""
        return t_m_step(self.tails, self.normal, points, theta, statistics)

    @kernel
    def degrees_of_freedom(self, theta: Floats, k: int) -> float:
        """Return those of component k."""
        return stored_df(theta, k)


@kernel
def _score_tile(model: TComponents, points: Points, begin: int, end: int, scores: Floats) -> None:
    tails = model.tails
    if model.normal.settings.orientation == IDENTITY:
        diagonal_log_joint(points.z, begin, end, model.normal.whitened, scores)
    else:
        log_joint(points.z, begin, end, model.normal.whitened, scores)
    t_scores(scores, end - begin, tails.df, model.observed, model.peaks, tails.logs, tails.weights)


def with_t_tails(normal: NormalComponents, tails: Tails) -> TComponents:
    """Make the t components that have this normal model's family and settings."""
    clusters, p, _ = normal.warm_start.shape
    return TComponents(
        free_parameters=normal.free_parameters + df_parameters(tails.rule, clusters),
        scales_each_column=normal.scales_each_column,
        fewest_members=normal.fewest_members,
        warm_start=normal.warm_start,
        normal=normal,
        tails=tails,
        peaks=aligned(clusters, TILE),
        observed=np.full(padded(TILE), float(p)),
    )
