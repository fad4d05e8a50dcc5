"""Decide whether the last start of `start: auto` displaces the best of the random starts.

The random starts see standardised columns. That shrinks a column which parts the clusters to the size of the
noise, so with many variables they all miss. The last start is k-means in the columns' own units.
The likelihood cannot judge between the two fits, because with many variables some chance split is usually
likelier than the true one. The evidence can.
"""

import math

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.parameters import unpacked
from mixsim.methods.em.evidence import DECISIVE_EVIDENCE, charge_for_freedom, log_evidence
from mixsim.methods.results import Run, Soundness, has_collapsed, have_equal_likelihoods, soundness_of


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
