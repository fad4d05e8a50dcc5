"""Put a plan's answers into a table and into sentences."""

import math
import shlex
from collections import defaultdict
from collections.abc import Iterable

from mixsim.report.blocks import Block, Heading, ItemList, Report, Table
from mixsim.report.notes import Note, NoteKind, notes_of
from mixsim.report.text import counted, from_to, level, listed, with_error
from mixsim.study.planning.curve import Fall, Goal, Point
from mixsim.study.planning.limits import NEARER_ZERO
from mixsim.study.planning.question import Question
from mixsim.study.planning.search import Answer, Outcome
from mixsim.study.planning.simulation import Subject
from mixsim.study.report.notes import design_notes
from mixsim.study.results.grid import describe, symbol

_MOST_ANSWERS_IN_FINDING = 3
_MANY_FAILURES = 0.05  # a larger share of failures at the answer is a caveat of the finding
_PLURAL_VERBS = {"needs": "need", "meets": "meet", "levels": "level", "does": "do", "is": "are"}
_EXTRA_CLUSTERS = 2  # the range of K that is suggested goes this far beyond the truth


def goal_in_words(title: str, goal: Goal) -> str:
    """Return a phrase such as "the misclassification rate to be at most 0.1"."""
    if goal.better == "higher":
        return f"the {title} to be at least {level(goal.target)}"
    if goal.better == NEARER_ZERO:
        return f"the {title} to be within ±{level(goal.target)}"
    return f"the {title} to be at most {level(goal.target)}"


def _value(point: Point) -> str:
    return with_error(point.estimate, point.mcse, 3)


def _value_at(point: Point) -> str:
    return f"{_value(point)} at n = {point.n:,}"


def _interval(answer: Answer) -> str:
    if answer.lower is None:
        return ""
    if answer.outcome in (Outcome.NOT_REACHED, Outcome.LEVELS_OFF):
        return f"over {answer.lower - 1:,}"
    if answer.upper is None:
        return f"{answer.lower:,} or more"
    return f"{answer.lower:,} to {answer.upper:,}"


def _clause(names: list[str], words: str) -> str:
    """Join names to words that begin with a verb in the singular."""
    verb, _, rest = words.partition(" ")
    if len(names) > 1:
        verb = _PLURAL_VERBS.get(verb, verb)
    return f"{listed(names)} {verb} {rest}"


