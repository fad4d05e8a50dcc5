"""The data's first principal axis, on which Yuen's separation method and the `split` start cut."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.algebra import principal_axes
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import Points, dot, fill


@kernel
def project_on_principal_axis(points: Points, scores: Floats) -> None:
    """The scores, in arbitrary units. The axis points so that its largest entry is positive."""
    z, n, _, scale = points
    p, widest, largest = scale.size, 0.0, 0.0
    scatter, axes, values = np.empty((p, p)), np.empty((p, p)), np.empty(p)
    for a in range(p):
        widest = max(widest, scale[a])
    for a in range(p):
        for b in range(a + 1):
            scatter[a, b] = scatter[b, a] = dot(z[a], z[b]) * (scale[a] / widest) * (scale[b] / widest)
    principal_axes(scatter, False, axes, values)
    for a in range(p):
        largest = axes[0, a] if abs(axes[0, a]) > abs(largest) else largest
    fill(scores, 0.0)
    for a in range(p):
        row, loading = z[a], (1 if largest > 0 else -1) * axes[0, a] * scale[a] / widest
        for i in range(n):
            scores[i] += loading * row[i]
