"""Say what each name in the column `measure` of a study's summary stands for."""

from collections.abc import Iterable
from typing import Any

from mixsim.engine.estimands import Target, tallied_score
from mixsim.engine.statistics import title_of
from mixsim.measures.registry import BUILT_IN
from mixsim.study.printed.statistics import target_of
from mixsim.study.printed.values import Printed
from mixsim.study.verdicts.scoring import Scoring, scoring_of

CHOSE = "chose"
TRUE_CHOICE = "chose the true K"  # a report takes this share from those of `chose`; no file has it


class MeasureNames:
    """Knows the measures that a resolved config asks for by name, and those that it defines.

    `own_shares` are the user's measures that score 0 or 1, and `replaced` those that took a name of ours.
    """

    def __init__(self, config: dict[str, Any], own_shares: Iterable[str], replaced: Iterable[str]) -> None:
        self.requested: list[str] = []
        self._definitions: dict[str, Any] = {}
        for entry in config.get("measures", []):
            if isinstance(entry, str):
                self.requested.append(entry)
            else:
                self.requested.extend(entry)
                self._definitions = entry | self._definitions
        self._replaced = set(replaced)
        self._shares = set(own_shares)
        self._statistics: dict[str, Target] = {}
        for name, definition in self._definitions.items():
            if definition.get("statistic"):
                self._statistics[name] = Target(name, definition["measure"], definition["statistic"])
            else:
                self._shares.add(name)
        self.has_choices = CHOSE in self.requested and self.is_built_in(CHOSE)

    def is_built_in(self, name: str) -> bool:
        """Return whether a name stands for one of our own measures in this study."""
        return name in BUILT_IN and name not in self._replaced and name not in self._definitions

    def is_choices(self, name: str) -> bool:
        """Return whether a name stands for the shares of all the numbers of clusters together."""
        return self.has_choices and name == CHOSE

    def is_statistic(self, name: str) -> bool:
        """Return whether a name stands for a statistic other than the mean."""
        return name in self._statistics

    def is_share(self, name: str) -> bool:
        """Return whether an estimate is a share of replicates."""
        return name == TRUE_CHOICE or self.scoring(name, 1).is_share

    def better(self, name: str) -> str | None:
        """Return whether "lower" or "higher" values of a measure are better, or None if we cannot tell."""
        if name == TRUE_CHOICE:
            return "higher"
        if self.is_built_in(name):
            return BUILT_IN[name].better
        return None

    def clusters_chosen(self, name: str) -> int | None:
        """Return the K of a share such as chose_2, or None for any other measure."""
        if not self.has_choices:
            return None
        return tallied_score(name, CHOSE)

    def table_of(self, name: str) -> str:
        """Return the measure whose table shows `name`. All the shares of `chose` have one table."""
        if self.clusters_chosen(name) is None:
            return name
        return CHOSE

    def target(self, row: Printed) -> Target:
        """Return the estimate that a printed row stands for, and remember the name if it is a statistic's."""
        target = target_of(row, self._definitions)
        if target.statistic:
            self._statistics[target.name] = target
        return target

    def scoring(self, name: str, n: int) -> Scoring:
        """Describe the scores of a measure on samples of n points."""
        if self.clusters_chosen(name) is not None:
            return scoring_of(name, n, [name])
        return scoring_of(name, n, self._shares, self._replaced)

    def title(self, name: str) -> str:
        """Return a measure's name in words, with its definition if the config defines it."""
        if definition := self.definition(name):
            return f"{name}: {definition}"
        return self.short_title(name)

    def definition(self, name: str) -> str:
        """Return in words how the config defines a measure, or "" if it does not."""
        if name not in self._definitions:
            return ""
        if name in self._statistics:
            return f"the {self._statistic_in_words(name)}"
        share = self._definitions[name]
        limits = " and ".join(f"{word} {share[word]:g}" for word in ("above", "below") if word in share)
        return f"the share of replicates with {share['measure']} {limits}"

    def _statistic_in_words(self, name: str) -> str:
        _, measure, statistic = self._statistics[name]
        return f"{title_of(statistic)} of {self._with_article(measure)}"

    def short_title(self, name: str) -> str:
        """Return a measure's name in words, without its definition."""
        if name in self._definitions:
            return name
        if name in self._statistics:
            return self._statistic_in_words(name)
        if name == TRUE_CHOICE:
            return "share of replicates that chose the true number of clusters"
        if self.clusters_chosen(name) is not None:
            return f"share of replicates that chose K = {self.clusters_chosen(name)}"
        if self.is_built_in(name):
            return BUILT_IN[name].title
        return name

    def _with_article(self, name: str) -> str:
        if self.is_built_in(name):
            return f"the {BUILT_IN[name].title}"
        return name
