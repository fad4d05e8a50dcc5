"""A file of any format that we read, to rows of cells. Its first bytes tell which it is."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zlib
from collections.abc import Callable
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

import pandas as pd

from mixsim.core.errors import InputError
from mixsim.inputs.data.rows import ReadOptions, Rows, text_rows
from mixsim.inputs.data.workbook import workbook_rows

_COMPRESSED: dict[bytes, Callable[[bytes], bytes]] = {
    rb"\x1f\x8b": gzip.decompress,
    rb"BZh\d1AY&SY": bz2.decompress,
    rb"\xfd7zXZ\0": lzma.decompress,
}


def _spss(file: io.BytesIO) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:  # its reader takes a path only
        Path(folder, "data.sav").write_bytes(file.getvalue())
        return pd.read_spss(Path(folder, "data.sav"))


# first bytes -> the format's name, its reader, and the package and extra that the reader needs
_FRAMES: dict[bytes, tuple[str, Callable[[io.BytesIO], pd.DataFrame], str, str]] = {
    rb"PAR1[\x00-\x1f]": ("Parquet", pd.read_parquet, "pyarrow", "parquet"),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": ("Stata", pd.read_stata, "pandas", ""),
    rb"\$FL[23]@": ("SPSS", _spss, "pyreadstat", "spss"),
}


def _column_text(column: pd.Series) -> list[str]:
    values = column.to_numpy() if column.dtype == "float32" else column.astype(object).to_numpy()
    return ["" if missing else str(value) for value, missing in zip(values, column.isna(), strict=True)]


def _frame_rows(frame: pd.DataFrame) -> Rows:
    frame = frame.reset_index(drop=frame.index.names == [None], allow_duplicates=True)
    columns = [_column_text(frame.iloc[:, position]) for position in range(frame.shape[1])]
    # NA keeps a row of missing values from passing for a blank line.
    body = (list(cells) if any(cells) else ["NA"] * len(cells) for cells in zip(*columns, strict=True))
    return Rows(enumerate(chain([list(map(str, frame.columns))], body), 1), ".", [], named=True)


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
