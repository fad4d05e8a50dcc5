"""The schema of `darwin` configs."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, TypeAdapter

from mixsim.core.values import Levels, Misplaced, Restarts, Settings, Text, Vector, Whole, as_list
from mixsim.methods.partition.enumeration import MOST_POINTS
from mixsim.methods.partition.model import Likelihood, Prior
from mixsim.readers.config.common import Described

_ROWS: TypeAdapter[list[list[float]]] = TypeAdapter(list[Vector])


def _file_or_rows(value: Any) -> str | list[list[float]]:
    """Accept a file's name, or observations that all have the same number of values."""
    if isinstance(value, str):
        return value
    rows = _ROWS.validate_python(as_list(value))
    for position, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise Misplaced(
                (position,), f"the first observation has {len(rows[0])} value(s). Give as many here."
            )
    return rows


def _priors(value: Any) -> list[Any]:
    """Return the priors as a list, with the short form `vague` written out."""
    priors = []
    for prior in as_list(value):
        if prior == "vague":
            priors.append({"vague": True})
        else:
            priors.append(prior)
    return priors


class FileKeys(Settings):
    """The keys that say how to read the data file, as the reader's flags do on the command line."""

    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: StrictBool | None = None
    skip: Annotated[Whole, Field(ge=0)] | None = None
    footer: Annotated[Whole, Field(ge=0)] | None = None
    encoding: str | None = None
    sheet: Text | None = None
    dash: Literal["minus"] | None = None


class DarwinConfig(Described, Likelihood):
    """A `darwin` config gives one data set, the priors, and how to search the partitions of the data."""

    data: Annotated[str | list[list[float]], BeforeValidator(_file_or_rows)]
    columns: Text | list[Text] | None = None
    read: FileKeys = FileKeys()
    priors: Annotated[list[Prior], BeforeValidator(_priors), Field(min_length=1, max_length=100)] = [
        Prior(vague=True)
    ]
    lowest: Annotated[Levels[Annotated[Whole, Field(ge=0)]], Field(max_length=20)] | None = None
    top: Annotated[Whole, Field(ge=1, le=1000)] = 10
    exact_up_to: Annotated[Whole, Field(ge=0, le=25)] = MOST_POINTS
    sweeps: Annotated[Whole, Field(ge=4, le=10**7)] | None = None
    restarts: Restarts = 20
    published: Literal[2] | None = None
