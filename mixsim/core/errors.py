"""Two kinds of failure reach users as a message, with no traceback. This module helps to word them."""

import difflib
from collections.abc import Iterable

from mixsim.core.other_names import our_names, where_it_belongs

_MOST_CHOICES_SHOWN = 40


class InputError(ValueError):
    """The input is bad (exit code 2). The message names the file, the place and the remedy."""


class RunError(RuntimeError):
    """The input is valid, but the work could not be finished (exit code 1)."""


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """Return advice on an unknown name: the closest choice, or else `otherwise`, or else all the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    for name in our_names(word):  # what the word means in another program outweighs a likeness in spelling
        if name in by_folded:
            return f"Did you mean '{by_folded[name]}'?"
    closest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if closest:
        return f"Did you mean '{by_folded[closest[0]]}'?"
    shown = list(by_folded.values())[:_MOST_CHOICES_SHOWN]
    return otherwise or f"Choose from: {', '.join(shown)}."


def suggest_key(key: str, keys: Iterable[str], otherwise: str = "") -> str:
    """Return advice on an unknown key. If another program's key is ours in another place, say where."""
    keys = list(keys)
    names = our_names(key)
    if names and set(names).isdisjoint(keys) and (place := where_it_belongs(names[0])):
        if names[0] == key:
            return f"It does not belong here. {place}"
        return f"mixsim calls it '{names[0]}', which does not belong here. {place}"
    return suggest(key, keys, otherwise)


def quote(value: object, width: int = 60) -> str:
    """Return a user's value as text that is short and printable enough for a one-line message."""
    text = repr(value)
    if len(text) <= width:
        return text
    return text[: width - 3] + "..."
