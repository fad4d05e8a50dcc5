"""Check the config keys that describe mixtures. docs/configs.md explains each key."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from mixsim.core.arrays import Floats
from mixsim.core.values import (
    MOST_COMPONENTS,
    MOST_DIMENSIONS,
    Correlation,
    Covariance,
    Levels,
    Misplaced,
    Number,
    Probability,
    Settings,
    Vector,
    Weights,
    Whole,
    as_list,
)

DISTANCES = ("separation", "bayes_error", "overlap")  # each says how far apart the clusters are
FACTORS = (*DISTANCES, "correlation", "df", "contamination", "persistence", "skew", "kurtosis")
RANDOM = "random"
LEAST_OVERLAP = 1e-6  # the overlap is computed to about 1e-9


class Component(Settings):
    """A component has a mean, and either standard deviations or a covariance matrix."""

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
        """Return the (p, p) covariance matrix, made exactly symmetric."""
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
    list[Component], Field(min_length=1, max_length=MOST_COMPONENTS), AfterValidator(_one_dimension)
]


def _rows(value: Any) -> Any:
    """Return a list of rows. A flat list such as [0.3, 0.7] is a single row."""
    rows = as_list(value)
    if any(isinstance(row, list | tuple) for row in rows):
        return rows
    return [rows]


_VECTOR: TypeAdapter[list[float]] = TypeAdapter(Vector)
_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


def _number_or_vector(value: Any) -> float | list[float]:
    """Accept one number for all variables, or a list with a number for each."""
    if not isinstance(value, list | tuple | np.ndarray):
        return _NUMBER.validate_python(value)
    numbers = _VECTOR.validate_python(value)
    if len(numbers) == 1:
        return numbers[0]
    return numbers


PerVariable = Annotated[float | list[float], PlainValidator(_number_or_vector)]


def _possible_overlap(overlap: float) -> float:
    if not LEAST_OVERLAP <= overlap < 1:
        raise ValueError(
            f"no clusters can be given an overlap of {overlap:g}. Use from {LEAST_OVERLAP:f} to below 1."
        )
    return overlap


class MixtureKeys(Settings):
    """Checks each key by itself, since a config's top level may hold only part of a scenario."""

    components: Components | None = None
    layout: Levels[Literal["simplex", "line", "circle", "random"]] | None = None
    clusters: Levels[Annotated[Whole, Field(ge=1, le=MOST_COMPONENTS)]] | None = None
    dimensions: Levels[Annotated[Whole, Field(ge=1, le=MOST_DIMENSIONS)]] | None = None
    eta: Levels[Probability] | None = None
    weights: Annotated[Levels[Weights], BeforeValidator(_rows)] | None = None
    counts: Annotated[Levels[list[Annotated[Whole, Field(ge=1)]]], BeforeValidator(_rows)] | None = None
    sizes: Literal["drawn", "fixed"] = "drawn"
    separation: Levels[Annotated[Number, Field(ge=0, le=1e6)]] | None = None
    bayes_error: Levels[Annotated[Number, Field(ge=1e-9, lt=1)]] | None = None
    overlap: Levels[Annotated[Number, AfterValidator(_possible_overlap)]] | None = None
    correlation: Levels[Correlation] | None = None
    df: Levels[Annotated[Number, Field(ge=1, le=1e6)]] | None = None
    contamination: Levels[Probability] | None = None
    contamination_scale: Annotated[Number, Field(ge=1, le=1e6)] = 3.0
    persistence: Levels[Annotated[Number, Field(ge=0, lt=1)]] | None = None
    skew: Levels[PerVariable] | None = None
    kurtosis: Levels[PerVariable] | None = None

    @property
    def is_slow_to_place(self) -> bool:
        """Whether the clusters' places or shapes must be searched for."""
        return any([self.bayes_error, self.overlap, self.skew, self.kurtosis, RANDOM in (self.layout or [])])


# The two keys of a pair set the same thing, so a scenario may have only one of them.
RIVALS = (
    ("weights", "eta"),
    ("counts", "eta"),
    ("counts", "weights"),
    ("bayes_error", "separation"),
    ("overlap", "separation"),
    ("overlap", "bayes_error"),
    ("layout", "components"),
)
LAYOUT_KEYS = ("clusters", "dimensions", "overlap")  # these need a layout


class MixtureOptions(MixtureKeys):
    """The whole description of a mixture, whose keys must agree with each other."""

    @model_validator(mode="after")
    def _keys_agree(self) -> "MixtureOptions":
        # Among several layouts, overlap can serve the random one and another distance the fixed ones.
        has_both_kinds = RANDOM in (self.layout or []) and self.layout != [RANDOM]
        for one, other in RIVALS:
            if getattr(self, one) and getattr(self, other) and not (one == "overlap" and has_both_kinds):
                raise Misplaced((one,), f"{other} sets the same thing. Keep one.")
        if (self.sizes == "fixed" or self.counts) and any(self.persistence or []):
            raise Misplaced(("persistence",), "a Markov chain draws its own sizes. Use sizes: drawn.")
        for key in LAYOUT_KEYS:
            if getattr(self, key) and not self.layout:
                raise Misplaced(
                    (key,), "this serves a layout. Give one, such as layout: random, and no components."
                )
        if self.components:
            self._check_against(self.components)
        elif not self.layout:
            raise Misplaced(("components",), "this key is required. Add it, or give a layout.")
        return self

    def _check_against(self, components: list[Component]) -> None:
        """Refuse factors that do not fit the components."""
        clusters = len(components)
        if self.eta and clusters != 2:
            raise Misplaced(("eta",), f"eta serves two components. Give weights: a list of {clusters}.")
        for key, noun in (("weights", "weight"), ("counts", "count")):
            for position, row in enumerate(getattr(self, key) or []):
                if len(row) != clusters:
                    raise Misplaced((key, position), f"there are {clusters} components. Give each a {noun}.")
        for key in DISTANCES:
            if clusters == 1 and getattr(self, key):
                raise Misplaced((key,), "one component has nothing to part from. Add another.")
        if self.correlation and len(components[0].mean) == 1:
            raise Misplaced(("correlation",), "there is one variable only. Give means like [0, 0].")
