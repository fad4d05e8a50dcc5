"""Validated value types, shared by method options and configs."""

import math
import re
from numbers import Real
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from mixsim.core.errors import quote

LARGEST = 1e100  # squares, and sums of many squares, stay finite
MOST_COMPONENTS = 50
MOST_DIMENSIONS = 200
MOST_CELLS = 10_000

T = TypeVar("T")
KeyPath = tuple[str | int, ...]


class Settings(BaseModel):
    """Settings that refuse unknown keys and cannot be changed."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Misplaced(ValueError):
    """A fault that a check of several keys found, with the path of the key to blame."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = path


def _number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, Real):
        hint = " such as 0.5, with no quotes or comma" if isinstance(value, str) else ""
        raise ValueError(f"{'nothing' if value is None else quote(value)} is not a number. Write one{hint}.")
    if not -LARGEST <= value <= LARGEST:  # type: ignore[operator]
        raise ValueError(f"{quote(value)} is not usable. Write a finite number within ±{LARGEST:g}.")
    return value + 0  # -0.0 would key another random stream than 0.0


def _whole(value: Any) -> int:
    if _number(value) != math.floor(value):
        raise ValueError(f"{value} is not a whole number. Round it.")
    return int(value)


def as_list(value: Any) -> Any:
    """One value stands for a list of one."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple) else [value]


def plain(value: Any, *, defaults: bool = True) -> Any:
    """Settings as JSON values that validate to the same settings, without the keys that are None."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        return {
            key: plain(item, defaults=defaults)
            for key, item in value
            if key not in fields or (item is not None and (defaults or item != fields[key].default))
        }
    if isinstance(value, dict):
        return {key: plain(item, defaults=defaults) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, defaults=defaults) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _covariance(rows: list[list[float]]) -> list[list[float]]:
    if not rows or any(len(row) != len(rows) for row in rows):
        raise ValueError("the matrix is not square. Write p rows of p numbers, like [[1, 0.5], [0.5, 1]].")
    matrix = np.array(rows)
    remedy = "Variances must be positive, and correlations consistent and strictly between -1 and 1."
    if (np.diag(matrix) <= 0).any():
        raise ValueError(f"the matrix is not positive definite. {remedy}")
    sds = np.sqrt(np.diag(matrix))
    correlation = matrix / sds / sds[:, None]
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-9):
        raise ValueError("the matrix is not symmetric. Make entry (i, j) equal to entry (j, i).")
    if np.linalg.eigvalsh(correlation)[0] <= 1e-13:
        raise ValueError(f"the matrix is not positive definite. {remedy}")
    return rows


def _weights(weights: list[float]) -> list[float]:
    if abs(sum(weights) - 1) > 1e-6:
        raise ValueError(f"the weights sum to {sum(weights):.7g}. Make them sum to 1.")
    return weights


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Correlation = Annotated[Number, Field(gt=-1, lt=1)]
Whole = Annotated[int, BeforeValidator(_whole)]
Seed = Annotated[Whole, Field(ge=0)]
Iterations = Annotated[Whole, Field(ge=1, le=10**9)]
Restarts = Annotated[Whole, Field(ge=1, le=10**5)]
Tolerance = Annotated[Number, Field(ge=0, lt=1)]
Vector = Annotated[list[Number], BeforeValidator(as_list), Field(min_length=1)]
Covariance = Annotated[list[Vector], BeforeValidator(as_list), AfterValidator(_covariance)]
Weights = Annotated[list[Probability], BeforeValidator(as_list), AfterValidator(_weights)]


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


def cluster_counts(value: Any) -> list[int]:
    """From a number, a list, or text such as 1-9 or 2,4."""
    counts: set[int] = set()
    for entry in as_list(list(value) if isinstance(value, range) else value):
        for part in entry.split(",") if isinstance(entry, str) else [str(_whole(entry))]:
            ends = re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:-|–|:|\.\.)\s*(\d{1,9})\s*)?", part)
            if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]) <= MOST_COMPONENTS:
                raise ValueError(
                    f"{quote(part)} is no number of clusters. Write one from 1 to "
                    f"{MOST_COMPONENTS}, or a range like 1-9."
                )
            counts |= set(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    if not counts:
        raise ValueError("no number of clusters is given. Write one, or a range like 1-9.")
    return sorted(counts)


Clusters = Annotated[list[int], BeforeValidator(cluster_counts)]


class AnyOptions(Settings):
    """The options of a user's own code, which its signature checks."""

    model_config = ConfigDict(extra="allow", frozen=True)
