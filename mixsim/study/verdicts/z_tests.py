"""These three tests compare our estimate with a printed value. Each gives a z of ours minus printed."""

import math
from typing import NamedTuple

from scipy import special

from mixsim.study.printed.values import Printed
from mixsim.study.results.records import Estimate
from mixsim.study.verdicts.checks import signed_like, z_between_rates, z_score

REPLICATES_IF_EXACT = 10**7  # a printed value that is given as exact counts as this many replicates
SMALLEST_TAIL = 1e-300
_SLACK = 1e-9  # keeps floating-point error from moving a value across the edge of a rounding interval


def gap_beyond_rounding(row: Printed, mean: float) -> float:
    """Return our mean minus the nearest number that rounds to the printed value."""
    gap = mean - row.value
    half_a_unit = row.rounding / 2 * (1 + _SLACK)
    return math.copysign(max(abs(gap) - half_a_unit, 0), gap)


def _replicates_behind_share(row: Printed, ours: Estimate) -> int:
    """Return the paper's replicates: as stated, else as its standard error implies, else as many as ours."""
    if row.replicates:
        return row.replicates
    if row.mcse is None or not 0 < row.value < 1:
        return ours.replicates
    if row.mcse == 0:
        return REPLICATES_IF_EXACT
    implied = row.value * (1 - row.value) / row.mcse**2
    return max(1, round(min(implied, REPLICATES_IF_EXACT)))


def share_z(row: Printed, ours: Estimate) -> float:
    """Apply Fisher's exact test. Of the paper's counts that round to print, take the nearest to ours."""
    replicates = _replicates_behind_share(row, ours)
    low = (row.value - row.rounding / 2) * replicates
    high = (row.value + row.rounding / 2) * replicates
    # If no whole count lies between low and high, sorting gives the two counts on either side.
    fewest, most = sorted([math.ceil(low - _SLACK), math.floor(high + _SLACK)])
    events = round(ours.value * replicates)
    events = max(events, fewest, 0)
    events = min(events, most, replicates)
    return z_between_rates(ours.value, ours.replicates, events / replicates, replicates)


def _welch_freedom(ours: Estimate, their_mcse: float, their_replicates: int) -> float:
    """Return Welch's degrees of freedom for the gap between two means."""
    our_term = ours.mcse**4 / (ours.replicates - 1)
    their_term = their_mcse**4 / max(their_replicates - 1, 1)
    if our_term + their_term == 0:
        return 1.0
    return math.hypot(ours.mcse, their_mcse) ** 4 / (our_term + their_term)


def mean_z(row: Printed, ours: Estimate) -> float:
    """Apply a t test to the gap beyond the rounding, and return the z score with the same tail."""
    if row.mcse is None:  # we assume that the paper's replicates varied as much as ours
        their_replicates = row.replicates or ours.replicates
        error = ours.mcse * math.sqrt(1 + ours.replicates / their_replicates)
        freedom = ours.replicates - 1.0
    else:
        error = math.hypot(ours.mcse, row.mcse)
        freedom = _welch_freedom(ours, row.mcse, row.replicates or REPLICATES_IF_EXACT)
    t = z_score(gap_beyond_rounding(row, ours.value), error)
    tail = float(special.stdtr(freedom, -abs(t)))
    if tail <= SMALLEST_TAIL:
        return t
    return signed_like(float(special.ndtri(tail)), t)


class _Departure(NamedTuple):
    """A departure is the distance of one study's mean from the usual score."""

    distance: float
    replicates: int


def rare_events_z(row: Printed, ours: Estimate, usual: float, size: float) -> float:
    """Apply the exact test of two Poisson counts, of events that each move a score by `size` from `usual`."""
    gap = gap_beyond_rounding(row, ours.value)
    if not gap:
        return 0.0
    our_study = _Departure(abs(ours.value - usual), ours.replicates)
    their_study = _Departure(abs(ours.value - gap - usual), row.replicates or ours.replicates)
    near, far = sorted([our_study, their_study])
    near_events = near.distance / size * near.replicates
    far_events = (near.distance + abs(gap)) / size * far.replicates
    # Given their total, the events fall on each study in proportion to its replicates.
    far_share = far.replicates / (far.replicates + near.replicates)
    tail = special.betainc(far_events, near_events + 1, far_share)
    tail = min(max(tail, SMALLEST_TAIL), 0.5)
    return signed_like(float(special.ndtri(tail)), gap)
