"""Read a saved study, and judge each of its printed values against our estimates."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError
from mixsim.core.levels import text_levels
from mixsim.engine.estimands import Target
from mixsim.engine.margins import By, cells_by_levels, levels_of, name_of
from mixsim.engine.statistics import estimate_statistic
from mixsim.report.saved import Saved
from mixsim.study.config.margins import margin_tables
from mixsim.study.printed.as_stated import with_verdict_as_stated
from mixsim.study.printed.reading import bundled_printed, placed, read_printed
from mixsim.study.printed.values import Finder, Printed
from mixsim.study.results.records import (
    MARGINS_FILE,
    PRINTED_ROWS,
    SCORES_FILE,
    Estimate,
    Key,
    Margins,
    Verdict,
    furthest_by_key,
)
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.margins import CellResult, judge_margin
from mixsim.study.verdicts.simulated import judge


class _Judge:
    """Gives a summary its verdicts, and the means over factors that some verdicts rest on."""

    def __init__(self, summary: StudySummary, saved: Saved) -> None:
        self.summary = summary
        self._saved = saved

    def set_against(self, rows: list[Printed], *, stored: bool = False) -> None:
        """Judge each printed row, and read the margins. Each row of a folder's `stored` copy must fit."""
        measures: list[Any] = [defaultdict(list) for _ in self.summary.cells]
        for key in self.summary.estimates:
            measures[key.cell][key.method].append(key.measure)
        finder = Finder(self.summary.cells, measures, stored=stored)
        listed = [tuple(by) for by in self.summary.config.get("by") or []]
        tables = margin_tables(listed, rows, self.summary.factors)
        self.summary.margins = [self._read_margins(by, is_listed=by in listed) for by in tables]
        self.summary.verdicts = [
            self._judge(cells, row) for cells, row in placed(rows, finder, strict=stored)
        ]
        for margins in self.summary.margins:
            own = [
                verdict
                for verdict in self.summary.verdicts
                if self.summary.margins_of(verdict.printed) is margins
            ]
            margins.in_print = furthest_by_key(own)

    def _read_margins(self, by: By, *, is_listed: bool) -> Margins:
        groups = cells_by_levels(self.summary.cells, by)
        cells = [{factor: self.summary.cells[group[0]][factor] for factor in by} for group in groups]
        margins = Margins(list(by), is_listed, cells, groups)
        positions = {levels_of(cell, by): position for position, cell in enumerate(cells)}
        frame = self._saved.frame(MARGINS_FILE)
        for row in frame[frame.by.astype(str) == name_of(by)].to_dict("records"):
            key = Key(positions[levels_of(row, by)], str(row["method"]), str(row["measure"]))
            margins.estimates[key] = Estimate(float(row["estimate"]), float(row["mcse"]), 0)
            margins.counts[key] = int(row["cells"])
        return margins

    @cached_property
    def _scores(self) -> dict[Key, Floats]:
        """Return the scores in scores.json, by the measure that they are scores of."""
        if not self._saved.has(SCORES_FILE):
            return {}
        scores = {}
        for entry in self._saved.record(SCORES_FILE):
            scores[Key(entry["cell"], entry["method"], entry["measure"])] = np.array(entry["scores"], float)
        return scores

    def _scores_behind(self, key: Key, target: Target) -> Floats | None:
        """Return the scores of which an estimate is a statistic, if the run has them."""
        if not target.statistic or key not in self.summary.estimates:
            return None
        scores = self._scores.get(key._replace(measure=target.measure))
        if scores is None:
            return None
        value = estimate_statistic(target.statistic, scores).value
        if not np.isclose(value, self.summary.estimates[key].value, rtol=1e-9, atol=0, equal_nan=True):
            raise InputError(
                f"{self._saved.path}: {SCORES_FILE} does not give the {target.name} of {key.method} that "
                "summary.csv has. Run the study again."
            )
        return scores

    def _cell_result(self, cell: int, row: Printed, target: Target) -> CellResult:
        key = Key(cell, row.method, target.name)
        scores = self._scores_behind(key, target)
        if key not in self.summary.estimates:  # an earlier release estimated only means
            key = key._replace(measure=row.measure)
        scoring = self.summary.names.scoring(target.measure, self.summary.cells[cell]["n"])
        return CellResult(self.summary.estimates[key], self.summary.failures[key], scoring, scores)

    def _judge(self, cells: tuple[int, ...], row: Printed) -> Verdict:
        target = self.summary.names.target(row)
        asked = replace(row, measure=target.measure, statistic=target.statistic)
        results = [self._cell_result(cell, row, target) for cell in cells]
        margins = self.summary.margins_of(row)
        if margins is None:
            key = Key(cells[0], row.method, target.name)
            estimate, failures, scoring, scores = results[0]
            check = judge(
                asked, self.summary.name, *estimate, failures=failures, scoring=scoring, scores=scores
            )
        else:
            key = Key(margins.groups.index(list(cells)), row.method, target.name)
            mcse = margins.estimates[key].mcse
            on_same_samples = self._most_on_same_samples(cells)
            check = judge_margin(asked, self.summary.name, mcse, results, on_same_samples=on_same_samples)
        check = replace(check, source=self.summary.source)
        if self.summary.departures:
            check = with_verdict_as_stated(check)
        return Verdict(key, row, check, cells)

    def _most_on_same_samples(self, cells: tuple[int, ...]) -> int:
        shared = tuple(self.summary.factors_on_shared_samples)
        return len({levels_of(self.summary.cells[cell], shared) for cell in cells})


def judged(saved: Saved, rows: list[Printed]) -> StudySummary:
    """Return the summary of a saved run, with a verdict on each of these rows that fits one of its cells."""
    summary = StudySummary(saved)
    _Judge(summary, saved).set_against(rows)
    return summary


@lru_cache(2)
def summary_of(saved: Saved) -> StudySummary:
    """Return the summary of a saved run, with a verdict on each of its own printed values."""
    config = saved.config
    summary = StudySummary(saved)
    own_judge = _Judge(summary, saved)
    if saved.path is None:
        own_judge.set_against(saved.record(PRINTED_ROWS))
    elif saved.has("printed.csv") and config.get("published"):
        levels = text_levels(summary.cells)
        rows, _ = read_printed(saved.path / "printed.csv", summary.factors, levels, stored=True)
        skipped = set(saved.record("run.json").get("rows_passed_over", []))
        own_judge.set_against([row for number, row in enumerate(rows) if number not in skipped], stored=True)
    else:
        own_judge.set_against(_bundled_rows(saved, summary.factors))
    summary.add_true_choices()
    return summary


def _bundled_rows(saved: Saved, factors: list[str]) -> list[Printed]:
    """Return the printed values for a folder from before printed.csv, whose config has a table's number."""
    path = bundled_printed(f"table{saved.config.get('published')}")
    if not path or saved.config.get("sweep"):
        return []
    showed_printed_values = saved.frame("table.csv").columns.str.endswith("_published").any()
    if not showed_printed_values:
        return []
    rows, _ = read_printed(path, factors)
    return rows
