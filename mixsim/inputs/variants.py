"""A config's methods, with each combination of the options that it sweeps."""

from itertools import product
from typing import Any

from mixsim.core.errors import suggest
from mixsim.core.values import Settings
from mixsim.inputs.config.document import Document
from mixsim.inputs.config.study import ScenarioConfig, StudyConfig
from mixsim.inputs.plugins import Catalogue


def _swept_option(document: Document, config: StudyConfig, key: str) -> tuple[str, str]:
    label, _, option = key.removeprefix("methods.").rpartition(".")
    if label not in config.methods or option == "method":
        example = f"{next(iter(config.methods))}.tolerance"
        remedy = (
            f"Write `{key}: [...]` at the top level."
            if key in ScenarioConfig.model_fields
            else suggest(label, config.methods)
        )
        raise document.error(
            ("sweep", key), f"sweep takes a method's label and option, like {example}. {remedy}"
        )
    return label, option


def _options(document: Document, schema: type[Settings], label: str, values: dict, swept: dict) -> Settings:
    """Validate a method's options. A fault that only the swept values bring is blamed on the sweep."""
    values = {key: value for key, value in values.items() if key != "method"}
    if swept:
        document.validate(schema, {key: values[key] for key in values.keys() - swept}, ("methods", label))
        document = Document(document.places.get(("sweep",), document.source), {})
    return document.validate(schema, values | swept, ("sweep" if swept else "methods", label))


def method_variants(
    document: Document, config: StudyConfig, catalogue: Catalogue
) -> list[tuple[dict[str, Any], dict[str, Settings]]]:
    """For each combination of swept options: its columns in the output, and each method's options."""
    targets = [_swept_option(document, config, key) for key in config.sweep]
    schemas = {}
    for label, entry in config.methods.items():
        if not label.strip():
            raise document.error(("methods", label), "this label is empty. Give the method a name.")
        with document.blame("methods", label):
            schemas[label] = catalogue.methods[entry["method"]].options
    variants = []
    for values in product(*config.sweep.values()):
        chosen = list(zip(targets, values, strict=True))
        options = {
            label: _options(
                document, schemas[label], label, entry, {o: v for (m, o), v in chosen if m == label}
            )
            for label, entry in config.methods.items()
        }
        shown = {".".join(target): v if isinstance(v, int | float | str) else str(v) for target, v in chosen}
        variants.append((shown, options))
    return variants
