"""All of a paper's z scores against the normal curve that they should follow."""

import numpy as np

from mixsim.outputs.drawing import Drawing, colour, drawing
from mixsim.verdicts.checks import CONSISTENT_Z, Check

_REACH, _STEP = 6.25, 0.5


def z_figure(checks: list[Check]) -> Drawing:
    scores = np.array([check.z for check in checks if not np.isnan(check.z)])
    edges, x = np.arange(-_REACH, _REACH + 0.01, _STEP), np.linspace(-_REACH, _REACH, 200)
    caption = (
        "The z score of each printed value. Rounding and exact tests pull scores towards 0, and the "
        "end bars hold all beyond ±6."
    )
    with drawing(caption, size=(6.4, 2.9)) as result:
        panel, is_far = result.panels[0], np.abs(scores) > CONSISTENT_Z
        near, far = (np.histogram(np.clip(scores[side], -6, 6), edges)[0] for side in (~is_far, is_far))
        panel.stairs(near, edges, fill=True, color=colour(5), label=f"consistent ({near.sum()})")
        panel.stairs(
            near + far,
            edges,
            baseline=near,
            fill=True,
            facecolor=colour(1),
            hatch="////",
            label=f"differs ({far.sum()})",
        )
        panel.plot(
            x,
            scores.size * _STEP * np.exp(-x * x / 2) / np.sqrt(2 * np.pi),
            "k",
            linewidth=1.2,
            label="normal curve",
        )
        for side in (-1, 1):
            panel.axvline(side * CONSISTENT_Z, color="0.5", linestyle=":", linewidth=1)
        panel.set(xlabel="z of ours minus printed", ylabel="printed values")
        result.legend_below()
    return result
