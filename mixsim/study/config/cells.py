"""Cross a config's scenarios, sample sizes and swept options into the cells of a design."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import numba
import numpy as np
import scipy

from mixsim.core.errors import suggest
from mixsim.core.fingerprint import code_digest, digest
from mixsim.core.levels import matching_levels, require_one_level
from mixsim.core.values import MOST_CELLS, Misplaced, Settings, plain
from mixsim.engine.design import Cell, Series
from mixsim.engine.tasks import run_task
from mixsim.measures.base import Measure
from mixsim.measures.records import records_for
from mixsim.methods.base import MethodOptions, NeedsTruth, most_clusters, takes_incomplete_rows
from mixsim.methods.scaling import scaled_if_asked
from mixsim.methods.starts import options_that_key_the_stream
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document
from mixsim.scenarios.base import Generator, Scenario
from mixsim.study.config.scenarios import MOST_NUMBERS, ConfiguredSetting, scenarios_of
from mixsim.study.config.schema import StudyConfig
from mixsim.study.config.variants import Variant, generator_sweep, method_variants

_CONTINUOUS = [0]  # the levels of `categories` where a config gives none


def _dependencies(scenario: Scenario, generator_version: str, measures: dict[str, Measure]) -> list[Any]:
    """Return all that a series' scores depend on besides its method. Any change here discards saved work."""
    mixture = scenario.population.mixture
    parameters = None
    if mixture is not None:
        parameters = plain([mixture.means, mixture.covariances])
    measure_versions = {}
    for name, measure in measures.items():
        measure_versions[measure.saved_as or name] = measure.version or code_digest(measure.score.__module__)
    return [
        [scenario.key, scenario.categories, generator_version, parameters],
        [code_digest(run_task.__module__), np.__version__, scipy.__version__, numba.__version__],
        code_digest(scaled_if_asked.__module__),
        list(measure_versions.items()),
    ]


def _check_fitted_clusters(options: Settings, scenario: Scenario) -> None:
    """Refuse a method that would hold too many numbers, by fitting more clusters than the scenario has."""
    if not isinstance(options, MethodOptions):  # a user's own option `clusters` may mean anything
        return
    clusters = most_clusters(options, scenario.problem)
    if scenario.n * clusters > MOST_NUMBERS:
        raise Misplaced(
            ("clusters",),
            f"n times the number of clusters may be at most {MOST_NUMBERS:,}, and n is {scenario.n:,}. "
            f"Fit at most {MOST_NUMBERS // scenario.n} clusters, or use a smaller n.",
        )


class _Recipe(NamedTuple):
    """What a cell was built from."""

    position: int  # of its setting, among all those of the config
    configured: ConfiguredSetting
    variant: Variant


