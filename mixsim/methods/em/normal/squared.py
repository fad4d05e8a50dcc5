"""Normal components with the faulty covariance update that explains the EM of Yuen's tables.

Each deviation is multiplied by its responsibility r before the outer product is taken, so the covariance is
sum(r^2 (y - m)(y - m)') / sum(r). That shrinks it wherever clusters overlap, however large the sample.
The weights and the means are those of a correct EM.
"""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.densities import log_joint, normalise
from mixsim.kernels.moments import add_diagonal_moments, add_moments
from mixsim.kernels.parameters import unpacked
from mixsim.kernels.points import TILE, Points, fill
from mixsim.methods.em import components
from mixsim.methods.em.normal.model import NormalComponents
from mixsim.methods.em.normal.settings import NEGLIGIBLE_SIZE


@kernel(style="vectorised")
def _square(values: Floats) -> None:
    for i in range(values.size):
        values.flat[i] *= values.flat[i]


class SquaredComponents(NamedTuple):
    """Normal components whose E-step also sums moments weighted by r^2. All else is the normal model's."""

    free_parameters: int
    scales_each_column: bool
    fewest_members: int
    warm_start: Floats
    normal: NormalComponents
    squared_sums: Floats  # packed like a mixture

    @kernel
    def begin(self, points: Points, theta: Floats) -> None:
        """Move a start into the family."""
        components.begin(self.normal, points, theta)

    @kernel
    def prepare(self, theta: Floats) -> int:
        """Invert and factorise the covariances."""
        return components.prepare(self.normal, theta)

    @kernel
    def log_densities(self, points: Points, first: int, stop: int, scores: Floats) -> None:
        """Write log2(weight * density) of some points."""
        components.log_densities(self.normal, points, first, stop, scores)

    @kernel
    def e_step(self, points: Points, statistics: Floats) -> float:
        """Sum the first moments weighted by r, and all moments weighted by r^2."""
        whitened = self.normal.whitened
        scores = self.normal.scores
        fill(statistics, 0.0)
        fill(self.squared_sums, 0.0)
        log_likelihood = 0.0
        for begin in range(0, points.n, TILE):
            end = min(begin + TILE, points.n)
            log_joint(points.z, begin, end, whitened, scores)
            log_likelihood += normalise(scores, end - begin)
            add_diagonal_moments(points.z, begin, end, scores, whitened, statistics)
            _square(scores)
            add_moments(points.z, begin, end, scores, whitened, self.squared_sums)
        return log_likelihood

    @kernel
    def m_step(self, points: Points, theta: Floats, statistics: Floats) -> int:
        """Put the faulty scatter in place of the usual one, and take the normal model's M-step."""
        sizes, totals, products = unpacked(statistics)
        squared_sizes, squared_totals, squared_products = unpacked(self.squared_sums)
        for k in range(len(theta)):
            size = max(sizes[k], NEGLIGIBLE_SIZE)
            for a in range(len(points.z)):
                shift_a = totals[k, a] / size  # from the old mean, which the sums are about, to the new
                for b in range(a + 1):
                    shift_b = totals[k, b] / size
                    cross_terms = shift_a * squared_totals[k, b] + shift_b * squared_totals[k, a]
                    scatter = squared_products[k, a, b] - cross_terms + squared_sizes[k] * shift_a * shift_b
                    products[k, a, b] = scatter + size * shift_a * shift_b  # the normal M-step takes this off
        return components.m_step(self.normal, points, theta, statistics)


def with_squared_update(normal: NormalComponents) -> SquaredComponents:
    """Return the normal model with the faulty update."""
    return SquaredComponents(
        free_parameters=normal.free_parameters,
        scales_each_column=normal.scales_each_column,
        fewest_members=normal.fewest_members,
        warm_start=normal.warm_start,
        normal=normal,
        squared_sums=np.zeros(normal.whitened.shape),
    )
