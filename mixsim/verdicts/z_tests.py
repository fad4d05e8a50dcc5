"""Three tests of our estimate against a printed value, each as a z score of ours minus printed."""

import math
from typing import NamedTuple

from scipy import special

from mixsim.verdicts.checks import z_between_rates, z_score
from mixsim.verdicts.printed import Printed

_COUNTLESS = 10**7  # replicates of a value that is given as exact
_SMALLEST_TAIL = 1e-300


class Estimate(NamedTuple):
    """Our mean over the replicates that gave a score."""

    mean: float
    mcse: float
    replicates: int


def gap_beyond_rounding(row: Printed, mean: float) -> float:
    """Return our mean minus the nearest number that rounds to the printed value."""
    return math.copysign(max(abs(mean - row.value) - row.rounding / 2 * (1 + 1e-9), 0), mean - row.value)


def share_z(row: Printed, ours: Estimate) -> float:
    """Apply Fisher's exact test. Of the paper's counts that round to print, take the nearest to ours."""
    theirs = row.replicates or ours.replicates
    if not row.replicates and row.mcse is not None and 0 < row.value < 1:
        theirs = _COUNTLESS
        if row.mcse:
            theirs = max(1, round(min(row.value * (1 - row.value) / row.mcse**2, _COUNTLESS)))
    low, high = ((row.value + side * row.rounding / 2) * theirs for side in (-1, 1))
    least, most = sorted([math.ceil(low - 1e-9), math.floor(high + 1e-9)])
    events = min(max(round(ours.mean * theirs), least, 0), most, theirs)
    return z_between_rates(ours.mean, ours.replicates, events / theirs, theirs)


def mean_z(row: Printed, ours: Estimate) -> float:
    """Apply a t test to the gap beyond the rounding."""
    mcse, count = ours.mcse, ours.replicates
    if row.mcse is None:
        error, freedom = mcse * math.sqrt(1 + count / (row.replicates or count)), count - 1.0
    else:
        error = math.hypot(mcse, row.mcse)
        parts = (mcse**4 / (count - 1), row.mcse**4 / max((row.replicates or _COUNTLESS) - 1, 1))
        freedom = error**4 / sum(parts) if sum(parts) else 1.0  # Welch's
    t = z_score(gap_beyond_rounding(row, ours.mean), error)
    tail = float(special.stdtr(freedom, -abs(t)))
    if tail <= _SMALLEST_TAIL:
        return t
    return math.copysign(float(special.ndtri(tail)), t) + 0.0


def rare_events_z(row: Printed, ours: Estimate, usual: float, size: float) -> float:
    """Apply the exact test of two Poisson counts, of events that each move a score by `size` from `usual`."""
    gap = gap_beyond_rounding(row, ours.mean)
    if not gap:
        return 0.0
    our_side = (abs(ours.mean - usual), ours.replicates)
    their_side = (abs(ours.mean - gap - usual), row.replicates or ours.replicates)
    (distance, near_replicates), (_, far_replicates) = sorted([our_side, their_side])
    near_events = distance / size * near_replicates
    far_events = (distance + abs(gap)) / size * far_replicates
    # Given their total, the events fall on each study in proportion to its replicates.
    tail = special.betainc(far_events, near_events + 1, far_replicates / (far_replicates + near_replicates))
    return math.copysign(float(special.ndtri(min(max(tail, _SMALLEST_TAIL), 0.5))), gap) + 0.0
