"""Bytes to text, for configs and data files alike."""

import codecs
import logging
from pathlib import Path

from mixsim.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WESTERN = "cp1252"
STDIN = "-"


def warn_of_guess(source: str) -> None:
    """For a file that has no flag for its encoding."""
    logging.getLogger("mixsim").warning(
        "%s: read as %s. If its text looks wrong, save it as UTF-8.", source, WESTERN
    )


def read_bytes(path: Path, most: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and Latin letters leave every other byte zero.
    head = raw[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(raw: bytes, source: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its encoding was a guess: what is not Unicode is read as Windows-1252."""
    encoding, guessed = encoding or _marked_encoding(raw), False
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"{source}: unknown encoding '{encoding}'. Use a name like cp1250 or utf-8."
        ) from None
    except UnicodeError as error:
        if encoding:
            where = getattr(error, "start", 0)
            raise InputError(
                f"{source}: byte {where} is not valid {encoding}. Save the file as UTF-8."
            ) from None
        text, guessed = raw.decode(WESTERN, errors="replace"), True
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file. Save it as plain text in UTF-8.")
    return text.lstrip("\ufeff").removesuffix("\x1a"), guessed
