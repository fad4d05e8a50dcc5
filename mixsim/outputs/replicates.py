"""replicates.csv, written in pieces so that its size does not set the run's memory."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np
import orjson

from mixsim.core.arrays import Floats
from mixsim.engine.summaries import Scored
from mixsim.methods.base import ERROR, FLAGS, NOT_CONVERGED
from mixsim.outputs.text import csv_line

_BITS = {name: bit for name, bit in FLAGS.items() if bit != NOT_CONVERGED} | {"error": ERROR}
# The last two columns, not_converged and flags, for every combination of bits.
_FLAG_CELLS = np.array(
    [
        f"{bits & NOT_CONVERGED},{' '.join(name for name, bit in _BITS.items() if bits & bit)}\n".encode()
        for bits in range(2 * max(_BITS.values()))
    ],
    dtype=object,
)


def _cells(values: Floats, whole: bool = False) -> list[bytes]:
    """The shortest exact text of each number. orjson writes it some twenty times as fast as pandas."""
    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    return (text.replace(b".0", b"") if whole else text).replace(b"null", b"").split(b",")


def replicate_lines(scored: Scored) -> Iterator[bytes]:
    cells = scored.design.cells
    every = scored.design.series
    measures = list(dict.fromkeys(column for series in every for column in series.columns[1:]))
    whole = {column for series in every for measure, column in series.figures.values() if measure.whole}
    header = [*cells[0].factors, "method", "replicate", *measures, "not_converged", "flags"]
    yield csv_line(header) + b"\n"
    for cell in cells:
        for label, series in cell.series.items():
            lead = csv_line([*cell.factors.values(), label])
            for first, (scores,) in scored.chunks([series]):
                numbers = _cells(np.arange(first, first + scores.shape[1], dtype=np.float64) + 1, whole=True)
                rows = dict(zip(series.columns, scores, strict=True))
                columns = [
                    _cells(rows[name], name in whole) if name in rows else repeat(b"") for name in measures
                ]
                flags = _FLAG_CELLS[scores[0].astype(np.intp)].tolist()
                yield b"".join(map(b",".join, zip(repeat(lead), numbers, *columns, flags)))
