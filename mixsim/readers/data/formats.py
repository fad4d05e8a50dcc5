"""Read a file of any supported format as rows of cells. Its first bytes tell the format."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd

from mixsim.core.errors import InputError, quote
from mixsim.readers.data.limits import MOST_LAYERS, check_expansion, check_shape, check_unpacked_size
from mixsim.readers.data.rows import FileRows, ReadOptions, Row
from mixsim.readers.data.text import text_rows
from mixsim.readers.data.workbook import workbook_rows

ZIP_START = b"PK\x03\x04"
_GZIP_START = b"\x1f\x8b"
_XZ_START = b"\xfd7zXZ\0"
_BZIP2_START = re.compile(rb"BZh\d1AY&SY")
# An archive's entry that is a folder, or metadata that macOS adds.
_NOT_A_FILE = re.compile(r"__MACOSX/|.*/$")
_CHUNK_BYTES = 1 << 20
_NOTES = "mixsim notes"  # a key in a frame's attrs
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"
_MOST_LABELS_SHOWN = 5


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


def _with_labels(codes: pd.DataFrame, labelled: pd.DataFrame) -> pd.DataFrame:
    """Choose between the codes and the value labels of each column of an SPSS or Stata file.

    A column is text if most of its codes have labels. One with a few, as at a scale's ends, is numbers.
    """
    result = labelled.copy()
    notes = []
    for name in codes.columns[labelled.dtypes == "category"]:
        pairs = pd.DataFrame({"code": codes[name], "label": labelled[name]}).dropna().drop_duplicates()
        labels = {code: label for code, label in pairs.to_numpy() if isinstance(label, str) and code != label}
        if 2 * len(labels) > len(pairs):
            continue
        result[name] = codes[name]
        if labels:
            meanings = [f"{code} is {quote(label)}" for code, label in labels.items()]
            shown = ", ".join(meanings[:_MOST_LABELS_SHOWN])
            notes.append(f"{quote(name)} is read as its codes, though {shown}.")
    result.attrs = {_NOTES: notes}
    return result


def _check_batches(batches: Iterable[Any], source: str) -> None:
    """Measure Arrow's batches one at a time, since a small file may unpack to any size."""
    rows = 0
    size = 0
    for batch in batches:
        rows += batch.num_rows
        size += batch.get_total_buffer_size()
        check_unpacked_size(source, size)
        check_shape(source, rows, batch.num_columns)


