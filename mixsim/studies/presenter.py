"""Put together the report of `simulate` or `compare` from the run's saved files."""

import re
from collections.abc import Sequence

from mixsim.outputs.blocks import Block, ItemList, Report
from mixsim.outputs.drawing import Drawing
from mixsim.outputs.report import Presenter
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import listed
from mixsim.outputs.z_scores import z_figure
from mixsim.studies.cost_table import COST_MEASURES, cost_tables, has_printed_row, rows_by_cell
from mixsim.studies.design_in_words import design_in_words
from mixsim.studies.error_table import measure_tables
from mixsim.studies.figures import SAMPLE_CAPTION, accuracy_time_figure
from mixsim.studies.finding import finding
from mixsim.studies.grid import describe
from mixsim.studies.judging import summary_of
from mixsim.studies.margin_tables import margin_blocks
from mixsim.studies.measure_figure import measure_figure
from mixsim.studies.nested_loops import nested_loop_figure
from mixsim.studies.notes import FLAG_PHRASES, fit_counts, flag_counts
from mixsim.studies.summary import StudySummary
from mixsim.studies.verdict_notes import departure_sentences, is_verdict_note, verdict_notes, verdict_sentence
from mixsim.studies.yuen_verdicts import norms_table

_MOST_MEASURE_FIGURES = 6
_FACTORS_FOR_NESTED_LOOPS = 3
_SAFE_IN_A_FILE_NAME = re.compile("[a-z_]{1,40}")


def study_report(
    saved: Saved, notes: Sequence[str], *, repeat_levels: bool = False, brief: bool = False
) -> Report:
    """Build a study's tables and verdicts from its CSV files, and put the run's `notes` under them.

    `repeat_levels` names the population on every row, and `brief` shortens the tables of `compare`.
    """
    summary = summary_of(saved)
    table = saved.frame("table.csv")
    if summary.is_compare:
        body = cost_tables(summary, table, brief=brief)
        if has_printed_row(table) and not summary.verdicts:
            body += norms_table(summary)
        body += measure_tables(summary, None, _measures_beside_costs(summary), repeat_levels=repeat_levels)
        measures = [*COST_MEASURES, *_measures_beside_costs(summary)]
    else:
        body = measure_tables(summary, table, summary.measures, repeat_levels=repeat_levels)
        measures = summary.measures
    body += margin_blocks(summary, measures, repeat_levels=repeat_levels)
    title = saved.config.get("title") or saved.name
    return Report(title, body, notes, verdict_notes=verdict_notes(summary))


def _measures_beside_costs(summary: StudySummary) -> list[str]:
    """Return the measures that the table of `compare` has no column for, and that get tables of their own."""
    measures = [measure for measure in summary.measures if measure not in COST_MEASURES]
    if summary.verdicts:
        return measures
    return [measure for measure in measures if measure != "mcr"]


def _notes_of_the_run(saved: Saved) -> Sequence[str]:
    notes = saved.report().notes
    if saved.has("report.json"):
        return notes
    # An earlier release kept all notes in one list.
    return [note for note in notes if not is_verdict_note(note)]


def _sortable_report(saved: Saved) -> Report:
    """Return the report with every level on every row, since a page's rows can be sorted and filtered."""
    return study_report(saved, _notes_of_the_run(saved), repeat_levels=True)


def _brief_report(saved: Saved) -> Report:
    return study_report(saved, _notes_of_the_run(saved), brief=True)


def _finding(saved: Saved) -> str:
    return finding(summary_of(saved), saved.frame("differences.csv"), saved.frame("table.csv"))


def _caveat(saved: Saved) -> str:
    """Return what must go wherever the tables go, if the study departs from its paper."""
    summary = summary_of(saved)
    if summary.departures and summary.verdicts:
        return verdict_sentence(summary)
    return " ".join(departure_sentences(summary))


def _figures(saved: Saved) -> dict[str, Drawing]:
    summary = summary_of(saved)
    table = saved.frame("table.csv")
    drawings = _further_measure_figures(summary)
    if summary.is_compare:
        panels = {describe(summary.cells[cell]): rows for cell, rows in rows_by_cell(summary, table).items()}
        drawings["accuracy-time"] = accuracy_time_figure(panels, summary.methods)
    elif table.bayes_emcr.notna().any():
        drawings["errors"] = measure_figure(summary, "mcr", table.bayes_emcr.tolist())
    else:
        drawings["errors"] = measure_figure(summary, "mcr")
    if len(summary.varying) >= _FACTORS_FOR_NESTED_LOOPS:
        drawings["nested-loops"] = nested_loop_figure(summary, summary.rows_of(summary.main_measure)[0])
    if summary.verdicts:
        drawings["z-scores"] = z_figure(summary.checks)
    return drawings


def _further_measure_figures(summary: StudySummary) -> dict[str, Drawing]:
    """Plot the measures that are in print, or else those that the config asks for."""
    measures = []
    for measure in summary.measures_in_print or summary.measures[1:]:
        measures += summary.rows_of(measure)
    drawings = {}
    for number, measure in enumerate(measures[:_MOST_MEASURE_FIGURES], 1):
        if measure == "mcr" and not summary.is_compare:  # errors.png shows it
            continue
        if _SAFE_IN_A_FILE_NAME.fullmatch(summary.names.table_of(measure)):
            drawings[f"measure-{measure}"] = measure_figure(summary, measure)
        else:
            drawings[f"measure-{number}"] = measure_figure(summary, measure)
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
            f"{left_out:,} are left out of the figures, and none was redrawn."
        )
    return [ItemList(items)]


PRESENTER = Presenter(
    finding=_finding,
    design=design_in_words,
    figures=_figures,
    failures=_failures,
    tables=_sortable_report,
    brief=_brief_report,
    caveat=_caveat,
    kept_figures=(("sample", SAMPLE_CAPTION),),
)
