"""The table of `compare`: time, iterations, norms and non-convergence of the last ten runs and of all."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mixsim.commands.study.figures import describe
from mixsim.engine.summaries import Scored, measure_values
from mixsim.outputs.text import fixed, markdown_table, markdown_text

MEASURES = {"seconds": "Time (ms)", "iterations": "Iterations", "norms": "Norms", "not_converged": "N.C."}
_LAST = 10

# (method's label, measure) -> the average that a paper prints
Printed = Mapping[tuple[str, str], float]


def cost_frame(scored: Scored, summary: pd.DataFrame, printed: Printed) -> pd.DataFrame:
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
                published = [printed.get((method, measure), np.nan)] * bool(printed)
                columns[f"{method}_{measure}"] = [*last[measure], total, mean, mcse, *published]
        frames.append(pd.DataFrame(columns, index=[index] * len(rows)))
    return pd.concat(frames)


def _cell_text(value: float, measure: str, experiment: str, iterates: bool) -> str:
    if measure in ("iterations", "not_converged"):
        if not iterates:
            return "N/A"
        return fixed(value, 4 if experiment in ("average", "mcse", "published") else 0)
    return fixed(1000 * value if measure == "seconds" else value)


def cost_markdown(scored: Scored, frame: pd.DataFrame) -> list[str]:
    names = {"mcse": "standard error", "published": "printed average"}
    parts = []
    for index, cell in enumerate(scored.design.cells):
        block = frame.loc[[index]]
        headers, columns = ["Experiment"], [[names.get(name, name) for name in block.experiment]]
        for method in cell.series:
            iterates = bool(
                block[[f"{method}_iterations", f"{method}_not_converged"]].fillna(0).to_numpy().any()
            )
            for measure, header in MEASURES.items():
                headers.append(f"{method}: {header}" if measure == "seconds" else header)
                values = zip(block[f"{method}_{measure}"], block.experiment, strict=True)
                columns.append(
                    [_cell_text(value, measure, experiment, iterates) for value, experiment in values]
                )
        parts += [f"## {markdown_text(describe(cell.factors))}"] * (len(scored.design.cells) > 1)
        parts.append(markdown_table(headers, zip(*columns, strict=True), left=1))
    return parts


COST_NOTES = [
    "Norms sums the errors of the means (Euclidean) and covariances (spectral) against each generated "
    "cluster's own. N.C. is 1 for a run that did not converge.",
    "Time is the processor time of the fit alone, without compilation.",
]
