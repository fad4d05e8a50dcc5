"""The two failures that reach users as a message rather than a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place and the remedy. Exit code 2."""


class RunError(RuntimeError):
    """Valid input, but the work could not be finished. Exit code 1."""


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """The remedy for a name that is not among `choices`."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if near:
        return f"Did you mean '{by_folded[near[0]]}'?"
    return otherwise or f"Choose from: {', '.join(list(by_folded.values())[:40])}."


def quote(value: object, width: int = 60) -> str:
    """A user's value, short and printable enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."
