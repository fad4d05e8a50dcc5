"""Say what a study's scenarios mean for its estimates: the Bayes error, the background and dropped rows.

`estimates` is summary.csv throughout, indexed by the position of each row's cell.
"""

import pandas as pd

from mixsim.engine.design import Design
from mixsim.measures.records import BAYES_ERROR, DROPPED_ROWS
from mixsim.model.bayes_error import UNKNOWN, BayesError
from mixsim.report.text import from_to, listed
from mixsim.study.results.summary import StudySummary


def bayes_errors(design: Design, summary: StudySummary) -> list[BayesError]:
    """Return each cell's Bayes error. That of a random layout is the mean over its replicates' mixtures."""
    bounds = []
    for position, cell in enumerate(design.cells):
        if not cell.scenario.population.is_random:
            bounds.append(cell.setting.bound)
            continue
        estimates = [summary.estimate(position, method, BAYES_ERROR) for method in cell.series]
        fullest = max(estimates, key=lambda estimate: estimate.replicates)
        if fullest.replicates:
            bounds.append(BayesError(fullest.value, fullest.mcse, "Monte Carlo"))
        else:
            bounds.append(UNKNOWN)
    return bounds


def _shape_notes(design: Design) -> list[str]:
    """Say what is no longer known, or no longer exact, where the clusters are not normal."""
    notes = []
    for cell in design.cells:
        truth = cell.scenario.problem.truth
        if truth is None or truth.clusters == 1 or truth.is_normal:
            continue
        if truth.cubics:
            notes.append("The Bayes error is not known for clusters with skew or kurtosis.")
            notes += [
                f"With skew or kurtosis, {label} is the rule for normal clusters of the true means and "
                "covariances, so another method can do better."
                for label, series in cell.series.items()
                if series.method.keeps_labels
            ]
        if "overlap" in cell.setting.identity:
            notes.append("The overlap is that of normal clusters with the same parameters.")
    return list(dict.fromkeys(notes))


def dropped_row_notes(design: Design, estimates: pd.DataFrame) -> list[str]:
    """Say which methods dropped incomplete rows, and what share of the rows they dropped."""
    rows = estimates[estimates.measure == DROPPED_ROWS].dropna(subset="estimate")
    pairs = zip(rows.index, rows.method, strict=True)
    rows = rows.loc[[design.cells[cell].series[method].drops_rows for cell, method in pairs]]
    if rows.empty:
        return []
    share = from_to(f"{rows.estimate.min():.1%}", f"{rows.estimate.max():.1%}")
    return [
        f"{listed(rows.method.unique())} cannot use missing values, and dropped the incomplete rows: {share} "
        f"of the rows in the cells with missing values ({DROPPED_ROWS} in summary.csv). A dropped row has no "
        "label, so it counts as misclassified."
    ]


def scenario_notes(design: Design, estimates: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    """Return every note that the design's scenarios call for. `table` is table.csv."""
    shows_bayes_error = BAYES_ERROR in table and table[BAYES_ERROR].notna().any()
    scenarios = [cell.scenario for cell in design.cells]
    notes = []
    if any(scenario.population.is_random for scenario in scenarios):
        note = "Each replicate of the random layout has its own means and covariances."
        if shows_bayes_error:
            note += " Its Bayes error is the mean over the replicates' mixtures."
        notes.append(note)
    notes += _shape_notes(design)
    if any(scenario.background for scenario in scenarios):
        notes.append("Methods see the background points, but only the clusters' points are scored.")
    notes += dropped_row_notes(design, estimates)
    if shows_bayes_error and any(scenario.missing for scenario in scenarios):
        notes.append("The Bayes error is that of complete rows.")
    return notes
