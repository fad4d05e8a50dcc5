"""The style that every figure shares."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.outputs.plotting import Axes, Figure, FigureCanvasAgg, styled
from mixsim.outputs.text import one_line

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#000000")
MARKERS = "os^Dv<>"
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1.2)), (0, (5, 1.5, 1.5, 1.5)))
_HATCHES = ("", "////", "....", "xxxx")
MOST_POINTS = 5000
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
_NO_STAMP: dict[str, Any] = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def look(index: int) -> dict[str, Any]:
    """A colour, a marker and a dash, so that series differ in grey print too."""
    return {"color": colour(index), "marker": marker(index), "linestyle": _DASHES[index % len(_DASHES)]}


def label(text: object, width: int = 40) -> str:
    """A user's text, made short. matplotlib would hide a legend entry that begins with an underscore."""
    line = one_line(text)
    line = line if len(line) <= width else line[: width - 1] + "…"
    return " " + line if line.startswith("_") else line


@contextmanager
def _in_style() -> Iterator[None]:
    with styled(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout not applied|.*identical")
        yield


@dataclass
class Drawing:
    figure: Figure
    panels: list[Axes]
    caption: str

    def render(self, kind: str = "png") -> bytes:
        buffer, anonymous = io.BytesIO(), _NO_STAMP[kind]
        with _in_style():
            if kind == "png":
                FigureCanvasAgg(self.figure).print_png(
                    buffer, metadata=anonymous
                )  # savefig would draw it twice
            else:
                self.figure.savefig(buffer, format=kind, metadata=anonymous)
        return buffer.getvalue()

    def legend_below(self, columns: int = 5) -> None:
        entries: dict[str, Any] = {}
        for panel in self.panels:
            handles, names = panel.get_legend_handles_labels()
            entries |= dict(zip(names, handles, strict=True))
        # matplotlib lists error bars last, and they are our estimates.
        entries = dict(sorted(entries.items(), key=lambda entry: not isinstance(entry[1], tuple)))
        if entries:
            self.figure.legend(
                list(entries.values()), list(entries), loc="outside lower center", ncols=columns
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
    """`size` is that of one panel, in inches."""
    columns = min(columns, panels)
    rows = math.ceil(panels / columns)
    with _in_style():
        figure = Figure((max(size[0] * columns, 6), size[1] * rows + 0.6), dpi, layout="constrained")
        axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
        for spare in axes[panels:]:
            spare.remove()
        yield Drawing(figure, axes[:panels], caption)


def thinned(n: int) -> Ints:
    """The positions of at most MOST_POINTS points, evenly spread."""
    return np.unique(np.linspace(0, n - 1, min(n, MOST_POINTS)).astype(int))


def draw_clusters(panel: Axes, data: Floats, labels: Ints, names: Sequence[str]) -> None:
    """(p, n) data by cluster: a stacked histogram of one variable, or a scatter of the first two."""
    groups = np.unique(labels)[:20]
    titles = ["no cluster" if k < 0 else f"cluster {k + 1}" for k in groups]
    panel.set_xlabel(label(names[0]))
    if len(data) == 1:
        edges = histogram_edges(data[0])
        below = np.zeros(len(edges) - 1)
        for k, title in zip(groups, titles, strict=True):
            top = below + np.histogram(data[0, labels == k], edges)[0]
            filling: Any = {
                "facecolor": colour(k),
                "edgecolor": "white",
                "hatch": _HATCHES[k % len(_HATCHES)],
            }
            panel.stairs(top, edges, baseline=below, fill=True, label=title, **filling)
            below = top
        panel.set_ylabel("count")
        return
    shown = thinned(data.shape[1])
    for k, title in zip(groups, titles, strict=True):
        x, y = data[:2, shown[labels[shown] == k]]
        size = 3 if len(shown) <= 1000 else 1.5
        panel.plot(
            x, y, marker(k), color=colour(k), markersize=size, markeredgewidth=0, alpha=0.7, label=title
        )
    panel.set_ylabel(label(names[1]))


def histogram_edges(values: Floats) -> Floats:
    """Even bins. Rounded data get bins a whole number of their steps wide, or the bars would alternate."""
    distinct = np.unique(values)
    if len(distinct) == 1:
        return distinct[0] + np.array([-0.5, 0.5]) * max(abs(distinct[0]), 1)
    step, span = np.diff(distinct).min(), np.ptp(distinct)
    width = step * math.ceil(span / np.clip(2 * math.sqrt(values.size), 10, 60) / step)
    return distinct[0] - step / 2 + width * np.arange(math.ceil((span + step) / width) + 1)
