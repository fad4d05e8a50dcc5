"""How well the data support each maximum of the likelihood, in the manner of Symons (1970).

The likeliest maximum often owes its likelihood to a cluster that happens to be flat. Integrating the
parameters out removes that reward. Each covariance has an inverse-Wishart prior with p + 1 + nu degrees of
freedom and scale nu * W, where W is the fit's pooled covariance. Means and weights have flat priors. The
result, the marginal likelihood or "evidence", is averaged over several values of the prior's strength nu.

A cluster whose variance is under a tenth of W's gets a narrower prior, unless it has only a few rows: W is
scaled down to ten times that cluster's variance.

`displaces` judges the last start of `start: auto`, which is k-means in the columns' own units. The random
starts see standardised columns. That shrinks a column which parts the clusters to the size of the noise, so
with many variables they all miss. The likelihood cannot judge between the two fits, because some chance split
is then usually likelier than the true one. The evidence can.

`theta` is a packed mixture that was fitted to n points.
"""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import LOG_TWO_PI, whiten
from mixsim.kernels.exponentials import LOG2_E
from mixsim.kernels.parameters import unpacked
from mixsim.kernels.points import fill
from mixsim.methods.results import Run, Soundness, has_collapsed, have_equal_likelihoods, soundness_of

STRENGTHS = (1.0, 4.0, 16.0, 64.0, 256.0)  # nu. No single one suits both like and unlike clusters
# A fit with a singular covariance wins only if its log evidence beats every sound fit's by this much.
DECISIVE_EVIDENCE = 5.0
_FAR_NARROWER = 10.0
_LEAST_SCALE = 1e-30
_LEAST_VARIANCE = 1e-60


@kernel
def _log_determinant(pooled: Floats, multiple: float, own: Floats, work: Floats) -> float:
    """Return the log determinant of pooled + multiple * own, where each is one packed component.

    `work` is (2, 1, p + 1, p + 1), and ends with the whitened matrix in `work[1]`.
    """
    p = len(own) - 1
    for a in range(p):
        for b in range(p):
            work[0, 0, a, b] = pooled[a, b] + multiple * own[a, b]
        work[0, 0, p, a] = 0.0
    work[0, 0, p, p] = 1.0
    whiten(work[0], _LEAST_VARIANCE, False, work[1])
    return -2 * work[1, 0, p, p] / LOG2_E - p * LOG_TWO_PI


@kernel
def _mean_ratio(own: Floats, whitened: Floats) -> float:
    """Return the mean eigenvalue of a covariance relative to W, given W as `whiten` leaves it."""
    p = len(own) - 1
    trace = 0.0
    for row in range(p):
        for a in range(row + 1):
            for b in range(row + 1):
                trace += whitened[row, a] * own[a, b] * whitened[row, b]
    return trace / (LOG2_E / 2) / p


@kernel
def _log_marginal(strength: float, size: float, log_growth: float, p: int) -> float:
    """Integrate out one cluster's covariance S. `log_growth` is log |I + size S / the prior's scale|."""
    half_data_df = (size - 1) / 2
    total = -((p + 1 + strength) / 2 + half_data_df) * log_growth
    for a in range(p):
        half_prior_df = (p + 1 + strength - a) / 2
        total += math.lgamma(half_prior_df + half_data_df) - math.lgamma(half_prior_df)
    return total - p * half_data_df * math.log(math.pi * strength)


@kernel
def log_evidence(theta: Floats, n: int) -> float:
    """Return the log evidence of a mixture, up to a constant, and less its responsibilities' entropy."""
    weights = unpacked(theta).weights
    p = theta.shape[1] - 1
    pooled = np.empty((p + 1, p + 1))
    fill(pooled, 0.0)
    for k in range(len(theta)):
        for a in range(p):
            for b in range(p):
                pooled[a, b] += weights[k] * theta[k, a, b]
    pooled_work = np.empty((2, 1, p + 1, p + 1))
    work = np.empty((2, 1, p + 1, p + 1))
    pooled_log_determinant = _log_determinant(pooled, 0.0, pooled, pooled_work)

    total = 0.0
    by_strength = np.empty(len(STRENGTHS))
    fill(by_strength, 0.0)
    for k in range(len(theta)):
        size = max(n * weights[k], 1.0)
        scale = 1.0
        if size > 2 * p + 4:  # a few rows are narrow by chance too often to be granted a scale of their own
            scale = min(max(_FAR_NARROWER * _mean_ratio(theta[k], pooled_work[1, 0]), _LEAST_SCALE), 1.0)
        total += math.lgamma(n * weights[k] + 1) - p / 2 * math.log(size)  # from the weights and the means
        total -= (size - 1) / 2 * (pooled_log_determinant + p * math.log(scale))  # from the prior's scale
        for i, strength in enumerate(STRENGTHS):
            multiple = size / (scale * strength)
            log_growth = _log_determinant(pooled, multiple, theta[k], work) - pooled_log_determinant
            by_strength[i] += _log_marginal(strength, size, log_growth, p)
    over_strengths = by_strength[0]
    for i in range(1, len(STRENGTHS)):
        over_strengths = np.logaddexp(over_strengths, by_strength[i])
    return total + over_strengths


@kernel
def charge_for_freedom(theta: Floats, n: int) -> float:
    """Return how far the log evidence lies below the log-likelihood, at a maximum for complete, normal data.

    Other kinds of fit are charged the same. The entropy is part of both, and so cancels.
    """
    weights = unpacked(theta).weights
    p = theta.shape[1] - 1
    work = np.empty((2, 1, p + 1, p + 1))
    log_likelihood = -n * p * (1 + LOG_TWO_PI) / 2
    for k in range(len(theta)):
        if weights[k] > 0:
            log_determinant = _log_determinant(theta[k], 0.0, theta[k], work)
            log_likelihood += n * weights[k] * (math.log(weights[k]) - log_determinant / 2)
    return log_likelihood - log_evidence(theta, n)


@kernel
def _support(theta: Floats, run: Run, fewest_members: int, n: int, may_collapse: bool) -> float:
    """Return a fit's log evidence, less a charge if it is not sound, or -inf if it cannot compete."""
    if not run.collapsed:
        evidence = run.log_likelihood - charge_for_freedom(theta, n)
        if soundness_of(theta, run.collapsed, fewest_members, n) == Soundness.SOUND.value:
            return evidence
        return evidence - DECISIVE_EVIDENCE
    if not may_collapse:
        return -math.inf
    p = theta.shape[1] - 1
    weights = unpacked(theta).weights
    for k in range(len(theta)):
        if has_collapsed(run, k) and n * weights[k] > p + 0.5:  # it lies on tied values
            return -math.inf
    return log_evidence(theta, n) - DECISIVE_EVIDENCE


@kernel
def displaces(
    theta: Floats, run: Run, best: Floats, best_run: Run, fewest_members: int, n: int, may_collapse: bool
) -> bool:
    """Whether the fit `theta`, from the start in the columns' own units, takes the place of the fit `best`.

    A true cluster of p rows or fewer has a singular covariance. With `may_collapse`, such a fit can win.
    """
    if not abs(run.log_likelihood) < math.inf or have_equal_likelihoods(run, best_run, n):
        return False
    p = theta.shape[1] - 1
    if run.collapsed and best_run.collapsed and n <= p + len(theta):
        return True  # even the pooled covariance is singular, so there is no evidence
    support = _support(theta, run, fewest_members, n, may_collapse)
    return support > _support(best, best_run, fewest_members, n, may_collapse)
