"""The words with which people label a row that is no observation."""

import re

from mixsim.inputs.data.layout import Layout
from mixsim.inputs.data.numbers import is_missing, is_number

_TOTAL_OR_MEAN = (
    r"(?:sub)?(?:totals?|totale?|sum)|summe|suma|somme|gesamt|zwischensumme|means?|averages?|avg|mittelwert|"
    r"moyenne|promedio|合計|合计|小計|小计|平均|итого"
)
_CLEAR = rf"{_TOTAL_OR_MEAN}|median|sd|s\.d|std|st\W*dev|std\W*dev\w*|standard \w+|variance"
_CLEAR_LABEL = re.compile(rf"(?:(?:grand|overall|column|sub)\W?)?(?:{_CLEAR})")
_PERCENTILE = re.compile(r"[257][05]%")
_VAGUE_LABEL = re.compile(r"min|max|minimum|maximum|range|n|count|se|sem|var|q[13]|iqr|all|overall")
_MENTION = re.compile(rf"\b(?:{_TOTAL_OR_MEAN}|median|variance|skew\w*|kurtosis|percentile|quartile)\b|^cv\b")
TOTAL_OR_MEAN = re.compile(rf"\b(?:{_TOTAL_OR_MEAN})\b")


def is_word(cells: list[str], row: int) -> bool:
    """25% is one, in a column that has no percentages."""
    if _PERCENTILE.fullmatch(cells[row]):
        return "%" not in cells[0]
    return not (is_missing(cells[row]) or is_number(cells[row]))


def label_of(layout: Layout, row: int) -> str:
    """The row's first word, if no other row has it in that column."""
    for cells in layout.columns:
        if is_word(cells, row):
            return cells[row].strip(" :.*").casefold() if cells.count(cells[row]) == 1 else ""
    return ""


def is_clearly_a_summary(label: str) -> bool:
    return bool(_CLEAR_LABEL.fullmatch(label))


def names_a_statistic(label: str) -> bool:
    return is_clearly_a_summary(label) or bool(_VAGUE_LABEL.fullmatch(label) or _PERCENTILE.fullmatch(label))


def mentions_statistic(label: str) -> bool:
    return is_clearly_a_summary(label) or bool(_MENTION.search(label))
