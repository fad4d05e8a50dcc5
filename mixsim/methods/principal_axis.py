"""The data's first principal axis, on which Yuen's separation method and the `split` start cut."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import dot


@kernel
def project_on_principal_axis(z: Floats, scale: Floats) -> Floats:
    """Scores of the centred data z * scale on their first principal axis, in arbitrary units.

    The axis points so that its largest entry is positive.
    """
    p, n = z.shape
    if p == 1:
        return z[0].copy()
    scatter = np.empty((p, p))
    widest = scale.max()
    for a in range(p):
        for b in range(a + 1):
            scatter[a, b] = scatter[b, a] = dot(z[a], z[b]) * (scale[a] / widest) * (scale[b] / widest)
    axes = np.linalg.eigh(scatter)[1]
    largest = 0.0
    for a in range(p):
        if abs(axes[a, p - 1]) > abs(largest):
            largest = axes[a, p - 1]
    scores = np.zeros(n)
    for a in range(p):
        row, loading = z[a], np.sign(largest) * axes[a, p - 1] * scale[a] / widest
        for i in range(n):
            scores[i] += loading * row[i]
    return scores
