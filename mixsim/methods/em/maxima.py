"""The distinct maxima that many starts reach under one model, and the choice among them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.parameters import Parameters, in_other_units, unpacked
from mixsim.kernels.points import Points
from mixsim.methods.em.components import ComponentModel, degrees_of_freedom
from mixsim.methods.em.evidence import DECISIVE_EVIDENCE, charge_for_freedom, log_evidence
from mixsim.methods.em.loop import run_em
from mixsim.methods.em.responsibilities import entropies
from mixsim.methods.em.settings import EmSettings, Workspace, workspace_for
from mixsim.methods.results import (
    ROUNDING_A_POINT,
    Run,
    Soundness,
    has_collapsed,
    have_equal_likelihoods,
    soundness_of,
)

# What `_run_each` records of each start.
_RESULT = np.dtype(
    [
        ("log_likelihood", float),
        ("iterations", np.int64),
        ("converged", bool),
        ("collapsed", np.int64),
        ("soundness", np.int64),
        ("entropy", float),
        ("classification_entropy", float),
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where EM ended, from one start or from several that reached the same place."""

    model: ComponentModel
    points: Points
    theta: Floats  # the packed mixture, in the units of `points`
    run: Run
    soundness: Soundness
    entropy: float  # of the responsibilities
    classification_entropy: float  # which ICL adds to BIC
    starts: int = 1  # how many starts ended here
    evidence: float = math.nan  # the log evidence (see evidence.py), if `ranked` has computed it
    is_narrow: bool = False  # a cluster is narrower than the data's rounding (see rounding.py)
    inflation: float = 0.0  # how much of the log-likelihood is due to that rounding
    is_coarse: bool = False  # that rounding is coarse beside some cluster

    @property
    def parameters(self) -> Parameters:
        """The weights, means and covariances, in standardised units."""
        return unpacked(self.theta)

    @cached_property
    def log_likelihood(self) -> float:
        """The log-likelihood of the data in their own units."""
        return self.run.log_likelihood - self.points.n * math.fsum(map(math.log, self.points.scale.tolist()))

    @property
    def df(self) -> list[float]:
        """The degrees of freedom of each component."""
        return [degrees_of_freedom(self.model, self.theta, k) for k in range(len(self.theta))]

    @cached_property
    def sizes(self) -> Floats:
        """The expected number of points in each component."""
        return self.parameters.weights * self.points.n

    @property
    def collapsed(self) -> list[int]:
        """The components whose covariance is singular."""
        return [k for k in range(len(self.theta)) if has_collapsed(self.run, k)]

    @property
    def is_sound(self) -> bool:
        """Whether no component has collapsed or is too small for its covariance, or is too narrow."""
        return self.soundness == Soundness.SOUND and not self.is_narrow

    @property
    def standing(self) -> tuple[Soundness, bool]:
        """A key that is larger for a sounder fit."""
        return self.soundness, self.is_sound

    @property
    def sets_outliers_apart(self) -> bool:
        """Whether what collapsed is a few rows or copies of one row, and not a flat cluster or mere ties."""
        if self.is_narrow or not 0 < len(self.collapsed) < len(self.theta):
            return False
        if math.isfinite(self.df[0]):  # t components hold outliers in their tails
            return False
        p = len(self.points.z)
        for k in self.collapsed:
            is_few_rows = self.sizes[k] < p + 0.5  # p rows or fewer always have a singular covariance
            is_one_place = np.trace(self.parameters.covariances[k]) < 1e-14
            if not (is_few_rows or is_one_place):
                return False
        return True

    def in_units_of(self, points: Points) -> Floats:
        """Return the packed mixture for another standardisation of the same data, to start EM from."""
        return in_other_units(self.theta, self.points.centre, self.points.scale, points.centre, points.scale)


