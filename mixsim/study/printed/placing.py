"""Match the printed values that a config names to its cells, before the study runs."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from mixsim.core.errors import InputError
from mixsim.core.levels import text_levels
from mixsim.engine.design import Cell, Series
from mixsim.engine.estimands import Target, tallied_score
from mixsim.engine.statistics import title_of
from mixsim.methods.base import FLAGS
from mixsim.readers.config.bundled import bundled_files
from mixsim.readers.config.document import Document, load
from mixsim.scenarios.base import Setting
from mixsim.scenarios.mixture_keys import MixtureOptions
from mixsim.scenarios.mixtures import settings_of
from mixsim.study.config.schema import ScenarioConfig, StudyConfig
from mixsim.study.printed.reading import bundled_printed, placed, read_printed
from mixsim.study.printed.statistics import target_of
from mixsim.study.printed.values import Finder, Location, NoCell, Printed
from mixsim.study.verdicts.scoring import scoring_of

_DESIGN_KEYS = {*ScenarioConfig.model_fields, "scenarios", "methods", "measures", "sweep"}
_TABLE_FACTORS = ("eta", "n")  # the factors of the numbered tables


class DesignCells(NamedTuple):
    """The cells of a design, and the means of finding printed values among them."""

    cells: list[Cell]
    finder: Finder

    def levels_averaged(self, row: Printed, location: Location) -> set[tuple[object, ...]]:
        """Return the combinations of levels that a printed margin is the mean over."""
        return {tuple(self.cells[cell].factors.get(name) for name in row.over) for cell in location.cells}


@dataclass(frozen=True)
class PartialCheck:
    """Finds printed values in the design that runs, which --set may have made from another."""

    design: DesignCells
    is_changed: bool  # by --set
    original: DesignCells | None  # the design without --set, unless the config cannot stand without it

    def _in_original(self, row: Printed) -> Location | None:
        if self.original is None:
            return None
        try:
            return self.original.finder.find(row)
        except ValueError:
            return None

    def locate(self, row: Printed) -> Location | None:
        """Return where a row belongs, or None if --set left out what it needs.

        Raise ValueError for a row that is at fault with or without --set.
        """
        if not self.is_changed:
            return self.design.finder.find(row)
        cannot_tell = self.original is None
        before = self._in_original(row)
        try:
            location = self.design.finder.find(row)
        except NoCell:
            if before is not None or cannot_tell:
                return None
            raise
        if row.over and cannot_tell:
            return None
        if row.over and self.original is not None and before is not None:
            lost = self.original.levels_averaged(row, before) - self.design.levels_averaged(row, location)
            if lost:
                return None
        return location


def passed_over_note(count: int) -> str:
    """Say how many of the paper's values were not checked."""
    if count == 1:
        return (
            "1 of the paper's values is passed over, since this run leaves out its cell, method or measure."
        )
    return (
        f"{count:,} of the paper's values are passed over, since this run leaves out their cells, methods or "
        "measures."
    )


class Placed(NamedTuple):
    """A printed value with the cells that it is about. It has none if --set left any of them out."""

    cells: list[Cell]
    row: Printed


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


def _measures_by_method(cell: Cell, rows: list[Printed]) -> dict[str, list[str]]:
    """Return the measures and flags that a printed value may name, for each method of a cell.

    A tally has a share for every score, whether or not a method can give that score.
    """
    measures = {}
    for label, series in cell.series.items():
        flags = [flag for flag in series.method.flags if flag != "identical"]
        names = [*series.figures, "not_converged", *flags]
        for tally, measure in series.measures.items():
            if measure.tallied:
                names.remove(tally)
                names += [f"{tally}_{score}" for score in _scores_named(rows, tally)]
        measures[label] = names
    return measures


def _scores_named(rows: list[Printed], tally: str) -> list[int]:
    """Return the scores whose shares the rows name, and 1, which shows how to name one."""
    scores = {tallied_score(row.measure.casefold(), tally) for row in rows}
    return sorted({1, *(score for score in scores if score is not None)})


def _finder(cells: list[Cell], rows: list[Printed]) -> Finder:
    one_of_each_measure = list({row.measure: row for row in rows}.values())
    measures: list[Any] = [_measures_by_method(cell, one_of_each_measure) for cell in cells]
    return Finder([cell.factors for cell in cells], measures)


