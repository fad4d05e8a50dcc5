"""These types check the values in configs and in methods' options."""

import math
import re
from numbers import Real
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from mixsim.core.errors import quote
from mixsim.core.fractions import with_fraction_read

LARGEST = 1e100  # squares, and sums of many squares, stay finite
MOST_COMPONENTS = 50
MOST_DIMENSIONS = 200
MOST_CELLS = 10_000

T = TypeVar("T")
KeyPath = tuple[str | int, ...]


class Settings(BaseModel):
    """The base of all settings. They refuse unknown keys and cannot be changed."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Misplaced(ValueError):
    """A check of several keys found a fault, and `path` leads to the key that the message should blame."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = path


def _number(value: Any) -> Any:
    """Accept a finite number that is not too large to square. A fraction such as 1/3 is a number."""
    value = with_fraction_read(value)
    if value is None:
        raise ValueError("nothing is not a number. Write one.")
    if isinstance(value, str):
        raise ValueError(
            f"{quote(value)} is not a number. Write one like 0.5 or 1/3, with no quotes or comma."
        )
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{quote(value)} is not a number. Write one.")
    if not -LARGEST <= value <= LARGEST:  # type: ignore[operator]
        raise ValueError(f"{quote(value)} is not usable. Write a finite number within ±{LARGEST:g}.")
    return value + 0  # turns -0.0 into 0.0, so that both give the same random stream


def _whole(value: Any) -> int:
    number = _number(value)
    if number != math.floor(number):
        raise ValueError(f"{value} is not a whole number. Round it.")
    return int(number)


def as_list(value: Any) -> Any:
    """Return a list, tuple or array as a list, and any other value as a list of one."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(value)
    return [value]


def _stated_items(settings: BaseModel, defaults: bool) -> dict[str, Any]:
    """Return the settings by key, without fields that are None or, unless `defaults`, at their default."""
    fields = type(settings).model_fields
    items = {}
    for key, item in settings:
        if key in fields:  # any other key is an option of a user's code, and is always kept
            if item is None:
                continue
            if not defaults and item == fields[key].default:
                continue
        items[key] = item
    return items


def plain(value: Any, *, defaults: bool = True) -> Any:
    """Return settings as JSON values that validate to the same settings.

    Fields that are None are left out. With `defaults=False`, so are fields that have their default value.
    """
    if isinstance(value, BaseModel):
        value = _stated_items(value, defaults)
    if isinstance(value, dict):
        return {key: plain(item, defaults=defaults) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, defaults=defaults) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value


def _covariance(rows: list[list[float]]) -> list[list[float]]:
    """Accept a symmetric, positive definite matrix. Its correlations are tested, so units do not matter."""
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
Level = Annotated[Number, Field(gt=0, lt=1)]  # of a test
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
    """Accept a list in which no value is repeated."""
    seen = set()
    for position, value in enumerate(values):
        if repr(value) in seen:
            raise Misplaced((position,), f"{quote(value)} is listed twice. Keep one.")
        seen.add(repr(value))
    return values


def _number_as_text(value: Any) -> Any:
    if type(value) in (int, float):
        return str(value)
    return value


# The levels of a factor are one value, or a list of distinct values.
Levels = Annotated[
    list[T], BeforeValidator(as_list), Field(min_length=1, max_length=MOST_CELLS), AfterValidator(_distinct)
]
Text = Annotated[str, BeforeValidator(_number_as_text)]


def _counts_in(text: str) -> range:
    """Return the numbers of clusters that text such as "3" or "1-9" stands for."""
    found = re.fullmatch(r"\s*(?P<low>\d{1,9})\s*(?:(?:-|–|:|\.\.)\s*(?P<high>\d{1,9})\s*)?", text)
    if found:
        low = int(found["low"])
        high = int(found["high"] or low)
        if 1 <= low <= high <= MOST_COMPONENTS:
            return range(low, high + 1)
    raise ValueError(
        f"{quote(text)} is no number of clusters. Write one from 1 to {MOST_COMPONENTS}, or a range like 1-9."
    )


def cluster_counts(value: Any) -> list[int]:
    """Return the sorted numbers of clusters in a number, a list, a range, or text such as 1-9 or 2,4."""
    if isinstance(value, range):
        value = list(value)
    counts: set[int] = set()
    for entry in as_list(value):
        if not isinstance(entry, str):
            entry = str(_whole(entry))
        for part in entry.split(","):
            counts.update(_counts_in(part))
    if not counts:
        raise ValueError("no number of clusters is given. Write one, or a range like 1-9.")
    return sorted(counts)


Clusters = Annotated[list[int], BeforeValidator(cluster_counts)]


class AnyOptions(Settings):
    """Settings that accept any key. They serve a user's own code, whose signature checks them later."""

    model_config = ConfigDict(extra="allow", frozen=True)
