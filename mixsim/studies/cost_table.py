"""The table of `compare`: time, iterations, norms and non-convergence of the last ten runs and of all."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from mixsim.engine.summaries import Scored, measure_values
from mixsim.outputs.blocks import MARK
from mixsim.outputs.text import fixed, markdown_table, markdown_text, with_error
from mixsim.studies.summary import Key, StudySummary, describe
from mixsim.verdicts.checks import DIFFERS

MEASURES = {"seconds": "Time (ms)", "iterations": "Iterations", "norms": "Norms", "not_converged": "N.C."}
_LAST = 10


def cost_frame(scored: Scored, summary: pd.DataFrame, printed: Mapping[Key, float]) -> pd.DataFrame:
    """Indexed by cell."""
    frames = []
    for index, cell in enumerate(scored.design.cells):
        stop = min(scored.counts[series.key] for series in cell.series.values())
        first = max(stop - _LAST, 0)
        rows = [*map(str, range(first + 1, stop + 1)), "sum", "average", "mcse"] + ["published"] * bool(
            printed
        )
        columns = cell.factors | {"experiment": rows}
        figures = {(row["method"], row["measure"]): row for row in summary.loc[[index]].to_dict("records")}
        for method, series in cell.series.items():
            last = measure_values(scored.design, series, scored.between(series, first, stop))
            for measure in MEASURES:
                mean, mcse, count = (
                    figures[method, measure][key] for key in ("estimate", "mcse", "replicates")
                )
                total = np.round(mean * count) if measure in ("iterations", "not_converged") else mean * count
                published = [printed.get((index, method, measure), np.nan)] * bool(printed)
                columns[f"{method}_{measure}"] = [*last[measure], total, mean, mcse, *published]
        frames.append(pd.DataFrame(columns, index=[index] * len(rows)))
    return pd.concat(frames)


def _cell_text(value: float, measure: str, experiment: str, iterates: bool) -> str:
    if measure in ("iterations", "not_converged"):
        if not iterates:
            return "N/A"
        return fixed(value, 4 if experiment in ("average", "mcse", "published") else 0)
    return fixed(1000 * value if measure == "seconds" else value)


def _blocks(view: StudySummary, frame: pd.DataFrame) -> Iterator[tuple[int, list[str], pd.DataFrame]]:
    """Each cell's position, its heading if there are several, and its rows."""
    for position, block in frame.groupby([view.position(row) for row in frame.to_dict("records")]):
        heading = [f"## {markdown_text(describe(view.cells[int(str(position))]))}"] * (len(view.cells) > 1)
        yield int(str(position)), heading, block


def _iterates(block: pd.DataFrame, method: str) -> bool:
    return bool(block[[f"{method}_iterations", f"{method}_not_converged"]].fillna(0).to_numpy().any())


def _mark(view: StudySummary, key: Key) -> str:
    return f" {MARK}" * (key in view.in_print and view.in_print[key][1].verdict == DIFFERS)


def cost_markdown(view: StudySummary, frame: pd.DataFrame) -> list[str]:
    names, parts = {"mcse": "standard error", "published": "printed average"}, []
    for position, heading, block in _blocks(view, frame):
        headers, columns = ["Experiment"], [[names.get(name, name) for name in block.experiment]]
        for method in (method for method in view.methods if (position, method, "mcr") in view.figures):
            for measure, header in MEASURES.items():
                headers.append(f"{method}: {header}" if measure == "seconds" else header)
                mark, values = (
                    _mark(view, (position, method, measure)),
                    zip(block[f"{method}_{measure}"], block.experiment, strict=True),
                )
                iterates = _iterates(block, method)
                columns.append(
                    [
                        _cell_text(value, measure, row, iterates) + mark * (row == "published")
                        for value, row in values
                    ]
                )
        parts += [*heading, markdown_table(headers, zip(*columns, strict=True), left=1)]
    return parts


def brief_cost_markdown(view: StudySummary, frame: pd.DataFrame) -> list[str]:
    """One row a method, ours beside print."""
    decimals, parts = {"norms": 4, "iterations": 2, "not_converged": 3, "seconds": 3}, []
    for position, heading, block in _blocks(view, frame):
        printed, rows = block[block.experiment == "published"], []
        for method in (method for method in view.methods if (position, method, "mcr") in view.figures):
            rows.append([method])
            for measure, places in decimals.items():
                key, unit = (position, method, measure), 1000 if measure == "seconds" else 1
                applies = measure in ("norms", "seconds") or _iterates(block, method)
                mean, error = view.figure(*key)
                rows[-1].append(with_error(unit * mean, unit * error, places) if applies else "N/A")
                rows[-1] += [
                    fixed(value, places) + _mark(view, key)
                    for value in printed[f"{method}_{measure}"]
                    if measure != "seconds"
                ]
        headers = [
            name
            for measure in decimals
            for name in [MEASURES[measure], *["printed"] * (len(printed) * (measure != "seconds"))]
        ]
        parts += [*heading, markdown_table(["method", *headers], rows, left=1)]
    return parts


COST_NOTES = [
    "Norms sums the errors of the means (Euclidean) and covariances (spectral) against each generated "
    "cluster's own. N.C. is 1 for a run that did not converge.",
    "Time is the processor time of the fit alone, without compilation.",
]
