"""Find the measures that a config asks for."""

from dataclasses import replace
from itertools import product

from mixsim.engine.design import Cell
from mixsim.engine.estimands import tallied_score
from mixsim.measures.base import Measure
from mixsim.measures.parameters import norms_with
from mixsim.measures.registry import BUILT_IN, OPEN_NAMES, STANDARD
from mixsim.measures.shares import share_of
from mixsim.methods.base import FLAGS
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document
from mixsim.study.config.schema import Definition, StudyConfig


def _check_precision_measure(document: Document, name: str, measures: dict[str, Measure]) -> None:
    """Refuse a measure that cannot decide the number of replicates."""
    path = ("replicates", "measure")
    if name not in measures:
        raise document.error(path, f"{name} is not being measured. Add measures: [{name}].")
    if measures[name].parts or measures[name].tallied:
        raise document.error(path, f"{name} has many values. Name a measure with a single one.")


def _defined(definition: Definition, base: Measure) -> Measure:
    """Return the share or the statistic that a config defines from the measure `base`."""
    name = definition.measure
    if base.tallied:
        raise ValueError(
            f"{name} has many values. Name a measure with a single one, such as {base.saved_as}."
        )
    if definition.statistic is None:
        if base.parts:
            raise ValueError(f"{name} has many values. Name a measure with a single one.")
        return share_of(name, base, definition.above, definition.below)
    if base.finish:
        raise ValueError(f"{name} has no score in a single replicate. For each replicate's error, name bias.")
    return replace(base, statistic=definition.statistic, saved_as=base.saved_as or name, better=None)


def _check_tallies(document: Document, measures: dict[str, Measure]) -> None:
    """Refuse a measure that has the name of one of a tally's shares, such as chose_2 beside chose."""
    tallies = [name for name, measure in measures.items() if measure.tallied]
    for tally, name in product(tallies, measures):
        if tallied_score(name, tally) is not None:
            raise document.error(
                ("measures",), f"{tally} already gives a share called '{name}'. Rename yours."
            )


def measures_of(
    document: Document, config: StudyConfig, kind: str, catalogue: Catalogue
) -> dict[str, Measure]:
    """Return a study's measures by name: ours in the registry's order, then the others in the config's.

    A statistic of a measure brings that measure's mean with it.
    """

    def look_up(name: str) -> Measure:
        if name == "norms":
            return norms_with(config.truth_divisor)
        measure = catalogue.measures[name]
        return replace(measure, title=measure.title or name)

    named = {entry for entry in config.measures if isinstance(entry, str)}
    for keys in config.definitions.values():
        if "statistic" in keys and keys["measure"] in BUILT_IN:
            named.add(keys["measure"])
    named.update(STANDARD)
    if kind == "compare":
        named.add("seconds")
    with document.blame("measures"):
        measures = {name: look_up(name) for name in BUILT_IN if name in named}
    taken = {*named, *FLAGS, *(BUILT_IN.keys() - OPEN_NAMES)}
    for position, entry in enumerate(config.measures):
        with document.blame("measures", position):
            if not isinstance(entry, str):
                for name, definition in entry.items():
                    if name in {*measures, *taken, definition.measure}:
                        raise ValueError(f"another measure is called '{name}'. Rename this one.")
                    base = look_up(definition.measure)
                    if definition.statistic:
                        measures.setdefault(definition.measure, base)
                    measures[name] = _defined(definition, base)
            elif entry not in FLAGS:  # a flag's rate is reported without being asked for
                measures[entry] = look_up(entry)
    _check_tallies(document, measures)
    _check_precision_measure(document, config.replicates.measure, measures)
    return measures


def check_measure_limits(document: Document, measures: dict[str, Measure], cells: list[Cell]) -> None:
    """Refuse a measure that one of the cells is too large for."""
    with document.blame("measures"):
        for measure in measures.values():
            if measure.check:
                for cell in cells:
                    measure.check(cell.scenario)
