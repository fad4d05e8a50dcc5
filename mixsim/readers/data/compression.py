"""This module unpacks compressed bytes to the file that they hold, within the reader's limits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import IO

from mixsim.core.errors import InputError
from mixsim.readers.data.limits import MOST_LAYERS, check_expansion

ZIP_START = b"PK\x03\x04"
_GZIP_START = b"\x1f\x8b"
_XZ_START = b"\xfd7zXZ\0"
_BZIP2_START = re.compile(rb"BZh\d1AY&SY")
# An archive's entry that is a folder, or metadata that macOS adds.
_NOT_A_FILE = re.compile(r"__MACOSX/|.*/$")
_CHUNK_BYTES = 1 << 20


def _open_only_member(raw: bytes, source: str, packed_size: int) -> IO[bytes] | None:
    """Open the one file in an archive. A workbook is an archive of many, and gives None."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
    except zipfile.BadZipFile:
        return None
    # zipfile returns no more of a member than its declared size, so this bounds a workbook too.
    check_expansion(source, sum(member.file_size for member in archive.infolist()), packed_size)
    names = [name for name in archive.namelist() if not _NOT_A_FILE.match(name)]
    if len(names) != 1:
        return None
    try:
        return archive.open(names[0])
    except RuntimeError:
        raise InputError(
            f"{source}: the archive has a password or an unknown compression method. Unpack it first."
        ) from None


def _open(raw: bytes, source: str, packed_size: int) -> io.BufferedIOBase | IO[bytes] | None:
    """Open the file inside compressed bytes, or return None if they are not compressed."""
    if raw.startswith(_GZIP_START):
        return gzip.GzipFile(fileobj=io.BytesIO(raw))
    if _BZIP2_START.match(raw):
        return bz2.BZ2File(io.BytesIO(raw))
    if raw.startswith(_XZ_START):
        return lzma.LZMAFile(io.BytesIO(raw))
    if raw.startswith(ZIP_START):
        return _open_only_member(raw, source, packed_size)
    return None


def unpacked(raw: bytes, source: str) -> bytes:
    """Remove every layer of gzip, bzip2, xz or zip."""
    packed_size = len(raw)
    layers = 0
    try:
        while (file := _open(raw, source, packed_size)) is not None:
            layers += 1
            if layers > MOST_LAYERS:
                raise InputError(
                    f"{source}: the file is compressed more than {MOST_LAYERS} times over. Unpack it first."
                )
            with file:
                # Measuring first costs a second pass, but a refusal then takes no memory.
                size = 0
                while chunk := file.read(_CHUNK_BYTES):
                    size += len(chunk)
                    check_expansion(source, size, packed_size)
                file.seek(0)
                raw = file.read(size)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{source}: the compressed file is damaged ({error}). Make it again.") from None
    return raw
