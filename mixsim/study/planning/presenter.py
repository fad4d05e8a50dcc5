"""Make the parts of a plan's report from its saved files, so that `mixsim report` can rebuild them."""

from typing import Any

import pandas as pd

from mixsim.report.blocks import Block
from mixsim.report.drawing import Drawing, colour, drawing, label, look
from mixsim.report.plotting import Axes
from mixsim.report.presenter import Presenter, failure_list, repeat_from_record
from mixsim.report.prose import method_in_words, populations
from mixsim.report.saved import Saved
from mixsim.report.text import counted, level
from mixsim.study.planning.curve import Goal
from mixsim.study.planning.limits import NEARER_ZERO, Limits
from mixsim.study.planning.question import FOLDER
from mixsim.study.planning.report import goal_in_words
from mixsim.study.planning.search import scan_sizes
from mixsim.study.results.grid import describe

_MOST_PANELS = 12
_BAR_SPACING = 0.025
_MOST_BARS = 6  # further methods' intervals use the same heights again
_WIDE_RANGE = 30  # positive estimates that span a larger ratio than this get a log scale


def _cell_names(frame: pd.DataFrame, factors: list[str]) -> pd.Series:
    names = [describe({name: row[name] for name in factors}) for row in frame.to_dict("records")]
    return pd.Series(names, index=frame.index)


def _draw_method(
    panel: Axes, index: int, answer: dict[Any, Any], points: pd.DataFrame, scan: list[int]
) -> None:
    """Draw a line through the first round's sizes, dots for the rest, and the interval."""
    is_on_line = points.n.isin(scan)
    if pd.notna(answer["n"]):
        upper = answer["upper"]
        if pd.isna(upper):
            upper = scan[-1]
        height = _BAR_SPACING * (1 + index % _MOST_BARS)  # as a share of the panel's height
        along_axis = panel.get_xaxis_transform()
        panel.plot(
            [answer["lower"], upper], [height] * 2, "|-", color=colour(index), lw=2.5, transform=along_axis
        )
        panel.axvline(answer["n"], color=colour(index), linewidth=0.8, alpha=0.7)
    line = points[is_on_line]
    name = label(answer["method"])
    panel.errorbar(line.n, line.estimate, 2 * line.mcse, label=name, elinewidth=0.8, **look(index))
    dots = points[~is_on_line]
    panel.plot(dots.n, dots.estimate, ".", color=colour(index), alpha=0.4, markeredgewidth=0)


def _draw_axes(panel: Axes, asked: dict[str, Any], answers: pd.DataFrame, points: pd.DataFrame) -> None:
    target = asked["target"]
    shown = level(target)
    if asked["better"] == NEARER_ZERO:
        panel.axhline(-target, color="black", linewidth=0.8)
        shown = f"±{shown}"
    panel.axhline(target, color="black", linewidth=0.8, label=f"target, {shown}")
    bound = answers.bayes_emcr.iloc[0]
    if pd.notna(bound):
        panel.axhline(bound, color="grey", linewidth=1, linestyle=":", label="Bayes error")
    panel.set_xscale("log")
    panel.xaxis.set_major_formatter("{x:,.0f}")
    panel.tick_params(axis="x", which="minor", labelbottom=False)
    if asked["max_n"] < 10 * asked["min_n"]:  # the range may hold no power of ten
        ticks = scan_sizes(Limits(asked["min_n"], asked["max_n"]))
        panel.set_xticks(ticks, [f"{n:,}" for n in ticks])
    # Errors shrink towards 0, where a linear scale would hide the crossing.
    spans_widely = points.estimate.min() >= 0 and 0 < target < points.estimate.max() / _WIDE_RANGE
    if asked["better"] == "lower" and spans_widely:
        panel.set_yscale("log", nonpositive="mask")
        panel.yaxis.set_major_formatter("{x:g}")
        panel.tick_params(axis="y", which="minor", labelleft=False)
    panel.margins(y=0.12)  # room for the intervals' bars
    panel.set(xlabel="n", ylabel=label(asked["measure"]))


def curve_figures(saved: Saved) -> dict[str, Drawing]:
    """Return the plot of the curves, with a panel for each cell. Many cells take several plots."""
    asked = saved.record("run.json")["plan"]
    plan = saved.frame("plan.csv")
    curve = saved.frame("curve.csv")
    curve = curve[curve.estimate.notna()]
    if curve.empty:
        return {}
    columns = list(plan.columns)
    factors = [name for name in columns[: columns.index("method")] if plan[name].nunique(dropna=False) > 1]
    cells_of_plan = _cell_names(plan, factors)
    cells_of_curve = _cell_names(curve, factors)
    cells = list(cells_of_curve.unique())
    methods = list(curve.method.unique())
    scan = scan_sizes(Limits(asked["min_n"], asked["max_n"]))
    caption = (
        "Estimates ± 2 Monte Carlo standard errors, with dots for the other sizes that the search tried. "
        "A vertical line marks the n that reaches the target, and the bar at its foot is the 95% interval."
    )
    figures = {}
    for first in range(0, len(cells), _MOST_PANELS):
        shown = cells[first : first + _MOST_PANELS]
        with drawing(caption, len(shown), size=(4.6, 3.3)) as result:
            for panel, cell in zip(result.panels, shown, strict=True):
                answers = plan[cells_of_plan == cell]
                points = curve[cells_of_curve == cell]
                for answer in answers[answers.method.isin(points.method)].to_dict("records"):
                    method = answer["method"]
                    _draw_method(panel, methods.index(method), answer, points[points.method == method], scan)
                _draw_axes(panel, asked, answers, points)
                panel.set_title(label(cell, 55))
            result.legend_below(4)
        name = "curve"
        if first:
            name += f"-{first // _MOST_PANELS + 1}"
        figures[name] = result
    return figures


def _finding(saved: Saved) -> str:
    return saved.report().finding


def _design(saved: Saved) -> dict[str, str]:
    record = saved.record("run.json")
    asked = record["plan"]
    goal = goal_in_words(record["report"]["title"], Goal(asked["target"], asked["better"]))
    methods = [
        method_in_words(name, entry["method"], entry) for name, entry in saved.config["methods"].items()
    ]
    curve = saved.frame("curve.csv")
    total = counted(int(curve.replicates.sum() + curve.failures.sum()), "replicate")
    return {
        "Aims": f"To find the sample size, from {asked['min_n']:,} to {asked['max_n']:,}, for {goal}.",
        "Data": populations(saved.config),
        "Methods": "; ".join(methods) + ".",
        "Replicates": f"{total} in all. Most are near each answer, and curve.csv lists them.",
        "Seed": str(saved.config["seed"]),
    }


def _failures(saved: Saved) -> list[Block]:
    return failure_list(saved.record("run.json")["report"]["failures"])


def _command(saved: Saved) -> list[str]:
    """Return the arguments that repeat this plan from its own run.json."""
    record = saved.record("run.json")
    _study, _config, *plugin_flags = repeat_from_record(saved)
    arguments = ["plan", f"results/{record['report']['name']}/{FOLDER}/run.json", *plugin_flags]
    for name, value in record["plan"].items():
        arguments += [f"--{name.replace('_', '-')}", str(value)]
    return arguments


PRESENTER = Presenter(_finding, _design, curve_figures, _failures, command=_command)
