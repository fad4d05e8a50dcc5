"""Find the first principal axis, along which the separation method and `split` start cut."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import principal_axes
from mixsim.kernels.points import Points, dot, fill


@kernel
def project_on_principal_axis(points: Points, scores: Floats) -> None:
    """Fill `scores` (n,) with the points' first principal component, in arbitrary units.

    The axis is that of the data in their own units, and points so that its largest entry is positive.
    """
    z = points.z
    scale = points.scale
    p = scale.size
    largest_scale = 0.0  # dividing by this keeps the products finite
    for a in range(p):
        largest_scale = max(largest_scale, scale[a])
    scatter = np.empty((p, p))
    for a in range(p):
        for b in range(a + 1):
            product = dot(z[a], z[b]) * (scale[a] / largest_scale) * (scale[b] / largest_scale)
            scatter[a, b] = scatter[b, a] = product
    axes = np.empty((p, p))
    eigenvalues = np.empty(p)
    principal_axes(scatter, False, axes, eigenvalues)

    largest_entry = 0.0
    for a in range(p):
        if abs(axes[0, a]) > abs(largest_entry):
            largest_entry = axes[0, a]
    sign = -1
    if largest_entry > 0:
        sign = 1

    fill(scores, 0.0)
    for a in range(p):
        row = z[a]
        loading = sign * axes[0, a] * scale[a] / largest_scale
        for i in range(points.n):
            scores[i] += loading * row[i]
