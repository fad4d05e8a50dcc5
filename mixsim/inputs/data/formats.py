"""A file of any format that we read, to rows of cells. Its first bytes tell which it is."""

import io
import re
import tempfile
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.compression import ZIP_START, unpacked
from mixsim.inputs.data.limits import check_shape, check_unpacked_size
from mixsim.inputs.data.rows import ReadOptions, Rows, text_rows
from mixsim.inputs.data.workbook import workbook_rows

_NOTES = "mixsim notes"  # a key in a frame's attrs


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


def _check_batches(batches: Iterable[Any], source: str) -> None:
    """Measure Arrow's batches one at a time, since a small file may unpack to any size."""
    rows, size = 0, 0
    for batch in batches:
        rows += batch.num_rows
        size += batch.get_total_buffer_size()
        check_unpacked_size(source, size)
        check_shape(source, rows, batch.num_columns)


def _parquet(file: io.BytesIO, source: str) -> pd.DataFrame:
    from pyarrow.parquet import ParquetFile

    parquet = ParquetFile(file)
    metadata = parquet.metadata
    check_shape(source, metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    check_unpacked_size(source, sum(group.total_byte_size for group in groups))
    # The declared size counts a repeated text only once.
    _check_batches(parquet.iter_batches(batch_size=1000), source)
    return pd.read_parquet(file)


def _feather(file: io.BytesIO, source: str) -> pd.DataFrame:
    from pyarrow.ipc import open_file

    feather = open_file(file)
    _check_batches(map(feather.get_batch, range(feather.num_record_batches)), source)
    return pd.read_feather(file)


def _spss(file: io.BytesIO, source: str) -> pd.DataFrame:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:  # its reader takes a path only
        (path := Path(folder, "data.sav")).write_bytes(file.getvalue())
        _, metadata = pyreadstat.read_sav(path, metadataonly=True)
        check_shape(source, metadata.number_rows or 0, metadata.number_columns or 0)
        return _with_labels(pd.read_spss(path, convert_categoricals=False), pd.read_spss(path))


def _stata(file: io.BytesIO, source: str) -> pd.DataFrame:
    def read(**options: Any) -> pd.DataFrame:
        return pd.DataFrame(pd.read_stata(io.BytesIO(file.getvalue()), **options))

    def column(name: str) -> pd.Series:
        try:
            return read(columns=[name])[name]
        except ValueError:
            return codes[name].map("code {:g}".format, na_action="ignore")

    codes = read(convert_categoricals=False)
    check_shape(source, *codes.shape)
    try:
        return _with_labels(codes, read())
    except ValueError:  # pandas refuses a column that has one label for two codes
        return _with_labels(codes, pd.concat(map(column, codes.columns), axis=1))


# first bytes -> the format's name, its reader, and the package and extra that the reader needs
_FRAMES: dict[bytes, tuple[str, Callable[[io.BytesIO, str], pd.DataFrame], str, str]] = {
    rb"PAR1[\x00-\x1f]": ("Parquet", _parquet, "pyarrow", "parquet"),
    rb"ARROW1\0": ("Feather", _feather, "pyarrow", "parquet"),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": ("Stata", _stata, "pandas", ""),
    rb"\$FL[23]@": ("SPSS", _spss, "pyreadstat", "spss"),
}


def _column_text(column: pd.Series) -> list[str]:
    values = column.to_numpy() if column.dtype == "float32" else column.astype(object).to_numpy()
    return ["" if missing else str(value) for value, missing in zip(values, column.isna(), strict=True)]


def _label_bytes(frame: pd.DataFrame) -> int:
    """Return the length of the text in columns of categories, whose labels a file holds only once."""
    size = 0
    for _, column in frame.select_dtypes("category").items():
        size += sum(len(str(label)) * count for label, count in column.value_counts().items())
    return size


def _frame_rows(frame: pd.DataFrame, source: str) -> Rows:
    check_unpacked_size(source, _label_bytes(frame))
    notes = frame.attrs.get(_NOTES, [])
    variables = frame.shape[1]
    frame = frame.reset_index(drop=frame.index.names == [None], allow_duplicates=True)
    columns = [_column_text(frame.iloc[:, position]) for position in range(frame.shape[1])]
    # NA keeps a row of missing values from passing for a blank line.
    body = (list(cells) if any(cells) else ["NA"] * len(cells) for cells in zip(*columns, strict=True))
    rows = enumerate(chain([list(map(str, frame.columns))], body), 1)
    return Rows(rows, ".", notes, named=True, index_columns=frame.shape[1] - variables)


def read_rows(raw: bytes, source: str, options: ReadOptions) -> Rows:
    """Return the rows of a file, whose first bytes tell its format."""
    raw = unpacked(raw, source)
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
            return _frame_rows(reader(io.BytesIO(raw), source), source)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise InputError(f"{source}: the {name} file is damaged ({error}). Save it again.") from None
    if raw.startswith(ZIP_START):
        return workbook_rows(raw, source, options)
    return text_rows(raw, source, options)