class _PlanWording:
    """Words the answers of one plan. It names a cell only by the factors that vary."""

    def __init__(self, question: Question, subjects: list[Subject]) -> None:
        self.question = question
        self.subjects = subjects
        self.factors = [
            name for name in question.factors if len({subject.cell.factors[name] for subject in subjects}) > 1
        ]

    def _name(self, subject: Subject) -> str:
        place = describe({name: subject.cell.factors[name] for name in self.factors})
        if place:
            return f"{subject.label} at {place}"
        return subject.label

    def table(self) -> Table:
        """Return one row for each method in each cell."""
        header = [*map(symbol, self.factors), "method", "outcome", "n", "95% interval", "estimate", "failed"]
        rows = []
        for subject in self.subjects:
            answer = subject.answer()
            outcome = answer.outcome.value
            if answer.fall is not None:
                outcome += "; not monotone"
            size = estimate = failed = ""
            if answer.point is not None:
                estimate = _value_at(answer.point)
                failed = f"{answer.point.failures:,} of {answer.point.failures + answer.point.replicates:,}"
                if answer.n is not None:
                    size = f"{answer.n:,}"
                    estimate = _value(answer.point)
            levels = [level(subject.cell.factors[name]) for name in self.factors]
            rows.append([*levels, subject.label, outcome, size, _interval(answer), estimate, failed])
        return Table(header, rows, left=len(self.factors) + 2)

    def _verdict(self, subject: Subject) -> str:
        """Say what n a subject needs, with any caveat that changes that. The words begin with a verb."""
        answer = subject.answer()
        if answer.outcome is Outcome.REACHED:
            words = f"needs n = {answer.n:,} (95% interval {_interval(answer)})"
        elif answer.outcome is Outcome.AT_SMALLEST:
            words = f"meets the target already at n = {answer.n:,}, the smallest size tried"
            if answer.upper != answer.n:
                words += f" (95% interval up to {answer.upper:,})"
        elif answer.outcome is Outcome.UNDECIDED:
            words = f"needs n = {_interval(answer)}, and may never reach the target"
        elif answer.outcome is Outcome.BEYOND_BOUND:
            bound = self.question.bayes_bound(subject.cell)
            words = f"cannot reach the target, which is below the Bayes error of {bound:.4g}"
        elif answer.outcome is Outcome.LEVELS_OFF:
            words = "levels off short of the target"
        elif answer.outcome is Outcome.NO_VALUES:
            words = "gave no value at any n"
        else:
            words = f"does not reach the target at any n up to {self.question.limits.max_n:,}"
        if _failed_often(answer):
            words += " if failed replicates are left out"
        if answer.fall is not None:
            words += f", though the curve is not monotone: it worsens to {_value_at(answer.fall.trough)}"
        return words

    def _overview(self, subjects: list[Subject]) -> str:
        """Say what a method needs over many cells. The words begin with a verb."""
        answers = [subject.answer() for subject in subjects]
        sizes = [answer.n for answer in answers if answer.n is not None and answer.upper is not None]
        if not sizes:
            words = "is not shown to reach the target in any cell"
        else:
            words = f"needs n = {from_to(f'{min(sizes):,}', f'{max(sizes):,}')}"
            if len(sizes) == len(answers):
                words += f" over the {len(answers)} cells"
            else:
                words += f" in {len(sizes)} of {len(answers)} cells, with no n found for the rest"
        if any(map(_failed_often, answers)):
            words += ", if failed replicates are left out"
        falls = sum(answer.fall is not None for answer in answers)
        if falls:
            words += f", though the curve is not monotone in {counted(falls, 'cell')}"
        return words

    def finding(self) -> str:
        """Answer the question: for each subject if there are few, and otherwise for each method."""
        searched = [subject for subject in self.subjects if not subject.is_told_k]
        if not searched:
            return f"No sample size can be planned yet. {self._told_k()}"
        groups = defaultdict(list)
        for subject in sorted(searched, key=lambda subject: subject.answer().n or math.inf):
            if len(searched) <= _MOST_ANSWERS_IN_FINDING:
                groups[self._name(subject)].append(subject)
            else:
                groups[subject.label].append(subject)
        names_by_words = defaultdict(list)
        for name, group in groups.items():
            if len(group) == 1:
                names_by_words[self._verdict(group[0])].append(name)
            else:
                names_by_words[self._overview(group)].append(name)
        clauses = [_clause(names, words) for words, names in names_by_words.items()]
        return f"For {goal_in_words(self.question.title, self.question.goal)}, {'; '.join(clauses)}."

    def _told_k(self) -> str:
        """Say which methods have no choice of K, and how to give them one."""
        told = {subject.label: subject for subject in self.subjects if subject.is_told_k}
        words = f"The number of clusters is given to {listed(told)}, so it does not depend on n."
        most = max(subject.cell.scenario.population.clusters for subject in told.values()) + _EXTRA_CLUSTERS
        for label, subject in told.items():
            if "clusters" in type(subject.series.options).model_fields:
                setting = shlex.quote(f"methods.{label}.clusters=1-{most}")
                return f"{words} To let {label} choose, give it a range of clusters: --set {setting}"
        return f"{words} Add a method that chooses: --set methods.em.clusters=1-{most}"

    def _explanation(self, subject: Subject) -> str:
        """Say what lies behind an outcome, and what to do about it. A plain answer needs nothing."""
        answer = subject.answer()
        point = answer.point
        if point is None or answer.outcome is Outcome.REACHED:
            return ""
        if answer.outcome is Outcome.AT_SMALLEST:
            return f"The estimate is {_value_at(point)}, the smallest size tried. --min-n tries smaller ones."
        if answer.outcome is Outcome.BEYOND_BOUND:
            bound = self.question.bayes_bound(subject.cell)
            return (
                f"Even the true parameters misclassify a share of {bound:.4g}, so choose a target above "
                f"that. The estimate is {_value_at(point)}."
            )
        if answer.outcome is Outcome.UNDECIDED:
            flags = "--budget"
            if answer.fall is None:
                flags += " or --max-n"
            return (
                f"The estimate of {_value_at(point)} is too near the target to tell whether the curve ever "
                f"crosses it. Raise {flags}, or ease the target."
            )
        curve = subject.search.curve
        if answer.fall is not None and answer.fall.peak.n > 2 * curve.points[0].n:
            return ""  # it rose and then fell. A fall from the very start may be only a dip
        point = curve.points[-1]
        earlier = curve.quarter_of(point) or curve.points[0]
        trend = f"The estimate is {_value_at(earlier)} and {_value_at(point)}"
        if answer.outcome is Outcome.LEVELS_OFF:
            return f"{trend}, so a larger sample is unlikely to help."
        if curve.gain(earlier, point).is_clear:
            return f"{trend}. That is a gain, so a larger --max-n may reach the target."
        return f"{trend}, which is no clear gain. Raise --max-n to see whether a larger sample helps."

    def _fall(self, subject: Subject, fall: Fall) -> str:
        """Describe a fall, and say from which size on it misses the target."""
        words = (
            f"A larger sample can do worse: the estimate goes from {_value_at(fall.peak)} "
            f"to {_value_at(fall.trough)}."
        )
        curve = subject.search.curve
        n = subject.answer().n
        if n is not None and n >= fall.trough.n:
            return f"{words} The answer is where the curve reaches the target after that."
        later = [point for point in curve.points if point.n > max(n or 0, fall.peak.n)]
        missed = [point.n for point in later if curve.excess(point) < -2 * curve.error(point)]
        if n is not None and missed:
            words += f" The target is clearly missed again at n = {missed[0]:,}."
        if self.question.direction_is_assumed and fall.peak == curve.points[0]:
            words += " If lower values are better, say so with --better lower."
        return words

    def _sentences_on(self, subject: Subject) -> Iterable[str]:
        answer = subject.answer()
        yield self._explanation(subject)
        if answer.fall is not None:
            yield self._fall(subject, answer.fall)
        if answer.point is not None and _failed_often(answer):
            total = answer.point.failures + answer.point.replicates
            yield (
                f"At n = {answer.point.n:,}, {answer.point.failures:,} of {total:,} replicates failed or "
                "gave no value. The estimate is about the others."
            )
        if subject.refusals:
            largest = max(subject.refusals)
            yield f"It cannot run at n = {listed(sorted(subject.refusals))} ({subject.refusals[largest]})"

    def remarks(self) -> list[str]:
        """Return a remark on each subject whose answer needs one."""
        remarks = []
        for subject in self.subjects:
            sentences = " ".join(filter(None, self._sentences_on(subject)))
            if sentences:
                remarks.append(f"{self._name(subject)}: {sentences}")
        if len({subject.is_told_k for subject in self.subjects}) == 2:  # else the finding says it
            remarks.append(self._told_k())
        return remarks


