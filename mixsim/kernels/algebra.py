"""These kernels do linear algebra on small symmetric matrices, in the same order on every processor."""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.exponentials import LOG2_E
from mixsim.kernels.points import fill

# A component has collapsed if a variance is below this share of the data's, whatever the data's units.
VARIANCE_FLOOR = 1e-16
# It has also collapsed if the other variables explain all but this share of one variable's variance.
SINGULAR = 1e-12
LOG_TWO_PI = math.log(2 * math.pi)

# With the inverse factor scaled by this, a whitened point's squared length is its loss of log2 density.
_BASE_2_SCALE = math.sqrt(LOG2_E / 2)
_PIVOT_SLACK = 1 - 1e-3  # lets a pivot that was raised to the floor pass the next time
_LARGEST_FOR_JACOBI = 12  # with more variables than this, LAPACK is much faster
_MOST_JACOBI_SWEEPS = 30
_JACOBI_TOLERANCE = 1e-11
_NEAR_UNDERFLOW = 1e-280


@kernel(style="inlined")
def _cholesky_row(covariance: Floats, a: int, factors: Floats) -> float:
    """Write row a of the Cholesky factor into column a of `factors`, above the diagonal.

    Return the pivot, which is the variance of variable a given the variables before it.
    """
    pivot = covariance[a, a]
    for b in range(a):
        factors[b, a] = covariance[a, b]
    for b in range(a):
        inverse_sd = factors[b, b] * (1 / _BASE_2_SCALE)
        entry = factors[b, a] * inverse_sd
        factors[b, a] = entry
        pivot -= entry * entry
        for c in range(b + 1, a):
            factors[c, a] -= entry * factors[b, c]
    return pivot


@kernel
def whiten(theta: Floats, floor: float, diagonal: bool, whitened: Floats) -> int:
    """Put each component of the packed mixture `theta` into the form that the density kernels need.

    Both arrays are (K, p + 1, p + 1). `whitened[k]` receives:

    - in [:p, :p], on and below the diagonal, the inverse Cholesky factor, scaled for logs to base 2.
      The factor itself is left above the diagonal, transposed.
    - in [p, :p], the mean.
    - in [p, p], log2(weight * density) at the mean.

    A pivot that is too small is raised, in `theta` too. Bit k of the result is set if component k had one.
    """
    p = theta.shape[1] - 1
    collapsed = 0
    for k in range(theta.shape[0]):
        component = theta[k]
        factors = whitened[k]
        weight = theta[k, p, p]
        # The weight over the root of the determinant is built up as exp(log_peak) * product.
        log_peak = 0.0
        product = weight
        for a in range(p):
            variance = component[a, a]
            pivot = variance
            if not diagonal:
                pivot = _cholesky_row(component, a, factors)
            if pivot < -abs(variance):
                # Rounding has left something that is no covariance matrix. Raising such pivots one after
                # another would overflow, so make the variable independent of those before it.
                for b in range(a):
                    component[a, b] = component[b, a] = 0.0
                    factors[b, a] = 0.0
                pivot = variance
                collapsed |= 1 << k
            least_pivot = max(floor, SINGULAR * variance)
            if not pivot >= least_pivot * _PIVOT_SLACK:  # written with `not` to catch NaN too
                component[a, a] += least_pivot - pivot
                pivot = least_pivot
                collapsed |= 1 << k

            # Row a of the inverse factor follows from the rows above it, by substitution.
            inverse_sd = 1 / math.sqrt(pivot)
            for b in range(a):
                factors[a, b] = 0.0
            if not diagonal:
                for b in range(a):
                    entry = factors[b, a] * inverse_sd
                    for c in range(b + 1):
                        factors[a, c] -= entry * factors[b, c]
            factors[a, a] = inverse_sd * _BASE_2_SCALE
            mean = component[p, a]
            factors[p, a] = mean

            product *= inverse_sd
            if a % 4 == 3 or a == p - 1:  # logs are slow, and four factors stay within a double's range
                log_peak += np.log(product)
                product = 1.0
        factors[p, p] = (log_peak - 0.5 * p * LOG_TWO_PI) * LOG2_E
    return collapsed


@kernel(style="inlined")
def _rotate_rows(matrix: Floats, a: int, b: int, cosine: float, sine: float) -> None:
    """Apply a Givens rotation to rows a and b."""
    for c in range(matrix.shape[1]):
        in_a = matrix[a, c]
        in_b = matrix[b, c]
        matrix[a, c] = cosine * in_a + sine * in_b
        matrix[b, c] = cosine * in_b - sine * in_a


@kernel(style="inlined")
def _rotate_symmetric(matrix: Floats, a: int, b: int, cosine: float, sine: float) -> None:
    """Apply a Givens rotation to both the rows and the columns a and b of a symmetric matrix."""
    _rotate_rows(matrix, a, b, cosine, sine)
    # Only the four entries where those rows and columns cross need the second rotation.
    new_aa = cosine * matrix[a, a] + sine * matrix[a, b]
    new_ab = cosine * matrix[a, b] - sine * matrix[a, a]
    new_bb = cosine * matrix[b, b] - sine * matrix[b, a]
    matrix[b, b] = new_bb
    matrix[a, a] = new_aa
    matrix[a, b] = matrix[b, a] = new_ab
    for c in range(matrix.shape[0]):
        matrix[c, a] = matrix[a, c]
        matrix[c, b] = matrix[b, c]


