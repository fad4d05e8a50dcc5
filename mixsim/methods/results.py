"""How an iterative method's best start becomes a replicate's result."""

import math

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import Points
from mixsim.methods.base import COLLAPSED, EMPTY, IDENTICAL, NOT_CONVERGED, Fits
from mixsim.methods.em.step import is_near


@kernel(style="inlined")
def outranks(soundness: int, log_likelihood: float, best_soundness: int, best: float, n: int) -> bool:
    """Sounder starts win, then likelier ones. Rounding must not choose between equal optima."""
    return soundness > best_soundness or (soundness == best_soundness and log_likelihood > best + 1e-11 * n)


@kernel
def soundness_of(theta: Floats, collapsed: int, fewest_members: int, n: int) -> int:
    """0 if a component collapsed, 1 if one has too few points for its covariance, else 2."""
    p, small = theta.shape[1] - 1, False
    for k in range(theta.shape[0]):
        small |= theta[k, p, p] * n < fewest_members
    return 0 if collapsed else 1 if small else 2


@kernel
def degeneracies(theta: Floats, labels: Ints) -> int:
    """The flags for a component that wins no point, and for two that are one."""
    flags = 0
    for k in range(theta.shape[0]):
        i = 0
        while i < labels.size and labels[i] != k:
            i += 1
        flags |= EMPTY if i == labels.size else 0
        for j in range(k):
            flags |= IDENTICAL if is_near(theta[j], theta[k], 1e-4) else 0
    return flags


@kernel
def record(fits: Fits, r: int, points: Points, theta: Floats, outcome: tuple[float, int, bool, int]) -> None:
    """Make a mixture replicate r's result, in the data's units. Its labels are in place already."""
    (log_likelihood, iterations, settled, collapsed), (_, n, centre, scale) = outcome, points
    p = scale.size
    for k in range(theta.shape[0]):
        fits.weights[r, k], fits.collapsed[r, k] = theta[k, p, p], (collapsed >> k) & 1
        for a in range(p):
            fits.means[r, k, a] = centre[a] + scale[a] * theta[k, p, a]
            for b in range(p):
                fits.covariances[r, k, a, b] = theta[k, a, b] * (scale[a] * scale[b])
    for a in range(p):
        log_likelihood -= n * math.log(scale[a])
    fits.log_likelihood[r], fits.iterations[r] = log_likelihood, iterations
    trouble = (0 if settled else NOT_CONVERGED) | (COLLAPSED if collapsed else 0)
    fits.flags[r] = trouble | degeneracies(theta, fits.labels[r])
