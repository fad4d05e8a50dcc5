"""How an iterative method ranks its starts, and how the best becomes a replicate's result."""

import math
from enum import IntEnum
from typing import NamedTuple

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.kernels.parameters import unpacked
from mixsim.kernels.points import Points
from mixsim.methods.base import COLLAPSED, EMPTY, IDENTICAL, NOT_CONVERGED, Fits
from mixsim.methods.em.convergence import is_near

ROUNDING_A_POINT = 1e-11  # log-likelihoods that are closer than this, times n, are equal
_IDENTICAL_WITHIN = 1e-4  # standard deviations


class Run(NamedTuple):
    """How the iterations from one start ended."""

    log_likelihood: float  # of the standardised data
    iterations: int
    converged: bool
    collapsed: int  # bit k is set if component k has a singular covariance


class Soundness(IntEnum):
    """How far a fit can be trusted. A sounder start beats a likelier one."""

    COLLAPSED = 0
    TINY_CLUSTER = 1  # a component has too few points for its covariance
    SOUND = 2


@kernel(style="inlined")
def has_collapsed(run: Run, k: int) -> bool:
    """Whether component k ended with a singular covariance."""
    return (run.collapsed >> k) & 1 == 1


@kernel
def soundness_of(theta: Floats, collapsed: int, fewest_members: int, n: int) -> int:
    """Return the value of a fitted mixture's `Soundness`."""
    if collapsed:
        return Soundness.COLLAPSED.value
    weights = unpacked(theta).weights
    for k in range(weights.size):
        if weights[k] * n < fewest_members:
            return Soundness.TINY_CLUSTER.value
    return Soundness.SOUND.value


@kernel(style="inlined")
def outranks(soundness: int, log_likelihood: float, best_soundness: int, best: float, n: int) -> bool:
    """Whether a start beats the best so far. Rounding must not choose between equal optima."""
    if soundness != best_soundness:
        return soundness > best_soundness
    return log_likelihood > best + ROUNDING_A_POINT * n


@kernel(style="inlined")
def have_equal_likelihoods(one: Run, other: Run, n: int) -> bool:
    """Whether two runs differ no more than two that stopped near one maximum do."""
    return abs(one.log_likelihood - other.log_likelihood) < 1e-4 + 1e-7 * n


@kernel(style="inlined")
def _wins_a_point(labels: Ints, k: int) -> bool:
    i = 0
    while i < labels.size and labels[i] != k:
        i += 1
    return i < labels.size


@kernel
def _degeneracy_flags(theta: Floats, labels: Ints) -> int:
    """Return the flags for a component that wins no point, and for two components that are the same."""
    parameters = unpacked(theta)
    flags = 0
    for k in range(len(theta)):
        if not _wins_a_point(labels, k):
            flags |= EMPTY
        for j in range(k):
            if is_near(parameters, j, parameters, k, _IDENTICAL_WITHIN):
                flags |= IDENTICAL
    return flags


@kernel(style="inlined")
def in_data_units(log_likelihood: float, points: Points) -> float:
    """Turn the log-likelihood of the standardised points into that of the data."""
    for a in range(points.scale.size):
        log_likelihood -= points.n * math.log(points.scale[a])
    return log_likelihood


@kernel
def record(fits: Fits, r: int, points: Points, theta: Floats, run: Run) -> None:
    """Make a mixture the result of replicate r, in the data's own units. Its labels are in place already."""
    parameters = unpacked(theta)
    scale = points.scale
    for k in range(len(theta)):
        fits.weights[r, k] = parameters.weights[k]
        fits.collapsed[r, k] = has_collapsed(run, k)
        for a in range(scale.size):
            fits.means[r, k, a] = points.centre[a] + scale[a] * parameters.means[k, a]
            for b in range(scale.size):
                fits.covariances[r, k, a, b] = parameters.covariances[k, a, b] * (scale[a] * scale[b])

    fits.log_likelihood[r] = in_data_units(run.log_likelihood, points)
    fits.iterations[r] = run.iterations

    flags = _degeneracy_flags(theta, fits.labels[r])
    if not run.converged:
        flags |= NOT_CONVERGED
    if run.collapsed:
        flags |= COLLAPSED
    fits.flags[r] = flags
