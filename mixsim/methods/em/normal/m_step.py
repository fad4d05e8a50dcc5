"""The M-step of normal components: from each one's sums of moments to its weight, mean and covariance."""

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.methods.em.normal.covariances import constrain
from mixsim.methods.em.normal.settings import NEGLIGIBLE_SIZE, NormalSettings, divisor


@kernel
def moments_to_parameters(
    old: Floats, n: int, settings: NormalSettings, ridge: Floats, axes: Floats, sums: Floats
) -> int:
    """Overwrite `sums`, taken about the means of `old`, with the next mixture. Return what collapsed.

    Both arrays are packed, so [k, :p, :p] is a covariance, [k, p, :p] a mean and [k, p, p] a weight or size.
    `ridge` (p,) is added to the variances, and `axes` holds the principal axes from the last M-step.
    """
    clusters = sums.shape[0]
    p = sums.shape[1] - 1
    for k in range(clusters):
        own = sums[k]
        size = own[p, p]
        # `constrain` needs the covariance's divisor in [p, p], so the size moves to the spare entry [0, p]
        # until the last loop makes it a weight. With `assigned_only`, the E-step has filled that entry.
        own[p, p] = divisor(size, settings.divisor_offset)
        if not settings.assigned_only:
            own[0, p] = size
        if size > NEGLIGIBLE_SIZE:
            inverse_size = 1 / size
            inverse_divisor = 1 / own[p, p]
            for a in range(p):
                for b in range(a + 1):
                    about_new_mean = own[a, b] - own[p, a] * own[p, b] * inverse_size
                    own[a, b] = own[b, a] = about_new_mean * inverse_divisor
                own[a, a] += ridge[a]
            for a in range(p):
                own[p, a] = old[k, p, a] + own[p, a] * inverse_size
        else:  # a component with no members keeps its mean and covariance
            for a in range(p):
                own[p, a] = old[k, p, a]
                for b in range(a + 1):
                    own[a, b] = own[b, a] = old[k, a, b]
    collapsed = constrain(sums, settings, True, axes)
    for k in range(clusters):
        sums[k, p, p] = sums[k, 0, p] / n
        sums[k, 0, p] = 0.0
    return collapsed
