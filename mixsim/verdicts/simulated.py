"""The verdict on a simulated figure. docs/verify.md gives the rule and how often it errs."""

import math
from dataclasses import replace

from scipy import special

from mixsim.verdicts.checks import CONSISTENT, CONSISTENT_Z, DIFFERS, Check, z_between_rates, z_score
from mixsim.verdicts.printed import Printed

FALSE_ALARM = 2 * float(special.ndtr(-CONSISTENT_Z))  # at most, for one correct figure
_COUNTLESS = 10**7  # replicates of a share that is given as exact


def _is_share(ours: float, mcse: float, count: int) -> bool:
    """Only scores of 0 and 1 have this mean with this standard error."""
    return abs(ours * count - round(ours * count)) < 1e-6 and math.isclose(
        mcse * mcse * (count - 1), ours * (1 - ours), abs_tol=1e-12
    )


def _share_z(row: Printed, ours: float, count: int) -> float:
    """Against the paper's count that is nearest to ours, of those that round to the printed digits."""
    theirs = row.replicates or count
    if not row.replicates and row.mcse is not None and 0 < row.value < 1:
        theirs = (
            max(1, round(min(row.value * (1 - row.value) / row.mcse**2, _COUNTLESS)))
            if row.mcse
            else _COUNTLESS
        )
    low, high = ((row.value + side * row.rounding / 2) * theirs for side in (-1, 1))
    least, most = sorted([math.ceil(low - 1e-9), math.floor(high + 1e-9)])
    events = min(max(round(ours * theirs), least, 0), most, theirs)
    return z_between_rates(ours, count, events / theirs, theirs)


def _mean_z(row: Printed, ours: float, mcse: float, count: int) -> float:
    """The gap beyond the rounding, in standard errors, corrected for an sd from few replicates."""
    gap = math.copysign(max(abs(ours - row.value) - row.rounding / 2 * (1 + 1e-9), 0), ours - row.value)
    if row.mcse is None:
        error, freedom = mcse * math.sqrt(1 + count / (row.replicates or count)), count - 1.0
    else:
        error = math.hypot(mcse, row.mcse)
        parts = (mcse**4 / (count - 1), row.mcse**4 / max((row.replicates or _COUNTLESS) - 1, 1))
        freedom = error**4 / sum(parts) if sum(parts) else 1.0  # Welch's
    t = z_score(gap, error)
    tail = float(special.stdtr(freedom, -abs(t)))
    return math.copysign(float(special.ndtri(tail)), t) + 0.0 if tail > 1e-300 else t


def judge(row: Printed, name: str, ours: float, mcse: float, count: int) -> Check:
    """`name` stands for the paper, if the row names none."""
    words = [row.method, *[row.measure] * (row.measure != "mcr"), *(f"{k}={v}" for k, v in row.where.items())]
    check = Check(
        row.paper or name,
        row.table,
        " ".join(words),
        "simulated cells",
        row.value,
        paper_replicates=row.replicates or 0,
    )
    if count < 2 or not math.isfinite(ours + mcse):
        return replace(
            check, fault=f"{name}, {check.cell}: under two replicates gave a figure, so there is no verdict."
        )
    is_share = _is_share(ours, mcse, count) and 0 <= row.value <= 1
    z = _share_z(row, ours, count) if is_share else _mean_z(row, ours, mcse, count)
    differs = abs(z) > CONSISTENT_Z
    verdict = DIFFERS if differs else CONSISTENT
    return replace(
        check,
        ours=ours,
        mcse=mcse,
        replicates=count,
        z=z,
        verdict=verdict,
        reason=row.note * differs,
        is_rate=is_share,
    )
