"""Put together the report of `simulate` or `compare` from the run's saved files."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from mixsim.report.blocks import Block, ItemList, Paragraph, Report, Table
from mixsim.report.drawing import Drawing
from mixsim.report.notes import Note
from mixsim.report.presenter import Presenter
from mixsim.report.saved import Saved
from mixsim.report.text import listed
from mixsim.study.report.cost_table import (
    COST_MEASURES,
    averages_table,
    experiment_tables,
    has_printed_row,
    rows_by_cell,
)
from mixsim.study.report.design_in_words import design_in_words
from mixsim.study.report.error_table import measure_tables
from mixsim.study.report.figures import SAMPLE_CAPTION, accuracy_time_figure, z_figure
from mixsim.study.report.finding import finding
from mixsim.study.report.margin_tables import factor_means, margin_blocks
from mixsim.study.report.measure_figure import measure_figure
from mixsim.study.report.nested_loops import nested_loop_figure
from mixsim.study.report.notes import FLAG_PHRASES, fit_counts, flag_counts
from mixsim.study.report.paper import Paper
from mixsim.study.report.parameter_table import leads_with_parameters, parameter_tables
from mixsim.study.results.grid import describe
from mixsim.study.results.measure_names import CHOSE, TRUE_CHOICE
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.judging import summary_of
from mixsim.study.verdicts.notes import departure_sentences, verdict_notes, verdict_sentence

_MOST_MEASURE_FIGURES = 6
_SAFE_IN_A_FILE_NAME = re.compile("[a-z_]{1,40}")


def study_report(saved: Saved, notes: Sequence[Note], paper: Paper, *, for_page: bool = False) -> Report:
    """Build a study's tables and verdicts from its CSV files, and put the run's `notes` under them.

    A report `for_page` has every level on every row, since the rows of a page can be sorted and filtered.
    """
    summary = summary_of(saved)
    frame = saved.frame("table.csv")
    body = factor_means(summary, summary.headline)
    if summary.is_compare:
        measures = _main_first(summary, _measures_beside_costs(summary))
        if summary.main_measure in measures:  # the config asks about something other than the costs
            body += measure_tables(summary, None, measures[:1], repeat_levels=for_page)
        averages = averages_table(summary, frame)
        body.append(replace(averages, folded=summary.has_many_factors))
        if has_printed_row(frame) and not summary.verdicts:
            body += paper.blocks(summary)
        body += margin_blocks(summary, [*COST_MEASURES, *measures], repeat_levels=for_page)
        others = [measure for measure in measures if measure != summary.main_measure]
        body += measure_tables(summary, None, others, repeat_levels=for_page)
        body += experiment_tables(summary, frame, by_measure=for_page)
    else:
        measures = _main_first(summary, summary.measures)
        body += margin_blocks(summary, measures, repeat_levels=for_page)
        body += measure_tables(summary, frame, measures, repeat_levels=for_page)
    if leads_with_parameters(summary):
        body = parameter_tables(summary) + body
    else:
        body += parameter_tables(summary)
    title = saved.config.get("title") or saved.name
    return Report(title, body, notes, verdict_notes=verdict_notes(summary))


def _main_first(summary: StudySummary, measures: list[str]) -> list[str]:
    """Put the main measure first, and last the misclassification rate if nobody asked for it."""
    asked = [*summary.names.requested, *summary.measures_in_print]
    return sorted(measures, key=lambda measure: (measure != summary.main_measure, measure not in asked))


def _measures_beside_costs(summary: StudySummary) -> list[str]:
    """Return the measures that the table of `compare` has no column for, and that get tables of their own."""
    measures = [measure for measure in summary.measures if measure not in COST_MEASURES]
    if summary.verdicts:
        return measures
    return [measure for measure in measures if measure != "mcr"]


def _page_report(paper: Paper, saved: Saved) -> Report:
    return study_report(saved, saved.report().notes, paper, for_page=True)


def _brief_report(paper: Paper, saved: Saved) -> Report:
    """Return the report for a terminal, which names the files with the long tables in place of those."""
    report = study_report(saved, saved.report().notes, paper)
    body = [block for block in report.body if not (isinstance(block, Table) and block.folded)]
    if len(body) < len(report.body):
        body.append(Paragraph("The longer tables are in report.html and table.md."))
    return replace(report, body=body)


def _finding(paper: Paper, saved: Saved) -> str:
    return finding(summary_of(saved), saved.frame("differences.csv"), saved.frame("table.csv"), paper)


def _caveat(saved: Saved) -> str:
    """Return what must go wherever the tables go, if the study departs from its paper."""
    summary = summary_of(saved)
    if summary.departures and summary.verdicts:
        return verdict_sentence(summary)
    return " ".join(departure_sentences(summary))


def _figures(saved: Saved) -> dict[str, Drawing]:
    """Return the study's figures, with that of the main measure first."""
    summary = summary_of(saved)
    table = saved.frame("table.csv")
    drawings = _measure_figures(summary)
    if summary.is_compare:
        panels = {describe(summary.cells[cell]): rows for cell, rows in rows_by_cell(summary, table).items()}
        standard = {"accuracy-time": accuracy_time_figure(panels, summary.methods)}
    elif table.bayes_emcr.notna().any():
        standard = {"errors": measure_figure(summary, "mcr", table.bayes_emcr.tolist())}
    else:
        standard = {"errors": measure_figure(summary, "mcr")}
    if _has_standard_figure(summary, summary.headline):
        drawings = standard | drawings
    else:
        drawings |= standard
    if summary.has_many_factors:
        drawings["nested-loops"] = nested_loop_figure(summary, summary.headline)
    if summary.verdicts:
        drawings["z-scores"] = z_figure(summary.checks)
    return drawings


