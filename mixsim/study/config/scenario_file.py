"""Read `scenarios: FILE`, a table with a row for each component or layout, into a config."""

import logging
import re
from typing import Any, NamedTuple

from mixsim.core.errors import InputError
from mixsim.readers.config.document import Document
from mixsim.readers.data.records import Records
from mixsim.scenarios.mixture_keys import FACTORS

_NUMBER_COLUMNS = ("weight", "count", "n", "covariance", "correlation")
_SCALAR_COLUMNS = ("scenario", "component", *_NUMBER_COLUMNS)
# In a file of layouts these columns are config keys. In a file of components they are plain factors.
_LAYOUT_COLUMNS = ("clusters", "dimensions", "eta", "n", "categories", "background", "missing", *FACTORS)
_MISLEADING_COLUMNS = ("skew", "kurtosis", "background", "missing")  # these seem to change the samples
_WEIGHT_TOLERANCE = 0.011  # rounded weights, such as 0.33 three times, may miss a sum of 1 by this much
# What may follow a stem such as "mean" to name one variable: a number, or a word after _ or a point.
_VARIABLE_SUFFIX = r"([ _.]?\d+|[_.]\w+)?"


class _Vectors(NamedTuple):
    """The columns that give one value for each variable, and the vector in each row."""

    columns: list[str]
    rows: list[list[float]]


def _read_vectors(records: Records, stem: str) -> _Vectors:
    """Read the column `mean`, or `mean1, mean2, ...`, or `mean_x, mean_y, ...`. Blanks may end a vector."""
    names = [name for name in records.names if re.fullmatch(stem + _VARIABLE_SUFFIX, name, re.IGNORECASE)]
    if all(re.search(r"\d$", name) for name in names):
        names.sort(key=lambda name: int(re.findall(r"\d+", name)[-1]))
    columns = [records.numbers(name) for name in names]
    rows = []
    for row, place in enumerate(records.places):
        cells = [column[row] for column in columns]
        vector = [value for value in cells if value is not None]
        if None in cells[: len(vector)]:
            blank_column = names[cells.index(None)]
            raise InputError(f"{place}: {blank_column} is blank, and a later one is not. Fill it in.")
        rows.append(vector)
    return _Vectors(names, rows)


def _factor_levels(records: Records, name: str) -> list[Any]:
    """Read a column as numbers, unless that would drop the zeros of 007, or make 1.1 and 1.10 one level."""
    cells = records.texts(name)
    levels = records.levels(name)
    level_of = {cell: level for cell, level in zip(cells, levels, strict=True) if level != ""}
    has_leading_zero = any(re.match(r"0\d", cell) for cell in level_of)
    merges_levels = len(set(level_of.values())) < len(level_of)
    if not has_leading_zero and not merges_levels:
        return levels
    for row, cell in enumerate(cells):
        if cell in level_of:
            levels[row] = cell
    return levels


def _covariance_matrix(
    variances: list[float], covariance: float | None, correlation: float | None
) -> list[list[float]]:
    """Return the matrix in which every pair of variables has this covariance, or else this correlation."""

    def entry(row: int, column: int) -> float:
        if row == column:
            return variances[row]
        if covariance:
            return covariance
        return (correlation or 0) * (variances[row] * variances[column]) ** 0.5

    matrix = []
    for row in range(len(variances)):
        matrix.append([entry(row, column) for column in range(len(variances))])
    return matrix


class _ScenarioTable:
    """The columns of a scenario file. Every column that has no set meaning is a factor."""

    def __init__(self, records: Records) -> None:
        columns = {name: records.find(name) for name in _SCALAR_COLUMNS}
        self.places = records.places
        self.means = _read_vectors(records, "mean")
        self.sds = _read_vectors(records, "sd")
        self.variances = _read_vectors(records, "variance")
        known = {"", *columns.values(), *self.means.columns, *self.sds.columns, *self.variances.columns}
        self.factors = {name: _factor_levels(records, name) for name in records.names if name not in known}
        self.numbers = {name: records.numbers(columns[name]) for name in _NUMBER_COLUMNS}
        self.numbers |= {name: records.counts(columns[name]) for name in ("count", "n")}
        self.names = records.texts(columns["scenario"])

    def levels(self, row: int) -> dict[str, Any]:
        """Return the level of each factor that a row fills in."""
        return {factor: column[row] for factor, column in self.factors.items() if column[row] != ""}

    def scenario_name(self, row: int) -> str:
        """Return the name that a row gives its scenario, or else a name made from the row's levels."""
        if self.names[row]:
            return self.names[row]
        return " ".join(f"{factor}={level}" for factor, level in self.levels(row).items()) or "1"

    def component(self, row: int) -> dict[str, Any]:
        """Return a row's component, as a config would write it."""
        mean = self.means.rows[row]
        sd = self.sds.rows[row]
        variance = self.variances.rows[row]
        spread = sd or variance
        has_one_kind_of_spread = bool(sd) != bool(variance)
        if not mean or not has_one_kind_of_spread or len(spread) not in (1, len(mean)) or min(spread) <= 0:
            raise InputError(
                f"{self.places[row]}: a component needs a mean, and a positive sd or variance: one, or one a "
                "variable."
            )
        covariance = self.numbers["covariance"][row]
        correlation = self.numbers["correlation"][row]
        if sd and not covariance and not correlation:
            return {"mean": mean, "sd": sd}
        if sd:
            variance = [value * value for value in sd]
        if len(variance) == 1:
            variance = variance * len(mean)
        return {"mean": mean, "cov": _covariance_matrix(variance, covariance, correlation)}


