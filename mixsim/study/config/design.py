"""Turn a config into a study that the engine can run. Every fault is found here, before any work starts."""

import copy
import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mixsim.core.errors import InputError, quote, suggest
from mixsim.core.values import plain
from mixsim.engine.design import MOST_REPLICATES, Cell, Design
from mixsim.engine.margins import By
from mixsim.measures.base import Measure
from mixsim.measures.registry import BUILT_IN
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document
from mixsim.study.config.cells import CellBuilder, select_cells
from mixsim.study.config.margins import check_margins, margin_tables
from mixsim.study.config.measures import check_measure_limits, measures_of
from mixsim.study.config.scenario_file import inline_scenarios
from mixsim.study.config.scenarios import given_keys
from mixsim.study.config.schema import StudyConfig
from mixsim.study.config.unused_keys import UnusedKey, unused_keys
from mixsim.study.printed.placing import flags_change_design, passed_over_note, printed_for
from mixsim.study.printed.values import Printed


@dataclass(frozen=True)
class Study(Design):
    """A study is a design, together with what its config says besides."""

    kind: str  # simulate or compare
    document: Document
    config: StudyConfig
    measures: dict[str, Measure]
    skipped: list[str]  # what does not apply to some cells, and why
    unused: list[UnusedKey]  # the keys that apply to no cell
    printed: list[Printed]
    printed_cells: list[list[int]]  # the positions of the cells that each printed value is about
    passed_over: list[int]  # the positions, among all the paper's values, of those that are left unchecked
    margins: list[By]  # the factors of each table of means over the other factors
    plugins: list[str]
    builder: CellBuilder  # it can build the cells again at other sample sizes

    @property
    def own_shares(self) -> list[str]:
        """Return the user's measures that were registered as shares, which the config does not show."""
        return [name for name in self._own_measures if self.measures[name].is_share]

    @property
    def replaced_measures(self) -> list[str]:
        """Return the user's measures that have the name of one of ours."""
        return [name for name in self._own_measures if name in BUILT_IN]

    @property
    def _own_measures(self) -> list[str]:
        defined = self.config.definitions
        return [name for name, measure in self.measures.items() if measure.version and name not in defined]

    def warn_of_unused_keys(self) -> None:
        """Log a warning on each key that has no effect. Call this before the work, which may be long."""
        for unused in self.unused:
            logging.getLogger("mixsim").warning("%s: %s", unused.place, unused.note)

    def _resolved_replicates(self) -> Any:
        rule = self.replicates
        if rule.count:
            return rule.count
        return plain(rule, defaults=rule.mcse is not None)  # its defaults are refused without mcse

    def resolved(self) -> dict[str, Any]:
        """Return the config with its defaults filled in, as a config that runs the same study."""
        config = self.config
        values = plain(config) | {"study": self.kind, "leave_out": self.left_out}
        if config.generator:  # it would refuse a mixture's defaults
            for key in {"sizes", "contamination_scale"} - given_keys(config).keys():
                values.pop(key, None)
        if isinstance(config.published, str):
            values["published"] = None
            if self.printed:  # the results folder has its own copy
                values["published"] = "printed.csv"
        if config.scenarios:
            values["scenarios"] = {name: given_keys(scenario) for name, scenario in config.scenarios.items()}
        values["replicates"] = self._resolved_replicates()
        for cell in reversed(self.cells):  # so that a swept option is left at its value in the first cell
            for label, series in cell.series.items():
                if {f"{label}.like", f"methods.{label}.like"} & config.sweep.keys():
                    continue  # filled-in options would win over those that each level stands for
                values["methods"][label] = {"method": config.methods[label]["method"]} | plain(series.options)
        return values


def study_kind(document: Document) -> str:
    """Return "compare" if the config says so, and otherwise "simulate"."""
    if document.values.get("study") == "compare":
        return "compare"
    return "simulate"


def _flags_left_out(config: StudyConfig, kind: str) -> list[str]:
    """Return the flags that keep a fit out of the averages."""
    if config.leave_out is not None:
        return list(config.leave_out)
    if kind == "compare":
        return ["not_converged"]
    return []


