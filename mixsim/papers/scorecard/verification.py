"""Verify one study, a folder of studies, or the three papers, without writing any file."""

import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from mixsim.core.errors import InputError
from mixsim.papers.scorecard import tables
from mixsim.papers.scorecard.checks import guarded_checks, missing_files, paper_folders
from mixsim.papers.scorecard.tables import AUTHORS
from mixsim.papers.yuen import checks as yuen
from mixsim.readers.config.bundled import PAPER_CONFIGS
from mixsim.report.blocks import Block, Heading, ItemList, Paragraph
from mixsim.report.saved import reading, runs_in
from mixsim.report.text import counted, listed
from mixsim.study.printed.placing import passed_over_note
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.checks import DIFFERS, Check, word_for_theirs
from mixsim.study.verdicts.columns import ColumnTest, bias_sentences, column_tests
from mixsim.study.verdicts.judging import summary_of
from mixsim.study.verdicts.notes import (
    assumption_notes,
    caveat_notes,
    false_alarm_notes,
    verdict_counts,
    verdict_sentence,
)

REGRESSION_CHECK = "Regression check"


def _answer(checks: list[Check]) -> str:
    """Count one paper's verdicts. Values with a verdict as stated get a sentence of their own."""
    reread = [check for check in checks if check.as_stated]
    others = [check for check in checks if not check.as_stated]
    if not reread:
        return verdict_counts(checks, "printed value")
    answer = verdict_counts(reread, "simulated value")
    if others:
        answer += " " + verdict_counts(others, "other printed value")
    return answer


def overall_answer(checks: list[Check]) -> str:
    """Answer for all the papers together. A value that is judged in two ways counts once."""
    once = [check for check in checks if check.group not in (yuen.USUAL_NORMS, yuen.CORRECT_CLAIMS)]
    judged = [check for check in once if check.has_verdict]
    if not judged:
        return "None of the printed numbers could be checked."
    differing = sum(check.verdict == DIFFERS for check in judged)
    if not differing:
        opening = "They do, under our readings of the papers."
    elif 2 * differing < len(judged):
        opening = "Most do, under our readings of the papers."
    else:
        opening = "Many do not."
    answer = (
        f"{opening} Of the {len(judged)} numbers and claims that can be checked in the three papers, "
        f"we agree with {len(judged) - differing} and differ on {differing or 'none'}."
    )
    if differing:
        answer += " The differences are listed below, along with those from two stricter tests of Yuen's."
    return answer


def paper_answers(checks: list[Check], columns: Mapping[str, Sequence[ColumnTest]]) -> list[str]:
    """Return the overall answer, and then each paper's. `columns` holds the tests of each config."""
    answers = [overall_answer(checks)]
    for paper, authors in AUTHORS.items():
        own_checks = [check for check in checks if check.paper == paper]
        if not own_checks:
            continue
        own_columns: list[ColumnTest] = []
        for config in dict.fromkeys(check.config for check in own_checks):
            own_columns += columns.get(config, [])
        answer = yuen.answer(own_checks) or _answer(own_checks)
        answers.append(" ".join([f"{authors}:", answer, *bias_sentences(own_columns)]))
    return answers


def regression_check(status: str) -> list[Block]:
    """Return the outcome of the regression check, after a paragraph that says what it does not show."""
    explanation = (
        "This check asks whether our own results are complete and agree with our record of them. "
        "It passes even where a paper's numbers do not hold."
    )
    return [Paragraph(explanation), Paragraph(status)]


class Verified(NamedTuple):
    """A verification gives checks, faults and a sentence or two that sum them up."""

    checks: list[Check]
    faults: list[str]  # any one of them fails the verification
    status: str
    assumptions: Sequence[str] = ()  # notes on false alarms, and on what we had to assume about the paper
    columns: Sequence[ColumnTest] = ()
    answers: Sequence[str] = ()  # for each paper of a folder, whether its numbers hold
    is_regression_check: bool = False  # the status is about our own record, and not about the papers
    beside: tuple[Check, ...] = ()  # values that verification.csv sets beside print, outside the scorecard

    def joined_with(self, other: "Verified") -> "Verified":
        """Add what another verification found, but not its faults or its status."""
        return self._replace(
            checks=self.checks + other.checks,
            columns=[*self.columns, *other.columns],
            answers=[*self.answers, *other.answers],
        )

    def status_blocks(self) -> list[Block]:
        """Return the status, which has a heading of its own if it is that of the regression check."""
        if self.is_regression_check:
            return [Heading(REGRESSION_CHECK), *regression_check(self.status)]
        return [Paragraph(self.status)]

    def blocks(self) -> list[Block]:
        """Return the page that `verify` prints."""
        return [
            *map(Paragraph, self.answers),
            tables.scorecard(self.checks),
            *tables.differences(self.checks),
            ItemList([note.text for note in caveat_notes(self.checks)]),
            ItemList(self.assumptions),
            *tables.whole_columns(self.columns),
            *self.status_blocks(),
        ]


