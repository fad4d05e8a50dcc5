"""Build the tables, notes and warnings in the report of `darwin`."""

import math

import numpy as np

from mixsim.methods.partition.model import Prior
from mixsim.methods.partition.posterior import CHAINS, Posterior
from mixsim.papers.symons.analysis import BEST_SHOWN, MOST_LISTED, Analysis, abridged
from mixsim.papers.symons.config import DarwinConfig
from mixsim.papers.symons.printed import PRINTED_DECIMALS, TablePosition, matches_print, printed_values
from mixsim.report.blocks import MARK, Block, Heading, Paragraph, Table
from mixsim.report.notes import Note, NoteKind
from mixsim.report.text import fixed, level, with_error

_DATA_ROWS = 5  # Table 1 lists the observations in columns of this length
_MOST_OUTLIERS_SHOWN = 15
_DOUBTFUL_MCSE = 0.03  # of an observation's probability of being an outlier


def _observation(analysis: Analysis, rank: int) -> str:
    """Write the observation that has this place in the sorted order."""
    values = analysis.values[analysis.order[rank]]
    return ", ".join(map(level, values.tolist()))


def _data_table(analysis: Analysis) -> Block:
    """List the sorted observations, or point to their file if they are many."""
    n = len(analysis.order)
    if n > MOST_LISTED:
        return Paragraph(f"{n:,} observations, in observations.csv.")
    header = []
    rows: list[list[str]] = [[] for _ in range(_DATA_ROWS)]
    for start in range(0, n, _DATA_ROWS):
        stop = min(start + _DATA_ROWS, n)
        if stop == start + 1:
            header.append(str(stop))
        else:
            header.append(f"{start + 1} to {stop}")
        for rank, row in enumerate(rows, start):
            if rank < n:
                row.append(_observation(analysis, rank))
            else:
                row.append("")
    return Table(header, rows)


def _prior_cells(prior: Prior) -> list[str]:
    """Describe a prior by its two means, their strength, and the expected weight of the main cluster."""
    weight = f"{prior.beta[0] / sum(prior.beta):.3g}"
    if not prior.means:
        return ["vague", "vague", "0", weight]
    means = [", ".join(map(level, mean)) for mean in prior.means]
    distinct_strengths = dict.fromkeys(map(level, prior.strength))
    return [*means, ", ".join(distinct_strengths), weight]


def _beside_print(ours: float, printed: float) -> str:
    text = f"{fixed(ours, PRINTED_DECIMALS)} (printed {fixed(printed, PRINTED_DECIMALS)})"
    if matches_print(ours, printed):
        return text
    return f"{text} {MARK}"


def _relative_table(analysis: Analysis) -> Table:
    """Build Symons' Table 2, with his values beside ours where they apply."""
    printed = printed_values(analysis.config)
    relative = analysis.relative()
    rows = []
    for position, prior in enumerate(analysis.config.priors):
        cells = [fixed(value, PRINTED_DECIMALS) for value in relative[position]]
        for column, outliers in enumerate(analysis.config.lowest or []):
            entry = TablePosition(position, outliers)
            if entry in printed:
                cells[column] = _beside_print(relative[position, column], printed[entry])
        rows.append([str(position + 1), *_prior_cells(prior), *cells])
    partitions = [abridged(partition) for partition in analysis.compared()]
    return Table(["Prior", "m₁′", "m₂′", "n′", "a₁′/(a₁′+a₂′)", *partitions], rows)


def _probability(value: float, error: float, posterior: Posterior) -> str:
    """Write a probability, with its standard error if it comes from Gibbs sampling."""
    if math.isnan(value):
        return "too small to estimate"
    if posterior.sweeps:
        return with_error(value, error)
    return fixed(value)


def _best_partitions_table(analysis: Analysis) -> Table:
    rows = []
    for number, posterior in enumerate(analysis.posteriors, 1):
        for rank, partition in enumerate(posterior.partitions[:BEST_SHOWN]):
            relative = fixed(posterior.relative[rank], 3)
            probability = _probability(
                posterior.probability[rank], posterior.probability_mcse[rank], posterior
            )
            rows.append([number, rank + 1, abridged(partition), relative, probability])
    return Table(["Prior", "Rank", "Partition", "Relative", "Probability"], rows)


