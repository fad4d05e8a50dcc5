"""Find the tables of means over factors that a config asks for, with `by` or through its printed values."""

from collections.abc import Iterable, Sequence

from mixsim.core.errors import quote, suggest
from mixsim.engine.margins import OWN_COLUMNS, By
from mixsim.readers.config.document import Document
from mixsim.study.printed.values import Printed


def margin_tables(listed: Iterable[Sequence[str]], rows: Iterable[Printed], factors: list[str]) -> list[By]:
    """Return the factors of each table: those `listed` under `by`, then those that printed margins need."""
    tables = {frozenset(by): tuple(by) for by in listed}
    for row in rows:
        if row.over:
            tables.setdefault(row.by, tuple(factor for factor in factors if factor in row.by))
    return list(tables.values())


def check_margins(document: Document, listed: list[list[str]], tables: list[By], factors: list[str]) -> None:
    """Refuse a `by` that names no factor or repeats itself, and a factor that margins.csv has no room for."""
    for position, by in enumerate(listed):
        for name in by:
            if name not in factors:
                advice = suggest(name, factors)
                if name == "method":
                    advice = "Each method has its own means already. Remove it."
                raise document.error(("by", position), f"the design has no factor {quote(name)}. {advice}")
        if len(set(by)) < len(by) or set(by) in map(set, listed[:position]):
            raise document.error(("by", position), "this is listed twice. Keep one.")
    for name in OWN_COLUMNS:
        if tables and name in factors:
            raise document.error(("by",), f"margins.csv has a column `{name}`. Rename the factor {name}.")
