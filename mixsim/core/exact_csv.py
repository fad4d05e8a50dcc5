"""Read our own CSV files back without losing a bit of any number."""

from typing import Any

import pandas as pd

_PANDAS_VERSION = tuple(int(part) for part in pd.__version__.split(".")[:2])


def read_exactly(source: Any, **options: Any) -> pd.DataFrame:
    """Call `pandas.read_csv` with a parser that returns exactly the numbers that were written."""
    if _PANDAS_VERSION < (3, 1):  # the default parser can miss the last bit, which can change a rounding
        options["float_precision"] = "round_trip"
    return pd.read_csv(source, **options)  # noqa: TID251
