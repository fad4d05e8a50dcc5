"""The words with which people label a row that is no observation."""

import re

from mixsim.readers.data.layout import FileLayout
from mixsim.readers.data.numbers import is_missing, is_number

# These are the words for a total or a mean, in several languages.
_TOTAL_OR_MEAN = (
    r"(?:sub)?(?:totals?|totale?|sum)|summe|suma|somme|gesamt|zwischensumme|means?|averages?|avg|mittelwert|"
    r"moyenne|promedio|合計|合计|小計|小计|平均|итого"
)
# These are the words that name a statistic and little else.
_STATISTIC = rf"{_TOTAL_OR_MEAN}|median|sd|s\.d|std|st\W*dev|std\W*dev\w*|standard \w+|variance"
# A whole label that is such a word, perhaps qualified, as in "grand total".
_CLEAR_LABEL = re.compile(rf"(?:(?:grand|overall|column|sub)\W?)?(?:{_STATISTIC})")
# A whole label that may name a statistic, but may as well name an observation.
_VAGUE_LABEL = re.compile(r"min|max|minimum|maximum|range|n|count|se|sem|var|q[13]|iqr|all|overall")
# The label of a quartile, as pandas' describe() writes it.
_PERCENTILE = re.compile(r"[257][05]%")
# A word for a statistic anywhere within a label, as in "mean of both sites".
_MENTION = re.compile(rf"\b(?:{_TOTAL_OR_MEAN}|median|variance|skew\w*|kurtosis|percentile|quartile)\b|^cv\b")
# A word for a total or a mean anywhere within a label.
TOTAL_OR_MEAN = re.compile(rf"\b(?:{_TOTAL_OR_MEAN})\b")


def is_word(cells: list[str], row: int) -> bool:
    """Return whether a column's cell is text. "25%" counts as text unless the column holds percentages."""
    if _PERCENTILE.fullmatch(cells[row]):
        return "%" not in cells[0]
    return not (is_missing(cells[row]) or is_number(cells[row]))


def label_of(layout: FileLayout, row: int) -> str:
    """Return a row's first text cell in lower case, or "" if it has none or another row has the same."""
    for cells in layout.columns:
        if is_word(cells, row):
            if cells.count(cells[row]) > 1:
                return ""
            return cells[row].strip(" :.*").casefold()
    return ""


def is_clearly_a_summary(label: str) -> bool:
    """Return whether a label, such as "grand total", can hardly be anything but a statistic."""
    return bool(_CLEAR_LABEL.fullmatch(label))


def names_a_statistic(label: str) -> bool:
    """Return whether the whole label is the name of a statistic, even a vague one such as "n"."""
    return is_clearly_a_summary(label) or bool(_VAGUE_LABEL.fullmatch(label) or _PERCENTILE.fullmatch(label))


def mentions_statistic(label: str) -> bool:
    """Return whether a label is clearly a statistic, or has the name of one among its words."""
    return is_clearly_a_summary(label) or bool(_MENTION.search(label))
