"""What `darwin` prints, writes and draws."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.inputs.config.darwin import DarwinConfig
from mixsim.methods.partition.model import Prior
from mixsim.methods.partition.posterior import CHAINS, Posterior
from mixsim.model.elementary import exp
from mixsim.outputs.blocks import MARK
from mixsim.outputs.text import fixed, level, markdown_table, with_error

_MOST_LISTED = 30
_DOUBTFUL_MCSE = 0.03


@dataclass(frozen=True)
class Analysis:
    config: DarwinConfig
    names: list[str]
    values: Floats  # (rows, p) in the input's order, NaN where missing
    order: Ints  # the complete rows, sorted
    posteriors: list[Posterior]  # one a prior
    printed: dict[tuple[int, int], float]  # (prior's position, count of lowest values) -> the paper's value

    def compared(self) -> list[Bools]:
        """The partitions that Table 2 sets side by side: as the config asks, or each prior's best."""
        if self.config.lowest is not None:
            return [np.arange(len(self.order)) >= count for count in self.config.lowest]
        ranked = (posterior.partitions[rank : rank + 1] for rank in range(3) for posterior in self.posteriors)
        distinct = {first.tobytes(): first for firsts in ranked for first in firsts}
        return list(distinct.values())[: max(3, len(self.posteriors))]

    def relative(self) -> Floats:
        """(priors, compared partitions), as fractions of each prior's most probable partition."""
        compared = self.compared()
        return exp(
            [[p.score(first) - p.score(p.partitions[0]) for first in compared] for p in self.posteriors]
        )


def spelled(first: Bools) -> str:
    return np.where(first, b"1", b"2").tobytes().decode()


def _abridged(first: Bools) -> str:
    if len(first) <= _MOST_LISTED:
        return spelled(first)
    runs = [f"{digit}×{len(list(run))}" for digit, run in groupby(spelled(first))]
    return " ".join(runs if len(runs) <= 7 else [*runs[:6], f"… ({(~first).sum()} in 2)"])


def _prior_columns(prior: Prior) -> dict[str, object]:
    means = [mean[0] if len(mean) == 1 else str(mean) for mean in prior.means or []] or [math.nan] * 2
    strength = prior.strength if prior.means else [0.0, 0.0]
    return {
        "mean_1": means[0],
        "mean_2": means[1],
        "strength_1": strength[0],
        "strength_2": strength[1],
        "correlation": prior.correlation,
        "beta_1": prior.beta[0],
        "beta_2": prior.beta[1],
    }


def table_frame(analysis: Analysis) -> pd.DataFrame:
    frame = pd.DataFrame([{"prior": i + 1} | _prior_columns(p) for i, p in enumerate(analysis.config.priors)])
    names = [
        spelled(first) if len(first) <= _MOST_LISTED else _abridged(first) for first in analysis.compared()
    ]
    return pd.concat([frame, pd.DataFrame(analysis.relative(), columns=names)], axis=1)


def partitions_frame(analysis: Analysis) -> pd.DataFrame:
    frames = [
        pd.DataFrame(
            {
                "prior": number,
                "rank": np.arange(len(posterior.partitions)) + 1,
                "partition": list(map(spelled, posterior.partitions)),
                "relative": posterior.relative,
                "probability": posterior.probability,
                "mcse": posterior.probability_mcse,
                "method": "gibbs" if posterior.sweeps else "exact",
            }
        )
        for number, posterior in enumerate(analysis.posteriors, 1)
    ]
    return pd.concat(frames)


def observations_frame(analysis: Analysis) -> pd.DataFrame:
    frames = []
    for number, posterior in enumerate(analysis.posteriors, 1):
        frame = pd.DataFrame({"prior": number, "value": analysis.values[:, 0]})
        frame["outlier_probability"] = pd.Series(posterior.outlier_probability, analysis.order)
        frame["mcse"] = pd.Series(posterior.outlier_mcse, analysis.order)
        further = {f"value_{a}": column for a, column in enumerate(analysis.values.T[1:], 2)}
        frames.append(frame.assign(**further))
    return pd.concat(frames)


def _point(analysis: Analysis, rank: int) -> str:
    return ", ".join(map(level, analysis.values[analysis.order[rank]].tolist()))


def _data_markdown(analysis: Analysis) -> str:
    n = len(analysis.order)
    if n > _MOST_LISTED:
        return f"{n:,} observations, in observations.csv."
    columns = [[_point(analysis, i) if i < n else "" for i in range(top, top + 5)] for top in range(0, n, 5)]
    return markdown_table(
        [f"{top + 1} to {min(top + 5, n)}".removeprefix(f"{n} to ") for top in range(0, n, 5)],
        zip(*columns, strict=True),
    )


