"""What a paper prints, read from a file. Nothing that computes a result imports this."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mixsim.core.errors import InputError
from mixsim.core.exact_csv import read_exactly
from mixsim.inputs.config.bundled import PAPERS
from mixsim.inputs.data.numbers import last_place, sign_of
from mixsim.inputs.data.records import Records
from mixsim.inputs.statistics import other_statistic, refuse_other_statistics, statistic_column
from mixsim.verdicts.levels import TextLevels
from mixsim.verdicts.printed import Finder, NoCell, Printed

_OWN_COLUMNS = ("method", "measure", "printed", "rounding", "replicates", "mcse", "note", "paper", "table")


def paper_table(paper: str, file: str = "printed") -> pd.DataFrame:
    return read_exactly(PAPERS / paper / f"{file}.csv", dtype={"printed": str})


def bundled_printed(config_name: str) -> Path | None:
    return next(PAPERS.glob(f"*/{config_name}.csv"), None)


def _with_dropped_zeros(rows: list[Printed]) -> list[Printed]:
    """Spreadsheets drop trailing zeros: 0.5 beside 0.123 has three decimals, but 12.3 beside it has one."""

    def decade(row: Printed) -> float:
        return 10.0 ** math.ceil(math.log10(abs(row.value)) - 1e-12) if row.value else 0.0

    finest, digits = defaultdict[str, float](lambda: math.inf), defaultdict[str, float](lambda: 1.0)
    for row in rows:
        finest[row.measure] = min(finest[row.measure], row.rounding)
        digits[row.measure] = max(digits[row.measure], decade(row) / row.rounding)
    units = (min(row.rounding, max(finest[row.measure], decade(row) / digits[row.measure])) for row in rows)
    return [replace(row, rounding=float(f"{unit:.1g}")) for row, unit in zip(rows, units, strict=True)]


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


def read_printed(
    path: Path, factors: Iterable[str], text_levels: TextLevels | None = None, *, stored: bool = False
) -> tuple[list[Printed], list[str]]:
    """Return the rows, and notes on what was not used. A percentage is a share.

    A statistic other than the mean is refused, unless the file is `stored` in a folder of results.
    """
    records = Records(path)
    columns = {name: records.find(name) for name in _OWN_COLUMNS}
    if not (printed := columns["printed"] or records.find("published")):
        raise InputError(
            f"{path}: there is no column `printed`. Give the columns method, measure, printed, "
            "and the factors that pick a cell."
        )
    factors = list(factors)
    own = {name: name if name in records.names else records.find(name) for name in factors}
    own = {
        name: column for name, column in own.items() if column and (column == name or column not in factors)
    }
    unused = [
        name for name in records.names if name and name not in (printed, *columns.values(), *own.values())
    ]
    if not stored:
        refuse_other_statistics(records, unused)
    statistic = statistic_column(unused)
    statistics = records.texts(statistic)
    levels = {
        name: _levels(records, column, (text_levels or {}).get(name, ()))
        for name in sorted(own, key=lambda name: records.names.index(str(own[name])))
        if (column := own[name])
    }
    texts = {
        name: records.texts(columns[name]) for name in ("method", "measure", "note", "paper", "table", "mcse")
    }
    counts, errors, roundings = (
        records.numbers(columns[name]) for name in ("replicates", "mcse", "rounding")
    )
    rows, given, decimal = [], [], records.decimal(printed)
    for i, (place, value, cell) in enumerate(
        zip(records.places, records.numbers(printed), records.texts(printed), strict=True)
    ):
        count, mcse = counts[i], errors[i]
        if value is None:
            continue
        if count is not None and not (count.is_integer() and 1 <= count <= 10**9):
            raise InputError(
                f"{place}: replicates: {count:g} is no count. Write a whole number from 1, or leave it blank."
            )
        if min(mcse or 0, roundings[i] or 0) < 0:
            raise InputError(f"{place}: mcse and rounding cannot be negative. Correct it.")
        unit = 100 if sign_of(cell) == "%" else 1
        mcse = mcse and mcse / (100 if "%" in (sign_of(cell), sign_of(texts["mcse"][i])) else 1)
        where = {name: column[i] for name, column in levels.items() if column[i] != ""}
        row = Printed(
            place=place,
            method=texts["method"][i],
            measure=texts["measure"][i] or "mcr",
            where=where,
            value=float(f"{value / unit:.15g}"),
            rounding=max(last_place(cell, decimal) / unit, 1e-300),
            replicates=int(count or 0) or None,
            mcse=mcse,
            note=texts["note"][i],
            paper=texts["paper"][i],
            table=texts["table"][i],
            statistic=other_statistic(statistics[i]),
        )
        rows.append(row)
        given.append(roundings[i])
    if not rows:
        raise InputError(f"{path}: the column `printed` is empty. Give the paper's figures.")
    rows = [
        row if unit is None else replace(row, rounding=unit)
        for row, unit in zip(_with_dropped_zeros(rows), given, strict=True)
    ]
    unused = [name for name in unused if name != statistic]
    notes = [
        f"{path.name}: these columns are no factor of the design, and are not used: {', '.join(unused)}."
    ] * bool(unused)
    blank = len(records.places) - len(rows)
    return rows, notes + [f"{path.name}: {blank} row(s) have no printed value, and are not used."] * bool(
        blank
    )


def placed(rows: list[Printed], finder: Finder, *, strict: bool) -> list[tuple[int, Printed]]:
    """Each row with its cell's position. Unless `strict`, one that fits no cell is passed over."""
    found = []
    for row in rows:
        try:
            cell, method, measure = finder.find(row)
        except ValueError as error:
            if strict or not isinstance(error, NoCell):
                raise InputError(f"{row.place}: {error}") from None
        else:
            found.append((cell, replace(row, method=method, measure=measure)))
    return found


def printed_frame(rows: list[Printed]) -> pd.DataFrame:
    """A results folder's own copy, which reads back to the same rows."""
    frame = pd.DataFrame(
        {"method": row.method, "measure": row.measure, **row.where, "printed": row.value}
        | {name: getattr(row, name) for name in _OWN_COLUMNS[3:]}
        for row in rows
    )
    empty = [
        name
        for name in ("mcse", "paper", "table")
        if not any(getattr(row, name) not in (None, "") for row in rows)
    ]
    return frame.drop(columns=empty).astype({"replicates": "Int64"})
