"""Write replicates.csv in pieces, so that its size does not set the run's memory."""

from collections.abc import Iterator

import numpy as np
import orjson

from mixsim.core.arrays import Floats
from mixsim.engine.summaries import Scored
from mixsim.methods.base import ERROR, FLAGS, NOT_CONVERGED
from mixsim.report.csv_files import csv_line

# The flags that the column `flags` names. Non-convergence has a column of its own.
_NAMED_BITS = {name: bit for name, bit in FLAGS.items() if bit != NOT_CONVERGED} | {"error": ERROR}


def _line_end(bits: int) -> bytes:
    """Return the last two cells of a row, not_converged and flags, with the line end."""
    names = [name for name, bit in _NAMED_BITS.items() if bits & bit]
    return f"{bits & NOT_CONVERGED},{' '.join(names)}\n".encode()


# The end of a line for every combination of bits, to be looked up for many rows at once.
_LINE_ENDS = np.array([_line_end(bits) for bits in range(2 * max(_NAMED_BITS.values()))], dtype=object)


def replicate_lines(scored: Scored) -> Iterator[bytes]:
    """Yield the header, and then pieces of many lines, with a line for each cell, method and replicate."""
    measures: list[str] = []
    whole_measures: set[str] = set()
    for series in scored.design.series:
        measures += [name for name in series.columns[1:] if name not in measures]  # column 0 holds the flags
        whole_measures.update(name for measure, name in series.figures.values() if measure.whole)
    cells = scored.design.cells
    yield csv_line([*cells[0].factors, "method", "replicate", *measures, "not_converged", "flags"]) + b"\n"

    for cell in cells:
        for method, series in cell.series.items():
            line_start = csv_line([*cell.factors.values(), method])
            for first, (scores,) in scored.chunks([series]):
                count = scores.shape[1]
                numbers = np.arange(first + 1, first + count + 1, dtype=np.float64)
                columns = [[line_start] * count, _number_cells(numbers, whole=True)]
                scores_by_name = dict(zip(series.columns, scores, strict=True))
                for name in measures:
                    if name in scores_by_name:
                        columns.append(_number_cells(scores_by_name[name], whole=name in whole_measures))
                    else:
                        columns.append([b""] * count)
                columns.append(_LINE_ENDS[scores[0].astype(np.intp)].tolist())
                rows = zip(*columns, strict=True)
                yield b"".join(map(b",".join, rows))


def _number_cells(values: Floats, *, whole: bool) -> list[bytes]:
    """Return the shortest exact text of each number. orjson writes it some twenty times as fast as pandas."""
    json_list = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    text = json_list[1:-1]  # without the brackets
    if whole:
        text = text.replace(b".0", b"")
    return text.replace(b"null", b"").split(b",")
