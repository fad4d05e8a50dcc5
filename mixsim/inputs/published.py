"""The printed figures that a config names, each in its cell. A fault is found before the run."""

from dataclasses import replace
from typing import Any

from mixsim.core.errors import InputError
from mixsim.engine.design import Cell
from mixsim.inputs.config.bundled import bundled_files
from mixsim.inputs.config.document import Document, load
from mixsim.inputs.config.study import ScenarioConfig, StudyConfig
from mixsim.inputs.printed import bundled_printed, placed, read_printed
from mixsim.scenarios.mixture_keys import MixtureOptions
from mixsim.scenarios.mixtures import settings_of
from mixsim.verdicts.levels import text_levels
from mixsim.verdicts.printed import Finder, Printed
from mixsim.verdicts.scoring import scoring_of

_DESIGN_KEYS = {*ScenarioConfig.model_fields, "scenarios", "methods", "measures", "sweep"}


def is_bundled_population(cells: list[Cell], config_name: str) -> bool:
    """A numbered table's values belong beside its own scenario, not beside an edited copy of it."""
    if config_name not in bundled_files():
        return False
    values = load(bundled_files()[config_name]).values
    keys = {key: value for key, value in values.items() if key in MixtureOptions.model_fields}
    papers = next(settings_of(MixtureOptions.model_validate(keys), [])).identity | {"weights": None}
    return all(
        cell.setting.identity | {"weights": None} == papers and not cell.scenario.categories for cell in cells
    )


def _finder(cells: list[Cell]) -> Finder:
    figures: list[Any] = [
        {
            label: [*series.figures, "not_converged", *(f for f in series.method.flags if f != "identical")]
            for label, series in cell.series.items()
        }
        for cell in cells
    ]
    return Finder([cell.factors for cell in cells], figures)


def _refuse_impossible(cell: Cell, row: Printed) -> None:
    """Refuse a printed value that its measure cannot take, such as a percentage without its sign."""
    shares = [name for name, measure in cell.series[row.method].measures.items() if measure.is_share]
    scoring = scoring_of(row.measure, cell.scenario.n, shares)
    if fault := scoring.range_fault(row.value):
        remedy = "Correct it, or write a percentage with its % sign."
        if not scoring.range_fault(row.value / 100):
            remedy = f"If it is a percentage, write {row.value:g}% or {row.value / 100:g}."
        raise InputError(f"{row.place}: {row.measure}: the printed {fault}. {remedy}")


def printed_for(
    document: Document, config: StudyConfig, cells: list[Cell]
) -> tuple[list[tuple[Cell, Printed]], list[str]]:
    """With notes on what was not used."""
    if isinstance(config.published, str):
        if not (path := document.file("published")).is_file():
            raise document.error(
                ("published",),
                f"there is no file {path}. Name a CSV file beside the config, or a table from 1 to 6.",
            )
        rows, notes = read_printed(path, cells[0].factors, text_levels(cell.factors for cell in cells))
        narrowed = any(key[0] in _DESIGN_KEYS for key in document.from_flags)
        try:
            found = placed(rows, _finder(cells), strict=not narrowed)
        except InputError as error:
            raise InputError(" ".join([str(error), *notes[:1]])) from None
        for position, row in found:
            _refuse_impossible(cells[position], row)
        notes += [
            f"{len(rows) - len(found):,} printed values fit no cell of the design as --set changed it."
        ] * (len(found) < len(rows))
        return [(cells[position], row) for position, row in found], notes
    name = f"table{config.published}"
    if not (numbered := bundled_printed(name)) or not is_bundled_population(cells, name):
        return [], []
    # Each cell of a sweep is set against the one printed value.
    rows, pairs = read_printed(numbered, cells[0].factors)[0], []
    variants: dict[tuple[tuple[str, str], ...], list[Cell]] = {}
    for cell in cells:
        variants.setdefault(
            tuple((k, str(v)) for k, v in cell.factors.items() if k not in ("eta", "n")), []
        ).append(cell)
    for further, own in variants.items():
        narrower = [replace(row, where=row.where | dict(further)) for row in rows]
        pairs += [(own[position], row) for position, row in placed(narrower, _finder(own), strict=False)]
    return pairs, []
