"""This module matches the printed values that a config names to its cells, before the study runs."""

from dataclasses import replace
from typing import Any

from mixsim.core.errors import InputError
from mixsim.engine.design import Cell
from mixsim.inputs.config.bundled import bundled_files
from mixsim.inputs.config.document import Document, load
from mixsim.inputs.config.study import ScenarioConfig, StudyConfig
from mixsim.inputs.printed import bundled_printed, placed, read_printed
from mixsim.scenarios.base import Setting
from mixsim.scenarios.mixture_keys import MixtureOptions
from mixsim.scenarios.mixtures import settings_of
from mixsim.verdicts.levels import text_levels
from mixsim.verdicts.printed import Finder, Printed
from mixsim.verdicts.scoring import scoring_of

_DESIGN_KEYS = {*ScenarioConfig.model_fields, "scenarios", "methods", "measures", "sweep"}
_TABLE_FACTORS = ("eta", "n")  # the factors of the numbered tables


def _population(setting: Setting) -> dict[str, Any]:
    """Return what identifies a setting's components, whatever their weights."""
    return dict(setting.identity, weights=None)


def is_bundled_population(cells: list[Cell], config_name: str) -> bool:
    """Return whether every cell draws continuous data from the components of a bundled config.

    A numbered table's values belong beside the paper's own scenario, not beside an edited copy of it.
    """
    if config_name not in bundled_files():
        return False
    values = load(bundled_files()[config_name]).values
    keys = {key: value for key, value in values.items() if key in MixtureOptions.model_fields}
    bundled = _population(next(settings_of(MixtureOptions.model_validate(keys), [])))
    return all(_population(cell.setting) == bundled and not cell.scenario.categories for cell in cells)


def _measures_by_method(cell: Cell) -> dict[str, list[str]]:
    """Return the measures and flags that a printed value may name, for each method of a cell."""
    measures = {}
    for label, series in cell.series.items():
        flags = [flag for flag in series.method.flags if flag != "identical"]
        measures[label] = [*series.figures, "not_converged", *flags]
    return measures


def _finder(cells: list[Cell]) -> Finder:
    measures: list[Any] = [_measures_by_method(cell) for cell in cells]
    return Finder([cell.factors for cell in cells], measures)


def _refuse_impossible(cell: Cell, row: Printed) -> None:
    """Refuse a printed value that its measure cannot take, such as a percentage without its sign."""
    shares = [name for name, measure in cell.series[row.method].measures.items() if measure.is_share]
    scoring = scoring_of(row.measure, cell.scenario.n, shares)
    if fault := scoring.range_fault(row.value):
        remedy = "Correct it, or write a percentage with its % sign."
        if not scoring.range_fault(row.value / 100):
            remedy = f"If it is a percentage, write {row.value:g}% or {row.value / 100:g}."
        raise InputError(f"{row.place}: {row.measure}: the printed {fault}. {remedy}")


def _from_file(document: Document, cells: list[Cell]) -> tuple[list[tuple[Cell, Printed]], list[str]]:
    """Pair each value in the user's file of printed values with its cell, and return notes too."""
    path = document.file("published")
    if not path.is_file():
        raise document.error(
            ("published",),
            f"there is no file {path}. Name a CSV file beside the config, or a table from 1 to 6.",
        )
    rows, notes = read_printed(path, cells[0].factors, text_levels(cell.factors for cell in cells))
    flags_changed_design = any(key[0] in _DESIGN_KEYS for key in document.from_flags)
    try:
        found = placed(rows, _finder(cells), strict=not flags_changed_design)
    except InputError as error:
        # The first note may name a misspelt column, which would explain the error.
        raise InputError(" ".join([str(error), *notes[:1]])) from None
    pairs = [(cells[position], row) for position, row in found]
    for cell, row in pairs:
        _refuse_impossible(cell, row)
    if len(pairs) < len(rows):
        notes.append(
            f"{len(rows) - len(pairs):,} printed values fit no cell of the design as --set changed it."
        )
    return pairs, notes


def _from_numbered_table(name: str, cells: list[Cell]) -> list[tuple[Cell, Printed]]:
    """Pair each value of a bundled table, such as table1, with its cells.

    A sweep adds factors that the table lacks. Each of their combinations is set against the same values.
    """
    path = bundled_printed(name)
    if path is None or not is_bundled_population(cells, name):
        return []
    rows, _ = read_printed(path, cells[0].factors)
    cells_by_sweep: dict[tuple[tuple[str, str], ...], list[Cell]] = {}
    for cell in cells:
        swept_levels = tuple(
            (factor, str(level)) for factor, level in cell.factors.items() if factor not in _TABLE_FACTORS
        )
        cells_by_sweep.setdefault(swept_levels, []).append(cell)
    pairs = []
    for swept_levels, group in cells_by_sweep.items():
        group_rows = [replace(row, where=row.where | dict(swept_levels)) for row in rows]
        for position, row in placed(group_rows, _finder(group), strict=False):
            pairs.append((group[position], row))
    return pairs


def printed_for(
    document: Document, config: StudyConfig, cells: list[Cell]
) -> tuple[list[tuple[Cell, Printed]], list[str]]:
    """Return each printed value that a config names with its cell, and notes on what was not used."""
    if isinstance(config.published, str):
        return _from_file(document, cells)
    if config.published is None:
        return [], []
    return _from_numbered_table(f"table{config.published}", cells), []
