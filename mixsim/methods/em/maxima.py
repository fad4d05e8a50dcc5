"""The distinct maxima that many starts reach under one model, and the choice among them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.compiled import kernel
from mixsim.kernels.densities import log_joint, normalise
from mixsim.kernels.points import TILE, Points
from mixsim.methods.em.evidence import log_evidence
from mixsim.methods.em.iterate import climb
from mixsim.methods.em.rules import EmRules, Room, room_for
from mixsim.methods.em.step import make_ready

_DECISIVE = 5.0  # log evidence by which a fit with a few rows set apart must beat every sound one


@dataclass(frozen=True, eq=False)
class Maximum:
    points: Points
    theta: Floats  # in the units of `points`
    outcome: tuple[float, int, bool, int]  # as `climb` gives it
    entropy: float
    doubt: float  # minus the sum of the logs of each point's largest responsibility
    too_small: bool
    starts: int = 1
    evidence: float = math.nan

    @property
    def log_likelihood(self) -> float:
        return self.outcome[0] - self.points.n * math.fsum(map(math.log, self.points.scale))

    @property
    def sizes(self) -> Floats:
        return self.theta[:, -1, -1] * self.points.n

    @property
    def collapsed(self) -> list[int]:
        return [k for k in range(len(self.theta)) if self.outcome[3] >> k & 1]

    @property
    def soundness(self) -> int:
        return 0 if self.outcome[3] else 1 if self.too_small else 2

    @property
    def sets_strays_apart(self) -> bool:
        """What collapsed is too few rows for a covariance, or copies of one row, and not a flat cluster."""
        p = self.theta.shape[1] - 1
        strays = [self.sizes[k] < p + 0.5 or np.trace(self.theta[k, :p, :p]) < 1e-14 for k in self.collapsed]
        return all(strays) and 0 < len(strays) < len(self.theta)


@kernel
def uncertainty(z: Floats, n: int, whitened: Floats, scores: Floats) -> tuple[float, float]:
    """The entropy of the responsibilities, and minus the sum of the logs of each point's largest."""
    entropy = doubt = 0.0
    for begin in range(0, n, TILE):
        count = min(TILE, n - begin)
        log_joint(z, begin, begin + count, whitened, scores)
        normalise(scores, count)
        for i in range(count):
            largest = -np.inf
            for k in range(len(scores)):
                if scores[k, i] > 1e-10:
                    logarithm = math.log(scores[k, i])
                    entropy, largest = entropy - scores[k, i] * logarithm, max(largest, logarithm)
            doubt -= largest
    return entropy, doubt


@kernel
def _climb_each(points: Points, thetas: Floats, rules: EmRules, room: Room, results: Floats) -> None:
    for s in range(len(thetas)):
        results[s, 0], results[s, 1], results[s, 2], results[s, 3] = climb(points, thetas[s], rules, room)
        make_ready(thetas[s], rules, room)
        results[s, 4], results[s, 5] = uncertainty(points.z, points.n, room.whitened, room.scores)


def climb_from(points: Points, starts: list[Floats], rules: EmRules) -> list[Maximum]:
    thetas, results = np.array(starts), np.empty((len(starts), 6))
    _climb_each(points, thetas, rules, room_for(thetas.shape[1], len(points.z)), results)
    small = (thetas[:, :, -1, -1].min(axis=1) * points.n < rules.fewest_members).tolist()
    return [
        Maximum(points, theta, (height, int(steps), bool(settled), int(collapsed)), entropy, doubt, too_small)
        for theta, too_small, (height, steps, settled, collapsed, entropy, doubt) in zip(
            thetas, small, results.tolist(), strict=True
        )
        if math.isfinite(height) and np.isfinite(theta).all()
    ]


def _have_like_sizes(one: Maximum, other: Maximum) -> bool:
    pairs = zip(sorted(one.sizes.tolist()), sorted(other.sizes.tolist()), strict=True)
    return all(abs(size - other_size) <= 0.1 + 0.02 * other_size for size, other_size in pairs)


def distinct(maxima: list[Maximum]) -> list[Maximum]:
    """The first of each, with the count of starts that reached it."""
    kept: list[Maximum] = []
    for maximum in maxima:
        for position, other in enumerate(kept):
            level = abs(other.outcome[0] - maximum.outcome[0]) < 1e-4 + 1e-7 * other.points.n
            if level and other.soundness == maximum.soundness and _have_like_sizes(other, maximum):
                better = maximum if maximum.outcome[0] > other.outcome[0] + 1e-11 * other.points.n else other
                kept[position] = replace(better, starts=other.starts + maximum.starts)
                break
        else:
            kept.append(maximum)
    return kept


def ranked(maxima: list[Maximum], choose: str, *, strays: bool) -> list[Maximum]:
    """The best first. With `strays`, evidence may prefer a fit that collapsed onto a few far rows."""
    if choose == "likelihood" or not maxima:
        return sorted(maxima, key=lambda maximum: (-maximum.soundness, -maximum.outcome[0]))
    points = maxima[0].points
    values = log_evidence(
        np.array([m.theta for m in maxima]), np.array([m.entropy for m in maxima]), points.n
    )
    maxima = [
        replace(maximum, evidence=value) for maximum, value in zip(maxima, values.tolist(), strict=True)
    ]

    def standing(maximum: Maximum) -> tuple[int, float]:
        if strays and maximum.sets_strays_apart:
            return 2, maximum.evidence - _DECISIVE
        return maximum.soundness, maximum.evidence

    return sorted(maxima, key=standing, reverse=True)
