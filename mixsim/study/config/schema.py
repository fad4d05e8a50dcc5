"""The schema of `simulate` and `compare` configs. docs/configs.md describes each key."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from mixsim.core.errors import quote
from mixsim.core.values import Levels, Misplaced, Number, Settings, Text, Whole, as_list, plain
from mixsim.engine.design import Count, Replicates
from mixsim.engine.statistics import standard_name
from mixsim.methods.base import FLAGS
from mixsim.readers.config.common import Described
from mixsim.scenarios.impurities import ImpurityKeys
from mixsim.scenarios.mixture_keys import MixtureKeys

MOST_METHODS = 50
_NUMBERED_TABLES = range(1, 7)

_COUNT: TypeAdapter[int] = TypeAdapter(Count)
Flag = Literal[*FLAGS]  # type: ignore[valid-type]


class ReplicatesConfig(Replicates):
    """The keys that say how many replicates to run, and which measure a requested precision applies to."""

    measure: str = "mcr"


def _replicates(value: Any) -> Any:
    """Write out the short form `replicates: 1000` as {count: 1000}."""
    if isinstance(value, dict):
        return value
    return {"count": _COUNT.validate_python(value)}


def _method_names(value: Any) -> list[str]:
    """Return a list of methods' names, and refuse any entry that is not a name or is repeated."""
    names = as_list(value)
    for position, name in enumerate(names):
        if not isinstance(name, str):
            raise Misplaced((position,), "a list holds names only. For options write `label: {method: em}`.")
        if name in names[:position]:
            raise Misplaced((position,), f"{quote(name)} is listed twice. Keep one.")
    return names


def _methods(value: Any) -> Any:
    """Write out every short form of `methods` as {label: {method: name, option: value}}."""
    if not isinstance(value, dict):
        value = dict.fromkeys(_method_names(value))
    methods = {}
    for label, entry in value.items():
        if isinstance(entry, str):
            methods[label] = {"method": entry}
        elif not entry:
            methods[label] = {"method": label}
        elif isinstance(entry, dict):
            methods[label] = {"method": label} | entry
        else:
            methods[label] = entry  # the schema refuses this, and names the key
    return methods


def _no_matching(value: Any) -> Any:
    """Read `matching: null` as `matching: none`."""
    if value is None:
        return "none"
    return value


class Definition(Settings):
    """Defines a measure from another one, as a share of replicates or as a statistic of its scores.

    A share is the fraction of replicates in which the measure lies above a limit, below one, or both.
    """

    measure: str
    above: Number | None = None
    below: Number | None = None
    statistic: Annotated[str, AfterValidator(standard_name)] | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> "Definition":
        has_limit = self.above is not None or self.below is not None
        if has_limit and self.statistic:
            raise Misplaced(
                ("statistic",), "above and below make a share, which is a mean. Remove this, or them."
            )
        if not has_limit and not self.statistic:
            raise ValueError(
                "a share needs a limit. Add above: VALUE or below: VALUE, or else a statistic such as "
                "statistic: sd."
            )
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("no value is both above and below these. Make above the smaller.")
        return self


_DEFINITIONS: TypeAdapter[dict[str, Definition]] = TypeAdapter(dict[str, Definition])


def _measure(value: Any) -> Any:
    """Accept a measure's name, or a mapping of labels to definitions."""
    if isinstance(value, str):
        return value
    return _DEFINITIONS.validate_python(value)


def _categories(value: Any) -> Any:
    """Accept a number of categories, where 0, `none` and `continuous` all mean continuous data."""
    if value == 1:
        raise ValueError("one category leaves nothing to cluster. Use 2 or more, or 0 for continuous data.")
    if value in (None, "none", "continuous"):
        return 0
    return value


def _level(value: Any) -> Any:
    """Accept one number or word as the level of a factor."""
    if not isinstance(value, str | int | float):
        raise ValueError(f"{quote(value)} is no level. Give one number or word.")
    return value


def _published(value: Any) -> Any:
    """Accept the name of a file of printed values, or the number of a bundled table."""
    if isinstance(value, str | Path):
        return str(value)
    if isinstance(value, bool) or value not in _NUMBERED_TABLES:
        raise ValueError(
            f"{quote(value)} is out of range. Name a CSV file of printed values, or a table from 1 to 6."
        )
    return int(value)


class ScenarioConfig(MixtureKeys, ImpurityKeys):
    """The keys that say what is drawn. They stand at the top level, in a named scenario, or both."""

    generator: str | None = None
    options: dict[str, Any] | None = None
    n: Levels[Annotated[Whole, Field(ge=2)]] | None = None
    categories: Levels[Annotated[Whole, Field(ge=0, le=1000), BeforeValidator(_categories)]] | None = None
    factors: dict[str, Annotated[Any, BeforeValidator(_level)]] | None = None


class NamedScenario(ScenarioConfig):
    """An entry of `scenarios`. It may name the methods that run on it, by their labels."""

    methods: Levels[Text] | None = None


class StudyConfig(ScenarioConfig, Described):
    """A study's config says what is drawn, which methods are fitted, and what is measured."""

    scenarios: Annotated[dict[Text, NamedScenario], Field(min_length=1)] | None = None
    replicates: Annotated[ReplicatesConfig, BeforeValidator(_replicates)] = ReplicatesConfig(count=1000)
    matching: Annotated[Literal["best", "none"], BeforeValidator(_no_matching)] = "best"
    methods: Annotated[
        dict[str, dict[str, Any]], BeforeValidator(_methods), Field(min_length=1, max_length=MOST_METHODS)
    ]
    sweep: dict[str, Levels[Any]] = {}
    measures: Annotated[
        list[Annotated[str | dict[str, Definition], BeforeValidator(_measure)]], BeforeValidator(as_list)
    ] = []
    by: Annotated[list[Annotated[list[Text], BeforeValidator(as_list)]], BeforeValidator(as_list)] | None = (
        None
    )
    truth_divisor: Literal["n-1", "n-1/2", "n"] = "n-1"  # of the true covariances in `norms`
    leave_out: Annotated[list[Flag], BeforeValidator(as_list)] | None = None
    only: dict[str, Levels[Any]] | None = None
    published: Annotated[int | str, BeforeValidator(_published)] | None = None
    published_source: Text | None = None  # where the values come from, if the paper does not print them
    departures: Annotated[list[Text], BeforeValidator(as_list)] | None = None

    @property
    def definitions(self) -> dict[str, dict[str, Any]]:
        """Return the measures that the config defines, by name, in the form that run.json has."""
        definitions: dict[str, dict[str, Any]] = {}
        for entry in self.measures:
            if not isinstance(entry, str):
                definitions |= plain(entry)
        return definitions