def _read_parquet(file: io.BytesIO, source: str) -> pd.DataFrame:
    from pyarrow.parquet import ParquetFile

    parquet = ParquetFile(file)
    metadata = parquet.metadata
    check_shape(source, metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    check_unpacked_size(source, sum(group.total_byte_size for group in groups))
    # The declared size counts a repeated text only once.
    _check_batches(parquet.iter_batches(batch_size=1000), source)
    return pd.read_parquet(file)


def _read_feather(file: io.BytesIO, source: str) -> pd.DataFrame:
    from pyarrow.ipc import open_file

    feather = open_file(file)
    _check_batches(map(feather.get_batch, range(feather.num_record_batches)), source)
    return pd.read_feather(file)


def _read_spss(file: io.BytesIO, source: str) -> pd.DataFrame:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:  # its reader takes a path only
        path = Path(folder, "data.sav")
        path.write_bytes(file.getvalue())
        _, metadata = pyreadstat.read_sav(path, metadataonly=True)
        check_shape(source, metadata.number_rows or 0, metadata.number_columns or 0)
        return _with_labels(pd.read_spss(path, convert_categoricals=False), pd.read_spss(path))


def _read_stata(file: io.BytesIO, source: str) -> pd.DataFrame:
    def read(**options: Any) -> pd.DataFrame:
        return pd.DataFrame(pd.read_stata(io.BytesIO(file.getvalue()), **options))

    def labelled_column(name: str) -> pd.Series:
        try:
            return read(columns=[name])[name]
        except ValueError:
            return codes[name].map("code {:g}".format, na_action="ignore")

    codes = read(convert_categoricals=False)
    check_shape(source, *codes.shape)
    try:
        return _with_labels(codes, read())
    except ValueError:  # pandas refuses a column that has one label for two codes
        return _with_labels(codes, pd.concat(map(labelled_column, codes.columns), axis=1))


class _FrameFormat(NamedTuple):
    """A binary format that is read through a pandas frame."""

    name: str
    start: bytes  # a regular expression for the file's first bytes
    read: Callable[[io.BytesIO, str], pd.DataFrame]
    package: str  # which `read` needs
    extra: str  # of mixsim, which installs the package


# A newer Stata file opens with a tag. An older one opens with its version, byte order and file type.
_STATA_START = rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0"
_FRAME_FORMATS = (
    _FrameFormat("Parquet", rb"PAR1[\x00-\x1f]", _read_parquet, package="pyarrow", extra="parquet"),
    _FrameFormat("Feather", rb"ARROW1\0", _read_feather, package="pyarrow", extra="parquet"),
    _FrameFormat("Stata", _STATA_START, _read_stata, package="pandas", extra=""),
    _FrameFormat("SPSS", rb"\$FL[23]@", _read_spss, package="pyreadstat", extra="spss"),
)


def _column_text(column: pd.Series) -> list[str]:
    """Return a column's values as text, with "" where one is missing."""
    if column.dtype != "float32":  # as Python floats, these would gain spurious digits
        column = column.astype(object)
    cells = [str(value) for value in column.to_numpy()]
    for row in column.isna().to_numpy().nonzero()[0].tolist():
        cells[row] = ""
    return cells


def _label_bytes(frame: pd.DataFrame) -> int:
    """Return the length of the text in columns of categories, whose labels a file holds only once."""
    size = 0
    for _, column in frame.select_dtypes("category").items():
        size += sum(len(str(label)) * count for label, count in column.value_counts().items())
    return size


def _header_and_rows(names: list[str], columns: list[list[str]]) -> Iterator[Row]:
    """Yield the names and then each row, numbered as the lines of a CSV file would be."""
    yield 1, names
    for line, cells in enumerate(zip(*columns, strict=True), start=2):
        if any(cells):
            yield line, list(cells)
        else:
            yield line, ["NA"] * len(cells)  # so that missing values do not pass for a blank line


def _frame_rows(frame: pd.DataFrame, source: str) -> FileRows:
    """Return a frame as rows of text. A named index becomes the first columns."""
    check_unpacked_size(source, _label_bytes(frame))
    notes = frame.attrs.get(_NOTES, [])
    variable_count = frame.shape[1]
    index_is_unnamed = frame.index.names == [None]
    frame = frame.reset_index(drop=index_is_unnamed, allow_duplicates=True)
    names = [str(name) for name in frame.columns]
    columns = [_column_text(frame.iloc[:, position]) for position in range(len(names))]
    return FileRows(
        rows=_header_and_rows(names, columns),
        likely_decimal=".",
        notes=notes,
        starts_with_names=True,
        index_columns=len(names) - variable_count,
    )


def _read_frame_format(kind: _FrameFormat, raw: bytes, source: str) -> FileRows:
    """Read a file of a binary format, and explain a missing package or a damaged file."""
    if find_spec(kind.package) is None:
        raise InputError(
            f"{source}: {kind.name} files need {kind.package}. In a clone of mixsim, run: "
            f'pip install ".[{kind.extra}]"'
        )
    try:
        return _frame_rows(kind.read(io.BytesIO(raw), source), source)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{source}: the {kind.name} file is damaged ({error}). Save it again.") from None


def read_rows(raw: bytes, source: str, options: ReadOptions) -> FileRows:
    """Return the rows of a file, whose first bytes tell its format."""
    raw = unpacked(raw, source)
    if raw.startswith(_OLD_OFFICE_START):
        raise InputError(f"{source}: an old xls or password-protected workbook. Save it as xlsx or CSV.")
    for kind in _FRAME_FORMATS:
        if re.match(kind.start, raw):
            return _read_frame_format(kind, raw, source)
    if raw.startswith(ZIP_START):
        return workbook_rows(raw, source, options)
    return text_rows(raw, source, options)
