"""Create figures in the style that they all share, and draw clustered data on them."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.report.plotting import Axes, Figure, FigureCanvasAgg, styled
from mixsim.report.text import one_line

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#000000")
MARKERS = "os^Dv<>"
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1.2)), (0, (5, 1.5, 1.5, 1.5)))
_HATCHES = ("", "////", "....", "xxxx")
MOST_POINTS = 5000
_MANY_POINTS = 1000  # more than this get small markers
_MOST_CLUSTERS = 20
_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4,
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "pdf.fonttype": 42,  # journals refuse the default type
    "svg.hashsalt": "mixsim",
    "hatch.linewidth": 0.5,
}
# Without a date or a version in it, a figure has the same bytes in every run.
_NO_STAMP: dict[str, Any] = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def colour(index: int) -> str:
    """Return the colour of the series `index`."""
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    """Return the marker of the series `index`."""
    return MARKERS[index % len(MARKERS)]


def look(index: int) -> dict[str, Any]:
    """Return a colour, a marker and a dash, so that series differ in grey print too."""
    return {"color": colour(index), "marker": marker(index), "linestyle": _DASHES[index % len(_DASHES)]}


def label(text: object, width: int = 40) -> str:
    """Shorten a user's text to `width` characters on one line."""
    line = one_line(text)
    if len(line) > width:
        line = line[: width - 1] + "…"
    if line.startswith("_"):  # matplotlib would hide a legend entry that begins with an underscore
        return " " + line
    return line


@contextmanager
def _in_style() -> Iterator[None]:
    with styled(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout not applied|.*identical")
        yield


@dataclass
class Drawing:
    """A matplotlib figure, with its panels and its caption."""

    figure: Figure
    panels: list[Axes]
    caption: str

    def render(self, kind: str = "png") -> bytes:
        """Return the figure as the bytes of a png, pdf or svg file."""
        buffer = io.BytesIO()
        with _in_style():
            if kind == "png":  # savefig would draw the figure twice
                FigureCanvasAgg(self.figure).print_png(buffer, metadata=_NO_STAMP[kind])
            else:
                self.figure.savefig(buffer, format=kind, metadata=_NO_STAMP[kind])
        return buffer.getvalue()

    def legend_below(self, columns: int = 5) -> None:
        """Add one legend for all the panels, in which each label appears once."""
        handles: dict[str, Any] = {}
        for panel in self.panels:
            panel_handles, panel_names = panel.get_legend_handles_labels()
            handles.update(zip(panel_names, panel_handles, strict=True))
        # matplotlib lists error bars last. They are our estimates, so we put them first.
        error_bars = [name for name in handles if isinstance(handles[name], tuple)]  # a line is no tuple
        names = error_bars + [name for name in handles if name not in error_bars]
        if names:
            self.figure.legend(
                [handles[name] for name in names], names, loc="outside lower center", ncols=columns
            )


@contextmanager
def drawing(
    caption: str,
    panels: int = 1,
    *,
    columns: int = 2,
    size: tuple[float, float] = (4.2, 3.2),
    dpi: int = 130,
    **sharing: Any,
) -> Iterator[Drawing]:
    """Create a grid of panels, to be drawn on inside the `with` block.

    `size` is that of one panel, in inches. `sharing` goes to matplotlib's `subplots`.
    """
    columns = min(columns, panels)
    rows = math.ceil(panels / columns)
    panel_width, panel_height = size
    width = max(panel_width * columns, 6)
    height = panel_height * rows + 0.6  # with room for a legend
    with _in_style():
        figure = Figure((width, height), dpi, layout="constrained")
        axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
        for spare in axes[panels:]:
            spare.remove()
        yield Drawing(figure, axes[:panels], caption)


def thinned(n: int) -> Ints:
    """Return the positions of at most MOST_POINTS among n points, evenly spread."""
    return np.unique(np.linspace(0, n - 1, min(n, MOST_POINTS)).astype(int))


def draw_clusters(panel: Axes, data: Floats, labels: Ints, names: Sequence[str]) -> None:
    """Draw (p, n) data by cluster: a stacked histogram of one variable, or a scatter of the first two."""
    panel.set_xlabel(label(names[0]))
    if len(data) == 1:
        _draw_stacked_histogram(panel, data[0], labels)
        panel.set_ylabel("count")
    else:
        _draw_scatter(panel, data, labels)
        panel.set_ylabel(label(names[1]))


def _draw_stacked_histogram(panel: Axes, values: Floats, labels: Ints) -> None:
    edges = histogram_edges(values)
    bottom = np.zeros(len(edges) - 1)
    for cluster in np.unique(labels)[:_MOST_CLUSTERS]:
        counts, _ = np.histogram(values[labels == cluster], edges)
        top = bottom + counts
        panel.stairs(
            top,
            edges,
            baseline=bottom,
            fill=True,
            label=_cluster_name(cluster),
            facecolor=colour(cluster),
            edgecolor="white",
            hatch=_HATCHES[cluster % len(_HATCHES)],
        )
        bottom = top


def _draw_scatter(panel: Axes, data: Floats, labels: Ints) -> None:
    shown = thinned(data.shape[1])
    size = 3.0
    if len(shown) > _MANY_POINTS:
        size = 1.5
    for cluster in np.unique(labels)[:_MOST_CLUSTERS]:
        members = shown[labels[shown] == cluster]
        panel.plot(
            data[0, members],
            data[1, members],
            marker(cluster),
            color=colour(cluster),
            markersize=size,
            markeredgewidth=0,
            alpha=0.7,
            label=_cluster_name(cluster),
        )


def _cluster_name(cluster: int) -> str:
    if cluster < 0:
        return "no cluster"
    return f"cluster {cluster + 1}"


def histogram_edges(values: Floats) -> Floats:
    """Return the edges of even bins.

    For rounded data each bin spans a whole number of steps, since the bars would otherwise alternate.
    """
    distinct = np.unique(values)
    lowest = distinct[0]
    if len(distinct) == 1:
        return lowest + np.array([-0.5, 0.5]) * max(abs(lowest), 1)
    step = np.diff(distinct).min()
    span = np.ptp(distinct)
    wanted_bins = np.clip(2 * math.sqrt(values.size), 10, 60)
    width = step * math.ceil(span / wanted_bins / step)
    bins = math.ceil((span + step) / width)
    return lowest - step / 2 + width * np.arange(bins + 1)
