"""From each cluster's own covariance to the likeliest covariances within a family.

Every family is a rule for the variances along some axes, and a choice of those axes (Celeux & Govaert
1995). Shared axes with varying shapes have no closed form (Browne & McNicholas 2014): they are found by
plane rotations, from where the last step left them.

A cluster's variances along its axes are its volume, which is one number, times its shape, which is p numbers.

`theta` is a packed mixture, so theta[k, a, b] is a covariance. Clusters are pooled in proportion to their
weights or sizes, less the `offset` that the covariances' divisor has. `shares` are those proportions, and
`variances` is (K, p). The kernels that can find a component collapsed return an integer with bit k set for
component k.
"""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import SINGULAR, along_axes, jacobi_sweep, principal_axes
from mixsim.methods.em.normal.settings import EQUAL, IDENTITY, VARYING, NormalSettings, divisor

_MOST_ALTERNATIONS = 100  # between a shared shape and the volumes
# A sweep rotates each pair of axes once. Later M-steps make one sweep each, since EM iterates them anyway.
_SWEEPS_AT_START = 5


@kernel(style="inlined")
def _pooling_weight(theta: Floats, k: int, offset: float) -> float:
    p = theta.shape[1] - 1
    if offset == 0:
        return float(theta[k, p, p])
    return divisor(theta[k, p, p], offset)


@kernel(style="inlined")
def _total_weight(theta: Floats, offset: float) -> float:
    total = 0.0
    for k in range(len(theta)):
        total += _pooling_weight(theta, k, offset)
    return total


@kernel
def _pool(theta: Floats, offset: float) -> None:
    """Give every cluster the weighted mean of the covariances."""
    p = theta.shape[1] - 1
    total_weight = _total_weight(theta, offset)
    for a in range(p):
        for b in range(p):
            total = 0.0
            for k in range(len(theta)):
                total += _pooling_weight(theta, k, offset) * theta[k, a, b]
            for k in range(len(theta)):
                theta[k, a, b] = total / total_weight


@kernel
def _share_one_shape(variances: Floats, shares: Floats, volumes: Floats, rounds: int, floor: float) -> None:
    """Give all clusters one shape. The shape and the volumes take turns at their maximum, `rounds` times."""
    clusters, p = variances.shape
    shape = np.empty(p)
    change = 1.0
    for turn in range(rounds + 1):
        for a in range(p):
            total = 0.0
            for k in range(clusters):
                total += shares[k] * variances[k, a] / volumes[k]
            shape[a] = max(total, 1e-3 * floor)
        if turn == rounds or change < 1e-11:
            break
        change = 0.0
        for k in range(clusters):
            total = 0.0
            for a in range(p):
                total += variances[k, a] / shape[a]
            volume = max(total / p, 1e-30)
            change = max(change, abs(volume / volumes[k] - 1))
            volumes[k] = volume
    for k in range(clusters):
        for a in range(p):
            variances[k, a] = volumes[k] * shape[a]


@kernel
def _constrain_variances(variances: Floats, shares: Floats, settings: NormalSettings) -> int:
    """Apply the family's rules for volume and shape to the variances, in place."""
    clusters, p = variances.shape
    volumes = np.empty(clusters)  # these stay at 1 where the family's rule does not need them yet
    mean_volume = 0.0
    collapsed = 0
    for k in range(clusters):
        mean_variance = 0.0
        for a in range(p):
            mean_variance += variances[k, a] / p
        log_determinant = 0.0  # needed only to make varying shapes equal in volume
        if settings.shape == VARYING:
            least = max(settings.floor, 1e-3 * SINGULAR * mean_variance)
            for a in range(p):
                if not variances[k, a] > least:
                    variances[k, a] = least
                    collapsed |= 1 << k
                if settings.volume == EQUAL:
                    log_determinant += math.log(variances[k, a])
        if settings.shape == IDENTITY:
            volumes[k] = mean_variance
        else:
            volumes[k] = math.exp(log_determinant / p)
        mean_volume += shares[k] * volumes[k]

    if settings.shape == EQUAL:
        rounds = 0
        if settings.volume == VARYING:
            rounds = _MOST_ALTERNATIONS
        _share_one_shape(variances, shares, volumes, rounds, settings.floor)
        return collapsed
    for k in range(clusters):
        volume = volumes[k]
        if settings.volume == EQUAL:
            volume = mean_volume
        for a in range(p):
            if settings.shape == IDENTITY:
                variances[k, a] = volume
            else:
                variances[k, a] *= volume / volumes[k]
    return collapsed


