"""Cells that read as a number, but that their column suggests may mean something else."""

import re

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.inputs.data.numbers import decimal_evidence, has_trailing_dash, tidy

_ONE_GROUP = r"[-+]?[1-9]\d{0,2}[MARK]\d{3}"
_WHOLE = re.compile(r"[-+]?\d+")
_INNER_DASH = re.compile(r"[-−–－](?<=[^\neE].)")  # neither leading nor in an exponent
_MOST_BANDS = 20


def first_possible_thousands(cells: list[str], decimal: str) -> int | None:
    """Return the first row whose decimal mark may mark thousands, as in 1.029 among 870 and 958.

    That is so if the column mixes whole numbers with numbers of exactly three decimals, and has no other.
    """
    if decimal not in "".join(cells):
        return None
    one_group = re.compile(_ONE_GROUP.replace("MARK", decimal))
    first, wholes = None, set()
    for row, cell in enumerate(cells):
        text = tidy(cell)
        if _WHOLE.fullmatch(text):
            wholes.add(abs(float(text)))
        elif one_group.fullmatch(text):
            if first is None:
                first = row
        elif decimal_evidence([cell])[decimal]:
            return None
    # A lone 0 or 1 among decimals is a bound or a default, written short.
    wholes.discard(0)
    if len(wholes) > 1 or max(wholes, default=0) >= 100:
        return first
    return None


def first_possible_band(cells: list[str], values: Floats) -> int | None:
    """Return the first row whose trailing dash may mean "and over", as in the age band 50-.

    Accounts write a minus sign there. They have cents or many amounts, and positive amounts that are larger.
    """
    if not _INNER_DASH.search("\n".join(cells)):
        return None
    marked = np.flatnonzero(values <= 0).tolist()
    dashed = [row for row in marked if has_trailing_dash(cells[row])]
    if not dashed:
        return None
    sizes = np.abs(values[dashed])
    if len(np.unique(sizes)) > _MOST_BANDS:
        return None
    has_cents = any(re.search(r"[.,]\d\d?\b", cells[row]) for row in dashed)
    if has_cents and (values > sizes.min()).any():
        return None
    return dashed[0]
