"""Find which level of a factor a user means, in a config, a flag or a printed value."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from mixsim.core.errors import quote
from mixsim.core.fractions import with_fraction_read

TextLevels = Mapping[str, set[str]]  # for each factor, those of its levels that are text

_LIST_SEPARATOR = re.compile(r"[\s/;:]+|,\s")


def text_levels(cells: Iterable[Mapping[str, Any]]) -> TextLevels:
    """Collect the levels that are text. A CSV file cannot tell the text 007 from the number 7."""
    found = defaultdict(set)
    for cell in cells:
        for name, level in cell.items():
            if isinstance(level, str):
                found[name].add(level)
    return dict(found)


def _part_key(part: str) -> str:
    """Spell a number in one standard way, and leave a word as it is."""
    try:
        number = float(part) + 0  # adding 0 turns -0 into 0
    except ValueError:
        return part
    if number.is_integer() and abs(number) >= 1e9:  # a long code needs all its digits
        return f"{number:.0f}"
    return f"{number:.9g}"


def level_key(value: Any) -> str:
    """Return a key that is the same for 0.10 and 0.1, for words in any case, and for any list separator."""
    is_nan = value != value
    if value is None or is_nan:
        return ""
    text = str(value).strip(" []()").casefold()
    return " ".join(_part_key(part) for part in _LIST_SEPARATOR.split(text))


def _in_decimals(value: Any) -> str:
    """Write 1/3, or a list such as [1/3, 2/3], with decimals in place of the fractions."""
    parts = re.findall(r"[^\s,;'\[\]()]+", str(value))
    return " ".join(str(with_fraction_read(part)) for part in parts)


def matching_levels(wanted: Any, levels: Iterable[Any]) -> list[Any]:
    """Return the levels that `wanted` could mean: the same text, else the same number, else similar text."""
    key = level_key(wanted)
    levels = dict.fromkeys(levels)
    similar = [level for level in levels if level_key(level) == key]
    if not similar and "/" in str(wanted):  # a slash first separates a list's entries, as in 20/80
        key = level_key(_in_decimals(wanted))
        similar = [level for level in levels if level_key(level) == key]
    if isinstance(wanted, str) and wanted in similar:
        return [level for level in similar if str(level) == wanted]
    numbers = [level for level in similar if not isinstance(level, str)]
    if numbers:
        return numbers
    return similar


def require_one_level(wanted: Any, found: list[Any]) -> None:
    """Raise ValueError if `wanted` could be several texts, as the number 1.1 could be 1.1 or 1.10."""
    if len(found) > 1 and all(isinstance(level, str) for level in found):
        choices = " or ".join(map(quote, found))
        raise ValueError(f"{wanted} could be the level {choices}. Write one exactly, in quotes if in YAML.")
