"""A validated config, crossed into cells. Every fault is found here, before any work starts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numba
import numpy as np
import scipy

from mixsim.core.errors import suggest
from mixsim.core.fingerprint import code_digest, digest
from mixsim.core.values import MOST_CELLS, Settings, plain
from mixsim.engine.design import MOST_REPLICATES, Cell, Design, Series
from mixsim.engine.tasks import run_task
from mixsim.inputs.config.document import Document
from mixsim.inputs.config.study import StudyConfig
from mixsim.inputs.measures import check_measure_limits, measures_of
from mixsim.inputs.plugins import Catalogue
from mixsim.inputs.published import printed_for
from mixsim.inputs.scenario_file import inline_scenarios
from mixsim.inputs.scenarios import Drawn, given_keys, scenarios_of
from mixsim.inputs.variants import method_variants
from mixsim.measures.base import Measure
from mixsim.methods.base import NeedsTruth
from mixsim.scenarios.base import Scenario
from mixsim.verdicts.levels import matching_levels, require_one_level
from mixsim.verdicts.printed import Printed


@dataclass(frozen=True)
class Study(Design):
    """A design, with what its config says besides."""

    kind: str  # simulate or compare
    document: Document
    config: StudyConfig
    measures: dict[str, Measure]
    skipped: list[str]  # what does not apply to some cells, and why
    printed: list[Printed]
    plugins: list[str]

    @property
    def own_shares(self) -> list[str]:
        """The user's measures that were registered as shares. The config alone does not tell these."""
        named = [entry for entry in self.config.measures if isinstance(entry, str) and entry in self.measures]
        return [name for name in named if self.measures[name].version and self.measures[name].is_share]

    def resolved(self) -> dict[str, Any]:
        """The config with its defaults filled in, as a config that runs the same study."""
        config, rule = self.config, self.replicates
        values = plain(config) | {"study": self.kind, "leave_out": self.left_out}
        if config.generator:  # it would refuse a mixture's defaults
            values = {
                k: v
                for k, v in values.items()
                if k not in ("sizes", "contamination_scale") or k in given_keys(config)
            }
        if isinstance(config.published, str):  # the results folder has its own copy
            values["published"] = "printed.csv" if self.printed else None
        if config.scenarios:
            values["scenarios"] = {name: given_keys(scenario) for name, scenario in config.scenarios.items()}
        values["replicates"] = rule.count or (plain(rule) if rule.mcse else plain(rule, defaults=False))
        for cell in reversed(self.cells):
            for label, series in cell.series.items():
                values["methods"][label] = {"method": config.methods[label]["method"]} | plain(series.options)
        return values


