"""Add background points to any population's samples, and delete cells from them."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mixsim.core.arrays import Bools, Floats
from mixsim.core.values import Levels, Number, Settings
from mixsim.model.mixture import Mixture

BACKGROUND = -1  # the true label of a point that belongs to no cluster
BOX_SDS = 3  # the background's box reaches this many standard deviations beyond every cluster's mean

_Share = Annotated[Number, Field(ge=0, lt=1)]


class ImpurityKeys(Settings):
    """The factors that serve mixtures and users' generators alike."""

    background: Levels[_Share] | None = None
    missing: Levels[_Share] | None = None


def background_places(uniforms: Floats, count: int) -> Bools:
    """Choose `count` places at random in each row of `uniforms` (R, n)."""
    return np.asarray(np.argsort(uniforms, axis=1) < count)


def background_box(data: Floats, mixtures: list[Mixture]) -> tuple[Floats, Floats]:
    """Return the lowest and highest corner of each replicate's box, both (R, p, 1).

    Where the true parameters are unknown, the box is the range of the sample `data` (R, p, n).
    """
    if not mixtures:
        return data.min(axis=2, keepdims=True), data.max(axis=2, keepdims=True)
    means = np.array([mixture.means for mixture in mixtures])
    reach = BOX_SDS * np.sqrt([np.diagonal(mixture.covariances, axis1=1, axis2=2) for mixture in mixtures])
    return (means - reach).min(axis=1)[:, :, None], (means + reach).max(axis=1)[:, :, None]
