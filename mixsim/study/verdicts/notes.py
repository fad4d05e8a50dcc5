"""Put the verdicts on a study's printed values into words."""

from collections import defaultdict

from mixsim.report.blocks import CAVEAT_MARK, MARK
from mixsim.report.notes import Note, NoteKind, Severity, notes_of
from mixsim.report.text import counted, percent
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.checks import CONSISTENT, CONSISTENT_Z, DIFFERS, Check, word_for_theirs
from mixsim.study.verdicts.columns import bias_sentences, column_notes, column_tests
from mixsim.study.verdicts.simulated import FALSE_ALARM
from mixsim.study.verdicts.value_names import listed_apart, value_in_words

_MOST_NOTES = 12  # of each kind


def verdict_sentence(summary: StudySummary) -> str:
    """Say how many of the paper's values agree with ours, and then what a reader must know to weigh that."""
    checks = summary.checks
    noun = f"{summary.theirs} value"
    sentences = [verdict_counts(checks, noun, source=summary.source, departs=bool(summary.departures))]
    sentences += bias_sentences(column_tests(summary))
    sentences += departure_sentences(summary)
    doubtful = sum(bool(check.caveat) for check in checks if check.has_verdict)
    if doubtful:
        sentences.append(f"For {counted(doubtful, 'verdict')}, many fits failed or were left out.")
    return " ".join(sentences)


def verdict_counts(checks: list[Check], noun: str, *, source: str = "", departs: bool = False) -> str:
    """Count the values that agree with ours, that differ and that could not be checked, in whole sentences.

    If our design `departs` from the paper's, the first sentence says so, and the next gives the count as
    stated, if that is known.
    """
    judged = [check for check in checks if check.has_verdict]
    differing = [check for check in judged if check.verdict == DIFFERS]
    agreeing = len(judged) - len(differing)
    origin = ""
    if source:
        origin = f" from {source}"
    values = counted(len(checks), noun) + origin
    is_reread = all(check.as_stated for check in checks)
    with_ours = "with ours"
    if is_reread:
        with_ours += " under our reading of the paper"
    elif departs:
        with_ours += " under our reading, which departs from the paper"

    if agreeing == len(checks) == 1:
        sentences = [f"The {noun}{origin} agrees {with_ours}."]
    elif agreeing == len(checks):
        sentences = [f"All {values} agree {with_ours}."]
    else:
        parts = [f"{_subject_and_verb(agreeing, 'agree')} {with_ours}"]
        if differing:
            parts.append(f"{_subject_and_verb(len(differing), 'differ')} ({_noted(differing)})")
        if len(judged) < len(checks):
            parts.append(f"{len(checks) - len(judged)} could not be checked")
        sentences = [f"Of {values}, {', '.join(parts[:-1])}, and {parts[-1]}."]
    if is_reread:
        as_stated = _subject_and_verb(sum(check.as_stated == CONSISTENT for check in checks), "agree")
        sentences.append(f"With the design as the paper states it, {as_stated}.")
    return " ".join(sentences)


def _noted(differing: list[Check]) -> str:
    """Say how many of the values that differ have a note on why."""
    noted = sum(bool(check.reason) for check in differing)
    if noted == len(differing):
        return "see the notes"
    if noted:
        return f"{noted} with a note"
    return "with no note on why"


def false_alarm_notes(checks: list[Check]) -> list[str]:
    """Give the chance that a correct paper has a value marked, if any value has a verdict."""
    judged = sum(check.has_verdict for check in checks)
    if not judged:
        return []
    chance = percent(1 - (1 - FALSE_ALARM) ** judged)
    among = f"any false alarm among these {judged:,} values"
    if judged == 1:
        among = "a false alarm"
    return [f"If the paper is right, the chance of {among} is at most about {chance}."]


def departure_sentences(summary: StudySummary) -> list[str]:
    """Return the departures that the config declares, as sentences after one that introduces them."""
    if not summary.departures:
        return []
    sentences = ["We depart from the paper as follows."]
    for departure in summary.departures:
        if not departure.endswith((".", "!", "?")):
            departure += "."
        sentences.append(departure)
    return sentences


def _subject_and_verb(count: int, verb: str) -> str:
    if count == 1:
        return f"1 {verb}s"
    return f"{count} {verb}"


def verdict_notes(summary: StudySummary) -> list[Note]:
    """Return the notes that explain the marks in a study's tables, and what the verdicts assume."""
    if not summary.verdicts:
        return []
    legend = (
        f"{MARK} marks a {summary.theirs} value that differs from ours by more than {CONSISTENT_Z} standard "
        "errors, allowing for the noise of both studies and for its rounding."
    )
    checks = summary.checks
    notes = [Note(legend, NoteKind.VERDICT, legend_of=MARK)]
    notes += notes_of(_reason_notes(checks) + false_alarm_notes(checks), NoteKind.VERDICT)
    notes += caveat_notes(checks)
    return notes + notes_of(column_notes(column_tests(summary)) + assumption_notes(summary), NoteKind.VERDICT)


def _reason_notes(checks: list[Check]) -> list[str]:
    """Give each known reason for a difference once, with the cells that it explains."""
    cells_by_reason = defaultdict(list)
    for check in checks:
        if check.reason and check.verdict == DIFFERS:
            cells_by_reason[check.reason].append(value_in_words(check.cell))
    notes = []
    for reason, cells in cells_by_reason.items():
        if len(cells) < 3:
            notes.append(f"{MARK} {'; '.join(cells)}: {reason}")
        else:
            notes.append(f"{MARK} {counted(len(cells), 'value')}: {reason}")
    return notes[:_MOST_NOTES]


def caveat_notes(checks: list[Check]) -> list[Note]:
    """Say why each printed value has no verdict, or what its verdict rests on."""
    cells_by_caveat = defaultdict(list)
    for check in checks:
        if check.caveat:
            cells_by_caveat[check.caveat].append(value_in_words(check.cell))
    if not cells_by_caveat:
        return []
    notes = [f"{CAVEAT_MARK} {listed_apart(cells, 3)}: {caveat}" for caveat, cells in cells_by_caveat.items()]
    legend = (
        f"{CAVEAT_MARK} marks a {word_for_theirs(checks)} value that could not be checked, or for which many "
        "fits failed or were left out. verification.csv gives every reason."
    )
    shown = notes_of(notes[:_MOST_NOTES], NoteKind.VERDICT, Severity.WARNING)
    return [Note(legend, NoteKind.VERDICT, legend_of=CAVEAT_MARK), *shown]


def assumption_notes(summary: StudySummary) -> list[str]:
    """Say what was assumed for the printed values whose precision the paper does not give."""
    rows = [verdict.printed for verdict in summary.verdicts]
    unknown = sum(row.replicates is None and row.mcse is None for row in rows)
    if not unknown:
        return []
    return [
        "Assumed: the paper used as many replicates as we did, for the "
        f"{counted(unknown, f'{summary.theirs} value')} with no replicates or mcse."
    ]
