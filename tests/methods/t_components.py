"""A second component model, in one file: t components of one variable, with known degrees of freedom."""

import math
from typing import NamedTuple

import numpy as np

from mixsim.jit.compiled import kernel
from mixsim.kernels.parameters import packed_shape, unpacked
from mixsim.methods.em.components import log_densities
from mixsim.methods.em.options import EmOptions
from mixsim.model.families import free_parameters

DF = 3.0


class TComponents(NamedTuple):
    free_parameters: int
    scales_each_column: bool
    fewest_members: int
    warm_start: np.ndarray
    prepared: np.ndarray
    scaled_sizes: np.ndarray

    @kernel
    def prepare(self, theta) -> int:
        collapsed = 0
        for k in range(len(theta)):
            if not theta[k, 0, 0] > 1e-9:
                theta[k, 0, 0] = 1e-9
                collapsed |= 1 << k
        for j in range(theta.size):
            self.prepared.flat[j] = theta.flat[j]
        return collapsed

    @kernel
    def log_densities(self, points, first, stop, scores) -> None:
        weights, means, scales = unpacked(self.prepared)
        constant = math.lgamma((DF + 1) / 2) - math.lgamma(DF / 2) - math.log(DF * math.pi) / 2
        for k in range(len(weights)):
            for i in range(first, stop):
                distance = (points.z[0, i] - means[k, 0]) ** 2 / scales[k, 0, 0]
                log_density = (
                    constant - math.log(scales[k, 0, 0]) / 2 - (DF + 1) / 2 * math.log1p(distance / DF)
                )
                scores[k, i - first] = (math.log(weights[k]) + log_density) / math.log(2)

    @kernel
    def e_step(self, points, statistics) -> float:
        _, means, scales = unpacked(self.prepared)
        sizes, sums, squares = unpacked(statistics)
        scores = np.empty((len(sizes), points.n))
        log_densities(self, points, 0, points.n, scores)
        for j in range(statistics.size):
            statistics.flat[j] = 0.0
        for k in range(len(sizes)):
            self.scaled_sizes[k] = 0.0
        log_likelihood = 0.0
        for i in range(points.n):
            x, total = points.z[0, i], 0.0
            for k in range(len(sizes)):
                total += 2.0 ** scores[k, i]
            log_likelihood += math.log(total)
            for k in range(len(sizes)):
                responsibility = 2.0 ** scores[k, i] / total
                scaled = responsibility * (DF + 1) / (DF + (x - means[k, 0]) ** 2 / scales[k, 0, 0])
                sizes[k] += responsibility
                self.scaled_sizes[k] += scaled
                sums[k, 0] += scaled * x
                squares[k, 0, 0] += scaled * x * x
        return log_likelihood

    @kernel
    def m_step(self, points, theta, statistics) -> int:
        sizes, sums, squares = unpacked(statistics)
        for k in range(len(sizes)):
            mean = sums[k, 0] / self.scaled_sizes[k]
            squares[k, 0, 0] = (squares[k, 0, 0] - mean * sums[k, 0]) / sizes[k]
            sums[k, 0] = mean
            sizes[k] /= points.n
        return 0


class TOptions(EmOptions):
    def component_model(self, family, clusters, problem):
        prepared = np.zeros(packed_shape(clusters, 1))
        return TComponents(
            free_parameters("VVV", clusters, 1), True, 2, np.zeros(1), prepared, np.zeros(clusters)
        )
