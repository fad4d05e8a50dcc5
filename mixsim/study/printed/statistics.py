"""Work out which statistic of which measure each row of a file of printed values gives."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from mixsim.core.errors import InputError, quote
from mixsim.engine.estimands import Target
from mixsim.engine.statistics import standard_name
from mixsim.measures.registry import BUILT_IN
from mixsim.readers.data.numbers import is_missing
from mixsim.readers.data.records import Records
from mixsim.study.printed.values import Printed

_NAMES_A_STATISTIC = re.compile(r"(summary)?stat(istic)?s?|summary|aggregat(e|ion)")
_HOLDS_A_STATISTIC = re.compile(
    r"(sd|std|st(d|andard)?dev(iation)?|se|sem|st(d|andard)?err(or)?|var|variance|med|median|mode|mad|iqr"
    r"|min(imum)?|max(imum)?|range|quantile|quartile|percentile|q(1|3|05|25|50|75|95)"
    r"|(9\d)?ci(9\d)?(low(er)?|upper|high)?|lower|upper)"
)
_FILLERS = {"printed", "published", "paper", "value", "estimate", "of", "mcr", "ari"}
_MEANS = ("mean", "average")


def _bare(column: str) -> str:
    """Reduce a heading such as "Std. dev." or "printed_SD" to its statistic's letters."""
    return "".join(word for word in re.findall(r"[a-z\d]+", column.casefold()) if word not in _FILLERS)


def statistic_column(columns: Iterable[str]) -> str | None:
    """Return the column that says which statistic each row prints, if there is one."""
    return next((column for column in columns if _NAMES_A_STATISTIC.fullmatch(_bare(column))), None)


def statistic_in(cell: str) -> str:
    """Return our name for the statistic in a cell of that column, or "" for the mean.

    A statistic that we do not know keeps its text.
    """
    if is_missing(cell) or cell.casefold() in _MEANS:
        return ""
    with suppress(ValueError):
        return standard_name(cell)
    return cell


def refuse_unknown_statistics(records: Records, unused: list[str]) -> None:
    """Refuse any statistic in the `unused` columns that will not be checked, lest the user think it was."""
    names_the_statistic = statistic_column(unused)
    for column in unused:
        for place, cell in zip(records.places, records.texts(column), strict=True):
            if statistic_column([column]) and statistic_in(cell):
                if column != names_the_statistic:
                    raise InputError(
                        f"{place}: {column}: {names_the_statistic} says the same. Keep one column."
                    )
                try:
                    standard_name(cell)
                except ValueError as error:
                    raise InputError(f"{place}: {column}: {error} Leave it blank for a mean.") from None
            if _HOLDS_A_STATISTIC.fullmatch(_bare(column)) and not is_missing(cell):
                raise InputError(
                    f"{place}: the column {quote(column)} cannot be checked. Give each value a row of its "
                    "own, with sd, median, iqr or a quantile such as q90 in a column `statistic`. If it is "
                    "the standard error of the printed value, name it mcse. If it describes the scenario, "
                    "list it under factors."
                )


def target_of(row: Printed, definitions: Mapping[str, Mapping[str, Any]]) -> Target:
    """Return the row of the summary that a printed value belongs to, given the config's `definitions`.

    A statistic has the name that the config gives it, or else a name such as entropy_sd.
    """
    for name, definition in definitions.items():
        measure = definition["measure"]
        statistic = definition.get("statistic")
        if not statistic or row.statistic not in ("", statistic):
            continue
        if row.measure == name or (row.measure == measure and row.statistic):
            return Target(name, measure, statistic)
        has_parts = measure in BUILT_IN and BUILT_IN[measure].parts
        if has_parts and re.fullmatch(rf"{re.escape(name)}_[a-z]+(_\d+)+", row.measure):
            return Target(row.measure, measure + row.measure.removeprefix(name), statistic)
    if row.statistic:
        return Target(f"{row.measure}_{row.statistic}", row.measure, row.statistic)
    return Target(row.measure, row.measure)
