"""Find the keys of a config that cannot apply. They are no fault, since earlier releases accepted them."""

from collections.abc import Iterator
from typing import NamedTuple

from mixsim.core.values import KeyPath
from mixsim.engine.design import Cell
from mixsim.methods.base import unused_options
from mixsim.readers.config.document import Document
from mixsim.study.config.schema import StudyConfig

_KEYS_FOR_PRINTED_VALUES = ("published_source", "departures")


class UnusedKey(NamedTuple):
    """A key that has no effect, with where it was set, and the reason and the remedy."""

    place: str
    key: str
    reason: str

    @property
    def note(self) -> str:
        """The sentences for a report, which names no file."""
        return f"{self.key} has no effect: {self.reason}"


def _of_methods(config: StudyConfig, cells: list[Cell]) -> Iterator[tuple[KeyPath, str]]:
    """Yield each option that was given or swept, and that applies in none of its method's cells."""
    for label, entry in config.methods.items():
        own = [cell.series[label] for cell in cells if label in cell.series]
        by_cell = [unused_options(series.options, series.scenario.problem) for series in own]
        for option, reason in next(iter(by_cell), {}).items():
            if not all(option in reasons for reasons in by_cell):
                continue
            if option in entry:
                yield ("methods", label, option), reason
            for key in {f"{label}.{option}", f"methods.{label}.{option}"} & config.sweep.keys():
                yield ("sweep", key), reason


def _of_scenarios(config: StudyConfig) -> Iterator[tuple[KeyPath, str]]:
    reason = "no share of the points is contaminated. Add contamination: 0.1, or remove it."
    named = config.scenarios or {}
    is_contaminated = {}
    for name, scenario in named.items():
        is_contaminated[name] = any(scenario.contamination or config.contamination or [])
        if "contamination_scale" in scenario.model_fields_set and not is_contaminated[name]:
            yield ("scenarios", name, "contamination_scale"), reason
    is_any_contaminated = any(config.contamination or []) or any(is_contaminated.values())
    if "contamination_scale" in config.model_fields_set and not is_any_contaminated:
        yield ("contamination_scale",), reason


def _of_printed_values(config: StudyConfig) -> Iterator[tuple[KeyPath, str]]:
    for key in _KEYS_FOR_PRINTED_VALUES:
        if getattr(config, key) and config.published is None:
            yield (key,), "the config names no printed values. Add published: FILE, or remove it."


def unused_keys(document: Document, config: StudyConfig, cells: list[Cell]) -> list[UnusedKey]:
    """List the keys that the user wrote, and that apply in none of the cells."""
    if document.is_record:
        return []
    found = [*_of_methods(config, cells), *_of_scenarios(config), *_of_printed_values(config)]
    return [UnusedKey(document.place_of(path), ".".join(map(str, path)), reason) for path, reason in found]
