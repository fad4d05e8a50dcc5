"""Plot all of a paper's z scores against the normal curve that they should follow."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.report.drawing import Drawing, colour, drawing
from mixsim.study.verdicts.checks import CONSISTENT_Z, Check, word_for_theirs

_LARGEST_Z = 6  # the end bars hold every score beyond this
_BIN_WIDTH = 0.5
_AXIS_END = _LARGEST_Z + _BIN_WIDTH / 2


def z_figure(checks: list[Check]) -> Drawing:
    """Draw a histogram of the z scores, with those that differ from print stacked on the consistent ones."""
    scores = np.array([check.z for check in checks if not np.isnan(check.z)])
    edges = np.arange(-_AXIS_END, _AXIS_END + 0.01, _BIN_WIDTH)
    differs = np.abs(scores) > CONSISTENT_Z
    consistent = _bin_counts(scores[~differs], edges)
    differing = _bin_counts(scores[differs], edges)
    z = np.linspace(-_AXIS_END, _AXIS_END, 200)
    expected = scores.size * _BIN_WIDTH * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    theirs = word_for_theirs(checks)
    caption = (
        f"The z score of each {theirs} value. Rounding and exact tests pull scores towards 0, and the "
        f"end bars hold all beyond ±{_LARGEST_Z}."
    )
    with drawing(caption, size=(6.4, 2.9)) as result:
        (panel,) = result.panels
        panel.stairs(consistent, edges, fill=True, color=colour(5), label=f"consistent ({consistent.sum()})")
        panel.stairs(
            consistent + differing,
            edges,
            baseline=consistent,
            fill=True,
            facecolor=colour(1),
            hatch="////",
            label=f"differs ({differing.sum()})",
        )
        panel.plot(z, expected, "k", linewidth=1.2, label="normal curve")
        for limit in (-CONSISTENT_Z, CONSISTENT_Z):
            panel.axvline(limit, color="0.5", linestyle=":", linewidth=1)
        panel.set(xlabel=f"z of ours minus {theirs}", ylabel=f"{theirs} values")
        result.legend_below()
    return result


def _bin_counts(scores: Floats, edges: Floats) -> Ints:
    counts, _ = np.histogram(np.clip(scores, -_LARGEST_Z, _LARGEST_Z), edges)
    return counts
