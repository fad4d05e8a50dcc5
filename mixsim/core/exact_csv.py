"""Our own CSV files, read back to the last bit."""

from typing import Any

import pandas as pd

# Before 3.1, pandas' default parser can miss a number's last bit, and so round it the other way.
_EXACT: dict[str, Any] = (
    {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
)


def read_exactly(source: Any, **options: Any) -> pd.DataFrame:
    return pd.read_csv(source, **options, **_EXACT)  # noqa: TID251