def _failed_often(answer: Answer) -> bool:
    if answer.n is None or answer.point is None:
        return False
    return answer.point.failures > _MANY_FAILURES * (answer.point.failures + answer.point.replicates)


def _dropped_rows(subjects: list[Subject]) -> list[str]:
    """Return a sentence on the methods that cannot use incomplete rows, if the samples have any."""
    labels = dict.fromkeys(subject.label for subject in subjects if subject.series.drops_rows)
    if not labels:
        return []
    return [f"{listed(labels)} dropped the incomplete rows, which count in n and as misclassified."]


def _notes_on_search(question: Question, subjects: list[Subject]) -> list[str]:
    points = [point for subject in subjects for point in subject.search.points.values()]
    if not points:
        return []
    failures = sum(point.failures for point in points)
    total = failures + sum(point.replicates for point in points)
    limits = question.limits
    seed = question.study.config.seed
    notes = [
        "The interval shows the simulation error in n, and a larger --budget narrows it. Each estimate has "
        "its Monte Carlo standard error in parentheses, and may miss the target by about that much.",
        f"Sizes from {limits.min_n:,} to {limits.max_n:,} were tried, with seed {seed}. "
        f"Of {total:,} replicates in all, {failures:,} failed or gave no value.",
    ]
    if question.unused_keys:
        notes.append(f"The search takes the place of the config's {listed(question.unused_keys)}.")
    return notes


def plan_report(question: Question, subjects: list[Subject], notes_on_fits: list[Note]) -> Report:
    """Return the report of a plan whose searches have ended."""
    study = question.study
    wording = _PlanWording(question, subjects)
    body: list[Block] = [wording.table()]
    remarks = wording.remarks()
    if remarks:
        body += [ItemList(remarks), Heading("Notes")]
    notes = notes_of(_notes_on_search(question, subjects), NoteKind.RUN) + notes_on_fits + design_notes(study)
    if len(subjects) < sum(len(cell.series) for cell in study.cells):
        notes.append(Note(f"A method has no row in a cell where it has no {question.measure}.", NoteKind.RUN))
    notes += notes_of(study.config.notes, NoteKind.CONFIG)
    title = f"{study.name}: the sample size for {goal_in_words(question.title, question.goal)}"
    return Report(
        title, body, notes, " ".join([wording.finding(), *question.warnings, *_dropped_rows(subjects)])
    )
