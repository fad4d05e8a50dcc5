"""Linear algebra on small symmetric matrices, in one order of operations on every processor."""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.compiled import kernel
from mixsim.kernels.exponentials import LOG2_E
from mixsim.kernels.points import fill

# A variance below this share of the data's is a collapsed component, whatever the data's units.
VARIANCE_FLOOR = 1e-16
# So is a variable that the others explain but for this share of its variance.
SINGULAR = 1e-12
LOG_TWO_PI = math.log(2 * math.pi)
_ROOT = math.sqrt(LOG2_E / 2)
_LARGEST_BY_ROTATIONS = 12  # beyond this LAPACK is much the faster


@kernel
def whiten(theta: Floats, floor: float, diagonal: bool, whitened: Floats) -> int:
    """Put each component in the form that densities need. Returns a bit for each one raised to the floor.

    Its inverse Cholesky factor, scaled for logs to base 2, takes the covariance's place, and its log
    density at the mean the weight's. A pivot that is too small is raised in `theta` too.
    """
    p, raised = theta.shape[1] - 1, 0
    for k in range(theta.shape[0]):
        own, out, height, power = theta[k], whitened[k], theta[k, p, p], 0.0
        for a in range(p):
            # The factor is kept transposed, above the diagonal, and its inverse below.
            rest = own[a, a]
            for b in range(0 if diagonal else a):
                out[b, a] = own[a, b]
            for b in range(0 if diagonal else a):
                out[b, a] = entry = out[b, a] * (out[b, b] * (1 / _ROOT))
                rest -= entry * entry
                for c in range(b + 1, a):
                    out[c, a] -= entry * out[b, c]
            # Rounding left no covariance matrix. Raising such pivots one after another would overflow.
            if rest < -abs(own[a, a]):
                for b in range(a):
                    own[a, b] = own[b, a] = out[b, a] = 0.0
                rest, raised = own[a, a], raised | 1 << k
            least = max(floor, SINGULAR * own[a, a])
            if not rest >= least * (1 - 1e-3):  # the slack lets a raised pivot pass the next time
                own[a, a] += least - rest
                rest, raised = least, raised | 1 << k
            inverse = 1 / math.sqrt(rest)
            for b in range(a):
                out[a, b] = 0.0
            for b in range(0 if diagonal else a):
                entry = out[b, a] * inverse
                for c in range(b + 1):
                    out[a, c] -= entry * out[b, c]
            out[a, a], out[p, a] = inverse * _ROOT, own[p, a]
            height *= inverse
            if a % 4 == 3 or a == p - 1:
                power, height = power + np.log(height), 1.0
        out[p, p] = (power - 0.5 * p * LOG_TWO_PI) * LOG2_E
    return raised


@kernel(style="inlined")
def _turn(matrix: Floats, a: int, b: int, cosine: float, sine: float) -> None:
    for c in range(matrix.shape[1]):
        one, other = matrix[a, c], matrix[b, c]
        matrix[a, c], matrix[b, c] = cosine * one + sine * other, cosine * other - sine * one


@kernel
def sweep(matrices: Floats, costs: Floats, axes: Floats, tolerance: float) -> bool:
    """Turn each pair of axes so that the sum of costs[k, a] * matrices[k, a, a] is least. True if any turned.

    For one matrix and rising costs this is Jacobi's method, with the eigenvalues in falling order. For
    several it is a sweep of Flury & Gautschi (1986).
    """
    (count, p, _), turned = matrices.shape, False
    for a in range(p):
        for b in range(a + 1, p):
            along = across = size = 0.0
            for k in range(count):
                cost = costs[k, b] - costs[k, a]
                along += cost * (matrices[k, a, a] - matrices[k, b, b]) / 2
                across += cost * matrices[k, a, b]
                size += cost * cost * abs(matrices[k, a, a] * matrices[k, b, b])
            if not across * across + min(along, 0.0) ** 2 > tolerance * tolerance * size + 1e-280:
                continue
            length = math.sqrt(along * along + across * across)
            major = math.sqrt((length + abs(along)) / (2 * length))
            minor = across / (2 * length * major)
            cosine, sine = (major, minor) if along >= 0 else (minor, major)
            turned = True
            _turn(axes, a, b, cosine, sine)
            for k in range(count):
                matrix = matrices[k]
                _turn(matrix, a, b, cosine, sine)
                first = cosine * matrix[a, a] + sine * matrix[a, b]
                shared = cosine * matrix[a, b] - sine * matrix[a, a]
                matrix[b, b] = cosine * matrix[b, b] - sine * matrix[b, a]
                matrix[a, a], matrix[a, b], matrix[b, a] = first, shared, shared
                for c in range(p):
                    matrix[c, a], matrix[c, b] = matrix[a, c], matrix[b, c]
    return turned


@kernel
def along_axes(source: Floats, axes: Floats, out: Floats) -> None:
    """out = axes @ source @ axes', with the top left corner of `source`. Each row of `axes` is one."""
    p = axes.shape[0]
    row = np.empty(p)
    for a in range(p):
        for c in range(p):
            row[c] = 0.0
        for b in range(p):
            for c in range(p):
                row[c] += axes[a, b] * source[b, c]
        for b in range(a + 1):
            total = 0.0
            for c in range(p):
                total += row[c] * axes[b, c]
            out[a, b] = out[b, a] = total


@kernel
def _lapack_axes(source: Floats, axes: Floats) -> None:
    p = axes.shape[0]
    matrix = np.empty((p, p))
    for a in range(p):
        for b in range(p):
            matrix[a, b] = source[a, b] if abs(source[a, b]) < np.inf else 0.0
    vectors = np.linalg.eigh(matrix)[1]
    for a in range(p):
        for b in range(p):
            axes[a, b] = vectors[b, p - 1 - a]


@kernel
def principal_axes(source: Floats, warm: bool, axes: Floats, values: Floats) -> None:
    """The eigenvalues of the top left corner of `source`, falling. With `warm`, `axes` holds a good guess."""
    p = axes.shape[0]
    matrix, costs = np.empty((1, p, p)), np.empty((1, p))
    if p > _LARGEST_BY_ROTATIONS:
        _lapack_axes(source, axes)
    elif not warm:
        fill(axes, 0.0)
        for a in range(p):
            axes[a, a] = 1.0
    along_axes(source, axes, matrix[0])
    largest = 0.0
    for a in range(p):
        costs[0, a] = a
        for b in range(p):
            largest = max(largest, abs(matrix[0, a, b]))
    unit = largest if largest > 0 else 1.0  # products of the entries must stay finite
    for a in range(p):
        for b in range(p):
            matrix[0, a, b] /= unit
    for _ in range(30 if 1 < p <= _LARGEST_BY_ROTATIONS else 0):
        if not sweep(matrix, costs, axes, 1e-11):
            break
    for a in range(p):
        values[a] = matrix[0, a, a] * unit