def _refuse_undefined(series: Series, row: Printed, target: Target) -> None:
    """Refuse a statistic of something that has no scores of its own, or whose name is taken."""
    if not target.statistic:
        return
    remedy = ""
    if target.measure in FLAGS:
        remedy = "A flag has only its rate. Remove this row."
    elif target.measure in series.figures:
        measure = series.figures[target.measure].measure
        if measure.statistic:
            remedy = f"It is itself the {title_of(measure.statistic)} of a measure. Name that measure."
        elif measure.finish:
            remedy = "It has no score in a single replicate. Each replicate's error is in bias."
    if remedy:
        raise InputError(f"{row.place}: {target.measure} has no {title_of(target.statistic)}. {remedy}")
    if target.name in series.figures and series.figures[target.name].measure.statistic != target.statistic:
        raise InputError(
            f"{row.place}: this statistic is called {target.name}, as a measure is. Rename that."
        )


def _refuse_impossible(cell: Cell, row: Printed, target: Target) -> None:
    """Refuse a printed value that its measure cannot take, such as a percentage without its sign."""
    series = cell.series[row.method]
    _refuse_undefined(series, row, target)
    shares = [name for name, measure in series.measures.items() if measure.is_share]
    if target.measure not in series.figures:  # it is a flag, or one of a tally's shares
        shares.append(target.measure)
    users_own = [name for name, measure in series.measures.items() if measure.version]
    scoring = scoring_of(target.measure, cell.scenario.n, shares, users_own).of_statistic(target.statistic)
    if fault := scoring.range_fault(row.value):
        remedy = "Correct it, or write a percentage with its % sign."
        if not scoring.range_fault(row.value / 100):
            remedy = f"If it is a percentage, write {row.value:g}% or {row.value / 100:g}."
        raise InputError(f"{row.place}: {target.name}: the printed {fault}. {remedy}")


def _from_file(
    document: Document, config: StudyConfig, cells: list[Cell], original_cells: list[Cell] | None
) -> tuple[list[Placed], list[str]]:
    """Pair each value in the user's file of printed values with its cells, and return notes too."""
    path = document.file("published")
    if not path.is_file():
        raise document.error(
            ("published",),
            f"there is no file {path}. Name a CSV file beside the config, or a table from 1 to 6.",
        )
    levels = text_levels(cell.factors for cell in cells + (original_cells or []))
    rows, notes = read_printed(path, cells[0].factors, levels)
    original = None
    if original_cells is not None:
        original = DesignCells(original_cells, _finder(original_cells, rows))
    check = PartialCheck(DesignCells(cells, _finder(cells, rows)), flags_change_design(document), original)
    definitions = config.definitions
    found = []
    for row in rows:
        try:
            location = check.locate(row)
        except ValueError as error:
            # The first note may name a misspelt column, which would explain the error.
            raise InputError(" ".join([f"{row.place}: {error}", *notes[:1]])) from None
        if location is None:
            found.append(Placed([], row))
            continue
        named = replace(row, method=location.method, measure=location.measure)
        _refuse_impossible(cells[location.cells[0]], named, target_of(named, definitions))
        found.append(Placed([cells[position] for position in location.cells], named))
    return found, notes


def _from_numbered_table(document: Document, name: str, cells: list[Cell]) -> list[Placed]:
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
    found = []
    for swept_levels, group in cells_by_sweep.items():
        group_rows = [replace(row, where=row.where | dict(swept_levels)) for row in rows]
        in_design = placed(group_rows, _finder(group, rows), strict=False)
        found += [Placed([group[position]], row) for (position,), row in in_design]
        if flags_change_design(document):
            places = {row.place for _, row in in_design}
            found += [Placed([], row) for row in group_rows if row.place not in places]
    return found


def flags_change_design(document: Document) -> bool:
    """Return whether --set has changed a key that decides the cells, the methods or the measures."""
    return any(key[0] in _DESIGN_KEYS for key in document.from_flags)


def printed_for(
    document: Document, config: StudyConfig, cells: list[Cell], original_cells: list[Cell] | None
) -> tuple[list[Placed], list[str]]:
    """Return each printed value that a config names with its cells, and notes on what was not used.

    `original_cells` are those that the config has without --set, if they are known.
    """
    if isinstance(config.published, str):
        return _from_file(document, config, cells, original_cells)
    if config.published is None:
        return [], []
    return _from_numbered_table(document, f"table{config.published}", cells), []
