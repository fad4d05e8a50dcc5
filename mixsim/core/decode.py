"""Read bytes and decode them as text, for configs and data files alike."""

import codecs
import logging
from pathlib import Path

from mixsim.core.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK_ENCODING = "cp1252"
STDIN = "-"
_DOS_END_OF_FILE = "\x1a"


def warn_of_guess(source: str) -> None:
    """Warn that a file's encoding was guessed, where the user has no flag with which to give it."""
    logging.getLogger("mixsim").warning(
        "%s: read as %s. If its text looks wrong, save it as UTF-8.", source, FALLBACK_ENCODING
    )


def read_bytes(path: Path, most: int = -1) -> bytes:
    """Return a file's bytes, or only the first `most`. Raise InputError if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def _evident_encoding(raw: bytes) -> str | None:
    """Return the Unicode encoding that a file's first bytes show, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and Latin letters leave every other byte zero.
    head = raw[:2000]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if odd_zeros > len(head) / 4 and even_zeros < len(head) / 20:
        return "utf-16-le"
    if even_zeros > len(head) / 4 and odd_zeros < len(head) / 20:
        return "utf-16-be"
    return None


def decode(raw: bytes, source: str, encoding: str | None = None) -> tuple[str, bool]:
    """Return the text, and whether its encoding was a guess. What is not Unicode is read as Windows-1252."""
    encoding = encoding or _evident_encoding(raw)
    guessed = False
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
        text = raw.decode(FALLBACK_ENCODING, errors="replace")
        guessed = True
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file. Save it as plain text in UTF-8.")
    return text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE), guessed
