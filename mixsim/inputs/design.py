"""Turn a config into a study that the engine can run. Every fault is found here, before any work starts."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mixsim.core.values import plain
from mixsim.engine.design import MOST_REPLICATES, Cell, Design
from mixsim.inputs.cells import CellBuilder, select_cells
from mixsim.inputs.config.document import Document
from mixsim.inputs.config.study import StudyConfig
from mixsim.inputs.measures import check_measure_limits, measures_of
from mixsim.inputs.plugins import Catalogue
from mixsim.inputs.published import printed_for
from mixsim.inputs.scenario_file import inline_scenarios
from mixsim.inputs.scenarios import given_keys
from mixsim.measures.base import Measure
from mixsim.measures.registry import BUILT_IN
from mixsim.verdicts.printed import Printed


@dataclass(frozen=True)
class Study(Design):
    """A study is a design, together with what its config says besides."""

    kind: str  # simulate or compare
    document: Document
    config: StudyConfig
    measures: dict[str, Measure]
    skipped: list[str]  # what does not apply to some cells, and why
    printed: list[Printed]
    printed_cells: list[list[int]]  # the positions of the cells that each printed value is about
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


def build_design(document: Document, kind: str, catalogue: Catalogue | None = None) -> Study:
    """Check a config of this kind ("simulate" or "compare"), and return the study that it describes."""
    document.require_study(kind)
    if isinstance(document.values.get("scenarios"), str | Path):
        inline_scenarios(document)
    config = document.validate(StudyConfig, document.values)
    catalogue = catalogue or Catalogue()
    measures = measures_of(document, config, kind, catalogue)
    builder = CellBuilder(document, config, catalogue, measures)
    all_cells = builder.cells()
    cells_and_printed: list[tuple[Cell, Printed]] = []
    notes_on_printed: list[str] = []
    if config.published:
        cells_and_printed, notes_on_printed = printed_for(document, config, all_cells)
    cells = select_cells(document, config.only or {}, all_cells)
    check_measure_limits(document, measures, cells)
    smallest_n = min(cell.scenario.n for cell in cells)
    if config.replicates.first_count(smallest_n) > MOST_REPLICATES:
        raise document.error(("replicates",), f"over {MOST_REPLICATES:,} replicates a cell. Ask for fewer.")
    selected = {cell: position for position, cell in enumerate(cells)}
    return Study(
        name=document.name,
        cells=cells,
        replicates=config.replicates,
        left_out=_flags_left_out(config, kind),
        own_code=catalogue.own_code,
        kind=kind,
        document=document,
        config=config,
        measures=measures,
        skipped=builder.skipped + notes_on_printed,
        printed=[row for cell, row in cells_and_printed if cell in selected],
        printed_cells=[[selected[cell]] for cell, _ in cells_and_printed if cell in selected],
        plugins=[path.name for path in catalogue.files],
        builder=builder,
    )
