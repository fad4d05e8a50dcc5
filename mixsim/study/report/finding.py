"""State a study's finding: the measure that was asked for, its caveats, and the verdict on a paper."""

import math
from collections.abc import Sequence
from statistics import median

import pandas as pd

from mixsim.measures.records import DROPPED_ROWS
from mixsim.methods.registry import is_built_in
from mixsim.report.text import capitalised, fixed, listed, percent, supported_decimals
from mixsim.study.report.comparisons import Step, Trend, clearly_differ, trends, winners_sentence
from mixsim.study.report.cost_table import has_printed_row
from mixsim.study.report.paper import Paper
from mixsim.study.report.parameter_table import parameter_sentence
from mixsim.study.results.grid import describe, symbol
from mixsim.study.results.measure_names import TRUE_CHOICE
from mixsim.study.results.records import Estimate, Key
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.notes import departure_sentences, verdict_sentence

_MANY_FAILURES = 0.05  # a larger share of one cell's replicates is a caveat of the finding
_MOST_TRENDS = 2  # with more methods than this, only the best method's trend is told
_TITLES_IN_A_SENTENCE = {
    "iterations": "mean number of iterations",
    "seconds": "mean time in seconds",
    "norms": "mean Norms",
    "clusters_found": "mean number of clusters",
    "test_error": "error on fresh points",
}


def finding(summary: StudySummary, differences: pd.DataFrame, table: pd.DataFrame, paper: Paper) -> str:
    """Return the finding. `differences` and `table` are the CSV files of those names."""
    wording = _Wording(summary)
    sentences = [parameter_sentence(summary)]
    if not sentences[0]:
        sentences = wording.sentences(differences)
    sentences += wording.caveats()
    if summary.verdicts and summary.departures:  # the first sentence must carry the caveat
        sentences.insert(0, verdict_sentence(summary))
    elif summary.verdicts:
        sentences.append(verdict_sentence(summary))
    else:
        sentences += departure_sentences(summary)
        if has_printed_row(table):
            sentences.append(paper.sentence(summary))
    return " ".join(filter(None, sentences))


