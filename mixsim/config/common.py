"""The parts of the schema that several commands share."""

from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mixsim.arrays import Floats
from mixsim.errors import quote
from mixsim.values import Covariance, Misplaced, Number, Seed, Settings, Vector, as_list

MOST_COMPONENTS = 50
MOST_DIMENSIONS = 200
MOST_CELLS = 10_000

T = TypeVar("T")


def _distinct(values: list[Any]) -> list[Any]:
    seen = set()
    for position, value in enumerate(values):
        if repr(value) in seen:
            raise Misplaced((position,), f"{quote(value)} is listed twice. Keep one.")
        seen.add(repr(value))
    return values


Levels = Annotated[
    list[T], BeforeValidator(as_list), Field(min_length=1, max_length=MOST_CELLS), AfterValidator(_distinct)
]
Text = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) in (int, float) else value)]


class Described(Settings):
    study: str | None = None
    title: Text | None = None
    notes: Annotated[list[Text], BeforeValidator(as_list)] = []
    seed: Seed = 0


class Component(Settings):
    mean: Annotated[Vector, Field(max_length=MOST_DIMENSIONS)]
    sd: Annotated[list[Annotated[Number, Field(ge=1e-50, le=1e50)]], BeforeValidator(as_list)] | None = None
    cov: Covariance | None = None

    @model_validator(mode="after")
    def _one_spread_of_the_right_size(self) -> "Component":
        p = len(self.mean)
        if (self.sd is None) == (self.cov is None):
            raise ValueError("give either sd or cov.")
        if self.sd is not None and len(self.sd) not in (1, p):
            raise Misplaced(("sd",), f"the mean has {p} entries. Give one sd, or {p}.")
        if self.cov is not None and len(self.cov) != p:
            raise Misplaced(("cov",), f"the mean has {p} entries. Give a {p} by {p} matrix.")
        return self

    def covariance(self) -> Floats:
        if self.cov is None:
            return np.eye(len(self.mean)) * np.square(self.sd or [])
        return (np.array(self.cov) + np.transpose(self.cov)) / 2


def _one_dimension(components: list[Component]) -> list[Component]:
    p = len(components[0].mean)
    for position, component in enumerate(components):
        if len(component.mean) != p:
            raise Misplaced((position, "mean"), f"the first mean has {p} entries. Give as many here.")
    return components


Components = Annotated[
    list[Component], Field(min_length=2, max_length=MOST_COMPONENTS), AfterValidator(_one_dimension)
]
