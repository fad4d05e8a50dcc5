"""Build the report of `fit` as blocks, with one function for each section."""

import math
from typing import Any

from mixsim.fitting.analyses.advice import Advice
from mixsim.fitting.analyses.agreement import Agreement
from mixsim.fitting.analyses.intervals import LEVEL, Intervals, correlation_names
from mixsim.fitting.analyses.known_classes import ClassScores
from mixsim.fitting.analyses.ratio_test import BootstrapTest
from mixsim.fitting.report.choices import choice_sections
from mixsim.fitting.report.clusters import clusters_section, leading_method, methods_section
from mixsim.fitting.report.notes import fit_notes
from mixsim.fitting.results import FitResults
from mixsim.methods.description import NOT_IDENTIFIED
from mixsim.report.blocks import Block, Code, Heading, Paragraph, Report, Table
from mixsim.report.text import counted, fixed, with_error

_MOST_INTERVALS_SHOWN = 80
_ROUNDING_ERROR = 1e-12  # a standard error below this share of its estimate is only rounding


def fit_report(name: str, results: FitResults) -> Report:
    """Return the report on the data set `name`. The presenter adds the finding later."""
    method_fits = results.method_fits
    body = clusters_section(method_fits.shown, results.table.names)
    body += methods_section(method_fits.fits)
    if results.agreements:
        body += _agreement_section(list(method_fits.fits), results.agreements)
    if results.class_scores:
        body += _known_classes_section(results.class_scores)
    body += choice_sections(method_fits)
    body += _one_cluster_section(results)
    if results.intervals is not None:
        body += _intervals_section(results.intervals, results.table.names)
    if results.advice is not None:
        body += _advice_section(results.advice)
    body.append(Heading("Notes"))
    clusters = method_fits.fits[leading_method(method_fits.fits)].clusters
    title = f"{name}: {counted(clusters, 'cluster')} in {method_fits.labelled.sum():,} rows"
    return Report(title, body, notes=fit_notes(results))


def _at_scale(value: float, scale: float) -> str:
    """Write a value with the decimals that give `scale` six digits, however large the value itself is."""
    decimals = 5 - math.floor(math.log10(scale))
    if -6 <= decimals <= 10 and abs(value) < 1e15:
        return f"{value:z.{max(decimals, 0)}f}"
    return f"{value:.6g}"  # too long to write without an exponent


def _agreement_section(methods: list[str], agreements: list[Agreement]) -> list[Block]:
    """Tabulate the agreement of each pair of methods, as an upper triangle."""
    shares = {(pair.method, pair.versus): f"{pair.agreement:.1%}" for pair in agreements}
    rows = []
    for method in methods[:-1]:
        rows.append([method, *(shares.get((method, versus), "") for versus in methods[1:])])
    return [Heading("Rows labelled alike"), Table(["", *methods[1:]], rows, left=1)]


def _known_classes_section(class_scores: dict[str, ClassScores]) -> list[Block]:
    rows = [[method, fixed(scores.ari), fixed(scores.mcr)] for method, scores in class_scores.items()]
    header = ["method", "adjusted Rand index", "misclassified"]
    if len({scores.rows_scored for scores in class_scores.values()}) > 1:
        header.append("rows scored")
        for row, scores in zip(rows, class_scores.values(), strict=True):
            row.append(f"{scores.rows_scored:,}")
    return [
        Heading("Against the known classes"),
        Table(header, rows, left=1),
        _confusion_table(class_scores),
    ]


def _confusion_table(class_scores: dict[str, ClassScores]) -> Table:
    """Tabulate how each method shares the rows of each class among its clusters."""
    rows: list[list[object]] = []
    for method, scores in class_scores.items():
        for class_name, counts in scores.confusion.items():
            rows.append([method, class_name, *counts])
    width = max(map(len, rows))  # methods may differ in their numbers of clusters
    header = ["method", "class"]
    header += [f"cluster {k + 1}" for k in range(width - len(header))]
    padded = [row + [""] * (width - len(row)) for row in rows]
    return Table(header, padded, left=2)


