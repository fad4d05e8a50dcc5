"""Hold a study's estimates and verdicts, arranged for tables and plots."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pandas as pd

from mixsim.engine.margins import levels_of
from mixsim.report.saved import Saved
from mixsim.report.text import capitalised
from mixsim.study.printed.values import Printed
from mixsim.study.results.grid import Grid
from mixsim.study.results.measure_names import CHOSE, TRUE_CHOICE, MeasureNames
from mixsim.study.results.records import (
    NO_ESTIMATE,
    VERDICT_COLUMNS,
    Estimate,
    Key,
    Margins,
    Verdict,
    furthest_by_key,
)
from mixsim.study.verdicts.checks import Check, word_for_theirs

_ESTIMATE_COLUMNS = ("method", "measure", "estimate", "mcse", "replicates", "failures")


class StudySummary(Grid):
    """The contents of summary.csv. `judging.summary_of` returns one that has its verdicts too."""

    def __init__(self, saved: Saved) -> None:
        summary = saved.frame("summary.csv")
        record = saved.record("run.json")
        super().__init__(saved.config, [str(column) for column in summary if column not in _ESTIMATE_COLUMNS])
        self.passed_over = int(record.get("passed_over", 0))  # how many of the paper's values were left out
        self.name = saved.name
        self.names = MeasureNames(saved.config, record.get("shares", []), record.get("replaced", []))
        self.estimates: dict[Key, Estimate] = {}
        self.verdicts: list[Verdict] = []
        self.margins: list[Margins] = []
        self.failures: dict[Key, int] = {}
        for row in summary.to_dict("records"):
            key = Key(self.position(row), str(row["method"]), str(row["measure"]))
            self.estimates[key] = Estimate(float(row["estimate"]), float(row["mcse"]), int(row["replicates"]))
            self.failures[key] = int(row["failures"])
        self.methods = list(dict.fromkeys(key.method for key in self.estimates))

    @property
    def is_compare(self) -> bool:
        """Return whether `compare` ran the study, and not `simulate`."""
        return bool(self.config["study"] == "compare")

    @property
    def departures(self) -> list[str]:
        """Return the config's sentences on how the study departs from the paper as stated."""
        return [text.strip() for text in self.config.get("departures") or [] if text.strip()]

    @property
    def source(self) -> str:
        """Return where the paper's values come from, or "" if the paper prints them."""
        return str(self.config.get("published_source") or "").strip()

    @property
    def theirs(self) -> str:
        """Return the word for the paper's values, which is "printed" or "reference"."""
        return word_for_theirs(verdict.check for verdict in self.verdicts[:1])

    def estimate(self, cell: int, method: str, measure: str) -> Estimate:
        """Return an estimate, whose value is NaN if the study does not have it."""
        return self.estimates.get(Key(cell, method, measure), NO_ESTIMATE)

    def mean(self, cells: Iterable[int], method: str, measure: str) -> Estimate:
        """Return the mean of a method's estimates over those of `cells` that have one.

        Cells that share their samples are taken as fully correlated, so the error is never understated.
        """
        estimates = {cell: self.estimate(cell, method, measure) for cell in cells}
        known = {cell: estimate for cell, estimate in estimates.items() if not math.isnan(estimate.value)}
        if not known:
            return NO_ESTIMATE
        errors: dict[str, float] = defaultdict(float)
        for cell, estimate in known.items():
            errors[self.samples[cell]] += estimate.mcse
        return Estimate(
            value=math.fsum(estimate.value for estimate in known.values()) / len(known),
            mcse=math.hypot(*errors.values()) / len(known),
            replicates=sum(estimate.replicates for estimate in known.values()),
        )

    def cells_with(self, method: str, measure: str) -> list[int]:
        """Return the cells in which a method has a value of a measure."""
        cells = range(len(self.cells))
        return [cell for cell in cells if not math.isnan(self.estimate(cell, method, measure).value)]

    def add_true_choices(self) -> None:
        """Pick the share of the true K out of the shares of `chose`, if every cell's true K is known."""
        truths = [self.true_clusters(cell) for cell in range(len(self.cells))]
        if not self.names.has_choices or None in truths:
            return
        for key, estimate in list(self.estimates.items()):
            chosen = self.names.clusters_chosen(key.measure)
            if chosen is None:
                continue
            true_key = key._replace(measure=TRUE_CHOICE)
            self.failures[true_key] = self.failures[key]
            if chosen == truths[key.cell]:
                self.estimates[true_key] = estimate
                if key in self.in_print:
                    self.in_print[true_key] = self.in_print[key]
            elif estimate.replicates:  # a method whose range leaves out the true K never finds it
                self.estimates.setdefault(true_key, Estimate(0.0, 0.0, estimate.replicates))

    def margins_of(self, row: Printed) -> Margins | None:
        """Return the table that a printed mean over factors belongs to, or None for a value of one cell."""
        if not row.over:
            return None
        return next(margins for margins in self.margins if set(margins.shown) == row.by)

    def estimate_in_print(self, verdict: Verdict) -> Estimate:
        """Return our estimate of a printed value, even if it rests on too few replicates for a verdict."""
        table = self.margins_of(verdict.printed) or self
        return table.estimates.get(verdict.key, NO_ESTIMATE)

    def levels_in_print(self, verdict: Verdict) -> dict[str, Any]:
        """Return the level of each factor for a printed value. It is `all` where the value is a mean."""
        levels = dict(self.cells[verdict.cells[0]])
        for factor in self.factors:
            varies = len({levels_of(self.cells[cell], (factor,)) for cell in verdict.cells}) > 1
            if varies or factor in verdict.printed.over:
                levels[factor] = "all"
        return levels

    @property
    def checks(self) -> list[Check]:
        """Return the check of each printed value."""
        return [verdict.check for verdict in self.verdicts]

    @cached_property
    def in_print(self) -> dict[Key, Verdict]:
        """Return the verdicts on single cells, by key."""
        return furthest_by_key([verdict for verdict in self.verdicts if not verdict.printed.over])

    @cached_property
    def measures(self) -> list[str]:
        """Return the measures that get a table: those in print, or else mcr, and then those requested."""
        first = self.measures_in_print or ["mcr"]
        return [name for name in dict.fromkeys(first + self.names.requested) if self.rows_of(name)]

    @property
    def measures_in_print(self) -> list[str]:
        """Return the measures whose tables have a printed value."""
        return list(dict.fromkeys(self.names.table_of(verdict.key.measure) for verdict in self.verdicts))

    @cached_property
    def _row_names(self) -> list[str]:
        return list(dict.fromkeys(key.measure for key in self.estimates))

    def rows_of(self, measure: str) -> list[str]:
        """Return the names that a measure has in summary.csv: its own, or chose_1, chose_2 and so on."""
        names = [name for name in self._row_names if self.names.table_of(name) == measure]
        return sorted(names, key=lambda name: self.names.clusters_chosen(name) or 0)

    @cached_property
    def main_measure(self) -> str:
        """Return the measure that the report leads with, which is the first that the config asks for."""
        asked = [name for name in self.names.requested if self.rows_of(name)]
        if self.is_compare:  # the Norms with another divisor only stand beside the Norms
            return next((name for name in asked if name != "usual_norms"), "norms")
        return [*asked, *self.measures][0]

    @cached_property
    def headline(self) -> str:
        """Return the estimate that the finding is about. For `chose` it is the true K, or the commonest."""
        if not self.names.is_choices(self.main_measure):
            return self.main_measure
        if any(key.measure == TRUE_CHOICE for key in self.estimates):
            return TRUE_CHOICE
        totals = dict.fromkeys(self.rows_of(CHOSE), 0.0)
        for key, estimate in self.estimates.items():
            if key.measure in totals and estimate.value > 0:
                totals[key.measure] += estimate.value
        return max(totals, key=lambda name: totals[name])

    def title(self, measure: str) -> str:
        """Return a measure's name in words, with its definition if the config defines it."""
        return self.names.title(measure)

    def caption(self, measure: str) -> str:
        """Return a measure's name at the head of a table. A name that the user gave keeps its case."""
        title = self.short_title(measure)
        if definition := self.names.definition(measure):
            title += f" ({definition})"
        elif title != measure or self.names.is_built_in(measure):
            title = capitalised(title)
        truths = {self.true_clusters(cell) for cell in range(len(self.cells))}
        if self.names.is_choices(measure) and len(truths) == 1 and None not in truths:
            title += f" (the true number is {truths.pop()})"
        return title

    def short_title(self, measure: str) -> str:
        """Return a measure's name in words, without its definition."""
        return self.names.short_title(measure)

    def verification(self) -> pd.DataFrame:
        """Return verification.csv, which has a row for each printed value."""
        rows = []
        for verdict in self.verdicts:
            key, check = verdict.key, verdict.check
            row = {name: getattr(check, name) for name in VERDICT_COLUMNS}
            row |= {"reason": check.explanation, "method": key.method, "measure": key.measure}
            rows.append(row | self.levels_in_print(verdict))
        return pd.DataFrame(rows)