@kernel
def _find_shared_axes(
    theta: Floats, shares: Floats, settings: NormalSettings, is_warm: bool, axes: Floats, variances: Floats
) -> int:
    """Improve the axes that all clusters share, and write the family's variances along them."""
    clusters, p = variances.shape
    rotated = np.empty((clusters, p, p))
    costs = np.empty((clusters, p))
    sweeps = 1
    if not is_warm:  # start from the axes of the pooled covariance
        sweeps = _SWEEPS_AT_START
        pooled = rotated[0]
        for a in range(p):
            for b in range(p):
                pooled[a, b] = 0.0
                for k in range(clusters):
                    pooled[a, b] += shares[k] * theta[k, a, b]
        principal_axes(pooled, False, axes, variances[0])
    for k in range(clusters):
        along_axes(theta[k], axes, rotated[k])
    collapsed = 0
    for turn in range(sweeps + 1):
        for k in range(clusters):
            for a in range(p):
                variances[k, a] = rotated[k, a, a]
        collapsed = _constrain_variances(variances, shares, settings)
        for k in range(clusters):
            for a in range(p):
                costs[k, a] = shares[k] / max(variances[k, a], settings.floor)
        if turn == sweeps or not jacobi_sweep(rotated, costs, axes, 1e-12):
            break
    return collapsed


@kernel(style="inlined")
def _rebuild_covariances(variances: Floats, axes: Floats, orientation: int, theta: Floats) -> None:
    """Write the covariances that have these variances along the family's axes."""
    clusters, p = variances.shape
    for k in range(clusters):
        own_axes = axes[0]
        if orientation == VARYING:
            own_axes = axes[k]
        for a in range(p):
            for b in range(a + 1):
                entry = 0.0
                if orientation != IDENTITY:
                    for c in range(p):
                        entry += own_axes[c, a] * variances[k, c] * own_axes[c, b]
                elif a == b:
                    entry = variances[k, a]
                theta[k, a, b] = theta[k, b, a] = entry


@kernel
def _constrain_along_axes(
    theta: Floats, settings: NormalSettings, offset: float, is_warm: bool, axes: Floats
) -> int:
    """Find the family's axes, constrain the variances along them, and put the covariances together again."""
    clusters = theta.shape[0]
    p = theta.shape[1] - 1
    variances = np.empty((clusters, p))
    shares = np.empty(clusters)
    total_weight = _total_weight(theta, offset)
    for k in range(clusters):
        shares[k] = _pooling_weight(theta, k, offset) / total_weight
        for a in range(p):
            variances[k, a] = theta[k, a, a]
        if settings.orientation == VARYING:
            principal_axes(theta[k], is_warm, axes[k], variances[k])
    if settings.orientation == EQUAL:
        collapsed = _find_shared_axes(theta, shares, settings, is_warm, axes[0], variances)
    else:
        collapsed = _constrain_variances(variances, shares, settings)
    _rebuild_covariances(variances, axes, settings.orientation, theta)
    return collapsed


@kernel
def constrain(theta: Floats, settings: NormalSettings, offset: float, is_warm: bool, axes: Floats) -> int:
    """Move the covariances into the family, in place. With `is_warm`, `axes` holds the last step's."""
    is_eee_or_vvv = settings.volume == settings.shape == settings.orientation
    if not is_eee_or_vvv:
        return _constrain_along_axes(theta, settings, offset, is_warm, axes)
    if settings.volume == EQUAL:
        _pool(theta, offset)
    return 0
