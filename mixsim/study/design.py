"""A validated config, crossed into cells. Every fault is found here, before any work starts."""

import math
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

import numba
import numpy as np
import scipy

from mixsim.config.common import MOST_CELLS
from mixsim.config.document import Document
from mixsim.config.study import SCENARIO_FACTORS, StudyConfig
from mixsim.errors import suggest
from mixsim.fingerprint import code_digest, digest
from mixsim.methods.base import FLAGS
from mixsim.methods.registry import version_of
from mixsim.plugins import Catalogue
from mixsim.study.measures import Scoring
from mixsim.study.populations import Setting, count_settings, settings_of
from mixsim.study.scenario import Scenario
from mixsim.study.tasks import Series
from mixsim.values import Settings, plain

_FACTORS = ("eta", "n", "weights", *SCENARIO_FACTORS)


@dataclass(frozen=True, eq=False)
class Cell:
    factors: dict[str, Any]
    setting: Setting
    scenario: Scenario
    series: dict[str, Series]  # by the method's label


@dataclass(frozen=True)
class Design:
    name: str
    kind: str  # simulate or compare
    config: StudyConfig
    cells: list[Cell]

    @property
    def left_out(self) -> list[str]:
        """The flags that keep a fit out of the averages. It is counted as a failure instead."""
        default = ["not_converged"] if self.kind == "compare" else []
        return default if self.config.leave_out is None else list(self.config.leave_out)

    @property
    def left_out_bits(self) -> int:
        return sum(FLAGS[flag] for flag in set(self.left_out))

    @property
    def series(self) -> list[Series]:
        """Each once, though cells that differ only in another method's option share it."""
        return list({series.key: series for cell in self.cells for series in cell.series.values()}.values())

    def resolved(self) -> dict[str, Any]:
        """The config with its defaults filled in, as a config that runs the same study."""
        values = plain(self.config) | {"study": self.kind, "leave_out": self.left_out}
        rule = self.config.replicates
        values["replicates"] = rule.count or (plain(rule) if rule.mcse else plain(rule, defaults=False))
        for label, series in self.cells[0].series.items():
            values["methods"][label] = {"method": self.config.methods[label]["method"]} | plain(
                series.options
            )
        return values


def _swept_option(document: Document, config: StudyConfig, key: str) -> tuple[str, str]:
    label, _, option = key.removeprefix("methods.").rpartition(".")
    if label not in config.methods or option == "method":
        example = f"{next(iter(config.methods))}.tolerance"
        remedy = (
            f"Write `{key}: [...]` at the top level." if key in _FACTORS else suggest(label, config.methods)
        )
        raise document.error(
            ("sweep", key), f"sweep takes a method's label and option, like {example}. {remedy}"
        )
    return label, option


def _options(document: Document, schema: type[Settings], label: str, values: dict, swept: dict) -> Settings:
    """Validate a method's options. A fault that only the swept values bring is blamed on the sweep."""
    values = {key: value for key, value in values.items() if key != "method"}
    if swept:
        document.validate(schema, {key: values[key] for key in values.keys() - swept}, ("methods", label))
        document = Document(document.places.get(("sweep",), document.source), {})
    return document.validate(schema, values | swept, ("sweep" if swept else "methods", label))


def _method_variants(
    document: Document, config: StudyConfig, catalogue: Catalogue
) -> list[tuple[dict[str, Any], dict[str, Settings]]]:
    """For each combination of swept options: its columns in the output, and each method's options."""
    targets = [_swept_option(document, config, key) for key in config.sweep]
    schemas = {}
    for label, entry in config.methods.items():
        if not label.strip():
            raise document.error(("methods", label), "this label is empty. Give the method a name.")
        with document.blame("methods", label):
            schemas[label] = catalogue[entry["method"]].options
    variants = []
    for values in product(*config.sweep.values()):
        chosen = list(zip(targets, values, strict=True))
        options = {
            label: _options(
                document, schemas[label], label, entry, {o: v for (m, o), v in chosen if m == label}
            )
            for label, entry in config.methods.items()
        }
        shown = {".".join(target): v if isinstance(v, int | float | str) else str(v) for target, v in chosen}
        variants.append((shown, options))
    return variants


def study_kind(document: Document) -> str:
    """For a caller that takes either kind of study."""
    return "compare" if document.values.get("study") == "compare" else "simulate"


def build_design(document: Document, kind: str, catalogue: Catalogue | None = None) -> Design:
    document.require_study(kind)
    config, catalogue = document.validate(StudyConfig, document.values), catalogue or Catalogue()
    size = count_settings(config) * len(config.n) * math.prod(map(len, config.sweep.values()))
    if size > MOST_CELLS:
        raise document.error(
            (), f"the design has {size:,} cells, over the limit of {MOST_CELLS:,}. Split it."
        )
    variants = _method_variants(document, config, catalogue)
    wants_parameters = bool({"bias", "rmse"} & set(config.measures))
    scoring = Scoring(
        config.matching == "best", "ari" in config.measures, wants_parameters, kind == "compare"
    )
    engine = [
        code_digest(Series.__module__),
        np.__version__,
        scipy.__version__,
        numba.__version__,
        asdict(scoring),
    ]
    with document.blame():
        settings = list(settings_of(config))
    cells = []
    for setting, n, (shown, options) in product(settings, config.n, variants):
        key = digest(config.seed, setting.identity, n, config.sizes)
        scenario = Scenario(
            key, setting.mixture, n, config.sizes == "fixed", setting.factors.get("persistence", 0)
        )
        population = setting.mixture.means.tolist(), setting.mixture.covariances.tolist()
        series = {}
        for label, entry in config.methods.items():
            method = catalogue[entry["method"]]
            with document.blame("methods", label):
                method.build(options[label], scenario.problem)
            # Only options away from their defaults key the stream, so a new option moves no old figure.
            stream = digest(entry["method"], plain(options[label], defaults=False))
            saved_as = digest(key, population, stream, version_of(method), engine)
            series[label] = Series(saved_as, stream, scenario, method, options[label], scoring)
        cells.append(
            Cell({"eta": setting.factors["eta"], "n": n} | setting.factors | shown, setting, scenario, series)
        )
    return Design(document.name, kind, config, cells)