@dataclass
class CellBuilder:
    """Builds a config's cells, and notes the methods and measures that some cells must skip."""

    document: Document
    config: StudyConfig
    catalogue: Catalogue
    measures: dict[str, Measure]
    skipped: list[str] = field(default_factory=list)  # one sentence for each
    recipes: dict[Cell, _Recipe] = field(default_factory=dict)
    is_outline: bool = False  # the cells have the right number and sizes, but cannot be run

    def _generator(self, name: str) -> Generator:
        generator: Generator = self.catalogue.generators[name]
        if self.is_outline and generator.outlines:
            return replace(generator, settings=generator.outlines)
        return generator

    def _skip(self, name: str, scenario: Scenario) -> None:
        where = "a generator's data"
        if scenario.categories:
            where = "data cut into categories"
        note = f"{name} is skipped for {where}: it needs true parameters, and there are none."
        if note not in self.skipped:
            self.skipped.append(note)

    def _measures_for(self, scenario: Scenario) -> dict[str, Measure]:
        """Return the measures that apply to a scenario."""
        measures = {}
        for name, measure in self.measures.items():
            if measure.needs_truth and not scenario.has_truth:
                self._skip(name, scenario)
            else:
                measures[name] = measure
        return measures

    def _series_for(
        self, configured: ConfiguredSetting, scenario: Scenario, options: dict[str, Settings]
    ) -> dict[str, Series]:
        """Return a series for each method that applies to a scenario, by the method's label."""
        measures = self._measures_for(scenario)
        dependencies = _dependencies(
            scenario, configured.version, measures | records_for(scenario, drops_rows=True)
        )
        series = {}
        for label, entry in self.config.methods.items():
            if configured.methods and label not in configured.methods:
                continue
            method = self.catalogue.methods[entry["method"]]
            with self.document.blame("methods", label):
                _check_fitted_clusters(options[label], scenario)
                as_run = scaled_if_asked(method, options[label])
                try:
                    as_run.build(options[label], scenario.problem)  # only to see whether it refuses
                except NeedsTruth:
                    self._skip(label, scenario)
                    continue
            stream = digest(entry["method"], options_that_key_the_stream(options[label]))
            stated = plain(options[label], defaults=False)
            relabel = self.config.matching == "best" and not method.keeps_labels
            drops_rows = not takes_incomplete_rows(method, options[label])
            version = method.version or code_digest(method.build.__module__)
            series[label] = Series(
                key=digest(dependencies, entry["method"], stated, relabel, version),
                stream=stream,
                scenario=scenario,
                method=as_run,
                options=options[label],
                measures=measures | records_for(scenario, drops_rows=drops_rows),
                relabel=relabel,
                own_generator=configured.own_version,
            )
        return series

    def _settings(self) -> list[ConfiguredSetting]:
        """Return the settings of all the scenarios, or refuse them as soon as they make too many cells."""
        method_keys = self.config.sweep.keys() - generator_sweep(self.config).keys()
        variants = math.prod(len(self.config.sweep[key]) for key in method_keys)
        settings = []
        size = 0
        for one in scenarios_of(self.document, self.config, self._generator):
            settings.append(one)
            size += len(one.setting.sizes) * len(one.categories or _CONTINUOUS) * variants
            if size > MOST_CELLS:
                raise self.document.error(
                    (), f"the design is over the limit of {MOST_CELLS:,} cells. Split it."
                )
        return settings

    def _scenarios(self, configured: ConfiguredSetting) -> Iterator[Scenario]:
        """Yield a setting's scenario at each sample size and each number of categories."""
        setting = configured.setting
        for n, categories in product(setting.sizes, configured.categories or _CONTINUOUS):
            key = digest(self.config.seed, setting.identity, n, setting.labelling)
            yield setting.scenario(key, n, categories)

    def cells(self) -> list[Cell]:
        """Return every cell in which at least one method applies."""
        settings = self._settings()
        variants = method_variants(self.document, self.config, self.catalogue)
        blank_factors: dict[str, Any] = {"eta": None, "n": None}
        for configured in settings:
            blank_factors |= dict.fromkeys(configured.setting.factors)
        has_categories = any(configured.categories for configured in settings)
        cells = []
        for position, configured in enumerate(settings):
            for scenario in self._scenarios(configured):
                factors = blank_factors | configured.setting.factors | {"n": scenario.n}
                if has_categories:
                    factors["categories"] = scenario.categories
                for variant in variants:
                    series = self._series_for(configured, scenario, variant.options)
                    if series:
                        cells.append(Cell(factors | variant.columns, configured.setting, scenario, series))
                        self.recipes[cells[-1]] = _Recipe(position, configured, variant)
        if not cells:
            raise self.document.error(("methods",), f"{self.skipped[-1]} Add a method that does not.")
        return cells

    def resized(self, cell: Cell, label: str, n: int) -> Cell:
        """Return one method's part of a cell at another sample size, just as `n` in the config would give it.

        The config must have a single n, at its top level. Raises InputError if the method or the generator
        refuses the new size.
        """
        position, configured, variant = self.recipes[cell]
        config = self.config.model_copy(update={"n": [n], "methods": {label: self.config.methods[label]}})
        if configured.own_version:  # the variables and labels of a user's generator may depend on n
            configured = list(scenarios_of(self.document, config, self._generator))[position]
        setting = replace(configured.setting, sizes=[n])
        configured = replace(configured, setting=setting, categories=[cell.scenario.categories])
        (scenario,) = self._scenarios(configured)
        if n - scenario.background < setting.population.clusters:
            raise self.document.error((), "there are more clusters than observations.")
        series = replace(self, config=config)._series_for(configured, scenario, variant.options)
        return Cell(cell.factors | {"n": n}, setting, scenario, series)


def select_cells(document: Document, wanted: dict[str, list[Any]], cells: list[Cell]) -> list[Cell]:
    """Return the cells that have one of the wanted levels of each factor named under `only`."""
    selected = cells
    for name, levels in wanted.items():
        if name not in cells[0].factors:
            raise document.error(
                ("only", name), f"the design has no such factor. {suggest(name, cells[0].factors)}"
            )
        remaining_levels = dict.fromkeys(cell.factors[name] for cell in selected)
        kept_levels = set()
        for level in levels:
            with document.blame("only", name):
                matches = matching_levels(level, (cell.factors[name] for cell in cells))
                matches = [match for match in matches if match in remaining_levels]
                if not matches:
                    advice = suggest(str(level), map(str, remaining_levels))
                    raise ValueError(f"no cell is left with this level. {advice}")
                require_one_level(level, matches)
            kept_levels.update(matches)
        selected = [cell for cell in selected if cell.factors[name] in kept_levels]
    return selected
