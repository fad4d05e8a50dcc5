"""The M-step: each cluster's own moments, then the likeliest covariances within the family.

Every family is a rule for the variances along some axes, and a choice of those axes (Celeux & Govaert
1995). Shared axes with varying shapes have no closed form (Browne & McNicholas 2014): they are found by
plane rotations, from where the last step left them.
"""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.algebra import SINGULAR, along_axes, principal_axes, sweep
from mixsim.kernels.compiled import kernel
from mixsim.methods.em.rules import EQUAL, IDENTITY, NEGLIGIBLE_SIZE, VARYING, EmRules, divisor


@kernel
def _pool(theta: Floats) -> None:
    clusters, p, size = theta.shape[0], theta.shape[1] - 1, 0.0
    for k in range(clusters):
        size += theta[k, p, p]
    for a in range(p):
        for b in range(p):
            total = 0.0
            for k in range(clusters):
                total += theta[k, p, p] * theta[k, a, b]
            for k in range(clusters):
                theta[k, a, b] = total / size


@kernel
def _equal_shapes(variances: Floats, shares: Floats, volumes: Floats, rounds: int, floor: float) -> None:
    """Shape and volumes take turns at their maximum. With no rounds, the volumes stay equal."""
    clusters, p = variances.shape
    shape, change = np.empty(p), 1.0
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
            change, volumes[k] = max(change, abs(volume / volumes[k] - 1)), volume
    for k in range(clusters):
        for a in range(p):
            variances[k, a] = volumes[k] * shape[a]


@kernel
def _constrain_variances(variances: Floats, shares: Floats, volume: int, shape: int, floor: float) -> int:
    """(K, p) variances, in place. Returns a bit for each cluster whose own shape is flat."""
    clusters, p = variances.shape
    volumes, flat, common = np.empty(clusters), 0, 0.0
    for k in range(clusters):
        total = logs = 0.0
        for a in range(p):
            total += variances[k, a] / p
        for a in range(p if shape == VARYING else 0):
            least = max(floor, 1e-3 * SINGULAR * total)
            if not variances[k, a] > least:
                variances[k, a], flat = least, flat | 1 << k
            logs += math.log(variances[k, a]) if volume == EQUAL else 0.0
        volumes[k] = total if shape == IDENTITY else math.exp(logs / p)
        common += shares[k] * volumes[k]
    if shape == EQUAL:
        _equal_shapes(variances, shares, volumes, 100 if volume == VARYING else 0, floor)
        return flat
    for k in range(clusters):
        wanted = common if volume == EQUAL else volumes[k]
        for a in range(p):
            variances[k, a] = wanted if shape == IDENTITY else variances[k, a] * (wanted / volumes[k])
    return flat


@kernel
def _shared_axes(
    theta: Floats, shares: Floats, rules: EmRules, warm: bool, axes: Floats, variances: Floats
) -> int:
    clusters, p = variances.shape
    turned, costs = np.empty((clusters, p, p)), np.empty((clusters, p))
    if not warm:
        for a in range(p):
            for b in range(p):
                turned[0, a, b] = 0.0
                for k in range(clusters):
                    turned[0, a, b] += shares[k] * theta[k, a, b]
        principal_axes(turned[0], False, axes, variances[0])
    for k in range(clusters):
        along_axes(theta[k], axes, turned[k])
    flat, sweeps = 0, 1 if warm else 5  # EM's own iterations carry the search on
    for turn in range(sweeps + 1):
        for k in range(clusters):
            for a in range(p):
                variances[k, a] = turned[k, a, a]
        flat = _constrain_variances(variances, shares, rules.volume, rules.shape, rules.floor)
        for k in range(clusters):
            for a in range(p):
                costs[k, a] = shares[k] / max(variances[k, a], rules.floor)
        if turn == sweeps or not sweep(turned, costs, axes, 1e-12):
            break
    return flat


@kernel
def _constrain_along_axes(theta: Floats, rules: EmRules, warm: bool, axes: Floats) -> int:
    clusters, p = theta.shape[0], theta.shape[1] - 1
    variances, shares, size = np.empty((clusters, p)), np.empty(clusters), 0.0
    for k in range(clusters):
        size += theta[k, p, p]
    for k in range(clusters):
        shares[k] = theta[k, p, p] / size
        for a in range(p):
            variances[k, a] = theta[k, a, a]
        if rules.orientation == VARYING:
            principal_axes(theta[k], warm, axes[k], variances[k])
    if rules.orientation == EQUAL:
        flat = _shared_axes(theta, shares, rules, warm, axes[0], variances)
    else:
        flat = _constrain_variances(variances, shares, rules.volume, rules.shape, rules.floor)
    for k in range(clusters):
        own = axes[k if rules.orientation == VARYING else 0]
        for a in range(p):
            for b in range(a + 1):
                total = variances[k, a] if rules.orientation == IDENTITY and a == b else 0.0
                for c in range(0 if rules.orientation == IDENTITY else p):
                    total += own[c, a] * variances[k, c] * own[c, b]
                theta[k, a, b] = theta[k, b, a] = total
    return flat


@kernel
def constrain(theta: Floats, rules: EmRules, warm: bool, axes: Floats) -> int:
    """Move the covariances into the family, with the weights for sizes. Returns a bit for each collapse."""
    if not rules.volume == rules.shape == rules.orientation:
        return _constrain_along_axes(theta, rules, warm, axes)
    if rules.volume == EQUAL:
        _pool(theta)
    return 0


@kernel
def maximise(old: Floats, n: int, rules: EmRules, ridge: Floats, axes: Floats, sums: Floats) -> int:
    """Sums about the old means become the next mixture, in place. Returns a bit for each collapse."""
    clusters, p = sums.shape[0], sums.shape[1] - 1
    for k in range(clusters):
        own, size = sums[k], sums[k, p, p]
        alive, own[p, p] = size > NEGLIGIBLE_SIZE, divisor(size, rules.divisor_offset)
        if not rules.assigned_only:
            own[0, p] = size
        inverse, inverse_divisor = 1 / size, 1 / own[p, p]
        for a in range(p):
            for b in range(a + 1):
                value = (own[a, b] - own[p, a] * own[p, b] * inverse) * inverse_divisor
                own[a, b] = own[b, a] = value if alive else old[k, a, b]
        for a in range(p):
            own[p, a] = old[k, p, a] + (own[p, a] * inverse if alive else 0.0)
            if alive:
                own[a, a] += ridge[a]
    flat = constrain(sums, rules, True, axes)
    for k in range(clusters):
        sums[k, p, p], sums[k, 0, p] = sums[k, 0, p] / n, 0.0
    return flat
