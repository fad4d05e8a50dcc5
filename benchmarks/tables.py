"""`make all-tables` at full size, with compiled code cached and no result reused."""

import sys
import tempfile
from collections.abc import Iterator

from benchmarks.measure import Cost, Row, cost_of


def _all_tables() -> Cost:
    with tempfile.TemporaryDirectory() as out:
        return cost_of("make", "all-tables", f"VENV={sys.prefix}", f"OUT={out}")


def rows() -> Iterator[Row]:
    _all_tables()
    seconds, megabytes = _all_tables()
    yield Row("`make all-tables`: time", f"{seconds:.0f} s", "< 60 s", seconds < 60)
    yield Row("`make all-tables`: largest process", f"{megabytes:.0f} MB", "< 500 MB", megabytes < 500)
