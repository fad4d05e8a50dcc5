"""Find cells that read as a number, but whose column suggests another meaning."""

import re

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.readers.data.numbers import decimal_evidence, has_trailing_dash, tidy

_WHOLE = re.compile(r"[-+]?\d+")
# A dash that neither starts a line nor follows the e of an exponent.
_INNER_DASH = re.compile(r"[-−–－](?<=[^\neE].)")
# A decimal mark with one or two digits after it.
_CENTS = re.compile(r"[.,]\d\d?\b")
_MOST_BANDS = 20  # more different dashed values than this are amounts, and not bands such as ages


def first_possible_thousands(cells: list[str], decimal: str) -> int | None:
    """Return the first row whose decimal mark may mark thousands, as in 1.029 among 870 and 958.

    That is so if the column mixes whole numbers with numbers of exactly three decimals, and has no other.
    """
    if decimal not in "".join(cells):
        return None
    three_decimals = re.compile(rf"[-+]?[1-9]\d{{0,2}}[{decimal}]\d{{3}}")
    first = None
    wholes = set()
    for row, cell in enumerate(cells):
        text = tidy(cell)
        if _WHOLE.fullmatch(text):
            wholes.add(abs(float(text)))
        elif three_decimals.fullmatch(text):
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

    Accounts write a minus sign there. A column is taken for accounts if it has many different dashed amounts,
    or if they have cents and some positive amount is larger than one of them.
    """
    if not _INNER_DASH.search("\n".join(cells)):
        return None
    not_positive = np.flatnonzero(values <= 0).tolist()
    dashed = [row for row in not_positive if has_trailing_dash(cells[row])]
    if not dashed:
        return None
    sizes = np.abs(values[dashed])
    if len(np.unique(sizes)) > _MOST_BANDS:
        return None
    has_cents = any(_CENTS.search(cells[row]) for row in dashed)
    if has_cents and (values > sizes.min()).any():
        return None
    return dashed[0]
