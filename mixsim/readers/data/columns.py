"""Find the columns that the user names, and recognise those that hold no measurements."""

import re
import unicodedata

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, quote, suggest
from mixsim.readers.data.layout import FileLayout
from mixsim.readers.data.numbers import is_bare, is_missing, spread_sample, stands_for_number

EMPTY = "empty"  # the reason for not using a column that has no values
_FEWEST_IDS = 4  # distinct whole numbers, before they can be taken for IDs without a name that says so

# A name whose last word marks an identifier, or whose first word is "id", such as user_id or id_user.
_ID_WORD = r"(.*[\W_])?(id|uuid|key|zip|postcode)|id[\W_].*"
# A unit of observation and a word for its number, such as "Patient No.".
_NUMBERED_UNIT = (
    r"(row|case|record|subject|patient|participant|sample|serial)[\W_]?(id|no\.?|nr\.?|num|number)"
)
# A whole name that people give to a column of row numbers.
_ROW_NUMBER = r"row([\W_]?names?)?|obs|observation|subject|participant|index|idx|no\.?|nr\.?|#"
# The names under which pandas and Arrow save an index.
_SAVED_INDEX = r"unnamed: 0|__index_level_\d+__|level_0"
# A name such as userId. Case matters here, so that "acid" does not match.
_CAMEL_CASE_ID = r".*[a-z](ID|Id)"
_ID_NAME = re.compile(rf"(?i:{_ID_WORD}|{_NUMBERED_UNIT}|{_ROW_NUMBER}|{_SAVED_INDEX})|{_CAMEL_CASE_ID}")
_ZERO_PADDED = re.compile(r"0\d+")


def _is_mostly_numbers(cells: list[str]) -> bool:
    if is_bare(cells):
        return True
    filled = spread_sample([cell for cell in cells if not is_missing(cell)])
    return 2 * sum(map(stands_for_number, filled)) >= len(filled)


def unusable_columns(layout: FileLayout) -> dict[int, str]:
    """Return the position of each column that is empty, text or an index, with that reason."""
    reasons = {}
    for position, cells in enumerate(layout.columns):
        if position < layout.index_columns:
            reasons[position] = "the file's index"
        elif all(map(is_missing, cells)):
            reasons[position] = EMPTY
        elif not _is_mostly_numbers(cells):
            reasons[position] = "text"
    return reasons


def looks_like_id(layout: FileLayout, position: int, values: Floats) -> bool:
    """Return whether a column of numbers holds row numbers or IDs, to judge by its name or its values."""
    name = layout.names[position]
    known = values[~np.isnan(values)]
    if (known != np.floor(known)).any():
        return False
    if _ID_NAME.fullmatch(name):
        return True
    if len(np.unique(known)) < len(known) or len(known) < _FEWEST_IDS:
        return False
    is_unnamed_first_column = position == 0 and layout.has_header and not name
    is_zero_padded = any(map(_ZERO_PADDED.fullmatch, spread_sample(layout.columns[position])))
    is_consecutive = bool(np.ptp(known) == len(known) - 1)
    return is_unnamed_first_column or is_zero_padded or is_consecutive


def _normalised(name: str) -> str:
    """Return a name in a form that ignores case, spacing and Unicode variants."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find_column(wanted: str, names: list[str], source: str) -> int:
    """Return the position of the column that `wanted` names, or that it numbers from 1."""
    found = [position for position, name in enumerate(names) if name == wanted]
    if not found:
        found = [position for position, name in enumerate(names) if _normalised(name) == _normalised(wanted)]
    if len(found) > 1:
        positions = " or ".join(str(position + 1) for position in found)
        raise InputError(
            f"{source}: several columns are named {quote(wanted)}. Give its position: {positions}."
        )
    if found:
        return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"{source}: no column {quote(wanted)}. {suggest(wanted, names)}")


def requested_columns(columns: str | list[str], names: list[str], source: str) -> list[int]:
    """Return the positions of the columns that --columns lists."""
    if not isinstance(columns, str):
        wanted = columns
    elif _normalised(columns) in map(_normalised, names):  # one name may itself contain a comma
        wanted = [columns]
    else:
        wanted = columns.split(",")
    positions = [find_column(name.strip(), names, source) for name in wanted]
    if len(set(positions)) < len(positions):
        raise InputError(f"{source}: --columns names a column twice. List each once.")
    return positions
