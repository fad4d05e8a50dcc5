"""The schema of `simulate` and `compare` configs. docs/configs.md describes each key."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from mixsim.config.common import Components, Described, Levels
from mixsim.errors import quote
from mixsim.values import (
    Correlation,
    Misplaced,
    Number,
    Positive,
    Probability,
    Settings,
    Weights,
    Whole,
    as_list,
)

MOST_REPLICATES = 10**9
MOST_NUMBERS = 10**8  # n times the larger of the dimension and the number of components
MOST_METHODS = 50
SCENARIO_FACTORS = ("separation", "bayes_error", "correlation", "df", "contamination", "persistence")

_Count = Annotated[Whole, Field(ge=1, le=MOST_REPLICATES)]
_COUNT: TypeAdapter[int] = TypeAdapter(_Count)
Measure = Literal["mcr", "norms", "iterations", "not_converged", "ari", "bias", "rmse"]
Flag = Literal["not_converged", "collapsed", "empty_cluster", "cycle", "overlap", "no_dip"]


class Replicates(Settings):
    count: _Count | None = None
    total_observations: Annotated[Whole, Field(ge=1)] | None = None
    mcse: Positive | None = None
    min: Annotated[_Count, Field(ge=2)] | None = None
    max: _Count = 100_000
    measure: Literal["mcr", "norms", "ari"] = "mcr"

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


def _replicates(value: Any) -> Any:
    return value if isinstance(value, dict) else {"count": _COUNT.validate_python(value)}


def _methods(value: Any) -> Any:
    """Every short form becomes {label: {method: name, option: value}}."""
    if not isinstance(value, dict):
        names = as_list(value)
        for position, name in enumerate(names):
            if not isinstance(name, str):
                raise Misplaced(
                    (position,), "a list holds names only. For options write `label: {method: em}`."
                )
            if name in names[:position]:
                raise Misplaced((position,), f"{quote(name)} is listed twice. Keep one.")
        value = dict.fromkeys(names)
    long = {
        label: {"method": entry} if isinstance(entry, str) else entry or {} for label, entry in value.items()
    }
    return {
        label: {"method": label} | entry if isinstance(entry, dict) else entry
        for label, entry in long.items()
    }


def _weight_rows(value: Any) -> Any:
    rows = as_list(value)
    return rows if any(isinstance(row, list | tuple) for row in rows) else [rows]


def _no_matching(value: Any) -> Any:
    return "none" if value is None else value


class Population(Described):
    """The keys that say which mixtures are studied."""

    components: Components
    eta: Levels[Probability] | None = None
    weights: Annotated[Levels[Weights], BeforeValidator(_weight_rows)] | None = None
    separation: Levels[Annotated[Number, Field(ge=0, le=1e6)]] | None = None
    bayes_error: Levels[Annotated[Number, Field(ge=1e-9, lt=1)]] | None = None
    correlation: Levels[Correlation] | None = None
    df: Levels[Annotated[Number, Field(ge=1, le=1e6)]] | None = None
    contamination: Levels[Probability] | None = None
    contamination_scale: Annotated[Number, Field(ge=1, le=1e6)] = 3.0
    persistence: Levels[Annotated[Number, Field(ge=0, lt=1)]] | None = None

    @model_validator(mode="after")
    def _factors_fit_the_components(self) -> "Population":
        clusters = len(self.components)
        for one, other in (("weights", "eta"), ("bayes_error", "separation")):
            if getattr(self, one) and getattr(self, other):
                raise Misplaced((one,), f"{other} sets the same thing. Keep one.")
        if self.eta and clusters > 2:
            raise Misplaced(("eta",), f"eta serves two components. Give weights: a list of {clusters}.")
        for position, row in enumerate(self.weights or []):
            if len(row) != clusters:
                raise Misplaced(
                    ("weights", position), f"there are {clusters} components. Give each a weight."
                )
        if self.correlation and len(self.components[0].mean) == 1:
            raise Misplaced(("correlation",), "there is one variable only. Give means like [0, 0].")
        return self


class StudyConfig(Population):
    n: Levels[Annotated[Whole, Field(ge=2)]]
    sizes: Literal["drawn", "fixed"] = "drawn"
    replicates: Annotated[Replicates, BeforeValidator(_replicates)] = Replicates(count=1000)
    matching: Annotated[Literal["best", "none"], BeforeValidator(_no_matching)] = "best"
    methods: Annotated[
        dict[str, dict[str, Any]], BeforeValidator(_methods), Field(min_length=1, max_length=MOST_METHODS)
    ]
    sweep: dict[str, Levels[Any]] = {}
    measures: Annotated[list[Measure], BeforeValidator(as_list)] = []
    leave_out: Annotated[list[Flag], BeforeValidator(as_list)] | None = None
    published: Annotated[Whole, Field(ge=1, le=6)] | None = None

    @model_validator(mode="after")
    def _samples_are_possible(self) -> "StudyConfig":
        clusters = len(self.components)
        largest = MOST_NUMBERS // max(clusters, len(self.components[0].mean))
        for position, n in enumerate(self.n):
            if not clusters <= n <= largest:
                raise Misplaced(("n", position), f"{n:,} is out of range. Use {clusters} to {largest:,}.")
        if self.replicates.first_count(min(self.n)) > MOST_REPLICATES:
            raise Misplaced(("replicates",), f"over {MOST_REPLICATES:,} replicates a cell. Ask for fewer.")
        if self.sizes == "fixed" and any(self.persistence or []):
            raise Misplaced(("persistence",), "a Markov chain draws its own sizes. Use sizes: drawn.")
        if self.replicates.measure == "ari" and "ari" not in self.measures:
            raise Misplaced(("replicates", "measure"), "ari is not being measured. Add measures: [ari].")
        return self
