"""The notes under a report's tables. Code decides by a note's fields, and never by its wording."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum


class NoteKind(StrEnum):
    """What a note is about."""

    DATA = "data"  # how a file was read, and which rows were used
    OPTION = "option"  # a setting that has no effect, or one that would help
    FIT = "fit"
    ANALYSIS = "analysis"  # a test, intervals or advice
    VERDICT = "verdict"  # on printed values
    RUN = "run"  # what the tables hold, and how they were made
    CONFIG = "config"  # the user's own words


class Severity(StrEnum):
    """How much a note matters. A page lists the failures again in a section of their own."""

    REMARK = "remark"
    WARNING = "warning"
    FAILURE = "failure"


@dataclass(frozen=True)
class Note:
    """One or more sentences, with the facts by which code can sort them."""

    text: str
    kind: NoteKind
    severity: Severity = Severity.REMARK
    method: str | None = None  # the one method that it concerns
    legend_of: str | None = None  # the mark in the tables that it explains


def notes_of(
    texts: Iterable[str], kind: NoteKind, severity: Severity = Severity.REMARK, method: str | None = None
) -> list[Note]:
    """Make notes of one kind. A blank text, as a config may have, makes no note."""
    return [Note(text, kind, severity, method) for text in texts if text.strip()]
