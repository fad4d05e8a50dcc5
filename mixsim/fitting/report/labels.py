"""Set each method's labels beside the rows of the input, for labels.csv and predictions.csv."""

from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.arrays import Bools
from mixsim.methods.base import Fit
from mixsim.readers.data.table import DataTable


def labels_frame(table: DataTable, fits: dict[str, Fit], rows: dict[str, Bools]) -> pd.DataFrame:
    """Return each row's number, its input columns and its labels. A method labels only its own `rows`."""
    results = _result_columns(fits, rows)
    index = pd.RangeIndex(len(table.values))
    columns: dict[str, Any] = {"row": index + 1}
    used_columns = zip(table.names, table.values.T, strict=True)
    for name, values in [*table.others, *used_columns]:
        while name in columns or name in results:
            name += "_input"
        columns[name] = values
    return pd.DataFrame(columns | results, index)


def _result_columns(fits: dict[str, Fit], rows: dict[str, Bools]) -> dict[str, pd.Series]:
    """Return each method's labels, counted from 1, and the probability of each label if there is one.

    The columns `label` and `probability` come first, and repeat those of the first method. The probability
    of every cluster comes next, again with the first method's ahead. A t mixture adds the column `outlier`.
    """
    columns = {}
    for name, fit in fits.items():
        columns[f"{name}_label"] = pd.Series(fit.labels + 1, dtype="Int64").where(rows[name])
        if fit.probabilities is not None:
            of_own_label = fit.probabilities[np.arange(len(fit.labels)), fit.labels]
            columns[f"{name}_probability"] = pd.Series(of_own_label)
    first = next(iter(fits))
    leading = {
        "label": columns[f"{first}_label"],
        "probability": columns.get(f"{first}_probability", pd.Series(dtype=float)),
    }
    for prefix, name in [("", first), *((f"{name}_", name) for name in fits)]:
        probabilities = fits[name].probabilities
        if probabilities is not None:
            for k, values in enumerate(probabilities.T):
                columns[f"{prefix}probability_{k + 1}"] = pd.Series(values)
    for name, fit in fits.items():
        if fit.outliers is not None:
            columns["outlier"] = pd.Series(fit.outliers, dtype="boolean").where(rows[name])
    return leading | columns
