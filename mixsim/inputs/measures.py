"""The measures that a config asks for."""

from dataclasses import replace

from mixsim.engine.design import Cell
from mixsim.inputs.config.document import Document
from mixsim.inputs.config.study import StudyConfig
from mixsim.inputs.plugins import Catalogue
from mixsim.measures.base import Measure
from mixsim.measures.registry import BUILT_IN, STANDARD
from mixsim.measures.shares import share_of
from mixsim.methods.base import FLAGS


def measures_of(
    document: Document, config: StudyConfig, kind: str, catalogue: Catalogue
) -> dict[str, Measure]:
    """Ours in the registry's order, then the others in the config's."""
    named = {
        *STANDARD,
        *["seconds"] * (kind == "compare"),
        *(e for e in config.measures if isinstance(e, str)),
    }
    measures = {name: measure for name, measure in BUILT_IN.items() if name in named}
    for position, entry in enumerate(config.measures):
        with document.blame("measures", position):
            if isinstance(entry, str):
                if entry not in FLAGS:  # whose rates are always there
                    measure = catalogue.measures[entry]
                    measures[entry] = replace(measure, title=measure.title or entry)
                continue
            for name, share in entry.items():
                if name in {*measures, *BUILT_IN, *FLAGS, *named, share.measure}:
                    raise ValueError(f"another measure is called '{name}'. Rename this one.")
                if catalogue.measures[share.measure].parts:
                    raise ValueError(f"{share.measure} has many figures. Name a measure with a single one.")
                measures[name] = share_of(
                    share.measure, catalogue.measures[share.measure], share.above, share.below
                )
    asked = config.replicates.measure
    if asked not in measures or measures[asked].parts:
        problem = (
            "has many figures. Name one with a single figure"
            if asked in measures
            else f"is not being measured. Add measures: [{asked}]"
        )
        raise document.error(("replicates", "measure"), f"{asked} {problem}.")
    return measures


def check_measure_limits(document: Document, measures: dict[str, Measure], cells: list[Cell]) -> None:
    """Refuse a measure that one of the cells is too large for."""
    with document.blame("measures"):
        for measure in measures.values():
            if measure.check:
                for cell in cells:
                    measure.check(cell.scenario)
