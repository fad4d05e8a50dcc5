"""Expand a config's `sweep` into every combination of the methods' options."""

from itertools import product
from typing import Any, NamedTuple

from mixsim.core.errors import suggest
from mixsim.core.fractions import with_fraction_read
from mixsim.core.values import Settings
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document
from mixsim.study.config.schema import ScenarioConfig, StudyConfig


class Variant(NamedTuple):
    """A variant is one combination of the swept options' values."""

    columns: dict[str, Any]  # how the output shows it
    options: dict[str, Settings]  # by the method's label


def generator_sweep(config: StudyConfig) -> dict[str, list[Any]]:
    """Return the levels of each swept option of a generator, by its key, such as options.noise."""
    if "options" in config.methods:  # a method of this label owns such keys
        return {}
    return {key: levels for key, levels in config.sweep.items() if key.startswith("options.")}


def _swept_option(document: Document, config: StudyConfig, key: str) -> tuple[str, str]:
    """Split a key of the sweep, such as em.tolerance, into a method's label and an option."""
    label, _, option = key.removeprefix("methods.").rpartition(".")
    if label in config.methods and option != "method":
        return label, option
    if key in ScenarioConfig.model_fields:
        remedy = f"Write `{key}: [...]` at the top level."
    else:
        remedy = suggest(label, config.methods)
        if config.generator:
            remedy = f"For an option of the generator, write options.{option}."
    example = f"{next(iter(config.methods))}.tolerance"
    raise document.error(("sweep", key), f"sweep takes a method's label and option, like {example}. {remedy}")


def _options(document: Document, schema: type[Settings], label: str, entry: dict, swept: dict) -> Settings:
    """Validate a method's options. A fault that only the swept values bring is blamed on the sweep."""
    values = {key: value for key, value in entry.items() if key != "method"}
    unswept = {key: value for key, value in values.items() if key not in swept}
    options = document.validate(schema, unswept, ("methods", label))
    if not swept:
        return options
    at_sweep = Document(document.places.get(("sweep",), document.source), {"sweep": {label: swept}})
    return at_sweep.validate(schema, values | swept, ("sweep", label))


def as_level(value: Any) -> int | float | str:
    """Return an option's value in a form that fits in one cell of a table."""
    if isinstance(value, int | float | str):
        return value
    return str(value)


def method_variants(document: Document, config: StudyConfig, catalogue: Catalogue) -> list[Variant]:
    """Return every combination of the methods' swept options. A config with no sweep has one variant."""
    sweep = {key: levels for key, levels in config.sweep.items() if key not in generator_sweep(config)}
    targets = [_swept_option(document, config, key) for key in sweep]
    schemas = {}
    for label, entry in config.methods.items():
        if not label.strip():
            raise document.error(("methods", label), "this label is empty. Give the method a name.")
        with document.blame("methods", label):
            schemas[label] = catalogue.methods[entry["method"]].options
    variants = []
    for combination in product(*sweep.values()):
        swept: dict[str, dict[str, Any]] = {label: {} for label in config.methods}
        for (label, option), value in zip(targets, combination, strict=True):
            swept[label][option] = value
        options = {}
        for label, entry in config.methods.items():
            options[label] = _options(document, schemas[label], label, entry, swept[label])
        columns = {}
        for label, option in targets:
            value = swept[label][option]
            if isinstance(getattr(options[label], option, None), int | float):
                value = with_fraction_read(value)
            columns[f"{label}.{option}"] = as_level(value)
        variants.append(Variant(columns, options))
    return variants
