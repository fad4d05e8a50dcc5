"""A study as the engine runs it: cells, each with a series of replicates for each method."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import Field, model_validator

from mixsim.core.user_code import OwnCode
from mixsim.core.values import Misplaced, Positive, Settings, Whole
from mixsim.measures.base import Measure
from mixsim.methods.base import FLAGS, Method
from mixsim.scenarios.base import Scenario, Setting

MOST_REPLICATES = 10**9
Count = Annotated[Whole, Field(ge=1, le=MOST_REPLICATES)]


class Replicates(Settings):
    count: Count | None = None
    total_observations: Annotated[Whole, Field(ge=1)] | None = None
    mcse: Positive | None = None
    min: Annotated[Count, Field(ge=2)] | None = None
    max: Count = 100_000
    measure: str

    @model_validator(mode="after")
    def _one_rule(self) -> "Replicates":
        if [self.count, self.total_observations, self.mcse].count(None) != 2:
            raise ValueError("write one of: a count, {total_observations: N}, or {mcse: E, max: N}.")
        for key in sorted(self.model_fields_set & {"min", "max", "measure"} if self.mcse is None else ()):
            raise Misplaced((key,), "this applies only with mcse. Remove it.")
        if self.min is not None and self.min > self.max:
            raise Misplaced(("min",), f"this is more than max ({self.max}). Lower it.")
        return self

    def first_count(self, n: int) -> int:
        if self.mcse is not None:
            return min(self.min or 100, self.max)
        return self.count or math.ceil((self.total_observations or 1) / n)


class Figure(NamedTuple):
    """One row of the summary: a measure, or one of its parts, and the saved column that it rests on."""

    measure: Measure
    column: str


@dataclass(frozen=True, eq=False)
class Series:
    """One method, with its options, on one scenario."""

    key: str  # a digest of everything that its scores depend on; saved work is filed under it
    stream: str  # a digest of the method's name and options, which keys its random numbers
    scenario: Scenario
    method: Method
    options: Settings
    measures: dict[str, Measure]
    relabel: bool
    own_generator: str | None = None  # the digest of the generator, if it is the user's

    @property
    def own_versions(self) -> set[str]:
        """The digests of the user's method, measures and generator, as far as this series has any."""
        measures = [measure.version for measure in self.measures.values()]
        return {version for version in (self.method.version, *measures, self.own_generator) if version}

    @cached_property
    def figures(self) -> dict[str, Figure]:
        return {
            name + part: Figure(measure, (measure.saved_as or name) + part)
            for name, measure in self.measures.items()
            for part in (measure.parts(self.scenario) if measure.parts else [""])
        }

    @cached_property
    def columns(self) -> list[str]:
        """The rows of a block of scores."""
        return ["flags", *dict.fromkeys(figure.column for figure in self.figures.values())]


@dataclass(frozen=True, eq=False)
class Cell:
    factors: dict[str, Any]  # the same names in every cell; None where one does not apply
    setting: Setting
    scenario: Scenario
    series: dict[str, Series]  # by the method's label; one that does not apply here is absent


@dataclass(frozen=True)
class Design:
    name: str
    cells: list[Cell]
    replicates: Replicates
    left_out: list[str]  # the flags that keep a fit out of the averages. It is counted as a failure instead
    own_code: OwnCode | None

    @property
    def left_out_bits(self) -> int:
        return sum(FLAGS[flag] for flag in set(self.left_out))

    @cached_property
    def series(self) -> list[Series]:
        """Each once, though cells that differ only in another method's option share it."""
        return list({series.key: series for cell in self.cells for series in cell.series.values()}.values())
