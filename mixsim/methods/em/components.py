"""What EM needs from a component model.

A component model is a named tuple with the fields of `ComponentModel`, and with a kernel for each function
below. EM calls `e_step(model, ...)`, and the model's own `e_step` runs. A new model is one class, which
`EmOptions.component_model` returns. It gets the starts, the acceleration, the choice among maxima and
the choice of K from the rest of this folder. t_components.py is an example.

A model must have `prepare`, `log_densities`, `e_step` and `m_step`. The other kernels are optional, and the
bodies below are their defaults.

`theta` is a packed mixture, as in kernels/parameters.py, in the units of the standardised `points`. A set
of components is an integer, in which bit k stands for component k.
"""

import math
from typing import Protocol, Self

from mixsim.core.arrays import Floats
from mixsim.jit.dispatch import dispatched
from mixsim.kernels.points import Points
from mixsim.methods.em.settings import EmSettings


class ComponentModel(Protocol):
    """The fields that EM reads from a component model."""

    @property
    def free_parameters(self) -> int:
        """The number of parameters of the whole mixture, for BIC and the other criteria."""

    @property
    def scales_each_column(self) -> bool:
        """Whether rescaling one column leaves the clusters unchanged, so each can be standardised alone."""

    @property
    def fewest_members(self) -> int:
        """A start that ends with a smaller component than this loses to any start that does not."""

    @property
    def warm_start(self) -> Floats:
        """An array that one M-step leaves for the next. EM restores it after a rejected extrapolation."""

    def _replace(self, *, fewest_members: int) -> Self:
        """Return a copy with this field changed, as every named tuple can."""


@dispatched
def begin(model: ComponentModel, points: Points, theta: Floats) -> None:
    """Move starting values into the model's parameter space, in place."""


@dispatched
def project(model: ComponentModel, theta: Floats) -> int:
    """Move extrapolated values back into the parameter space. Return the components that collapsed."""
    return 0


@dispatched
def prepare(model: ComponentModel, theta: Floats) -> int:
    """Make `theta` the mixture that `log_densities` and `e_step` use.

    The model stores what it needs of `theta` in its own arrays. It raises any singular covariance to a
    floor, in `theta` too, and returns the set of those components.
    """
    raise NotImplementedError("a component model needs a kernel `prepare`")


@dispatched
def log_densities(model: ComponentModel, points: Points, first: int, stop: int, scores: Floats) -> None:
    """Write log2(weight * density) of the points first..stop-1 to the first columns of `scores`."""
    raise NotImplementedError("a component model needs a kernel `log_densities`")


@dispatched
def e_step(model: ComponentModel, points: Points, statistics: Floats) -> float:
    """Sum the sufficient statistics at the prepared mixture, and return its log-likelihood.

    `statistics` has the shape of a packed mixture. A model keeps any further sums in arrays of its own.
    """
    raise NotImplementedError("a component model needs a kernel `e_step`")


@dispatched
def m_step(model: ComponentModel, points: Points, theta: Floats, statistics: Floats) -> int:
    """Overwrite `statistics` with the mixture that follows `theta`. Return the components that collapsed."""
    raise NotImplementedError("a component model needs a kernel `m_step`")


@dispatched
def degrees_of_freedom(model: ComponentModel, theta: Floats, k: int) -> float:
    """Return those of component k of `theta`. A normal component has infinitely many."""
    return math.inf


@dispatched
def shortcut_step(model: ComponentModel, points: Points, theta: Floats, new: Floats) -> float:
    """Write the next mixture to `new` in a quicker way, if the model has one for this case.

    Returns the log-likelihood at `theta`, or NaN to leave the step to `e_step` and `m_step`.
    """
    return math.nan


@dispatched
def shortcut_run(
    model: ComponentModel, points: Points, theta: Floats, settings: EmSettings, iterations: int, new: Floats
) -> tuple[int, bool]:
    """Take as many steps as a quicker way allows, in place, with `new` as working space.

    Returns the count of iterations so far, and whether the parameters have converged.
    """
    return iterations, False
