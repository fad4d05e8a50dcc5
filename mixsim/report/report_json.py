"""Turn a report into the record in report.json, and back."""

from dataclasses import asdict
from typing import Any

from mixsim.report.blocks import (
    Block,
    Code,
    Emphasis,
    Figure,
    Heading,
    ItemList,
    Link,
    Paragraph,
    Report,
    Span,
    Table,
)
from mixsim.report.notes import Note, NoteKind, Severity

# A block or a span is saved as its fields, with its kind under "kind". A plain span is saved as a string.
_CLASSES = {
    "heading": Heading,
    "paragraph": Paragraph,
    "list": ItemList,
    "table": Table,
    "figure": Figure,
    "code": Code,
    "emphasis": Emphasis,
    "link": Link,
}
_KINDS = {block_class: kind for kind, block_class in _CLASSES.items()}


def report_record(report: Report) -> dict[str, Any]:
    """Return a report as values that JSON can hold."""
    return {
        "title": report.title,
        "body": [_record(block) for block in report.body],
        "notes": [note.text for note in report.notes],
        "verdict_notes": [note.text for note in report.verdict_notes],
        "finding": report.finding,
        "note_facts": [_facts(note) for note in [*report.notes, *report.verdict_notes]],
    }


def report_from_record(record: dict[str, Any]) -> Report:
    """Return the report that `report_record` saved."""
    body = [_restore(block) for block in record["body"]]
    texts = [*record["notes"], *record["verdict_notes"]]
    # An earlier release saved no facts, and earlier_releases.py then supplies them.
    facts = record.get("note_facts") or [{}] * len(texts)
    notes = [_note(text, own) for text, own in zip(texts, facts, strict=True)]
    count = len(record["notes"])
    return Report(record["title"], body, notes[:count], record["finding"], notes[count:])


def _facts(note: Note) -> dict[str, str]:
    return {name: value for name, value in asdict(note).items() if name != "text" and value is not None}


def _note(text: str, facts: dict[str, str]) -> Note:
    kind = NoteKind(facts.get("kind", NoteKind.RUN))
    severity = Severity(facts.get("severity", Severity.REMARK))
    return Note(text, kind, severity, facts.get("method"), facts.get("legend_of"))


def _record(part: Block | Span) -> str | dict[str, Any]:
    if isinstance(part, str):
        return part
    fields: dict[str, Any]
    if isinstance(part, Paragraph):
        fields = {"content": [_record(span) for span in part.spans]}
    elif isinstance(part, Table):
        header, *rows = part.text_rows()
        fields = {"header": header, "rows": rows, "left": part.left}
        fields |= {"caption": part.caption, "folded": part.folded}
        fields |= {name: True for name in ("in_parts", "explains_parentheses") if getattr(part, name)}
    else:
        fields = asdict(part)
    return {"kind": _KINDS[type(part)], **fields}


def _restore(record: str | dict[str, Any]) -> Any:
    if isinstance(record, str):
        return record
    fields = dict(record)
    kind = fields.pop("kind")
    if kind == "paragraph":
        return Paragraph([_restore(span) for span in fields["content"]])
    return _CLASSES[kind](**fields)