@dataclass
class _Builder:
    document: Document
    config: StudyConfig
    catalogue: Catalogue
    measures: dict[str, Measure]
    skipped: dict[str, None] = field(default_factory=dict)

    def _skip(self, name: str, scenario: Scenario) -> None:
        where = "data cut into categories" if scenario.categories else "a generator's data"
        self.skipped[f"{name} is skipped for {where}: it needs true parameters, and there are none."] = None

    def _series(
        self, drawn: Drawn, scenario: Scenario, options: dict[str, Settings]
    ) -> Iterator[tuple[str, Series]]:
        measures = {name: m for name, m in self.measures.items() if scenario.mixture or not m.needs_truth}
        for name in self.measures:
            if name not in measures:
                self._skip(name, scenario)
        saved = {
            m.saved_as or name: m.version or code_digest(m.score.__module__) for name, m in measures.items()
        }
        mixture = scenario.population.mixture
        context = [
            [
                scenario.key,
                scenario.categories,
                drawn.version,
                mixture and plain([mixture.means, mixture.covariances]),
            ],
            [code_digest(run_task.__module__), np.__version__, scipy.__version__, numba.__version__],
            list(saved.items()),
        ]
        for label, entry in self.config.methods.items():
            method = self.catalogue.methods[entry["method"]]
            with self.document.blame("methods", label):
                try:
                    method.build(options[label], scenario.problem)
                except NeedsTruth:
                    self._skip(label, scenario)
                    continue
            # Only options away from their defaults key the stream, so a new option moves no old figure.
            stream = digest(entry["method"], plain(options[label], defaults=False))
            relabel = self.config.matching == "best" and not method.keeps_labels
            key = digest(context, stream, relabel, method.version or code_digest(method.build.__module__))
            series = Series(
                key, stream, scenario, method, options[label], measures, relabel, drawn.own_version
            )
            yield label, series

    def cells(self) -> list[Cell]:
        config, every, size = self.config, [], 0
        for drawn in scenarios_of(self.document, config, self.catalogue):
            every.append(drawn)
            size += len(drawn.setting.sizes) * len(drawn.categories or [0])
        if (size := size * math.prod(map(len, config.sweep.values()))) > MOST_CELLS:
            raise self.document.error(
                (), f"the design has {size:,} cells, over the limit of {MOST_CELLS:,}. Split it."
            )
        variants, cells = method_variants(self.document, config, self.catalogue), []
        names = {"eta": None, "n": None} | {name: None for drawn in every for name in drawn.setting.factors}
        is_cut = any(drawn.categories for drawn in every)
        for drawn in every:
            setting = drawn.setting
            for n, categories in product(setting.sizes, drawn.categories or [0]):
                key = digest(config.seed, setting.identity, n, setting.labelling)
                scenario = Scenario(key, setting.population, n, categories)
                factors = names | setting.factors | {"n": n} | ({"categories": categories} if is_cut else {})
                for shown, options in variants:
                    if series := dict(self._series(drawn, scenario, options)):
                        cells.append(Cell(factors | shown, setting, scenario, series))
        if not cells:
            raise self.document.error(
                ("methods",), f"{next(reversed(self.skipped))} Add a method that does not."
            )
        return cells


def _only(document: Document, wanted: dict[str, list[Any]], cells: list[Cell]) -> list[Cell]:
    every = cells
    for name, levels in wanted.items():
        if name not in cells[0].factors:
            raise document.error(
                ("only", name), f"the design has no such factor. {suggest(name, cells[0].factors)}"
            )
        left, kept = dict.fromkeys(cell.factors[name] for cell in cells), set()
        for level in levels:
            with document.blame("only", name):
                found = matching_levels(level, (cell.factors[name] for cell in every))
                found = [own for own in found if own in left]
                if not found:
                    raise ValueError(
                        f"no cell is left with this level. {suggest(str(level), list(map(str, left)))}"
                    )
                require_one_level(level, found)
            kept.update(found)
        cells = [cell for cell in cells if cell.factors[name] in kept]
    return cells


def study_kind(document: Document) -> str:
    """For a caller that takes either kind of study."""
    return "compare" if document.values.get("study") == "compare" else "simulate"


def build_design(document: Document, kind: str, catalogue: Catalogue | None = None) -> Study:
    document.require_study(kind)
    if isinstance(document.values.get("scenarios"), str | Path):
        inline_scenarios(document)
    config, catalogue = document.validate(StudyConfig, document.values), catalogue or Catalogue()
    builder = _Builder(document, config, catalogue, measures_of(document, config, kind, catalogue))
    cells = builder.cells()
    printed, unused = printed_for(document, config, cells) if config.published else ([], [])
    kept = set(cells := _only(document, config.only or {}, cells))
    check_measure_limits(document, builder.measures, cells)
    if config.replicates.first_count(min(cell.scenario.n for cell in cells)) > MOST_REPLICATES:
        raise document.error(("replicates",), f"over {MOST_REPLICATES:,} replicates a cell. Ask for fewer.")
    left_out = ["not_converged"] * (kind == "compare") if config.leave_out is None else list(config.leave_out)
    return Study(
        name=document.name,
        cells=cells,
        replicates=config.replicates,
        left_out=left_out,
        own_code=catalogue.own_code,
        kind=kind,
        document=document,
        config=config,
        measures=builder.measures,
        skipped=[*builder.skipped, *unused],
        printed=[row for cell, row in printed if cell in kept],
        plugins=[path.name for path in catalogue.files],
    )