def _builder_for(document: Document, kind: str, catalogue: Catalogue) -> CellBuilder:
    if isinstance(document.values.get("scenarios"), str | Path):
        inline_scenarios(document)
    config = document.validate(StudyConfig, document.values)
    return CellBuilder(document, config, catalogue, measures_of(document, config, kind, catalogue))


def _cells_without_flags(document: Document, kind: str, catalogue: Catalogue) -> list[Cell] | None:
    """Return the cells of the config as it is written, or None if it cannot stand without --set."""
    values = copy.deepcopy(document.before_flags or {})
    original = replace(document, values=values, places={}, from_flags=set(), files=[])
    try:
        return _builder_for(original, kind, catalogue).cells()
    except InputError:
        return None


def _selected_methods(document: Document, config: StudyConfig) -> list[str]:
    """Return the labels of the methods that `only` keeps."""
    labels = list(map(str, (config.only or {}).get("method", config.methods)))
    for label in labels:
        if label not in config.methods:
            advice = suggest(label, config.methods)
            raise document.error(("only", "method"), f"no method has the label {quote(label)}. {advice}")
    return labels


def _apply_only(document: Document, config: StudyConfig, all_cells: list[Cell]) -> list[Cell]:
    """Return the cells that `only` selects, after taking out of them the methods that it leaves out."""
    levels = {name: wanted for name, wanted in (config.only or {}).items() if name != "method"}
    cells = select_cells(document, levels, all_cells)
    methods = _selected_methods(document, config)
    for cell in cells:
        for label in cell.series.keys() - set(methods):
            del cell.series[label]
    if not any(cell.series for cell in cells):
        raise document.error(("only", "method"), "no such method applies to these cells. Name another.")
    return [cell for cell in cells if cell.series]


def _check_limits(
    document: Document, config: StudyConfig, measures: dict[str, Measure], cells: list[Cell]
) -> None:
    check_measure_limits(document, measures, cells)
    smallest_n = min(cell.scenario.n for cell in cells)
    if config.replicates.first_count(smallest_n) > MOST_REPLICATES:
        raise document.error(("replicates",), f"over {MOST_REPLICATES:,} replicates a cell. Ask for fewer.")


def build_design(document: Document, kind: str, catalogue: Catalogue | None = None) -> Study:
    """Check a config of this kind ("simulate" or "compare"), and return the study that it describes."""
    document.require_study(kind)
    catalogue = catalogue or Catalogue()
    builder = _builder_for(document, kind, catalogue)
    config = builder.config
    measures = builder.measures
    if any(scenario.is_slow_to_place for scenario in [config, *(config.scenarios or {}).values()]):
        outline = replace(builder, skipped=[], recipes={}, is_outline=True).cells()
        _check_limits(document, config, measures, _apply_only(document, config, outline))
    all_cells = builder.cells()
    own_code = catalogue.own_code  # before the config without its flags can add to it
    original_cells = None
    if isinstance(config.published, str) and flags_change_design(document):
        original_cells = _cells_without_flags(document, kind, catalogue)
    in_print, notes_on_printed = printed_for(document, config, all_cells, original_cells)
    unused = unused_keys(document, config, all_cells)
    cells = _apply_only(document, config, all_cells)
    _check_limits(document, config, measures, cells)

    positions = {cell: position for position, cell in enumerate(cells)}
    printed = []
    printed_cells = []
    passed_over = []
    for number, (row_cells, row) in enumerate(in_print):
        if row_cells and all(cell in positions and row.method in cell.series for cell in row_cells):
            printed.append(row)
            printed_cells.append([positions[cell] for cell in row_cells])
        else:
            passed_over.append(number)
    if passed_over:
        notes_on_printed.append(passed_over_note(len(passed_over)))
    factors = list(cells[0].factors)
    margins = margin_tables(config.by or [], printed, factors)
    check_margins(document, config.by or [], margins, factors)
    return Study(
        name=document.name,
        cells=cells,
        replicates=config.replicates,
        left_out=_flags_left_out(config, kind),
        own_code=own_code,
        kind=kind,
        document=document,
        config=config,
        measures=measures,
        skipped=builder.skipped + notes_on_printed,
        unused=unused,
        printed=printed,
        printed_cells=printed_cells,
        passed_over=passed_over,
        margins=margins,
        plugins=[path.name for path in catalogue.files],
        builder=builder,
    )
