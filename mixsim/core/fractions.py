"""Read a fraction such as 1/3 as a number."""

import re

# Both parts are whole numbers, because 0.3/0.7 is how a pair of weights is written.
_FRACTION = re.compile(r"\s*(?P<numerator>[-+]?[0-9]{1,18})\s*/\s*(?P<denominator>[0-9]{1,18})\s*")


def fraction_value(text: str) -> float | None:
    """Return the value of a fraction of two whole numbers, or None if the text is no such fraction."""
    found = _FRACTION.fullmatch(text)
    if not found or int(found["denominator"]) == 0:
        return None
    return int(found["numerator"]) / int(found["denominator"])


def with_fraction_read(value: object) -> object:
    """Return a fraction's value in place of its text, and any other value as it is."""
    if isinstance(value, str) and (number := fraction_value(value)) is not None:
        return number
    return value
