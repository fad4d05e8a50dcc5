"""Report how the number of clusters and the covariance model were chosen."""

import math
from typing import Any, cast

from mixsim.fitting.fit_data import MethodFits
from mixsim.methods.counting.choice import CountingOptions
from mixsim.methods.counting.gap import GAP_RULES
from mixsim.methods.em.options import EmOptions
from mixsim.report.blocks import Block, Heading, Paragraph, Table
from mixsim.report.text import fixed

_MOST_MODELS_SHOWN = 5
_CRITERIA_IN_WORDS = {
    "aicc": "AICc",
    "blrt": "the bootstrap likelihood-ratio test",
    "silhouette": "the mean silhouette",
    "calinski_harabasz": "the Calinski-Harabasz index",
    "gap": "the gap statistic",
}
_INDEX_HEADINGS = {
    "within_squares": "sum of squares",
    "calinski_harabasz": "Calinski-Harabasz",
    "silhouette": "silhouette",
    "gap": "gap",
    "gap_se": "its standard error",
}


def criterion_in_words(criterion: str) -> str:
    """Return a criterion's name as a sentence has it, such as "BIC" or "the gap statistic"."""
    return _CRITERIA_IN_WORDS.get(criterion, criterion.upper())


def choice_sections(method_fits: MethodFits) -> list[Block]:
    """Return a section for each method that had a choice to make."""
    blocks = []
    if method_fits.em is not None and len(method_fits.em.models) > 1:
        models = method_fits.em.models
        if "blrt_p" in models[0]:
            blocks += _tests_section(models, method_fits.em_options)
        else:
            blocks += _models_section(models, method_fits.em_options.information_criterion)
    for name, fit in method_fits.own_choices.items():
        blocks += _indices_section(name, fit.models, cast(CountingOptions, method_fits.options[name]))
    return blocks


def _models_table(models: list[dict[str, Any]], criteria: list[str]) -> Table:
    header = ["covariance", "clusters", "log-likelihood", "parameters", *map(criterion_in_words, criteria)]
    rows = []
    for model in models:
        row = [model["covariance"], model["clusters"], fixed(model["log_likelihood"], 2), model["parameters"]]
        rows.append([*row, *(fixed(model[name], 2) for name in criteria), fixed(model["entropy"], 3)])
    header.append("entropy")
    if "tails" not in models[0]:
        return Table(header, rows, left=1)
    rows = [[model["tails"], *row] for model, row in zip(models, rows, strict=True)]
    return Table(["tails", *header], rows, left=2)


def _allowance(model: dict[str, Any]) -> float:
    """Return what the search added to a model's criterion, for rounded data and for background points."""
    return float(model.get("rounding_penalty", 0) - model.get("background_gain", 0))


def _best_first(models: list[dict[str, Any]], criterion: str) -> list[dict[str, Any]]:
    """Sort the models that could compete. A model's note gives the reason why it could not."""
    competing = [model for model in models if not model["note"] and math.isfinite(model[criterion])]
    return sorted(competing, key=lambda model: model[criterion] + _allowance(model))


def _models_section(models: list[dict[str, Any]], criterion: str) -> list[Block]:
    """Tabulate the model that EM chose, and then the next best."""
    competing = [model for model in models if model["chosen"]]
    competing += [model for model in _best_first(models, criterion) if not model["chosen"]]
    remark = (
        "Lower is better for each criterion. An entropy near 1 means that few rows are in doubt. "
        f"models.csv has all {len(models)} models"
    )
    if len(competing) < len(models):
        remark += f", and why {len(models) - len(competing)} could not compete"
    best = competing[:_MOST_MODELS_SHOWN]
    values = [model[criterion] for model in best]
    if values != sorted(values) and any(_allowance(model) for model in best):
        remark += ". The order also allows for any rounding and background points, which models.csv shows"
    shown = list(dict.fromkeys(["bic", "icl", "aic", criterion]))
    return [
        Heading(f"The best models by {criterion_in_words(criterion)}"),
        _models_table(best, shown),
        Paragraph(f"{remark}."),
    ]


def _tests_section(models: list[dict[str, Any]], options: EmOptions) -> list[Block]:
    """Tabulate the fit with the fewest clusters, and then each fit that was tested against the one before."""
    fewest = [model for model in models if model["clusters"] == models[0]["clusters"]]
    shown = (_best_first(fewest, "bic") or fewest)[:1]
    shown += [model for model in models if math.isfinite(model["blrt_p"])]
    table = _models_table(shown, ["bic"])
    rows = [[*row, fixed(model["blrt_p"], 3)] for row, model in zip(table.rows, shown, strict=True)]
    rule = "The tests go up from the fewest clusters, and stop at the first p above"
    if options.sequence == "down":
        rule = "The tests go down from the most clusters, and stop at the first p that is at most"
    return [
        Heading("Bootstrap tests of the number of clusters"),
        Table([*table.header, "p"], rows, left=table.left),
        Paragraph(
            f"Each p tests its model against the next smaller number of clusters, with {options.draws:,} "
            f"draws. {rule} {options.level:g}. A p near that level has a standard error of about "
            f"{math.sqrt(options.level * (1 - options.level) / options.draws):.3f}."
        ),
    ]


def _indices_section(method: str, candidates: list[dict[str, Any]], options: CountingOptions) -> list[Block]:
    """Tabulate the indices of k-means or Ward's method, for each number of clusters."""
    names = [name for name in _INDEX_HEADINGS if name in candidates[0]]
    rows = []
    for candidate in candidates:
        values = [_five_digits(candidate[name]) for name in names]
        rows.append([candidate["clusters"], *values, {True: "chosen", False: ""}[candidate["chosen"]]])
    remark = "The largest value wins."
    if options.criterion == "gap":
        remark = f"{GAP_RULES[options.gap_rule].in_words} wins."
    if "duda_hart_p" in candidates[0]:
        remark = (
            f"The Duda-Hart test of one spherical cluster gives p = {candidates[0]['duda_hart_p']:.4f}. "
            f"Below {options.level:g}, the largest value wins, and otherwise one cluster does."
        )
    return [
        Heading(f"The number of clusters for {method}, by {criterion_in_words(options.criterion)}"),
        Table(["clusters", *(_INDEX_HEADINGS[name] for name in names), ""], rows, left=1),
        Paragraph(remark),
    ]


def _five_digits(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:#.5g}"
