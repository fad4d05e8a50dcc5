"""A design is a study as the engine runs it: cells, each with a series of replicates for each method."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import Field, model_validator

from mixsim.core.values import Misplaced, Positive, Settings, Whole
from mixsim.measures.base import Measure
from mixsim.methods.base import FLAGS, Method, most_clusters, takes_incomplete_rows
from mixsim.plugins.inspection import OwnCode
from mixsim.scenarios.base import Scenario, Setting

MOST_REPLICATES = 10**9
_FIRST_COUNT_FOR_PRECISION = 100
Count = Annotated[Whole, Field(ge=1, le=MOST_REPLICATES)]


class Replicates(Settings):
    """A rule that sets the number of replicates in a cell, in one of three ways.

    `count` gives the number itself. `total_observations` is divided by the cell's n. With `mcse`, replicates
    are added, from `min` up to `max`, until `measure` has a Monte Carlo standard error that small.
    """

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
        need_mcse = sorted(self.model_fields_set & {"min", "max", "measure"})
        if need_mcse and self.mcse is None:
            raise Misplaced((need_mcse[0],), "this applies only with mcse. Remove it.")
        if self.min is not None and self.min > self.max:
            raise Misplaced(("min",), f"this is more than max ({self.max}). Lower it.")
        return self

    def first_count(self, n: int) -> int:
        """Return the number of replicates to start with at sample size `n`. Only `mcse` adds more."""
        if self.mcse is not None:
            return min(self.min or _FIRST_COUNT_FOR_PRECISION, self.max)
        return self.count or math.ceil((self.total_observations or 1) / n)


class Estimand(NamedTuple):
    """One row of the summary estimates this: a measure, or one part of a measure."""

    measure: Measure
    column: str  # the column of saved scores that it is computed from


@dataclass(frozen=True, eq=False)
class Series:
    """A series is one method, with its options, on the replicates of one scenario."""

    key: str  # a digest of everything that its scores depend on; saved work is filed under it
    stream: str  # a digest of the method's name and options, which keys its random numbers
    scenario: Scenario
    method: Method
    options: Settings
    measures: dict[str, Measure]
    relabel: bool  # whether fitted clusters are matched to the true ones before scoring
    own_generator: str | None = None  # the digest of the generator, if it is the user's

    @property
    def most_clusters(self) -> int:
        """Return the largest number of clusters that the method may find."""
        return most_clusters(self.options, self.scenario.problem)

    @property
    def drops_rows(self) -> bool:
        """Return whether the samples have missing cells whose rows the method cannot use."""
        return self.scenario.missing > 0 and not takes_incomplete_rows(self.method, self.options)

    @property
    def own_versions(self) -> set[str]:
        """Return the digests of this series' method, measures and generator that are the user's."""
        measures = [measure.version for measure in self.measures.values()]
        return {version for version in (self.method.version, *measures, self.own_generator) if version}

    @cached_property
    def figures(self) -> dict[str, Estimand]:
        """Return what the summary estimates for this series, by name, such as mcr or bias_mean_1."""
        estimands = {}
        for name, measure in self.measures.items():
            suffixes = [""]
            if measure.parts:
                suffixes = measure.parts(self.scenario)
            for suffix in suffixes:
                estimands[name + suffix] = Estimand(measure, (measure.saved_as or name) + suffix)
        return estimands

    @cached_property
    def columns(self) -> list[str]:
        """Return the names of the values saved for each replicate. They label the first axis of a block."""
        return ["flags", *dict.fromkeys(estimand.column for estimand in self.figures.values())]


@dataclass(frozen=True, eq=False)
class Cell:
    """A cell is one combination of the factors' levels, with a series for each method."""

    factors: dict[str, Any]  # the same names in every cell; None where one does not apply
    setting: Setting
    scenario: Scenario
    series: dict[str, Series]  # by the method's label; one that does not apply here is absent


@dataclass(frozen=True)
class Design:
    """A design holds the cells of a study, and the rules that all of them share."""

    name: str
    cells: list[Cell]
    replicates: Replicates
    left_out: list[str]  # the flags that keep a fit out of the averages. It is counted as a failure instead
    own_code: OwnCode | None

    @property
    def left_out_bits(self) -> int:
        """Return the flags in `left_out` as one bit mask."""
        return sum(FLAGS[flag] for flag in set(self.left_out))

    @cached_property
    def series(self) -> list[Series]:
        """Return each series once. Cells that differ only in another method's option share a series."""
        by_key = {}
        for cell in self.cells:
            for series in cell.series.values():
                by_key[series.key] = series
        return list(by_key.values())
