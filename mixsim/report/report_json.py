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
        "notes": list(report.notes),
        "verdict_notes": list(report.verdict_notes),
        "finding": report.finding,
    }


def report_from_record(record: dict[str, Any]) -> Report:
    """Return the report that `report_record` saved."""
    body = [_restore(block) for block in record["body"]]
    return Report(record["title"], body, record["notes"], record["finding"], record["verdict_notes"])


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
