"""Describe a study's design in words, under the headings of Morris, White & Crowther (2019)."""

from typing import Any

from mixsim.report.prose import compact, method_in_words, populations
from mixsim.report.saved import Saved
from mixsim.report.text import counted, from_to, listed
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.judging import summary_of


def design_in_words(saved: Saved) -> dict[str, str]:
    """Return the section "Design" of report.html, by heading."""
    summary = summary_of(saved)
    attempts = saved.frame("summary.csv")[["replicates", "failures"]].sum(axis=1)
    amount = from_to(f"{attempts.min():,}", f"{attempts.max():,}")
    return {
        "Aims": _aims(summary),
        "Data": _data(saved.config),
        "Methods": _methods(saved.config),
        "Measures": _measures(summary),
        "Replicates": f"{amount} a cell. Every method sees the same samples.",
        "Seed": str(saved.config["seed"]),
    }


def _aims(summary: StudySummary) -> str:
    verb = "assess"
    if len(summary.methods) > 1:
        verb = "compare"
    aims = f"To {verb} {listed(summary.methods)} in {counted(len(summary.cells), 'cell')}"
    if summary.verdicts:
        aims += f", and to check {counted(len(summary.verdicts), f'{summary.theirs} value')}"
    return aims + "."


def _data(config: dict[str, Any]) -> str:
    text = populations(config)
    text = " ".join([text, *_sweep_sentences(config, of_generator=True)])
    if config.get("only"):
        conditions = [f"{factor} {compact(levels)}" for factor, levels in config["only"].items()]
        text += f" Only the cells with {listed(conditions)} were run."
    return text


def _methods(config: dict[str, Any]) -> str:
    methods = [method_in_words(label, entry["method"], entry) for label, entry in config["methods"].items()]
    return " ".join(["; ".join(methods) + ".", *_sweep_sentences(config, of_generator=False)])


def _sweep_sentences(config: dict[str, Any], *, of_generator: bool) -> list[str]:
    """List the levels of the swept options, either of the generator or of the methods."""
    sentences = []
    for name, values in config.get("sweep", {}).items():
        is_generators = name.startswith("options.") and "options" not in config["methods"]
        if is_generators == of_generator:
            sentences.append(f"{name} takes {listed(map(compact, values))}.")
    return sentences


def _measures(summary: StudySummary) -> str:
    sentences = []
    if summary.config.get("matching") == "best":
        sentences.append(
            "Fitted clusters are matched to the true ones so that fewest points are misclassified."
        )
    if summary.is_compare:
        titles = ["time", "iterations", "Norms", "non-convergence"]
    else:
        titles = [summary.title(measure) for measure in summary.measures]
    kind = "a mean"
    if any(map(summary.names.is_statistic, summary.measures)):
        kind = "a mean or another statistic"
    sentences.append(
        f"Each estimate is {kind} over replicates, with its Monte Carlo standard error: {listed(titles)}."
    )
    return " ".join(sentences)
