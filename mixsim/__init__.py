"""Simulation studies of clustering with normal mixtures. docs/python.md describes this API."""

from typing import TYPE_CHECKING, Any

from mixsim.core.errors import InputError, RunError

if TYPE_CHECKING:
    from mixsim.api import Fit, PlanResult, StudyResult, fit, generator, measure, plan, register, run_study

__version__ = "0.4.0"
__all__ = [
    "Fit",
    "InputError",
    "PlanResult",
    "RunError",
    "StudyResult",
    "fit",
    "generator",
    "measure",
    "plan",
    "register",
    "run_study",
]


def __getattr__(name: str) -> Any:
    """The numerical libraries load on first use, which keeps `mixsim --help` quick."""
    if name not in __all__:
        raise AttributeError(f"module 'mixsim' has no attribute '{name}'")
    from mixsim import api

    return getattr(api, name)