@kernel
def _run_each(
    model: ComponentModel,
    points: Points,
    thetas: Floats,
    settings: EmSettings,
    workspace: Workspace,
    results: np.ndarray,
) -> None:
    """Run EM in place on each of `thetas`, and fill in its record in `results`."""
    for start in range(len(thetas)):
        theta = thetas[start]
        result = results[start]
        run = run_em(model, points, theta, settings, workspace)
        result.log_likelihood, result.iterations, result.converged, result.collapsed = run
        for j in range(theta.size):
            if not abs(theta.flat[j]) < np.inf:
                result.log_likelihood = np.nan
        result.entropy, result.classification_entropy = entropies(model, points, theta, workspace.scores)
        result.soundness = soundness_of(theta, run.collapsed, model.fewest_members, points.n)


def maxima_from(
    model: ComponentModel,
    points: Points,
    starts: list[Floats],
    settings: EmSettings,
    workspace: Workspace | None = None,
) -> list[Maximum]:
    """Run EM from each packed mixture in `starts`. A run that does not end at finite values is dropped."""
    if not starts:
        return []
    thetas = np.array(starts)
    results = np.empty(len(starts), _RESULT)
    if workspace is None:
        workspace = workspace_for(thetas.shape[1], len(points.z))
    _run_each(model, points, thetas, settings, workspace, results)
    maxima = []
    for start, (*run_fields, soundness, entropy, classification_entropy) in enumerate(results.tolist()):
        theta = thetas[start]
        run = Run(*run_fields)
        if math.isfinite(run.log_likelihood):
            maxima.append(
                Maximum(model, points, theta, run, Soundness(soundness), entropy, classification_entropy)
            )
    return maxima


def is_same_maximum(one: Maximum, other: Maximum) -> bool:
    """Whether two runs agree in likelihood, in soundness and in the sizes of their clusters."""
    if not have_equal_likelihoods(one.run, other.run, one.points.n) or one.soundness != other.soundness:
        return False
    pairs = zip(sorted(one.sizes.tolist()), sorted(other.sizes.tolist()), strict=True)
    return all(abs(size - other_size) <= 0.1 + 0.02 * other_size for size, other_size in pairs)


def distinct(maxima: list[Maximum]) -> list[Maximum]:
    """Merge the runs that reached the same maximum, and count the starts that led to each."""
    kept: list[Maximum] = []
    for maximum in maxima:
        for position, earlier in enumerate(kept):
            if is_same_maximum(earlier, maximum):
                better = earlier
                rounding = ROUNDING_A_POINT * earlier.points.n
                if maximum.run.log_likelihood > earlier.run.log_likelihood + rounding:
                    better = maximum
                kept[position] = replace(better, starts=earlier.starts + maximum.starts)
                break
        else:
            kept.append(maximum)
    return kept


def _evidence_of(maximum: Maximum, is_plain_normal: bool) -> float:
    if is_plain_normal:
        return log_evidence(maximum.theta, maximum.points.n) + maximum.entropy
    return maximum.run.log_likelihood - charge_for_freedom(maximum.theta, maximum.points.n)


def ranked(
    maxima: list[Maximum], choose: str, *, allow_outliers: bool = False, is_plain_normal: bool = True
) -> list[Maximum]:
    """Sort maxima with the best first: by soundness, and then by "likelihood" or by "evidence".

    With `allow_outliers`, the evidence may prefer a fit that collapsed onto a few far rows. Unless the
    fit `is_plain_normal`, on complete rows, its own likelihood takes the normal one's place in the evidence.
    """
    if choose == "likelihood" or not maxima:
        return sorted(
            maxima,
            key=lambda maximum: (maximum.standing, maximum.run.log_likelihood - maximum.inflation),
            reverse=True,
        )
    maxima = [replace(maximum, evidence=_evidence_of(maximum, is_plain_normal)) for maximum in maxima]

    def sort_key(maximum: Maximum) -> tuple[tuple[Soundness, bool], float]:
        if allow_outliers and maximum.sets_outliers_apart:
            return (Soundness.SOUND, True), maximum.evidence - DECISIVE_EVIDENCE
        return maximum.standing, maximum.evidence - maximum.inflation

    return sorted(maxima, key=sort_key, reverse=True)