def _one_cluster_section(results: FitResults) -> list[Block]:
    """Give the evidence for several clusters against one, or nothing if the two cannot be compared."""
    clusters = results.method_fits.clusters
    fitted_bic = results.bics.fitted_bic
    one_cluster = results.bics.one_cluster
    if clusters == 1 or one_cluster is None:
        return []
    if fitted_bic is None:
        text = (
            f"BIC is {one_cluster.bic:.2f} for one cluster. For {clusters} it has no value, as EM found no "
            "sound fit."
        )
    else:
        favoured = "one cluster"
        if fitted_bic < one_cluster.bic:
            favoured = f"{clusters} clusters"
        text = (
            f"BIC (lower is better) is {one_cluster.bic:.2f} for one cluster and {fitted_bic:.2f} for "
            f"{clusters}: it favours {favoured}."
        )
        if one_cluster.df is not None:
            text += (
                f" The best single cluster is a t distribution with {one_cluster.df:.1f} degrees of freedom."
            )
        elif len(results.table.names) > 1:
            text += f" The best single normal has a {one_cluster.covariance} covariance."
    blocks: list[Block] = [Heading("More than one cluster?"), Paragraph(text)]
    if results.test is not None:
        blocks.append(_test_paragraph(results.test))
    return blocks


def _test_paragraph(test: BootstrapTest) -> Paragraph:
    return Paragraph(
        f"Bootstrap likelihood-ratio test: statistic {test.statistic:.2f}, p = {test.p_value:.4f} "
        f"(standard error {test.mcse:.4f}). Of {test.draws:,} draws, {test.collapsed:,} "
        f"collapsed (left out) and {test.not_converged:,} did not converge (kept)."
    )


def _intervals_section(intervals: Intervals, columns: list[str]) -> list[Block]:
    shown = intervals.table
    if len(shown) > _MOST_INTERVALS_SHOWN:
        is_correlation = shown.parameter.isin(correlation_names(columns))
        shown = shown[~is_correlation].head(_MOST_INTERVALS_SHOWN)
    rows = [_interval_row(interval) for interval in shown.itertuples(index=False)]
    return [
        Heading(f"{LEVEL:.0%} bootstrap intervals for EM"),
        Table(["cluster", "parameter", "estimate", "standard error", "lower", "upper"], rows, left=2),
        Paragraph(
            f"Of {intervals.draws:,} resamples, {intervals.collapsed:,} collapsed (left out) and "
            f"{intervals.not_converged:,} did not converge (kept). The intervals take the model as given. "
            "intervals.csv has them all."
        ),
    ]


def _interval_row(interval: Any) -> list[object]:
    """Write one row of intervals.csv with the decimals that give its standard error four digits."""
    if math.isnan(interval.estimate):
        return [interval.cluster, interval.parameter, NOT_IDENTIFIED, "", "", ""]
    values = [interval.estimate, interval.standard_error, interval.lower, interval.upper]
    if interval.standard_error > _ROUNDING_ERROR * abs(interval.estimate):
        cells = [_at_scale(value, 100 * interval.standard_error) for value in values]
    else:
        cells = [f"{value:.6g}" for value in values]
    return [interval.cluster, interval.parameter, *cells]


def _advice_section(advice: Advice) -> list[Block]:
    rows: list[list[object]] = []
    for method, expected in advice.methods.items():
        rate = with_error(_nan_if_none(expected.mcr), _nan_if_none(expected.mcse))
        rows.append([method, rate, expected.failures])
    if advice.bayes_error_se:
        bound = with_error(advice.bayes_error, advice.bayes_error_se)
    else:
        bound = fixed(advice.bayes_error)
    rows.append(["Bayes bound", bound, ""])
    basis = f"From {advice.replicates:,} samples of {advice.n:,} rows. {advice.assumes} "
    saved_as = "The scenario is saved as scenario.yaml, to edit and run with "
    planning: list[str | Code] = [
        " To find how many rows a method needs, give that file to ",
        Code("mixsim plan"),
        ".",
    ]
    return [
        Heading("Which method to trust here"),
        Paragraph([basis + saved_as, Code("mixsim simulate"), ".", *planning]),
        Table(["method", "expected misclassification (standard error)", "failed fits"], rows, left=1),
    ]


def _nan_if_none(value: float | None) -> float:
    if value is None:
        return math.nan
    return value