def _add_row(scenarios: dict[str, Any], table: _ScenarioTable, row: int, document: Document) -> None:
    """Add a row's component to its scenario, and record the row's line for later error messages."""
    place = table.places[row]
    name = table.scenario_name(row)
    levels = table.levels(row)
    n = table.numbers["n"][row]
    if name not in scenarios:
        scenarios[name] = {"factors": levels}
        if n is not None:
            scenarios[name]["n"] = n
    scenario = scenarios[name]
    document.places.setdefault(("scenarios", name), place)
    if scenario["factors"] != levels or scenario.get("n") != n:
        raise InputError(
            f"{place}: this row's factors or n are not those of the first row of {name}. Make them the same."
        )
    components = scenario.setdefault("components", [])
    document.places["scenarios", name, "components", len(components)] = place
    components.append(table.component(row))
    for column, key in (("weight", "weights"), ("count", "counts")):
        value = table.numbers[column][row]
        if value is not None:
            scenario.setdefault(key, []).append(value)


def _layout_scenarios(records: Records, document: Document) -> dict[str, Any]:
    """Read a file with one row for each scenario, which has a `layout` and the keys that go with it."""
    columns = {key: records.find(key) for key in ("scenario", "layout", *_LAYOUT_COLUMNS)}
    keys: dict[str, list[Any]] = {"layout": records.texts(columns["layout"])}
    keys |= {key: records.numbers(columns[key]) for key in _LAYOUT_COLUMNS}
    keys["n"] = records.counts(columns["n"])
    factors = {
        name: _factor_levels(records, name) for name in records.names if name and name not in columns.values()
    }
    scenarios: dict[str, Any] = {}
    for row, (name, place) in enumerate(zip(records.texts(columns["scenario"]), records.places, strict=True)):
        if not keys["layout"][row]:  # such as a row of totals or of units
            raise InputError(f"{place}: the layout is blank. Fill it in, or remove this row.")
        name = name or str(row + 1)
        if name in scenarios:
            raise InputError(f"{place}: an earlier row is also the scenario {name}. Give a layout one row.")
        document.places["scenarios", name] = place
        scenarios[name] = {key: column[row] for key, column in keys.items() if column[row] not in (None, "")}
        scenarios[name]["factors"] = {
            factor: column[row] for factor, column in factors.items() if column[row] != ""
        }
    return scenarios


def _component_scenarios(records: Records, document: Document) -> dict[str, Any]:
    """Read a file with one row for each component.

    Rows belong to one scenario if they share a `scenario` name or, without one, the levels of all factors.
    """
    table = _ScenarioTable(records)
    scenarios: dict[str, Any] = {}
    for row in range(len(table.places)):
        _add_row(scenarios, table, row, document)
    for scenario in scenarios.values():
        total = sum(scenario.get("weights", []))
        if abs(total - 1) < _WEIGHT_TOLERANCE:
            scenario["weights"] = [weight / total for weight in scenario["weights"]]
    for name in filter(records.find, _MISLEADING_COLUMNS):
        logging.getLogger("mixsim").warning(
            "%s: the column %s only labels the scenarios. To change the samples, put it in the config.",
            records.source,
            name,
        )
    return scenarios


def inline_scenarios(document: Document) -> None:
    """Replace the file name under a config's `scenarios` with the scenarios that the file lists."""
    path = document.file("scenarios")
    if not path.is_file():
        raise document.error(
            ("scenarios",),
            f"there is no file {path}. Name a CSV file beside the config, or list the scenarios here.",
        )
    records = Records(path, fractions=True)
    if records.find("layout") and not _read_vectors(records, "mean").columns:
        document.values["scenarios"] = _layout_scenarios(records, document)
    else:
        document.values["scenarios"] = _component_scenarios(records, document)
