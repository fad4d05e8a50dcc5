"""Normal components, as a component model for EM. ../components.py says what each kernel must do."""

import math
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import whiten
from mixsim.kernels.densities import log_joint
from mixsim.kernels.parameters import packed_shape, unpacked
from mixsim.kernels.points import TILE, Points, aligned
from mixsim.methods.em.normal.covariances import constrain
from mixsim.methods.em.normal.e_step import sum_moments
from mixsim.methods.em.normal.m_step import moments_to_parameters
from mixsim.methods.em.normal.settings import IDENTITY, NormalSettings
from mixsim.methods.em.normal.univariate import is_two_univariate, two_univariate_run, two_univariate_step
from mixsim.methods.em.settings import EmSettings
from mixsim.model.families import follows_column_units, free_parameters


class NormalComponents(NamedTuple):
    """K normal components of one covariance family, with their working arrays."""

    free_parameters: int
    scales_each_column: bool
    fewest_members: int
    warm_start: Floats  # (K, p, p), the principal axes that the last M-step found
    settings: NormalSettings
    whitened: Floats  # the prepared mixture, as `whiten` leaves it
    ridge: Floats  # (p,), the regularisation in standardised units
    scores: Floats  # (K, padded TILE), working space for the E-step

    @kernel
    def begin(self, points: Points, theta: Floats) -> None:
        """Regularise the starting covariances, and move them into the family."""
        covariances = unpacked(theta).covariances
        for a in range(self.ridge.size):
            self.ridge[a] = self.settings.regularisation / (points.scale[a] * points.scale[a])
            for k in range(len(theta)):
                covariances[k, a, a] += self.ridge[a]
        constrain(theta, self.settings, 0.0, False, self.warm_start)

    @kernel
    def project(self, theta: Floats) -> int:
        """Move extrapolated covariances back into the family."""
        return constrain(theta, self.settings, 0.0, True, self.warm_start)

    @kernel
    def prepare(self, theta: Floats) -> int:
        """Invert and factorise the covariances."""
        return whiten(theta, self.settings.floor, self.settings.orientation == IDENTITY, self.whitened)

    @kernel
    def log_densities(self, points: Points, first: int, stop: int, scores: Floats) -> None:
        """Write log2(weight * density) of some points."""
        log_joint(points.z, first, stop, self.whitened, scores)

    @kernel
    def e_step(self, points: Points, statistics: Floats) -> float:
        """Sum each component's responsibilities, and its first and second moments."""
        return sum_moments(points, self.whitened, self.settings, self.scores, statistics)

    @kernel
    def m_step(self, points: Points, theta: Floats, statistics: Floats) -> int:
        """Turn the moments into the likeliest mixture within the family."""
        return moments_to_parameters(theta, points.n, self.settings, self.ridge, self.warm_start, statistics)

    @kernel
    def shortcut_step(self, points: Points, theta: Floats, new: Floats) -> float:
        """Take the step in scalars, for two components of one variable."""
        if not is_two_univariate(points, theta, self.settings):
            return math.nan
        log_likelihood = two_univariate_step(points.z[0], points.n, theta, self.settings, new)
        if not abs(log_likelihood) < np.inf:
            # Scalar steps prepare nothing, so the general step needs that done before it takes over.
            whiten(theta, self.settings.floor, self.settings.orientation == IDENTITY, self.whitened)
        return log_likelihood

    @kernel
    def shortcut_run(
        self, points: Points, theta: Floats, settings: EmSettings, iterations: int, new: Floats
    ) -> tuple[int, bool]:
        """Iterate in scalars, for two components of one variable."""
        if not is_two_univariate(points, theta, self.settings):
            return iterations, False
        return two_univariate_run(points.z[0], points.n, theta, self.settings, settings, iterations, new)


def normal_components(family: str, clusters: int, p: int, settings: NormalSettings) -> NormalComponents:
    """Make the model of K normal components in p dimensions. `settings` are those of the same family."""
    needs_full_rank = family in ("EEE", "EVV", "VVV")
    return NormalComponents(
        free_parameters=free_parameters(family, clusters, p),
        scales_each_column=follows_column_units(family),
        fewest_members=p + 1 if needs_full_rank else 0,
        warm_start=np.zeros((clusters, p, p)),
        settings=settings,
        whitened=np.zeros(packed_shape(clusters, p)),
        ridge=np.zeros(p),
        scores=aligned(clusters, TILE),
    )
