"""Run the rounds of every search together on the engine, so that they share the cores and the saved work."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import count

import pandas as pd

from mixsim.core.errors import InputError
from mixsim.engine.checkpoint import Checkpoint
from mixsim.engine.design import Cell, Series
from mixsim.engine.estimands import Target
from mixsim.engine.progress import Progress
from mixsim.engine.rechecks import recheck_own_code
from mixsim.engine.runner import run
from mixsim.engine.summaries import Scored, summarise
from mixsim.engine.workers import Workers, start
from mixsim.study.config.design import Study
from mixsim.study.config.schema import ReplicatesConfig
from mixsim.study.planning.curve import Point
from mixsim.study.planning.question import Question
from mixsim.study.planning.search import Answer, Counts, Outcome, SizeSearch, scan_replicates, scan_sizes


@dataclass
class Subject:
    """A subject is one method in one cell, with its search. It becomes one row of plan.csv."""

    cell: Cell  # at the largest n
    label: str
    search: SizeSearch
    is_told_k: bool  # then there is nothing to search for
    resized: dict[int, Cell] = field(default_factory=dict)  # by n
    refusals: dict[int, str] = field(default_factory=dict)  # why the method or the generator refuses an n

    @property
    def series(self) -> Series:
        """Return the method's series at the largest n."""
        return self.cell.series[self.label]

    def answer(self) -> Answer:
        """Return what the finished search found."""
        if self.is_told_k:
            return Answer(Outcome.TOLD_K)
        return self.search.answer()

    def cell_at(self, study: Study, n: int) -> Cell | None:
        """Return a cell that has this method alone at a sample size, or None if that size is refused."""
        if n not in self.resized and n not in self.refusals:
            try:
                self.resized[n] = study.builder.resized(self.cell, self.label, n)
            except InputError as error:
                self.refusals[n] = str(error)
        return self.resized.get(n)


def subjects_of(question: Question) -> list[Subject]:
    """Return a subject for each method in each cell where it has the measure."""
    subjects = []
    for cell in question.study.cells:
        for label in cell.series:
            if question.applies_to(cell, label):
                search = SizeSearch(
                    question.goal, question.limits, beyond_bound=question.is_beyond_bound(cell)
                )
                subjects.append(Subject(cell, label, search, question.is_told_k(cell, label)))
    return subjects


class _ScanReplicates(ReplicatesConfig):
    """A rule that gives each size the replicates of the first round, whatever its `count`."""

    batch_factor: int

    def first_count(self, n: int) -> int:
        """Return the number of replicates at sample size `n`."""
        return scan_replicates(n, self.batch_factor)


def scan_design(question: Question, subjects: list[Subject]) -> Study:
    """Return the first round of the searches as an ordinary study."""
    cells = []
    for subject in subjects:
        if not subject.is_told_k:
            cells += [subject.cell_at(question.study, n) for n in scan_sizes(question.limits)]
    rule = _ScanReplicates(count=1, batch_factor=question.goal.batch_factor)
    return replace(question.study, cells=[cell for cell in cells if cell], replicates=rule)


def _discard_stale_work(scan: Study, checkpoint: Checkpoint, workers: Workers, *, quiet: bool) -> None:
    """Discard all saved work if the user's code now gives other scores in the first round.

    The engine discards only the sizes of the round in which it sees a change. The rest would be reused.
    """
    if scan.own_code is None:
        return
    with closing(Progress(scan.name, quiet=quiet)) as progress, start(workers, scan.own_code) as parallel_map:
        if recheck_own_code(scan, checkpoint, parallel_map, progress):
            checkpoint.forget_all()


def _points(summary: pd.DataFrame, measure: str) -> dict[int, Point]:
    """Return a measure's estimates by the position of their cell."""
    rows = summary[summary.measure == measure]
    return {
        position: Point(row["n"], row["estimate"], row["mcse"], row["replicates"], row["failures"])
        for position, row in zip(rows.index, rows.to_dict("records"), strict=True)
    }


class Simulation:
    """The searches for the sample sizes that one `plan` asks for."""

    def __init__(self, question: Question, checkpoint: Checkpoint, workers: Workers, *, quiet: bool) -> None:
        self.question = question
        self.subjects = subjects_of(question)
        self._checkpoint = checkpoint
        self._workers = workers
        self._quiet = quiet
        self._counts: dict[str, int] = {}  # by the series' key

    def _run_round(self, number: int, requests: list[tuple[Subject, Counts]]) -> None:
        """Run the replicates that the searches ask for, and give each search its new estimates."""
        study = self.question.study
        cells: list[Cell] = []
        owners: list[Subject] = []
        for subject, counts in requests:
            for n, replicates in counts.items():
                subject.search.points[n] = Point(n, math.nan, math.nan, replicates=0)
                cell = subject.cell_at(study, n)
                if cell is not None:
                    cells.append(cell)
                    owners.append(subject)
                    self._counts[cell.series[subject.label].key] = replicates
        if not cells:
            return
        design = replace(study, name=f"{study.name}, round {number}", cells=cells)
        wanted = {series.key: self._counts[series.key] for series in design.series}
        scored = run(design, self._checkpoint, self._workers, quiet=self._quiet, counts=wanted)
        measure = self.question.measure
        # A share such as chose_7 would have no row if no replicate had that score.
        targets = {label: [Target(measure, measure)] for label in study.config.methods}
        for position, point in _points(summarise(scored, targets).summary, measure).items():
            owners[position].search.points[point.n] = point

    def finish(self) -> None:
        """Run rounds until every search has ended."""
        scan = scan_design(self.question, self.subjects)
        _discard_stale_work(scan, self._checkpoint, self._workers, quiet=self._quiet)
        searching: list[tuple[Subject, Iterator[Counts]]] = [
            (subject, subject.search.rounds()) for subject in self.subjects if not subject.is_told_k
        ]
        for number in count(1):
            requests = []
            for subject, rounds in searching:
                counts = next(rounds, None)
                if counts is not None:
                    requests.append((subject, counts))
            if not requests:
                return
            self._run_round(number, requests)

    def scored(self) -> Scored:
        """Return access to every replicate of every round, as if they were one study."""
        cells = [cell for subject in self.subjects for _, cell in sorted(subject.resized.items())]
        return Scored(replace(self.question.study, cells=cells), self._checkpoint, self._counts)
