"""Read the values that a paper prints. Nothing that computes a result imports it."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mixsim.core.errors import InputError
from mixsim.core.levels import TextLevels, matching_levels
from mixsim.engine.estimands import tallied_score
from mixsim.readers.config.bundled import PAPERS
from mixsim.readers.data.numbers import last_place, sign_of
from mixsim.readers.data.records import Records
from mixsim.study.printed.statistics import refuse_unknown_statistics, statistic_column, statistic_in
from mixsim.study.printed.values import Finder, NoCell, Printed

_DETAIL_COLUMNS = ("rounding", "replicates", "mcse", "note", "paper", "table")
_STANDARD_COLUMNS = ("method", "measure", "printed", *_DETAIL_COLUMNS)
_MOST_REPLICATES = 10**9
_FINEST_ROUNDING = 1e-300  # keeps a rounding unit above zero


def bundled_printed(config_name: str) -> Path | None:
    """Return the bundled file of printed values that is named after a config, if there is one."""
    return next(PAPERS.glob(f"*/{config_name}.csv"), None)


def _magnitude(value: float) -> float:
    """Return the smallest power of ten that is at least the size of `value`, or 0 for 0."""
    if value == 0:
        return 0.0
    return 10.0 ** math.ceil(math.log10(abs(value)) - 1e-12)


def _kind_of_value(row: Printed) -> tuple[str, str]:
    """Return what the values that a table prints to the same digits have in common."""
    if tallied_score(row.measure.casefold(), "chose") is not None:  # a rare K may be 0 throughout
        return "chose", row.statistic
    return row.measure, row.statistic


def _with_dropped_zeros(rows: list[Printed]) -> list[Printed]:
    """Refine each row's rounding unit to allow for the trailing zeros that spreadsheets drop.

    A value is taken to have as many decimals as any value of its measure, but no more significant digits.
    So 0.5 beside 0.123 has three decimals, but 12.3 beside it has one.
    """
    finest_unit: dict[tuple[str, str], float] = {}
    precision: dict[tuple[str, str], float] = {}  # 10 to the power of the most significant digits
    for row in rows:
        kind = _kind_of_value(row)
        finest_unit[kind] = min(finest_unit.get(kind, math.inf), row.rounding)
        precision[kind] = max(precision.get(kind, 1.0), _magnitude(row.value) / row.rounding)
    refined = []
    for row in rows:
        kind = _kind_of_value(row)
        unit_at_full_precision = _magnitude(row.value) / precision[kind]
        unit = min(row.rounding, max(finest_unit[kind], unit_at_full_precision))
        refined.append(replace(row, rounding=float(f"{unit:.1g}")))
    return refined


def _levels(records: Records, column: str, texts: Collection[str]) -> list[str]:
    """Read a factor's column. A cell that is one of the design's `texts` stays as it is written."""
    levels = []
    for cell, level in zip(records.texts(column), records.levels(column), strict=True):
        unguarded = cell.removeprefix("'")  # our own files guard a level such as -x from spreadsheets
        if cell in texts:
            levels.append(cell)
        elif unguarded in texts:
            levels.append(unguarded)
        else:
            levels.append(str(level))
    return levels


def _averaged_factors(row: Printed, text_levels: TextLevels) -> tuple[str, ...]:
    """Return the factors whose level in this row is `all`. A factor's own level of that name comes first."""
    averaged = []
    for factor, text in row.where.items():
        if text.casefold() == "all" and not matching_levels(text, text_levels.get(factor, ())):
            averaged.append(factor)
    return tuple(averaged)


def _factor_columns(records: Records, factors: list[str]) -> dict[str, str]:
    """Return the column of each factor that the file has, in the file's order.

    A column may differ from its factor in case, unless it spells another factor exactly.
    """
    columns = {}
    for factor in factors:
        if factor in records.names:
            columns[factor] = factor
        elif (column := records.find(factor)) and column not in factors:
            columns[factor] = column
    in_file_order = sorted(columns, key=lambda factor: records.names.index(columns[factor]))
    return {factor: columns[factor] for factor in in_file_order}


def _check_details(place: str, replicates: float | None, mcse: float | None, rounding: float | None) -> None:
    """Refuse a row whose count of replicates, standard error or rounding unit is impossible."""
    if replicates is not None and not (replicates.is_integer() and 1 <= replicates <= _MOST_REPLICATES):
        raise InputError(
            f"{place}: replicates: {replicates:g} is no count. Write a whole number from 1, or leave it "
            "blank."
        )
    if min(mcse or 0, rounding or 0) < 0:
        raise InputError(f"{place}: mcse and rounding cannot be negative. Correct it.")


