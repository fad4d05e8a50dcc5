"""The M-step of normal components: from each one's sums of moments to its weight, mean and covariance."""

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.methods.em.normal.covariances import constrain
from mixsim.methods.em.normal.settings import NEGLIGIBLE_SIZE, NormalSettings, divisor


@kernel(style="inlined")
def _mean_and_covariance(old: Floats, settings: NormalSettings, ridge: Floats, sums: Floats) -> None:
    """Turn one component's moments, taken about its `old` mean, into its new mean and covariance."""
    p = len(sums) - 1
    size = sums[p, p]
    if size > NEGLIGIBLE_SIZE:
        inverse_size = 1 / size
        inverse_divisor = 1 / divisor(size, settings.divisor_offset)
        for a in range(p):
            for b in range(a + 1):
                about_new_mean = sums[a, b] - sums[p, a] * sums[p, b] * inverse_size
                sums[a, b] = sums[b, a] = about_new_mean * inverse_divisor
            sums[a, a] += ridge[a]
        for a in range(p):
            sums[p, a] = old[p, a] + sums[p, a] * inverse_size
    else:  # a component with no members keeps its mean and covariance
        for a in range(p):
            sums[p, a] = old[p, a]
            for b in range(a + 1):
                sums[a, b] = sums[b, a] = old[a, b]


@kernel
def moments_to_parameters(
    old: Floats, n: int, settings: NormalSettings, ridge: Floats, axes: Floats, sums: Floats
) -> int:
    """Overwrite `sums`, taken about the means of `old`, with the next mixture. Return what collapsed.

    Both arrays are packed (see kernels/parameters.py). sums[k, p, p] is component k's size throughout, until
    the last step divides it by n. `ridge` (p,) is added to the variances, and `axes` holds the principal axes
    from the last M-step.
    """
    p = sums.shape[1] - 1
    for k in range(len(sums)):
        _mean_and_covariance(old[k], settings, ridge, sums[k])
    collapsed = constrain(sums, settings, settings.divisor_offset, True, axes)
    for k in range(len(sums)):
        size = sums[k, p, p]
        if settings.assigned_only:  # the weights still come from all the responsibilities (see e_step.py)
            size = sums[k, 0, p]
        sums[k, p, p] = size / n
        sums[k, 0, p] = 0.0
    return collapsed
