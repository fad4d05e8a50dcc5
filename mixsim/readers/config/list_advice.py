"""This module words the advice for several values that were written without a list's brackets."""

import re
from typing import Any

_ROUND_BRACKETS = re.compile(r"(?:c|list)?\((?P<inside>.*)\)")  # as in R, or a tuple in Python
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[, ]\d{3})+")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_NUMERIC = re.compile(r"[-+]?\.?\d[-+\d.eE/]*")
_MOST_ENTRIES_SHOWN = 12


def _is_one_number(text: str) -> bool:
    """Say whether a comma or space can only mark thousands, since no list has an entry such as 000."""
    return bool(_THOUSANDS.fullmatch(text) and re.search(r"[, ]0", text))


def _as_one_number(text: str) -> str:
    """Return text such as 1,000 or 0,5 as YAML writes the number, or "" if the text is not one number."""
    if _THOUSANDS.fullmatch(text):
        return re.sub(r"[, ]", "", text)
    if _DECIMAL_COMMA.fullmatch(text):
        return text.replace(",", ".")
    return ""


def _entries(text: str) -> list[str]:
    """Split text at its commas or semicolons, or at the spaces between numbers."""
    parts = re.split(r";\s*|,\s+", text)
    if len(parts) > 1:  # a comma without a space then belongs to a number, as in 500, 1,000
        return [_as_one_number(part) or part for part in parts if part]
    if all(_NUMERIC.fullmatch(part) for part in text.split()):
        return text.split()
    return [part.strip() for part in text.split(",") if part]


def list_advice(value: Any, *, on_command_line: bool) -> str:
    """Return advice on how to write text such as `50, 100` or `1,000`, or "" for any other value."""
    if not isinstance(value, str):
        return ""
    text = value.strip()
    if bracketed := _ROUND_BRACKETS.fullmatch(text):
        text = bracketed["inside"].strip()
    number = _as_one_number(text)
    if _is_one_number(text):
        return f"Write the number as {number}."
    entries = _entries(text)
    if len(entries) < 2 or not text.isprintable():
        return ""
    if len(entries) > _MOST_ENTRIES_SHOWN:
        entries = [*entries[:_MOST_ENTRIES_SHOWN], "..."]
    advice = f"For several values, write a list in square brackets: [{', '.join(entries)}]."
    if on_command_line:
        advice += " Put the whole KEY=VALUE in quotes."
    if number:
        return f"For one number, write {number}. {advice}"
    return advice


def split_thousands_advice(entries: Any) -> str:
    """Return advice if a list looks like [500, 1,000], which YAML reads as 500, 1 and 0. Else return ""."""
    is_whole_numbers = isinstance(entries, list) and all(type(entry) is int for entry in entries)
    if is_whole_numbers and 0 in entries[1:]:
        return "In a list every comma starts a new entry, so write 1000 rather than 1,000."
    return ""
