"""Find the measures that a config asks for."""

from dataclasses import replace

from mixsim.engine.design import Cell
from mixsim.inputs.config.document import Document
from mixsim.inputs.config.study import StudyConfig
from mixsim.inputs.plugins import Catalogue
from mixsim.measures.base import Measure
from mixsim.measures.norms import norms_with
from mixsim.measures.registry import BUILT_IN, STANDARD
from mixsim.measures.shares import share_of
from mixsim.methods.base import FLAGS


def _check_precision_measure(document: Document, name: str, measures: dict[str, Measure]) -> None:
    """Refuse a measure that cannot decide the number of replicates."""
    path = ("replicates", "measure")
    if name not in measures:
        raise document.error(path, f"{name} is not being measured. Add measures: [{name}].")
    if measures[name].parts:
        raise document.error(path, f"{name} has many values. Name a measure with a single one.")


def measures_of(
    document: Document, config: StudyConfig, kind: str, catalogue: Catalogue
) -> dict[str, Measure]:
    """Return a study's measures by name: ours in the registry's order, then the others in the config's."""
    named = {entry for entry in config.measures if isinstance(entry, str)}
    named.update(STANDARD)
    if kind == "compare":
        named.add("seconds")
    ours = BUILT_IN | {"norms": norms_with(config.truth_divisor)}
    measures = {name: measure for name, measure in ours.items() if name in named}
    for position, entry in enumerate(config.measures):
        with document.blame("measures", position):
            if not isinstance(entry, str):
                for name, share in entry.items():
                    if name in {*measures, *BUILT_IN, *FLAGS, *named, share.measure}:
                        raise ValueError(f"another measure is called '{name}'. Rename this one.")
                    base = ours.get(share.measure) or catalogue.measures[share.measure]
                    if base.parts:
                        raise ValueError(
                            f"{share.measure} has many values. Name a measure with a single one."
                        )
                    measures[name] = share_of(share.measure, base, share.above, share.below)
            elif entry not in FLAGS:  # a flag's rate is reported without being asked for
                measure = ours.get(entry) or catalogue.measures[entry]
                measures[entry] = replace(measure, title=measure.title or entry)
    _check_precision_measure(document, config.replicates.measure, measures)
    return measures


def check_measure_limits(document: Document, measures: dict[str, Measure], cells: list[Cell]) -> None:
    """Refuse a measure that one of the cells is too large for."""
    with document.blame("measures"):
        for measure in measures.values():
            if measure.check:
                for cell in cells:
                    measure.check(cell.scenario)