def _outlier_table(analysis: Analysis) -> Table:
    """Show, in sorted order, the observations that some prior makes most likely to be outliers."""
    highest = np.max([posterior.outlier_probability for posterior in analysis.posteriors], axis=0)
    likeliest = np.argsort(-highest, kind="stable")[:_MOST_OUTLIERS_SHOWN]
    rows = []
    for rank in np.sort(likeliest):
        probabilities = [
            _probability(posterior.outlier_probability[rank], posterior.outlier_mcse[rank], posterior)
            for posterior in analysis.posteriors
        ]
        rows.append([_observation(analysis, rank), *probabilities])
    priors = [f"Prior {number}" for number in range(1, len(analysis.posteriors) + 1)]
    return Table(["Value", *priors], rows)


def report_body(analysis: Analysis) -> list[Block]:
    """Return the report's four tables under their headings, and the heading of its notes."""
    outlier_heading = "Probability of being an outlier"
    if len(analysis.order) > _MOST_OUTLIERS_SHOWN:
        outlier_heading += f" (the {_MOST_OUTLIERS_SHOWN} highest)"
    return [
        Heading("Table 1: the data, sorted"),
        _data_table(analysis),
        Heading("Table 2: posterior probability as a fraction of the most probable partition's"),
        _relative_table(analysis),
        Heading("The most probable partitions"),
        _best_partitions_table(analysis),
        Heading(outlier_heading),
        _outlier_table(analysis),
        Heading("Notes"),
    ]


def reading_notes(config: DarwinConfig) -> list[Note]:
    """Say how to read the tables."""
    text = f"A partition gives each sorted observation's component; 2 is the outliers'. h = {config.h:g}."
    notes = [Note(text, NoteKind.RUN)]
    if printed_values(config):
        legend = f"{MARK} marks a value that differs from print in its digits."
        notes.append(Note(legend, NoteKind.VERDICT, legend_of=MARK))
    return notes


def method_notes(analysis: Analysis) -> list[str]:
    """Say which of the tables' values are exact."""
    config = analysis.config
    posterior = analysis.posteriors[0]
    notes = []
    if not posterior.sweeps:
        notes.append(f"Probabilities are exact, by enumeration of all 2^{len(analysis.order)} partitions.")
        return notes
    sampling = f"{CHAINS} chains of {posterior.sweeps:,} sweeps, seed {config.seed}"
    notes.append(
        f"Probabilities are from collapsed Gibbs sampling ({sampling}), with Monte Carlo standard errors."
    )
    if posterior.guaranteed:
        notes.append("The ranking of partitions and their relative probabilities are exact.")
    else:
        notes.append(
            f"Partitions are from local search with {config.restarts} restarts: "
            "not guaranteed to be the best."
        )
    return notes


def _treats_components_alike(config: DarwinConfig, prior: Prior) -> bool:
    """Say whether swapping the two components would leave the posterior as it is."""
    if config.h != 1 or config.shapes:
        return False
    if prior.size_factor and prior.beta[0] != prior.beta[1]:
        return False
    if prior.means is None:
        return True
    return prior.means[0] == prior.means[1] and prior.strength[0] == prior.strength[1]


def prior_warnings(analysis: Analysis) -> list[str]:
    """Warn of each prior whose probabilities say nothing, or are too noisy to trust."""
    warnings = []
    priors = analysis.config.priors
    for number, (prior, posterior) in enumerate(zip(priors, analysis.posteriors, strict=True), 1):
        if _treats_components_alike(analysis.config, prior):
            remedy = "To find outliers, make them rare with beta: [9.5, 0.5]."
            warnings.append(
                f"Prior {number} treats both components alike, so every probability is a half. {remedy}"
            )
        elif posterior.outlier_mcse.max() > _DOUBTFUL_MCSE:
            warnings.append(
                f"Prior {number}: the chains disagree, so its probabilities are doubtful. Raise sweeps."
            )
    return warnings
