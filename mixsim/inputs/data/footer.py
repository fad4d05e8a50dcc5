"""Rows at the foot of a table that summarise those above, and so are no observations."""

import re
from dataclasses import dataclass

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.layout import Layout
from mixsim.inputs.data.numbers import is_missing, is_number, last_place

_MOST_ROWS = 12
# The chance that an observation would look so much like a summary. Between these the file is in doubt.
_SURE, _POSSIBLE = 1e-4, 5e-3
_CLEAR_LABEL = re.compile(
    r"(?:(?:grand|overall|column|sub)\W?)?(?:totals?|totale?|sum|summe|suma|somme|gesamt|means?|averages?|avg|"
    r"mittelwert|moyenne|promedio|median|sd|s\.d|std|st\W*dev|std\W*dev\w*|standard \w+|variance|"
    r"合計|合计|平均|итого)"
)
_LABEL = re.compile(r"min|max|minimum|maximum|range|n|count|se|sem|var|q[13]|iqr|[257][05]%|all|overall")


@dataclass(frozen=True)
class Parsed:
    values: Floats
    decimal: str


def _statistics(values: Floats) -> tuple[Floats, Floats]:
    """The moments, and the order statistics, with which the last row of a sorted column may well tie."""
    sds, quantiles = (
        np.array([values.std(), values.std(ddof=1)]),
        np.quantile(values, [0, 0.25, 0.5, 0.75, 1]),
    )
    moments = [values.sum(), values.mean(), *sds, *sds**2, sds[1] / np.sqrt(values.size), values.size]
    return np.array(moments), np.array([*quantiles, np.ptp(values), quantiles[3] - quantiles[1]])


def _chance(above: Floats, statistics: Floats, value: float, slack: float) -> float:
    """That an observation would equal a statistic as rare as this value's. NaN if it equals none."""
    matched = np.abs(statistics - value) <= slack
    if not matched.any():
        return np.nan
    slack = max(slack, 0.5 * (value.is_integer() and (above == np.floor(above)).all()))
    if slack > above.std() / 10 and np.abs(above - value).min() <= np.ptp(above):
        return 1.0  # among so few possible values, a match says nothing
    reach, gaps = max(above.std() / 4, slack), [np.abs(above - each) for each in statistics]
    # Beyond the data the density falls with the square of the distance.
    near = np.array(
        [np.count_nonzero(gap <= reach) + 0.5 / (1 + gap.min() / (4 * reach)) ** 2 for gap in gaps]
    )
    ties = np.array([np.count_nonzero(gap <= slack) for gap in gaps])
    masses = np.maximum(near * slack / reach, ties) / above.size
    return float(min(masses[masses <= masses[matched].min()].sum(), 1))


def _chances(above: Floats, values: Floats, units: list[float]) -> Floats:
    """For each value, the chance that an observation would look so like a statistic; NaN if it is none."""
    (moments, ranks), steps = _statistics(above), np.diff(above)
    is_sorted, chances = (steps >= 0).all() or (steps <= 0).all(), np.full(len(values), np.nan)
    for i, (value, unit) in enumerate(zip(values.tolist(), units, strict=True)):
        slack = 0.51 * unit + 1e-12 * abs(value)
        by_rank = _chance(above, ranks, value, slack)
        chances[i] = np.fmin(_chance(above, moments, value, slack), np.maximum(by_rank, is_sorted))
        if np.isnan(chances[i]):
            break
    return chances


def _label(layout: Layout, row: int) -> str:
    """The row's first word, if no other row has it in that column."""
    for cells in layout.columns:
        if not (is_missing(cells[row]) or is_number(cells[row])):
            return cells[row].strip(" :.*").casefold() if cells.count(cells[row]) == 1 else ""
    return ""


def _chance_of_block(layout: Layout, columns: dict[int, Parsed], count: int) -> float:
    """That the last `count` rows would all be statistics of the others. NaN if they are not."""
    chances, filled = np.ones(count), np.zeros(count, bool)
    for position, column in columns.items():
        above, below = column.values[:-count], column.values[-count:]
        rows = np.flatnonzero(~np.isnan(below))
        if np.count_nonzero(known := np.isfinite(above)) < 3:
            return np.nan
        units = [last_place(layout.columns[position][row - count], column.decimal) for row in rows]
        with np.errstate(all="ignore"):
            chances[rows] *= _chances(above[known], below[rows], units)
        filled[rows] = True
        if np.isnan(chances).any():
            return np.nan
    labels = [_label(layout, row) for row in range(-count, 0)]
    if not filled[0]:
        return np.nan
    named = [bool(_CLEAR_LABEL.fullmatch(label) or _LABEL.fullmatch(label)) for label in labels]
    # Copies of one row are tied observations. Two statistics may agree, but then count as one.
    before, *block = (tuple(str(c.values[row]) for c in columns.values()) for row in range(-count - 1, 0))
    unnamed = [row for row, has_name in zip(block, named, strict=True) if not has_name]
    if before in unnamed or any(unnamed.count(row) > 2 for row in unnamed):
        return np.nan
    chances[[i for i, row in enumerate(block) if row in block[:i]]] = 1
    # An observation before the block may tie with an extreme, so the first row needs evidence of its own.
    return np.nan if chances[0] > 0.01 and not named[0] else float(chances.prod() * 1e-5 ** sum(named))


def closing_rows(layout: Layout, columns: dict[int, Parsed], source: str) -> int:
    """How many there are. Raises InputError if that is in doubt."""
    most = min(_MOST_ROWS, len(layout.lines) - 3)
    chances = {count: _chance_of_block(layout, columns, count) for count in range(1, most + 1)}
    sure = max((count for count, chance in chances.items() if chance <= _SURE), default=0)
    doubtful = [count for count, chance in chances.items() if chance <= _POSSIBLE]
    for count in range(sure + 1, min(_MOST_ROWS, len(layout.lines) - 1) + 1):
        has_numbers = any(not np.isnan(column.values[-count]) for column in columns.values())
        if has_numbers and _CLEAR_LABEL.fullmatch(_label(layout, -count)):
            doubtful.append(count)
    if (count := max(doubtful, default=0)) > sure:
        row = quote(", ".join(cells[-count] for cells in layout.columns))
        remedy = f"Add --footer {count} to leave out the last {count} row(s), or --footer 0 to keep them."
        raise InputError(
            f"{source}:{layout.lines[-count]}: the row {row} may be a summary, not data. {remedy}"
        )
    return sure