def _is_paper_config(name: str) -> bool:
    return any(name in names for names in PAPER_CONFIGS.values())


def holds_papers(root: Path) -> bool:
    """Say whether `root` has the folder of any bundled config of the three papers."""
    return any(_is_paper_config(path.name) and path.is_dir() for path in root.glob("*"))


def _status(faults: list[str], why_passed: str) -> str:
    if faults:
        return f"Verification failed, with {counted(len(faults), 'fault')}."
    return f"Verification passed: {why_passed}."


def judged_summary(path: Path) -> StudySummary | None:
    """Read a run's summary with its verdicts. Return None if the run is no study or has no printed values."""
    with reading(path) as saved:
        if not saved.has("summary.csv"):
            return None
        summary = summary_of(saved)
    if not summary.verdicts:
        return None
    return summary


def _named_columns(summary: StudySummary) -> list[ColumnTest]:
    """Test a study's whole columns, and put the study's name before each column's."""
    return [test._replace(name=f"{summary.name}: {test.name}") for test in column_tests(summary)]


def _columns_in(folder: Path) -> list[ColumnTest]:
    """Test the whole columns of one of the papers' tables. If it is damaged, the checks say so."""
    with suppress(InputError):
        summary = judged_summary(folder)
        if summary is not None:
            return _named_columns(summary)
    return []


def verify_study(path: Path, summary: StudySummary) -> Verified:
    """Verify the study in `path`. A value that is missing or differs is a fault, unless it has a note."""
    checks = summary.checks
    faults = []
    for check in checks:
        if check.fault:
            faults.append(check.fault)
        elif check.verdict == DIFFERS and not check.reason:
            faults.append(
                f"{path}: {check.cell} is {check.ours:.4g}, and the {summary.theirs} value is "
                f"{check.published:g} (z = {check.z:.1f}). "
                "If you know why, write it in its row's `note`, and run the study again."
            )
    assumptions = [*false_alarm_notes(checks), *assumption_notes(summary)]
    status = verdict_sentence(summary)
    if summary.passed_over:
        status += f" {passed_over_note(summary.passed_over)}"
    return Verified(checks, faults, status, assumptions, _named_columns(summary))


def verify_other_studies(root: Path) -> Verified:
    """Verify every study under `root` that has printed values and is not of the three papers."""
    checks = []
    faults = []
    columns: list[ColumnTest] = []
    answers = []
    for path in runs_in(root):
        if path == root or _is_paper_config(path.name) or not (path / "printed.csv").is_file():
            continue
        summary = judged_summary(path)
        if summary is not None:
            study = verify_study(path, summary)
            checks += study.checks
            faults += study.faults
            columns += study.columns
            answers.append(f"{summary.name}: {study.status}")
    status = _status(faults, "every difference has a note")
    unchecked = sum(not check.has_verdict for check in checks)
    if unchecked:
        status += f" {counted(unchecked, f'{word_for_theirs(checks)} value')} could not be checked."
    return Verified(checks, faults, status, columns=columns, answers=answers)


def verify_papers(root: Path, *, may_simulate: bool) -> Verified:
    """Verify the three papers. If `may_simulate`, tables from an earlier release's configs are run again."""
    folders = paper_folders(root)
    checks = guarded_checks(folders)
    faults = missing_files(folders) + [check.fault for check in checks if check.fault]
    earlier = [name for name, results in folders.items() if results.earlier_run]
    if may_simulate:
        for name in earlier:
            logging.getLogger("mixsim").info(
                "%s: an earlier release had another config, so its run.json is being run again", root / name
            )
            faults += folders[name].faults_on_running_again()
    faults = list(dict.fromkeys(faults))  # many checks may name the same missing file

    status = _status(faults, "no number has moved")
    if earlier and may_simulate:
        status += (
            f" An earlier release made {listed(earlier)} from other configs than today's. "
            "We ran each stored config again to check its estimates."
        )
    elif earlier:
        status += (
            f" That leaves out {listed(earlier)}, which an earlier release made from other configs than "
            "today's. Run mixsim verify to check them."
        )
    printed_checks = [check for check in checks if check.group]
    columns = {name: _columns_in(root / name) for name in PAPER_CONFIGS["simulate"]}
    return Verified(
        printed_checks,
        faults,
        status,
        columns=list(chain.from_iterable(columns.values())),
        answers=paper_answers(printed_checks, columns),
        is_regression_check=True,
        beside=tuple(check for check in checks if not check.group and not math.isnan(check.published)),
    )
