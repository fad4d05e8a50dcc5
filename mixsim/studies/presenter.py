"""How the results of `simulate` and `compare` are told."""

import re

from mixsim.outputs.drawing import Drawing
from mixsim.outputs.legacy_markdown import read_report
from mixsim.outputs.prose import compact, method_in_words, populations
from mixsim.outputs.report import Presenter
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import bullets, counted, listed, page
from mixsim.outputs.z_scores import z_figure
from mixsim.studies.cost_table import MEASURES, brief_cost_markdown, cost_markdown
from mixsim.studies.error_table import measure_tables
from mixsim.studies.figures import accuracy_time_figure, measure_figure
from mixsim.studies.finding import GENERATED, finding, verdict_notes
from mixsim.studies.nested_loops import nested_loop_figure
from mixsim.studies.notes import FLAG_PHRASES
from mixsim.studies.summary import describe, summary_of


def _is_compare(saved: Saved) -> bool:
    return bool(saved.config["study"] == "compare")


def _page(saved: Saved, parts: list[str]) -> str:
    notes = [note for note in saved.report().notes if not note.startswith(GENERATED)]
    return page(
        saved.config.get("title") or saved.name,
        *parts,
        notes=notes[:1] + verdict_notes(summary_of(saved)) + notes[1:],
    )


def _other_printed(saved: Saved, repeat: bool) -> list[str]:
    """What `compare`'s own layout has no column for."""
    view = summary_of(saved)
    measures = [name for name in view.measures if name not in MEASURES and (name != "mcr" or view.verdicts)]
    return measure_tables(view, None, measures, repeat=repeat)


def tables(saved: Saved, *, repeat: bool = True) -> str:
    view, table = summary_of(saved), saved.frame("table.csv")
    if _is_compare(saved):
        return _page(saved, cost_markdown(view, table) + _other_printed(saved, repeat))
    return _page(saved, measure_tables(view, table, view.measures, repeat=repeat))


def _brief(saved: Saved) -> str:
    if not _is_compare(saved):
        return tables(saved, repeat=False)
    return _page(
        saved, brief_cost_markdown(summary_of(saved), saved.frame("table.csv")) + _other_printed(saved, False)
    )


def _design(saved: Saved) -> dict[str, str]:
    view, config = summary_of(saved), saved.config
    methods = [method_in_words(label, entry["method"], entry) for label, entry in config["methods"].items()]
    swept = [
        f" {name} takes {listed(map(compact, values))}." for name, values in config.get("sweep", {}).items()
    ]
    measures = (
        ["time", "iterations", "Norms", "non-convergence"]
        if _is_compare(saved)
        else list(map(view.title, view.measures))
    )
    counts = saved.frame("summary.csv")[["replicates", "failures"]].sum(axis=1)
    amount = " to ".join(dict.fromkeys(f"{count:,}" for count in (counts.min(), counts.max())))
    check = f", and to check {counted(len(view.verdicts), 'printed value')}" * bool(view.verdicts)
    matching = "Fitted clusters are matched to the true ones so that fewest points are misclassified. " * (
        config.get("matching") == "best"
    )
    only = (
        " Only the cells with "
        f"{listed(f'{name} {compact(levels)}' for name, levels in config.get('only', {}).items())} were run."
        * bool(config.get("only"))
    )
    return {
        "Aims": (
            f"To {'compare' if len(view.methods) > 1 else 'assess'} {listed(view.methods)} in "
            f"{counted(len(view.cells), 'cell')}{check}."
        ),
        "Data": populations(config) + only,
        "Methods": "; ".join(methods) + "." + "".join(swept),
        "Measures": (
            f"{matching}Each figure is a mean over replicates, with its Monte Carlo standard error: "
            f"{listed(measures)}."
        ),
        "Replicates": f"{amount} a cell. Every method sees the same samples.",
        "Seed": str(config["seed"]),
    }


def _figures(saved: Saved) -> dict[str, Drawing]:
    view, table = summary_of(saved), saved.frame("table.csv")
    printed = list(dict.fromkeys(row.measure for _, row, _ in view.verdicts))[:6]
    drawings = {}
    for number, measure in enumerate(printed or view.measures[1:7], 1):
        if measure != "mcr" or _is_compare(saved):
            drawings[f"measure-{measure if re.fullmatch('[a-z_]{1,40}', measure) else number}"] = (
                measure_figure(view, measure, None)
            )
    if _is_compare(saved):
        cells = [view.position(row) for row in table.to_dict("records")]
        blocks = {describe(view.cells[int(str(cell))]): block for cell, block in table.groupby(cells)}
        drawings["accuracy-time"] = accuracy_time_figure(blocks, view.methods)
    else:
        drawings["errors"] = measure_figure(
            view, "mcr", table.bayes_emcr.tolist() if table.bayes_emcr.notna().any() else None
        )
    if len(view.varying) >= 3:
        drawings["nested-loops"] = nested_loop_figure(
            view, "norms" if _is_compare(saved) else view.measures[0]
        )
    return drawings | (
        {"z-scores": z_figure([check for _, _, check in view.verdicts])} if view.verdicts else {}
    )


def _failures(saved: Saved) -> str:
    summary, lines = saved.frame("summary.csv"), []
    for method, rows in summary.groupby("method", sort=False):
        fits = rows[rows.measure == "not_converged"]
        flagged = (rows.estimate * rows.replicates).groupby(rows.measure).sum().round()
        parts = [
            f"{fits.failures.sum():,} raised an error",
            *(f"{flagged[flag]:,.0f} {words}" for flag, words in FLAG_PHRASES.items() if flag in flagged),
        ]
        left_out = rows[rows.measure == "mcr"].failures.sum()
        lines.append(
            f"{method}: of {(fits.replicates + fits.failures).sum():,} fits, {listed(parts)}. "
            f"{left_out:,} are left out of the figures, and none was redrawn."
        )
    return bullets(lines)


PRESENTER = Presenter(
    finding=lambda saved: finding(
        summary_of(saved), saved.frame("differences.csv"), saved.frame("table.csv")
    ),
    design=_design,
    figures=_figures,
    failures=_failures,
    tables=lambda saved: read_report(tables(saved)),
    brief=lambda saved: read_report(_brief(saved)),
    kept_figures=(("sample", "The first replicate, by true cluster."),),
)
