"""EM's options and its working arrays, as compiled code reads them."""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.algebra import VARIANCE_FLOOR
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import TILE, aligned
from mixsim.model.families import follows_column_units, simplest_form

NEGLIGIBLE_SIZE = 1e-10  # a component with less expected membership has no mean left to estimate
IDENTITY, EQUAL, VARYING = range(3)


class EmRules(NamedTuple):
    volume: int
    shape: int
    orientation: int
    each_column: bool  # is standardised on its own
    fewest_members: int  # a start with a smaller component loses to any without
    tolerance: float
    max_iterations: int
    assigned_only: bool = False
    accelerate: bool = False
    stop_on_likelihood: bool = False
    floor: float = VARIANCE_FLOOR
    divisor_offset: float = 0.0  # 1 divides each sum of squares by size - 1
    regularisation: float = 0.0  # added to every variance, in the units of the data
    cores: int = 1


def family_rules(family: str, clusters: int, p: int, tolerance: float, max_iterations: int) -> EmRules:
    family = simplest_form(family, clusters, p)
    volume, shape, orientation = map("IEV".index, family)
    fewest = p + 1 if family in ("EEE", "EVV", "VVV") else 0
    return EmRules(
        volume, shape, orientation, follows_column_units(family), fewest, float(tolerance), max_iterations
    )


class Room(NamedTuple):
    scores: Floats  # (K, a tile)
    whitened: Floats  # the mixture that the next E-step will use
    axes: Floats  # (K, p, p), as the last M-step found them
    spare: Floats  # four more mixtures
    ridge: Floats  # (p,), the regularisation in standardised units


def room_for(clusters: int, p: int) -> Room:
    mixtures = np.zeros((5, clusters, p + 1, p + 1))
    return Room(aligned(clusters, TILE), mixtures[0], np.zeros((clusters, p, p)), mixtures[1:], np.zeros(p))


@kernel(style="inlined")
def divisor(size: float, offset: float) -> float:
    return size - offset if size > 2 * offset else size / 2
