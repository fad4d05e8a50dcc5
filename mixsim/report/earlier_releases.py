"""Recover the facts that earlier releases saved only as sentences, or as a command line.

This is the only code that reads our own prose. The wording that it looks for is that of those releases.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from typing import Any

from mixsim.core.values import cluster_counts
from mixsim.methods.registry import without_series_methods
from mixsim.report.blocks import (
    CAVEAT_MARK,
    FINDING,
    MARK,
    Block,
    Heading,
    ItemList,
    Paragraph,
    Report,
    Table,
)
from mixsim.report.markdown_reader import read_blocks
from mixsim.report.notes import Note, NoteKind, Severity, notes_of
from mixsim.report.text import as_flags


def read_report(markdown: str) -> Report:
    """Read a table.md, which has a title, a body, perhaps a list of notes, and perhaps a finding."""
    title = ""
    finding = ""
    body: list[Block] = []
    for block in read_blocks(markdown):
        if isinstance(block, Heading) and not title:
            title = block.text
        elif isinstance(block, Paragraph) and block.text.startswith(FINDING):
            finding = block.text.removeprefix(FINDING)
            break
        else:
            body.append(block)
    lists = [block for block in body if isinstance(block, ItemList) and not block.numbered]
    if not lists:
        return Report(title, body, [], finding)
    notes = lists[-1]
    return Report(
        title, [block for block in body if block is not notes], notes_of(notes.items, NoteKind.RUN), finding
    )


def with_facts(report: Report, config: dict[str, Any], *, is_replay: bool) -> Report:
    """Give the notes and tables of a report from before version 0.4 the fields that they lack."""
    notes = [_with_severity(note, config, is_replay) for note in [*report.notes, *report.verdict_notes]]
    for mark in (MARK, CAVEAT_MARK):
        marked = [position for position, note in enumerate(notes) if note.text.startswith(mark)]
        if marked:
            notes[marked[0]] = replace(notes[marked[0]], legend_of=mark)
    own, on_verdicts = notes[: len(report.notes)], notes[len(report.notes) :]
    if config.get("study") in ("simulate", "compare") and not on_verdicts:  # table.md has them in one list
        on_verdicts = [note for note in own if note.text.startswith((MARK, CAVEAT_MARK, "Assumed: "))]
        own = [note for note in own if note not in on_verdicts]
    return replace(report, body=list(map(_with_layout, report.body)), notes=own, verdict_notes=on_verdicts)


def _with_severity(note: Note, config: dict[str, Any], is_replay: bool) -> Note:
    openings: list[str] = []  # of the notes on failures
    if config.get("study") == "darwin":
        openings = ["Prior "]
    if config.get("study") == "fit":
        openings = ["No bootstrap test: ", "No intervals: ", "No advice: "]
        for method in config["methods"]:
            openings += [f"{method}: ", f"{method} was not fitted"]
    if is_replay or note.text.startswith(tuple(openings)):
        return replace(note, severity=Severity.FAILURE)
    return note


def _with_layout(block: Block) -> Block:
    if isinstance(block, Table) and list(block.header[:3]) == ["cluster", "rows", "share"]:
        return replace(block, in_parts=True, explains_parentheses=True)
    return block


def with_facts_of_fit(run: dict[str, Any], methods: Collection[str]) -> dict[str, Any]:
    """Return a fit's run.json with all that version 0.4 records there."""
    if "compared" in run:
        return run
    config = run["config"]
    flags = config["read"] | {"clusters": config["clusters"], "seed": config["seed"]}
    command = run.get("command") or ["fit", config["data"], *as_flags(flags)]
    named = set()
    counts = [config["clusters"]]
    for flag, value in pairwise(command):
        if flag == "--method":
            named.add(value)
        elif flag == "--set":
            named.add(value.removeprefix("methods.").partition(".")[0])
        elif flag == "--clusters":
            counts = cluster_counts(value)
    compared = without_series_methods(methods, kept=named)
    return run | {"command": command, "compared": compared, "clusters_asked": counts}


def was_changed_by_set(config: dict[str, Any]) -> bool:
    """Say whether --set changed a study that has a title or notes."""
    return any(str(note).startswith("Changed with --set") for note in config.get("notes", []))


def is_scorecard(readme: bytes) -> bool:
    """Say whether `verify` wrote a README.md, which the folder's ledger does not list."""
    return readme.startswith(b"# Do the printed numbers hold?")
