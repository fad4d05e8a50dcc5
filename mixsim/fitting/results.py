"""Run the analyses that follow the fits, and collect their results."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

from mixsim.core.arrays import Floats
from mixsim.engine.progress import Progress
from mixsim.fitting.analyses.advice import Advice, scenario_config, simulate_advice
from mixsim.fitting.analyses.agreement import Agreement, agreements
from mixsim.fitting.analyses.intervals import Intervals, bootstrap_intervals
from mixsim.fitting.analyses.known_classes import ClassScores, KnownClasses, score_against
from mixsim.fitting.analyses.one_cluster import BicComparison, compare_with_one_cluster
from mixsim.fitting.analyses.ratio_test import BootstrapTest, bootstrap_test
from mixsim.fitting.checks.cautions import (
    Caution,
    cautions_for,
)
from mixsim.fitting.checks.identification import (
    unidentified_sentences,
)
from mixsim.fitting.command import FitCommand
from mixsim.fitting.fit_data import MethodFits
from mixsim.fitting.request import FitRequest
from mixsim.methods.base import Fit
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.data.table import DataTable


@dataclass
class FitResults:
    """Everything that `fit` found. An analysis is None if it was not asked for, or could not be made."""

    table: DataTable
    points: Floats  # (n, p), the rows that EM uses
    method_fits: MethodFits
    compared: list[str]  # the methods that the finding and the advice compare
    agreements: list[Agreement]
    bics: BicComparison
    classes: KnownClasses | None
    cautions: list[Caution]
    unused_options: list[str]  # a note on each that has no effect
    class_scores: dict[str, ClassScores] = field(default_factory=dict)  # by method
    test: BootstrapTest | None = None
    intervals: Intervals | None = None
    advice: Advice | None = None
    scenario: dict[str, Any] | None = None  # the config that the advice ran
    not_made: dict[str, str] = field(default_factory=dict)  # the reason for each analysis that failed

    @property
    def unidentified_sentences(self) -> list[str]:
        """Name the estimates that are not shown, if there are any."""
        if self.method_fits.unidentified is None:
            return []
        return unidentified_sentences(self.method_fits.unidentified, self.table.names, first_number=1)


def analyse(
    command: FitCommand,
    request: FitRequest,
    table: DataTable,
    method_fits: MethodFits,
    classes: KnownClasses | None,
    catalogue: Catalogue,
) -> FitResults:
    """Compare the fits, and add the test, the intervals and the advice if the command asks for them."""
    points = request.points("em")
    workers = request.workers
    unidentified = method_fits.unidentified
    results = FitResults(
        table,
        points,
        method_fits,
        compared=command.compared(method_fits.fits),
        agreements=agreements(method_fits.fits, method_fits.rows),
        bics=compare_with_one_cluster(method_fits, points),
        classes=classes,
        cautions=cautions_for(request, method_fits.fits),
        unused_options=[note for name in request.to_fit for note in request.unused_options(name)],
    )
    if classes is not None:
        for name, fit in method_fits.fits.items():
            rows = method_fits.rows[name]
            if classes.is_known[rows].any():
                results.class_scores[name] = score_against(classes, fit, rows)
    if command.test_draws:
        with _may_fail("bootstrap test", results), closing(Progress("test", patient=True)) as progress:
            em = _required_em(method_fits)
            results.test = bootstrap_test(
                points, em, method_fits.em_options, command.test_draws, request.seed, workers, progress.follow
            )
    if command.interval_draws:
        with _may_fail("intervals", results):
            em = _required_em(method_fits)
            options = method_fits.chosen_em_options
            results.intervals = bootstrap_intervals(
                points, table.names, em, options, command.interval_draws, request.seed, workers, unidentified
            )
    if command.advise:
        with _may_fail("advice", results):
            scenario = scenario_config(method_fits, points, request.seed, results.compared)
            if unidentified:
                scenario["notes"].append(
                    "Some of its parameters are arbitrary, since the data cannot identify them."
                )
            results.advice = simulate_advice(scenario, catalogue, workers)
            results.scenario = scenario
    return results


@contextmanager
def _may_fail(analysis: str, results: FitResults) -> Iterator[None]:
    """Record a ValueError as the reason why an analysis was not made, and let the run go on."""
    try:
        yield
    except ValueError as error:
        results.not_made[analysis] = str(error)


def _required_em(method_fits: MethodFits) -> Fit:
    if method_fits.em is None:
        raise ValueError("EM was not fitted")
    return method_fits.em