def _read_rows(
    records: Records, printed_column: str, levels: dict[str, list[str]], statistics: list[str]
) -> list[Printed]:
    """Return each row that has a printed value. `levels` holds each factor's column."""
    texts = {name: records.texts(records.find(name)) for name in _STANDARD_COLUMNS}
    replicates = records.counts(records.find("replicates"))
    standard_errors = records.numbers(records.find("mcse"))
    roundings = records.numbers(records.find("rounding"))
    decimal = records.decimal(printed_column)
    cells = records.texts(printed_column)
    rows = []
    stated_roundings = []
    for i, value in enumerate(records.numbers(printed_column)):
        if value is None:
            continue
        mcse = standard_errors[i]
        _check_details(records.places[i], replicates[i], mcse, roundings[i])
        rounding = last_place(cells[i], decimal)
        is_percentage = sign_of(cells[i]) == "%"
        if is_percentage:
            value /= 100
            rounding /= 100
        if mcse and (is_percentage or sign_of(texts["mcse"][i]) == "%"):
            mcse /= 100
        row = Printed(
            place=records.places[i],
            method=texts["method"][i],
            measure=texts["measure"][i] or "mcr",
            where={factor: column[i] for factor, column in levels.items() if column[i] != ""},
            value=float(f"{value:.15g}"),  # without the floating-point error of the division
            rounding=max(rounding, _FINEST_ROUNDING),
            replicates=int(replicates[i] or 0) or None,
            mcse=mcse,
            note=texts["note"][i],
            paper=texts["paper"][i],
            table=texts["table"][i],
            statistic=statistic_in(statistics[i]),
        )
        rows.append(row)
        stated_roundings.append(roundings[i])
    rows = _with_dropped_zeros(rows)
    for i, stated in enumerate(stated_roundings):
        if stated is not None:
            rows[i] = replace(rows[i], rounding=stated)
    return rows


def read_printed(
    path: Path, factors: Iterable[str], text_levels: TextLevels | None = None, *, stored: bool = False
) -> tuple[list[Printed], list[str]]:
    """Return a file's printed values, and notes on what was not used. A percentage is read as a share.

    A statistic that we do not know is refused, unless the file is `stored` in a folder of results.
    """
    records = Records(path)
    printed_column = records.find("printed", "published")
    if not printed_column:
        raise InputError(
            f"{path}: there is no column `printed`. Give the columns method, measure, printed, "
            "and the factors that pick a cell."
        )
    factor_columns = _factor_columns(records, list(factors))
    used = {printed_column, *map(records.find, _STANDARD_COLUMNS), *factor_columns.values()}
    unused = [name for name in records.names if name and name not in used]
    if not stored:
        refuse_unknown_statistics(records, unused)
    statistic = statistic_column(unused)
    if statistic is not None:
        unused.remove(statistic)

    text_levels = text_levels or {}
    levels = {
        factor: _levels(records, column, text_levels.get(factor, ()))
        for factor, column in factor_columns.items()
    }
    rows = _read_rows(records, printed_column, levels, records.texts(statistic))
    rows = [replace(row, over=_averaged_factors(row, text_levels)) for row in rows]
    if not rows:
        raise InputError(f"{path}: the column `printed` is empty. Give the paper's figures.")

    notes = []
    if unused:
        notes.append(
            f"{path.name}: these columns are no factor of the design, and are not used: {', '.join(unused)}."
        )
    blank_count = len(records.places) - len(rows)
    if blank_count:
        notes.append(f"{path.name}: {blank_count} row(s) have no printed value, and are not used.")
    return rows, notes


def placed(rows: list[Printed], finder: Finder, *, strict: bool) -> list[tuple[tuple[int, ...], Printed]]:
    """Pair each row with its cells' positions. Unless `strict`, a row that fits no cell is left out."""
    found = []
    for row in rows:
        try:
            cells, method, measure = finder.find(row)
        except ValueError as error:
            if strict or not isinstance(error, NoCell):
                raise InputError(f"{row.place}: {error}") from None
        else:
            found.append((cells, replace(row, method=method, measure=measure)))
    return found


def printed_frame(rows: list[Printed]) -> pd.DataFrame:
    """Return the rows as the table that a results folder keeps, which reads back to the same rows."""
    has_statistics = any(row.statistic for row in rows)
    records = []
    for row in rows:
        details = {name: getattr(row, name) for name in _DETAIL_COLUMNS}
        names = {"method": row.method, "measure": row.measure}
        if has_statistics:
            names["statistic"] = row.statistic or "mean"
        records.append({**names, **row.where, "printed": row.value, **details})
    frame = pd.DataFrame(records)
    for name in ("mcse", "paper", "table"):
        if all(getattr(row, name) in (None, "") for row in rows):
            frame = frame.drop(columns=name)
    return frame.astype({"replicates": "Int64"})
