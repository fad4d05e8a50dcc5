"""The schema of `simulate` and `compare` configs. docs/configs.md describes each key."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from mixsim.core.errors import quote
from mixsim.core.values import Levels, Misplaced, Number, Settings, Text, Whole, as_list
from mixsim.engine.design import Count, Replicates
from mixsim.inputs.config.common import Described
from mixsim.methods.base import FLAGS
from mixsim.scenarios.mixture_keys import MixtureKeys

MOST_METHODS = 50

_COUNT: TypeAdapter[int] = TypeAdapter(Count)
Flag = Literal[*FLAGS]  # type: ignore[valid-type]


class ReplicatesConfig(Replicates):
    measure: str = "mcr"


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


def _no_matching(value: Any) -> Any:
    return "none" if value is None else value


class Share(Settings):
    measure: str
    above: Number | None = None
    below: Number | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> "Share":
        if self.above is None and self.below is None:
            raise ValueError("a share needs a limit. Add above: VALUE or below: VALUE.")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("no value is both above and below these. Make above the smaller.")
        return self


_SHARES: TypeAdapter[dict[str, Share]] = TypeAdapter(dict[str, Share])


def _measure(value: Any) -> Any:
    return value if isinstance(value, str) else _SHARES.validate_python(value)


def _categories(value: Any) -> Any:
    if value == 1:
        raise ValueError("one category leaves nothing to cluster. Use 2 or more, or 0 for continuous data.")
    return 0 if value in (None, "none", "continuous") else value


def _level(value: Any) -> Any:
    if not isinstance(value, str | int | float):
        raise ValueError(f"{quote(value)} is no level. Give one number or word.")
    return value


def _published(value: Any) -> Any:
    if isinstance(value, bool) or not (isinstance(value, str | Path) or value in range(1, 7)):
        raise ValueError(
            f"{quote(value)} is out of range. Name a CSV file of printed values, or a table from 1 to 6."
        )
    return str(value) if isinstance(value, str | Path) else int(value)


class ScenarioConfig(MixtureKeys):
    """The keys that say what is drawn. They stand at the top level, in a named scenario, or both."""

    generator: str | None = None
    options: dict[str, Any] | None = None
    n: Levels[Annotated[Whole, Field(ge=2)]] | None = None
    categories: Levels[Annotated[Whole, Field(ge=0, le=1000), BeforeValidator(_categories)]] | None = None
    factors: dict[str, Annotated[Any, BeforeValidator(_level)]] | None = None


class StudyConfig(ScenarioConfig, Described):
    scenarios: Annotated[dict[Text, ScenarioConfig], Field(min_length=1)] | None = None
    replicates: Annotated[ReplicatesConfig, BeforeValidator(_replicates)] = ReplicatesConfig(count=1000)
    matching: Annotated[Literal["best", "none"], BeforeValidator(_no_matching)] = "best"
    methods: Annotated[
        dict[str, dict[str, Any]], BeforeValidator(_methods), Field(min_length=1, max_length=MOST_METHODS)
    ]
    sweep: dict[str, Levels[Any]] = {}
    measures: Annotated[
        list[Annotated[str | dict[str, Share], BeforeValidator(_measure)]], BeforeValidator(as_list)
    ] = []
    leave_out: Annotated[list[Flag], BeforeValidator(as_list)] | None = None
    only: dict[str, Levels[Any]] | None = None
    published: Annotated[int | str, BeforeValidator(_published)] | None = None
