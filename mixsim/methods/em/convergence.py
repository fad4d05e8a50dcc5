"""Whether two mixtures, or two components, are as good as equal."""

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.parameters import Parameters, unpacked


@kernel(style="inlined")
def is_near(one: Parameters, j: int, other: Parameters, k: int, tolerance: float) -> bool:
    """Whether component j of `one` has the mean and covariance of component k of `other`.

    Differences are measured in the standard deviations of the second, so the data's units do not matter.
    """
    bound = tolerance * tolerance
    for a in range(one.means.shape[1]):
        variance = other.covariances[k, a, a]
        gap = other.means[k, a] - one.means[j, a]
        if not gap * gap < bound * variance:
            return False
        for b in range(a + 1):
            gap = other.covariances[k, a, b] - one.covariances[j, a, b]
            if not gap * gap < bound * variance * other.covariances[k, b, b]:
                return False
    return True


@kernel
def has_converged(old_theta: Floats, new_theta: Floats, tolerance: float) -> bool:
    """Whether no weight, mean or covariance has moved by as much as `tolerance`."""
    old = unpacked(old_theta)
    new = unpacked(new_theta)
    for k in range(len(old_theta)):
        if not abs(new.weights[k] - old.weights[k]) < tolerance:
            return False
        if not is_near(old, k, new, k, tolerance):
            return False
    return True