class _Wording:
    """Words the estimates of the main measure, and remembers the errors of those that it quotes."""

    def __init__(self, summary: StudySummary) -> None:
        self.summary = summary
        self.measure = summary.headline
        self.is_share = summary.names.is_share(self.measure)
        self.counts_clusters = self.measure == TRUE_CHOICE or (
            self.measure == "right_clusters" and summary.names.is_built_in(self.measure)
        )
        self.cells = {method: summary.cells_with(method, self.measure) for method in summary.methods}
        self._quoted_errors: list[float] = []
        own = [estimate for key, estimate in summary.estimates.items() if key.measure == self.measure]
        errors = [estimate.mcse for estimate in own if estimate.mcse > 0]
        typical = median(errors or [0])
        # One digit of the error is enough in a sentence, unless that would leave fewer than two decimals.
        self._decimals = max(supported_decimals(typical, digits=1), min(supported_decimals(typical), 2))

    def sentences(self, differences: pd.DataFrame) -> list[str]:
        """Give each method's estimate, and say what that depends on most."""
        with_values = [method for method in self.summary.methods if self.cells[method]]
        if not with_values:
            return [f"No fit gave a value of the {self.summary.short_title(self.measure)}."]
        told_k = list(filter(self._is_told_k, with_values))
        methods = self._best_first([name for name in with_values if name not in told_k] or with_values)
        if len(methods) == 1:
            sentences = self._one_method(methods[0])
        elif not any(set(self.cells[methods[0]]) & set(self.cells[other]) for other in methods[1:]):
            # The methods ran in different cells, so their means must not be compared.
            sentences = [self._one_method(method)[0] for method in methods]
        else:
            sentences = [self._means(methods)]
            if not told_k:  # a method that is given K would win every cell
                sentences.append(winners_sentence(self.summary, differences))
            if not self.summary.departures:  # such a finding is long enough without the trend
                sentences += self._trends_of_leaders(methods)
        sentences.append(self._precision())
        if told_k == with_values:
            sentences.append("The number of clusters is given here. Set a range, such as clusters: 1-5.")
        elif told_k:
            methods_told = [f'"{method}"' for method in told_k]
            sentences.append(f"We leave out {listed(methods_told)}, where the number of clusters is given.")
        return sentences

    def _is_told_k(self, method: str) -> bool:
        """Return whether a method is right about the number of clusters only because it is given it."""
        entry = self.summary.config["methods"][method]
        if not self.counts_clusters or not is_built_in(entry["method"], entry):
            return False
        return not self._has_range(method) and self._mean(method).value == 1

    def _mean(self, method: str) -> Estimate:
        return self.summary.mean(self.cells[method], method, self.measure)

    def _best_first(self, methods: list[str]) -> list[str]:
        better = self.summary.names.better(self.measure)
        if better is None:
            return methods
        return sorted(methods, key=lambda method: self._mean(method).value, reverse=better == "higher")

    def _number(self, estimate: Estimate) -> str:
        self._quoted_errors.append(estimate.mcse)
        if self.is_share:
            return percent(estimate.value)
        return fixed(estimate.value, self._decimals)

    def _statement(self, method: str, estimate: Estimate) -> str:
        """Return a clause such as "the adjusted Rand index of em is 0.71"."""
        number = self._number(estimate)
        if self.counts_clusters:
            return f"{method} finds the true number of clusters in {number} of samples"
        chosen = self.summary.names.clusters_chosen(self.measure)
        if chosen is not None:
            return f"{method} chooses K = {chosen} in {number} of samples"
        title = self.summary.short_title(self.measure)
        if definition := self.summary.names.definition(self.measure):
            return f"the {title} of {method} ({definition}) is {number}"
        if self.summary.names.is_built_in(self.measure):
            title = _TITLES_IN_A_SENTENCE.get(self.measure, title)
        elif not self.summary.names.is_statistic(self.measure):
            title = f"mean {title}"
        return f"the {title} of {method} is {number}"

    def _sentence(self, clause: str) -> str:
        """Finish a sentence that begins with a statement. A method's label keeps its own case."""
        begins_with_label = (
            self.counts_clusters or self.summary.names.clusters_chosen(self.measure) is not None
        )
        if begins_with_label:
            return clause + "."
        return capitalised(clause) + "."

    def _means(self, methods: list[str]) -> str:
        """Give every method's mean over its cells."""
        first, *others = methods
        clause = self._statement(first, self._mean(first))
        rest = [f"{self._number(self._mean(method))} for {method}" for method in others]
        clause += f", against {listed(rest)}"
        if len(self.summary.cells) == 1:
            return self._sentence(clause)
        if len({tuple(self.cells[method]) for method in methods}) > 1:
            return f"On average, {clause}, but the methods do not all have values in the same cells."
        return f"On average over the {len(self.cells[first]):,} cells, {clause}."

    def _one_method(self, method: str) -> list[str]:
        found = trends(self.summary, method, self.measure)
        if not found:
            clause = self._statement(method, self._mean(method))
            if len(self.cells[method]) == 1:
                return [self._sentence(clause)]
            return [f"On average, {clause}.", self._extremes(method)]
        first, *_ = self._ends(found[0])
        clause = self._statement(method, first.estimate) + self._course(found[0])
        sentences = [self._sentence(clause)]
        if len(self.summary.distinguishing) > 1:
            sentences.append(self._extremes(method))
        return sentences

    def _trends_of_leaders(self, methods: list[str]) -> list[str]:
        """Say which factor matters most to each of a few methods, or to the first of many."""
        if len(methods) > _MOST_TRENDS or not self.counts_clusters:
            methods = methods[:1]
        sentences = []
        for method in methods:
            found = trends(self.summary, method, self.measure)
            if found and clearly_differ(found[0].lowest, found[0].highest):
                first, *_ = self._ends(found[0])
                course = self._number(first.estimate) + self._course(found[0])
                verb = "depends on"
                if len(found) > 1:
                    verb = "depends most on"
                sentences.append(f"The result of {method} {verb} {symbol(found[0].factor)}: it is {course}.")
        return sentences

    def _ends(self, trend: Trend) -> tuple[Step, Step]:
        """Return the first and last steps of a numeric factor, and otherwise the highest and the lowest."""
        if self.summary.is_numeric(trend.factor) or not trend.span:
            return trend.steps[0], trend.steps[-1]
        return trend.highest, trend.lowest

    def _course(self, trend: Trend) -> str:
        """Continue a clause that has given the first value, as in " at N = 40, rising to 80% at N = 120"."""
        first, last = self._ends(trend)
        name = symbol(trend.factor)
        if not self.summary.is_numeric(trend.factor) or not clearly_differ(first, last):
            link = " and"
        elif last.estimate.value > first.estimate.value:
            link = ", rising to"
        else:
            link = ", falling to"
        words = f" at {name} = {first.level}{link} {self._number(last.estimate)} at {name} = {last.level}"
        for turn, word in ((trend.highest, "peak"), (trend.lowest, "low")):
            if clearly_differ(turn, first) and clearly_differ(turn, last):
                words += f", with a {word} of {self._number(turn.estimate)} at {name} = {turn.level}"
        if not clearly_differ(trend.lowest, trend.highest):
            words += ", which is no clear change"
        if trend.cells_averaged > 1 and trend.covers_all_cells:
            others = [symbol(factor) for factor in self.summary.distinguishing if factor != trend.factor]
            words += f" (means over {listed(others)})"
        elif not trend.covers_all_cells:
            words += " (in cells that are otherwise alike)"
        return words

    def _extremes(self, method: str) -> str:
        """Give the lowest and the highest single cell, since a mean can hide either."""
        estimates = {cell: self.summary.estimate(cell, method, self.measure) for cell in self.cells[method]}
        lowest = min(estimates, key=lambda cell: estimates[cell].value)
        highest = max(estimates, key=lambda cell: estimates[cell].value)
        if estimates[lowest].value == estimates[highest].value:
            return ""
        ends = []
        for cell in (lowest, highest):
            text = self._number(estimates[cell])
            is_alone = sum(other.value == estimates[cell].value for other in estimates.values()) == 1
            if is_alone:
                levels = {factor: self.summary.cells[cell][factor] for factor in self.summary.distinguishing}
                text += f" (at {describe(levels)})"
            ends.append(text)
        return f"Single cells range from {ends[0]} to {ends[1]}."

    def _precision(self) -> str:
        """Give the largest Monte Carlo standard error of the estimates that have been quoted."""
        if any(map(math.isnan, self._quoted_errors)):
            return "There are too few replicates for a standard error."
        largest = max(self._quoted_errors)
        if largest == 0:
            return ""
        amount = fixed(largest, supported_decimals(largest))
        if self.is_share:
            amount = f"{100 * largest:.1f} percentage points"
        if len(self._quoted_errors) == 1:
            return f"The Monte Carlo standard error is {amount}."
        return f"The largest standard error of these estimates is {amount}."

    def caveats(self) -> list[str]:
        """Name the methods whose estimates leave out many replicates, and those that dropped rows."""
        summary = self.summary
        sentences = []
        losses = []
        for method in summary.methods:
            worst = max(self._shares_lost(method), default=0)
            if worst > _MANY_FAILURES:
                losses.append(f"{percent(worst)} of the fits of {method}")
        if losses:
            lead = "They are"
            if len(summary.cells) > 1:
                lead = "In the worst cell they are"
            sentences.append(f"Fits that failed or gave no value are left out. {lead} {listed(losses)}.")
        cells = range(len(summary.cells))
        droppers = [
            method for method in summary.methods if summary.mean(cells, method, DROPPED_ROWS).value > 0
        ]
        sentences += self._unequal_knowledge()
        if droppers:
            sentences.append(f"{listed(droppers)} dropped the incomplete rows, which count as misclassified.")
        return sentences

    def _unequal_knowledge(self) -> list[str]:
        """Warn if some of the methods are given the number of clusters, and others must choose it."""
        given = []
        choosing = []
        for method in self.summary.methods:
            entry = self.summary.config["methods"][method]
            if self._has_range(method):
                choosing.append(method)
            elif is_built_in(entry["method"], entry) and entry["method"] != "bayes":
                given.append(method)
        if self.counts_clusters or not (given and choosing):
            return []
        return [f"The number of clusters is given to {listed(given)}, but {listed(choosing)} must choose it."]

    def _has_range(self, method: str) -> bool:
        entry = self.summary.config["methods"][method]
        choices = entry.get("clusters")
        if isinstance(choices, list) and len(choices) > 1:
            return True
        return entry.get("like") == "mclust" or f"{method}.clusters" in self.summary.factors

    def _shares_lost(self, method: str) -> Sequence[float]:
        shares = []
        for cell in range(len(self.summary.cells)):
            key = Key(cell, method, self.measure)
            failures = self.summary.failures.get(key, 0)
            if failures:
                shares.append(failures / (failures + self.summary.estimate(*key).replicates))
        return shares