@kernel(style="inlined")
def _half_angle(x: float, y: float) -> tuple[float, float]:
    """Return the cosine and sine of half the angle of (x, y), up to a common sign, without cancellation."""
    length = math.sqrt(x * x + y * y)
    major = math.sqrt((length + abs(x)) / (2 * length))
    minor = y / (2 * length * major)
    if x >= 0:
        return major, minor
    return minor, major


@kernel
def jacobi_sweep(matrices: Floats, costs: Floats, axes: Floats, tolerance: float) -> bool:
    """Rotate each pair of axes in turn to minimise the sum of costs[k, a] * matrices[k, a, a].

    `matrices` (K, p, p) and the rows of `axes` (p, p) are rotated in place. Return whether any pair was.
    For one matrix and rising costs this is a sweep of Jacobi's method, which puts the eigenvalues in
    falling order. For several matrices it is a sweep of Flury & Gautschi (1986).
    """
    count, p, _ = matrices.shape
    rotated = False
    for a in range(p):
        for b in range(a + 1, p):
            # A rotation by t leaves the sum at a constant less (cos_term * cos 2t + sin_term * sin 2t).
            cos_term = 0.0
            sin_term = 0.0
            squared_scale = 0.0
            for k in range(count):
                cost = costs[k, b] - costs[k, a]
                cos_term += cost * (matrices[k, a, a] - matrices[k, b, b]) / 2
                sin_term += cost * matrices[k, a, b]
                squared_scale += cost * cost * abs(matrices[k, a, a] * matrices[k, b, b])
            # The axes are already best if sin_term is 0 and cos_term is not negative.
            squared_departure = sin_term * sin_term + min(cos_term, 0.0) ** 2
            if squared_departure > tolerance * tolerance * squared_scale + _NEAR_UNDERFLOW:
                cosine, sine = _half_angle(cos_term, sin_term)
                _rotate_rows(axes, a, b, cosine, sine)
                for k in range(count):
                    _rotate_symmetric(matrices[k], a, b, cosine, sine)
                rotated = True
    return rotated


@kernel
def along_axes(source: Floats, axes: Floats, out: Floats) -> None:
    """Set out = axes @ source[:p, :p] @ axes.T, for a symmetric source. Each row of `axes` is an axis."""
    p = axes.shape[0]
    row = np.empty(p)  # of axes @ source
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
    """Fill the rows of `axes` with LAPACK's eigenvectors of source[:p, :p], by falling eigenvalue."""
    p = axes.shape[0]
    matrix = np.empty((p, p))
    for a in range(p):
        for b in range(p):
            if abs(source[a, b]) < np.inf:
                matrix[a, b] = source[a, b]
            else:
                matrix[a, b] = 0.0  # eigh refuses infinities and NaN
    _, eigenvectors = np.linalg.eigh(matrix)
    for a in range(p):
        for b in range(p):
            axes[a, b] = eigenvectors[b, p - 1 - a]


@kernel(style="inlined")
def _divide_by_largest(matrix: Floats) -> float:
    """Divide a square matrix by its largest absolute entry, or by 1 if all are 0. Return the divisor."""
    p = matrix.shape[0]
    divisor = 0.0
    for a in range(p):
        for b in range(p):
            divisor = max(divisor, abs(matrix[a, b]))
    if not divisor > 0:
        divisor = 1.0
    for a in range(p):
        for b in range(p):
            matrix[a, b] /= divisor
    return divisor


@kernel
def principal_axes(source: Floats, warm: bool, axes: Floats, values: Floats) -> None:
    """Put the eigenvalues of source[:p, :p] in `values`, largest first, and the eigenvectors in `axes`.

    Each row of `axes` (p, p) is an eigenvector. With `warm`, `axes` already holds a good first guess.
    """
    p = axes.shape[0]
    if p > _LARGEST_FOR_JACOBI:
        _lapack_axes(source, axes)
    elif not warm:
        fill(axes, 0.0)
        for a in range(p):
            axes[a, a] = 1.0
    rotated = np.empty((1, p, p))  # `jacobi_sweep` takes a stack of matrices
    along_axes(source, axes, rotated[0])
    unit = _divide_by_largest(rotated[0])  # products of the entries must stay finite
    if 1 < p <= _LARGEST_FOR_JACOBI:
        rising_costs = np.empty((1, p))
        for a in range(p):
            rising_costs[0, a] = a
        for _ in range(_MOST_JACOBI_SWEEPS):
            if not jacobi_sweep(rotated, rising_costs, axes, _JACOBI_TOLERANCE):
                break
    for a in range(p):
        values[a] = rotated[0, a, a] * unit