def _has_standard_figure(summary: StudySummary, measure: str) -> bool:
    """Return whether a measure is the one that accuracy-time.png or errors.png shows."""
    if summary.is_compare:
        return measure == "norms"
    return measure == "mcr"


def _measure_figures(summary: StudySummary) -> dict[str, Drawing]:
    """Plot the main measure, and then those that are in print or else those that the config asks for."""
    measures = []
    for measure in summary.measures_in_print or summary.measures[1:]:
        measures += summary.rows_of(measure)
    numbers = {measure: number for number, measure in enumerate(measures[:_MOST_MEASURE_FIGURES], 1)}
    drawings = {}
    for measure in dict.fromkeys([summary.headline, *numbers]):
        if _has_standard_figure(summary, measure) and (measure == "mcr" or measure not in numbers):
            continue
        if measure == TRUE_CHOICE:
            name = CHOSE
        elif _SAFE_IN_A_FILE_NAME.fullmatch(summary.names.table_of(measure)):
            name = measure
        else:
            name = str(numbers.get(measure, 0))
        drawings[f"measure-{name}"] = measure_figure(summary, measure)
    return drawings


def _failures(saved: Saved) -> list[Block]:
    """Count each method's fits that raised an error or a flag, and those that are left out."""
    items = []
    for method, rows in saved.frame("summary.csv").groupby("method", sort=False):
        fits = fit_counts(rows)
        flagged = flag_counts(rows)
        phrases = [f"{fits.failures.sum():,} raised an error"]
        phrases += [
            f"{flagged[flag]:,.0f} {words}" for flag, words in FLAG_PHRASES.items() if flag in flagged
        ]
        left_out = rows[rows.measure == "mcr"].failures.sum()
        items.append(
            f"{method}: of {(fits.replicates + fits.failures).sum():,} fits, {listed(phrases)}. "
            f"{left_out:,} are left out of the estimates, and none was redrawn."
        )
    return [ItemList(items)]


def study_presenter(paper: Paper) -> Presenter:
    """Return the presenter of `simulate` and `compare`."""
    return Presenter(
        finding=partial(_finding, paper),
        design=design_in_words,
        figures=_figures,
        failures=_failures,
        tables=partial(_page_report, paper),
        brief=partial(_brief_report, paper),
        caveat=_caveat,
        kept_figures=(("sample", SAMPLE_CAPTION),),
    )
