"""Every cell of a design on one axis, with the factors as steps below (Rücker & Schwarzer 2014)."""

import numpy as np

from mixsim.outputs.drawing import Drawing, drawing, label, look
from mixsim.outputs.text import level, listed
from mixsim.studies.figures import draw_printed
from mixsim.studies.summary import StudySummary, symbol


def nested_loop_figure(view: StudySummary, measure: str) -> Drawing:
    """The factors with the fewest levels make the outer loops."""
    levels = {name: view.levels(name) for name in view.varying}
    for name, own in levels.items():
        if all(type(cell[name]) in (int, float) and level(cell[name]) for cell in view.cells):
            own.sort(key=float)
    factors = sorted(levels, key=lambda name: len(levels[name]))
    ranks = np.array([[levels[name].index(level(cell[name])) for name in factors] for cell in view.cells])
    order, edges = np.lexsort(ranks.T[::-1]).tolist(), np.arange(len(ranks) + 1) - 0.5
    name = view.title(measure).partition(":")[0]
    caption = (
        f"The {name} in every cell. The steps below give each cell's levels, from low to high as listed."
    )
    heights = [3.6, 0.5 * len(factors)]
    with drawing(
        caption, 2, columns=1, size=(10.5, sum(heights) / 2), sharex=True, height_ratios=heights
    ) as result:
        results, loops = result.panels
        for k, method in enumerate(view.methods):
            estimates, errors = np.transpose([view.figure(cell, method, measure) for cell in order])
            style = {key: value for key, value in look(k).items() if key != "marker"}
            results.stairs(
                estimates + 2 * errors,
                edges,
                baseline=estimates - 2 * errors,
                fill=True,
                color=style["color"],
                alpha=0.2,
            )
            results.stairs(estimates, edges, baseline=None, linewidth=1.1, label=label(method), **style)
        draw_printed(results, view, list(range(len(order))), order, measure, 6 if len(order) < 80 else 3.5)
        results.use_sticky_edges = False
        results.set_ylabel(label(f"{name} (± 2 SE)", 48))
        for row, factor in enumerate(factors):
            steps = ranks[order, row] / (len(levels[factor]) - 1)
            loops.stairs(0.45 * steps - row, edges, baseline=None, color="0.3", linewidth=0.9)
            loops.text(
                -0.5, 0.54 - row, label(f"{symbol(factor)}: {listed(levels[factor], 20)}", 130), fontsize=8
            )
        loops.set(xlim=(edges[0], edges[-1]), ylim=(0.9 - len(factors), 1), xticks=[])
        loops.axis("off")
        result.legend_below(6)
    return result
