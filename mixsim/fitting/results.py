"""Run the analyses that follow the fits, and collect their results."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

from mixsim.core.arrays import Floats
from mixsim.engine.progress import Progress
from mixsim.engine.workers import Workers
from mixsim.fitting.analyses.advice import Advice, scenario_config, simulate_advice
from mixsim.fitting.analyses.agreement import Agreement, agreements
from mixsim.fitting.analyses.bic_comparison import BicComparison, compare_with_one_cluster
from mixsim.fitting.analyses.intervals import Intervals, bootstrap_intervals
from mixsim.fitting.analyses.known_classes import ClassScores, KnownClasses, score_against
from mixsim.fitting.analyses.ratio_test import BootstrapTest, bootstrap_test
from mixsim.fitting.checks.cautions import (
    Caution,
    dropped_rows_caution,
    far_apart_units_caution,
    heavy_tails_caution,
    missing_code_cautions,
    scales_caution,
)
from mixsim.fitting.checks.identification import (
    Unidentified,
    unidentified_in,
    unidentified_sentences,
    withheld,
)
from mixsim.fitting.method_fits import MethodFits
from mixsim.fitting.request import FitRequest, compared_methods
from mixsim.fitting.rows import points_in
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
    unidentified: Unidentified | None  # the parameters of EM that incomplete rows say nothing about
    class_scores: dict[str, ClassScores] = field(default_factory=dict)  # by method
    test: BootstrapTest | None = None
    intervals: Intervals | None = None
    advice: Advice | None = None
    scenario: dict[str, Any] | None = None  # the config that the advice ran
    not_made: dict[str, str] = field(default_factory=dict)  # the reason for each analysis that failed
    unused_options: list[str] = field(default_factory=list)  # a note on each that has no effect

    @property
    def shown_fits(self) -> dict[str, Fit]:
        """Return the fits with NaN for each estimate that the data cannot identify."""
        fits = dict(self.method_fits.fits)
        if "em" in fits:
            fits["em"] = withheld(fits["em"], self.unidentified)
        return fits

    @property
    def unidentified_sentences(self) -> list[str]:
        """Name the estimates that are not shown, if there are any."""
        if self.unidentified is None:
            return []
        return unidentified_sentences(self.unidentified, self.table.names, first_number=1)


def analyse(
    request: FitRequest,
    table: DataTable,
    method_fits: MethodFits,
    classes: KnownClasses | None,
    catalogue: Catalogue,
    workers: Workers,
) -> FitResults:
    """Compare the fits, and add the test, the intervals and the advice if the request asks for them."""
    points = points_in(table.values, method_fits.rows["em"])
    unidentified = None
    if method_fits.em is not None:
        unidentified = unidentified_in(method_fits.em, table.values)
    results = FitResults(
        table,
        points,
        method_fits,
        compared=compared_methods(method_fits.fits, request.command()),
        agreements=agreements(method_fits.fits, method_fits.rows),
        bics=compare_with_one_cluster(method_fits, points),
        classes=classes,
        cautions=_cautions(table, method_fits, catalogue, request.seed),
        unidentified=unidentified,
    )
    if classes is not None:
        for name, fit in method_fits.fits.items():
            rows = method_fits.rows[name]
            if classes.is_known[rows].any():
                results.class_scores[name] = score_against(classes, fit, rows)
    if request.test_draws:
        with _may_fail("bootstrap test", results), closing(Progress("test", patient=True)) as progress:
            em = _required_em(method_fits)
            results.test = bootstrap_test(
                points, em, method_fits.em_options, request.test_draws, request.seed, workers, progress.follow
            )
    if request.interval_draws:
        with _may_fail("intervals", results):
            em = _required_em(method_fits)
            options = method_fits.chosen_em_options
            results.intervals = bootstrap_intervals(
                points, table.names, em, options, request.interval_draws, request.seed, workers, unidentified
            )
    if request.advise:
        with _may_fail("advice", results):
            scenario = scenario_config(method_fits, points, request.seed, results.compared)
            if unidentified:
                scenario["notes"].append(
                    "Some of its parameters are arbitrary, since the data cannot identify them."
                )
            results.advice = simulate_advice(scenario, catalogue, workers)
            results.scenario = scenario
    return results


def _cautions(table: DataTable, method_fits: MethodFits, catalogue: Catalogue, seed: int) -> list[Caution]:
    """List the defaults that are the wrong tool for these data. Each is named once."""
    values = table.values
    em_options = method_fits.em_options
    on_units = far_apart_units_caution(values, table.names, method_fits.fits)
    cautions = [
        *missing_code_cautions(values, table.names),
        dropped_rows_caution(values, em_options),
        on_units,
    ]
    em = method_fits.fits.get("em")
    if em is not None and not (on_units and em.collapsed):
        cautions.append(heavy_tails_caution(values, method_fits.rows["em"], em, em_options, seed))
    for name, fit in method_fits.fits.items():
        method = catalogue.methods[name]
        caution = scales_caution(values, table.names, name, method, method_fits.options[name], fit, seed)
        if caution is not None:
            cautions.append(caution)
            break
    return list(filter(None, cautions))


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
