"""Draw the profile plot, which shows how the clusters differ in each variable."""

from typing import Any, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.fitting.predict.new_rows import SavedMixture, saved_df, saved_mixture
from mixsim.fitting.report.clusters import in_prose
from mixsim.methods.description import spreads
from mixsim.report.drawing import Drawing, drawing, label, look
from mixsim.report.text import counted

_MOST_VARIABLES = 40
_MOST_CLUSTERS = 20
_MOST_BARS = 100  # more than this would hide the means
_LONGEST_NAME = 22
_LEGEND_COLUMNS = 2


class Profiles(NamedTuple):
    """The clusters' means and spreads, (K, p), in standard units of the whole mixture."""

    means: Floats
    spreads: Floats


def _over_clusters(values: Floats, weights: Floats) -> Floats:
    """Return the weighted mean of (K, p) values, among the clusters in which each variable is identified."""
    with np.errstate(invalid="ignore"):
        return np.asarray(weights @ np.nan_to_num(values) / (weights @ ~np.isnan(values)))


def standard_profiles(mixture: SavedMixture) -> Profiles:
    """Standardise each variable by the mixture's own mean and spread.

    Unlike the columns' plain moments, these allow for missing values, and resist outliers under t components.
    """
    deviations = mixture.means - _over_clusters(mixture.means, mixture.weights)
    within = spreads(mixture.covariances)
    overall = np.sqrt(_over_clusters(np.square(within) + np.square(deviations), mixture.weights))
    is_constant = overall <= 1e-14 * np.nan_to_num(np.abs(mixture.means)).max(axis=0)
    overall[is_constant] = np.inf
    return Profiles(deviations / overall, within / overall)


def most_separating(mixture: SavedMixture, count: int) -> list[int]:
    """List the `count` variables with the largest share of their variance between clusters, largest first."""
    shares = mixture.weights @ np.square(np.nan_to_num(standard_profiles(mixture).means))
    return list(map(int, np.argsort(-shares, kind="stable")[:count]))


def profile_figure(columns: list[str], method: str, record: dict[str, Any], sizes: list[int]) -> Drawing:
    """Draw a line for each cluster through its means, with the variables down the side."""
    mixture = saved_mixture(record)
    profiles = standard_profiles(mixture)
    shown = sorted(most_separating(mixture, _MOST_VARIABLES))
    occupied = np.flatnonzero(mixture.weights).tolist()
    clusters = occupied[:_MOST_CLUSTERS]
    has_bars = len(shown) * len(clusters) <= _MOST_BARS

    centre, spread, unit = "mean", "standard deviation", "standard deviations"
    if saved_df(record) is not None:
        centre, spread, unit = "centre", "scale", "units of the overall scale"
    caption = (
        f"The profile of each cluster of {in_prose(method)}. A point is the cluster's {centre}, in {unit} "
        f"from the overall {centre}."
    )
    if has_bars:
        caption += f" A bar spans one {spread} of the cluster on each side, and is not a confidence interval."
    if len(shown) < len(columns):
        caption += f" The plot shows the {len(shown)} of {len(columns):,} variables that differ most."
    if np.isnan(mixture.means).any():
        caption += " A point is left out where the data cannot identify it."
    if len(clusters) < len(occupied):
        caption += f" The plot shows the first {len(clusters)} clusters."

    height = 1.4 + max(1.4, 0.26 * len(shown)) + 0.2 * (len(clusters) // _LEGEND_COLUMNS)
    with drawing(caption, size=(6.4, height)) as result:
        panel = result.panels[0]
        panel.axvline(0, color="0.75", linewidth=0.8)
        for place, k in enumerate(clusters):
            # Each cluster sits a little apart from the others, so that their bars do not overlap.
            y = np.arange(len(shown)) + 0.4 * ((place + 0.5) / len(clusters) - 0.5)
            x = profiles.means[k, shown]
            style = look(k)
            name = f"cluster {k + 1} ({counted(sizes[k], 'row')})"
            panel.plot(x, y, linewidth=1.3, markersize=5, label=name, **style)
            if has_bars:
                reach = profiles.spreads[k, shown]
                panel.hlines(y, x - reach, x + reach, color=style["color"], linewidth=2.5, alpha=0.3)
        panel.set_yticks(range(len(shown)), [label(columns[variable], _LONGEST_NAME) for variable in shown])
        panel.set_ylim(len(shown) - 0.5, -0.5)
        panel.set_xlabel(f"{unit} from the overall {centre}")
        result.legend_below(_LEGEND_COLUMNS)
    return result
