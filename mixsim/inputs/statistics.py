"""Recognise the columns, in a file of printed values, that give a statistic other than the mean."""

import re
from collections.abc import Iterable

from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.numbers import is_missing
from mixsim.inputs.data.records import Records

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


def other_statistic(cell: str) -> str:
    """Return the statistic that a cell of that column names, or "" for the mean."""
    if is_missing(cell) or cell.casefold() in _MEANS:
        return ""
    return cell


def refuse_other_statistics(records: Records, unused: list[str]) -> None:
    """Refuse any statistic but the mean in the `unused` columns, lest the user think it was checked."""
    for column in unused:
        for place, cell in zip(records.places, records.texts(column), strict=True):
            if statistic_column([column]) and other_statistic(cell):
                raise InputError(
                    f"{place}: {column}: {quote(cell)} cannot be checked, since only means over replicates "
                    "are supported. Remove this row."
                )
            if _HOLDS_A_STATISTIC.fullmatch(_bare(column)) and not is_missing(cell):
                raise InputError(
                    f"{place}: the column {quote(column)} cannot be checked, since only means over "
                    "replicates are supported. Remove the column. If it is the standard error of the "
                    "printed mean, name it mcse. If it describes the scenario, list it under factors."
                )
