"""A file of any format that we read, to rows of cells. Its first bytes tell which it is."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.rows import ReadOptions, Rows, text_rows
from mixsim.inputs.data.workbook import workbook_rows

_NOTES = "mixsim notes"  # a key in a frame's attrs


def _unzipped(raw: bytes) -> bytes:
    """The one file in an archive. A workbook is an archive of many, and stays as it is."""
    with suppress(zipfile.BadZipFile, RuntimeError), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = [name for name in archive.namelist() if not re.match(r"__MACOSX/|.*/$", name)]
        return archive.read(names[0]) if len(names) == 1 else raw
    return raw


_COMPRESSED: dict[bytes, Callable[[bytes], bytes]] = {
    rb"\x1f\x8b": gzip.decompress,
    rb"BZh\d1AY&SY": bz2.decompress,
    rb"\xfd7zXZ\0": lzma.decompress,
    rb"PK\x03\x04": _unzipped,
}


def _with_labels(codes: pd.DataFrame, labelled: pd.DataFrame) -> pd.DataFrame:
    """A column is text if most of its codes have labels. One with a few, as at a scale's ends, is numbers."""
    result, notes = labelled.copy(), []
    for name in codes.columns[labelled.dtypes == "category"]:
        pairs = pd.DataFrame({"code": codes[name], "label": labelled[name]}).dropna().drop_duplicates()
        named = {code: label for code, label in pairs.to_numpy() if isinstance(label, str) and code != label}
        if 2 * len(named) <= len(pairs):
            result[name] = codes[name]
            shown = ", ".join(f"{code} is {quote(label)}" for code, label in list(named.items())[:5])
            notes += [f"{quote(name)} is read as its codes, though {shown}."] * bool(named)
    result.attrs = {_NOTES: notes}
    return result


def _spss(file: io.BytesIO) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:  # its reader takes a path only
        (path := Path(folder, "data.sav")).write_bytes(file.getvalue())
        return _with_labels(pd.read_spss(path, convert_categoricals=False), pd.read_spss(path))


def _stata(file: io.BytesIO) -> pd.DataFrame:
    def read(**options: Any) -> pd.DataFrame:
        return pd.DataFrame(pd.read_stata(io.BytesIO(file.getvalue()), **options))

    def column(name: str) -> pd.Series:
        try:
            return read(columns=[name])[name]
        except ValueError:
            return codes[name].map("code {:g}".format, na_action="ignore")

    codes = read(convert_categoricals=False)
    try:
        return _with_labels(codes, read())
    except ValueError:  # pandas refuses a column that has one label for two codes
        return _with_labels(codes, pd.concat(map(column, codes.columns), axis=1))


# first bytes -> the format's name, its reader, and the package and extra that the reader needs
_FRAMES: dict[bytes, tuple[str, Callable[[io.BytesIO], pd.DataFrame], str, str]] = {
    rb"PAR1[\x00-\x1f]": ("Parquet", pd.read_parquet, "pyarrow", "parquet"),
    rb"ARROW1\0": ("Feather", pd.read_feather, "pyarrow", "parquet"),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": ("Stata", _stata, "pandas", ""),
    rb"\$FL[23]@": ("SPSS", _spss, "pyreadstat", "spss"),
}


def _column_text(column: pd.Series) -> list[str]:
    values = column.to_numpy() if column.dtype == "float32" else column.astype(object).to_numpy()
    return ["" if missing else str(value) for value, missing in zip(values, column.isna(), strict=True)]


def _frame_rows(frame: pd.DataFrame) -> Rows:
    notes = frame.attrs.get(_NOTES, [])
    variables = frame.shape[1]
    frame = frame.reset_index(drop=frame.index.names == [None], allow_duplicates=True)
    columns = [_column_text(frame.iloc[:, position]) for position in range(frame.shape[1])]
    # NA keeps a row of missing values from passing for a blank line.
    body = (list(cells) if any(cells) else ["NA"] * len(cells) for cells in zip(*columns, strict=True))
    rows = enumerate(chain([list(map(str, frame.columns))], body), 1)
    return Rows(rows, ".", notes, named=True, index_columns=frame.shape[1] - variables)


def read_rows(raw: bytes, source: str, options: ReadOptions) -> Rows:
    for start, decompress in _COMPRESSED.items():
        try:
            raw = decompress(raw) if re.match(start, raw) else raw
        except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{source}: the compressed file is damaged ({error}). Make it again.") from None
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: an old xls or password-protected workbook. Save it as xlsx or CSV.")
    for start, (name, reader, package, extra) in _FRAMES.items():
        if not re.match(start, raw):
            continue
        if find_spec(package) is None:
            raise InputError(
                f'{source}: {name} files need {package}. In a clone of mixsim, run: pip install ".[{extra}]"'
            )
        try:
            return _frame_rows(reader(io.BytesIO(raw)))
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(f"{source}: the {name} file is damaged ({error}). Save it again.") from None
    return (workbook_rows if raw.startswith(b"PK\x03\x04") else text_rows)(raw, source, options)