def _relative_markdown(analysis: Analysis) -> str:
    rows = []
    for i, (prior, values) in enumerate(zip(analysis.config.priors, analysis.relative(), strict=True)):
        means = [", ".join(map(level, mean)) for mean in prior.means or []] or ["vague"] * 2
        strength = ", ".join(dict.fromkeys(map(level, prior.strength))) if prior.means else "0"
        cells = [fixed(value, 3) for value in values]
        for column, count in enumerate(analysis.config.lowest or []):
            if (printed := analysis.printed.get((i, count))) is not None:
                cells[column] += f" (printed {printed:.3f})" + f" {MARK}" * (
                    cells[column] != f"{printed:.3f}"
                )
        rows.append([i + 1, *means, strength, f"{prior.beta[0] / sum(prior.beta):.3g}", *cells])
    return markdown_table(
        ["Prior", "m₁′", "m₂′", "n′", "a₁′/(a₁′+a₂′)", *map(_abridged, analysis.compared())], rows
    )


def _probability(value: float, error: float, posterior: Posterior) -> str:
    if math.isnan(value):
        return "too small to estimate"
    return with_error(value, error) if posterior.sweeps else fixed(value)


def _top_markdown(analysis: Analysis) -> str:
    rows = [
        [
            number,
            rank + 1,
            _abridged(first),
            fixed(p.relative[rank], 3),
            _probability(p.probability[rank], p.probability_mcse[rank], p),
        ]
        for number, p in enumerate(analysis.posteriors, 1)
        for rank, first in enumerate(p.partitions[:3])
    ]
    return markdown_table(["Prior", "Rank", "Partition", "Relative", "Probability"], rows)


def _outlier_markdown(analysis: Analysis) -> str:
    highest = np.max([posterior.outlier_probability for posterior in analysis.posteriors], axis=0)
    rows = [
        [
            _point(analysis, i),
            *(_probability(p.outlier_probability[i], p.outlier_mcse[i], p) for p in analysis.posteriors),
        ]
        for i in np.sort(np.argsort(-highest, kind="stable")[:15])
    ]
    return markdown_table(["Value", *(f"Prior {i + 1}" for i in range(len(analysis.posteriors)))], rows)


def markdown_parts(analysis: Analysis) -> list[str]:
    return [
        "## Table 1: the data, sorted",
        _data_markdown(analysis),
        "## Table 2: posterior probability as a fraction of the most probable partition's",
        _relative_markdown(analysis),
        "## The most probable partitions",
        _top_markdown(analysis),
        "## Probability of being an outlier" + " (the 15 highest)" * (len(analysis.order) > 15),
        _outlier_markdown(analysis),
        "## Notes",
    ]


def method_notes(analysis: Analysis) -> list[str]:
    config, first = analysis.config, analysis.posteriors[0]
    notes = [f"A partition gives each sorted observation's component; 2 is the outliers'. h = {config.h:g}."]
    notes += [f"{MARK} marks a figure that differs from print in its digits."] * bool(analysis.printed)
    if not first.sweeps:
        return [*notes, f"Probabilities are exact, by enumeration of all 2^{len(analysis.order)} partitions."]
    sampling = f"{CHAINS} chains of {first.sweeps:,} sweeps, seed {config.seed}"
    notes.append(
        f"Probabilities are from collapsed Gibbs sampling ({sampling}), with Monte Carlo standard errors."
    )
    if first.guaranteed:
        return [*notes, "The ranking of partitions and their relative probabilities are exact."]
    return [
        *notes,
        f"Partitions are from local search with {config.restarts} restarts: not guaranteed to be the best.",
    ]


def prior_warnings(analysis: Analysis) -> list[str]:
    config, warnings = analysis.config, []
    for number, (prior, posterior) in enumerate(zip(config.priors, analysis.posteriors, strict=True), 1):
        alike = prior.means is None or (
            prior.means[0] == prior.means[1] and prior.strength[0] == prior.strength[1]
        )
        if (
            alike
            and config.h == 1
            and not config.shapes
            and (prior.beta[0] == prior.beta[1] or not prior.size_factor)
        ):
            remedy = "To find outliers, make them rare with beta: [9.5, 0.5]."
            warnings.append(
                f"Prior {number} treats both components alike, so every probability is a half. {remedy}"
            )
        elif posterior.outlier_mcse.max() > _DOUBTFUL_MCSE:
            warnings.append(
                f"Prior {number}: the chains disagree, so its probabilities are doubtful. Raise sweeps."
            )
    return warnings
