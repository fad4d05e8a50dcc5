"""A request to fit one data set: its methods, their checked options, and the rows that each will use."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from mixsim.core.arrays import Bools, Floats
from mixsim.core.values import KeyPath, Settings
from mixsim.engine.workers import Workers
from mixsim.fitting.rows import points_in, usable_rows
from mixsim.methods.base import Method, Problem, takes_incomplete_rows, unused_options
from mixsim.methods.checks import check_points, check_spread, without_rounding_noise
from mixsim.methods.counting.choice import CountingOptions
from mixsim.methods.em.like import with_defaults_of_fit
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.readers.config.document import Document


class FewCompleteRows(ValueError):
    """A method drops the incomplete rows, and cannot use the rows that are left."""


def can_choose_clusters(method: Method) -> bool:
    """Whether the method has criteria of its own for the number of clusters, as k-means and Ward's do."""
    return issubclass(method.options, CountingOptions)


class MethodRequest(NamedTuple):
    """A method, the options that the user gave it, and where they stand, for the sake of error messages."""

    method: Method
    given: dict[str, Any]
    document: Document
    path: KeyPath = ()


@dataclass(frozen=True)
class FitRequest:
    """All that `fit_data` needs. Its properties check the request, and none of them fits anything."""

    data: Floats  # (n, p), with NaN in the gaps
    columns: list[str]
    counts: list[int]  # the numbers of clusters to choose from
    methods: dict[str, MethodRequest]  # by name
    seed: int
    workers: Workers = field(default_factory=Workers)
    extra_em: MethodRequest | None = None  # EM, if it must be fitted although it is not among the `methods`
    sorts_clusters: bool = True  # by their means
    shows_progress: bool = False
    column_flag: str = ""  # the flag by which the user can leave a column out

    @cached_property
    def _cleaned(self) -> tuple[Floats, list[str]]:
        return without_rounding_noise(self.data, self.columns)

    @property
    def values(self) -> Floats:
        """The data, with one value in each column that varies only by rounding error."""
        return self._cleaned[0]

    @property
    def notes_on_rounding(self) -> list[str]:
        """A sentence on each column that was made constant."""
        return self._cleaned[1]

    @cached_property
    def given_the_range(self) -> list[str]:
        """The methods that choose among the `counts`: each that was given a criterion, or else EM."""
        if len(self.counts) == 1:
            return []
        asked = dict(self.methods)
        if self.extra_em:
            asked["em"] = self.extra_em
        able = [name for name, one in asked.items() if name == "em" or can_choose_clusters(one.method)]
        return [name for name in able if "criterion" in asked[name].given] or ["em"]

    @cached_property
    def to_fit(self) -> dict[str, MethodRequest]:
        """The methods that were asked for, and EM too if it is wanted or must choose the number."""
        to_fit = dict(self.methods)
        if self.extra_em:
            to_fit["em"] = self.extra_em
        if "em" in self.given_the_range:
            to_fit.setdefault("em", MethodRequest(EM, {}, Document("em", {})))
        return to_fit

    @cached_property
    def options(self) -> dict[str, Settings]:
        """Each method's checked options, with the defaults of `fit`. Raises InputError for a bad one."""
        options = {}
        for name, (method, given, document, path) in self.to_fit.items():
            if name in self.given_the_range:
                given = {"clusters": self.counts} | given
            if name == "em":
                given = with_defaults_of_fit(given)
            checked = document.validate(method.options, given, path)
            if isinstance(checked, EmOptions):  # resamples must get the values that suit the data themselves
                rows = usable_rows(self.values, takes_incomplete_rows(method, checked))
                if rows.any():
                    checked = checked.adapted_to(points_in(self.values, rows))
            options[name] = checked
        return options

    @cached_property
    def rows(self) -> dict[str, Bools]:
        """The rows that each method uses."""
        rows = {}
        for name, options in self.options.items():
            rows[name] = usable_rows(self.values, takes_incomplete_rows(self.to_fit[name].method, options))
        return rows

    def points(self, name: str) -> Floats:
        """Return the rows that a method uses."""
        return points_in(self.values, self.rows[name])

    def _objection(self, name: str, inverts: str) -> ValueError | None:
        how = ""
        if self.column_flag:
            how = f" with {self.column_flag}"
        try:
            points = self.points(name)
            check_points(points, min(self.counts))
            check_spread(points, self.columns, inverts, how)
        except ValueError as error:
            return error
        return None

    @cached_property
    def unsuitable(self) -> dict[str, ValueError]:
        """The methods that cannot make so many clusters of their rows, each with the reason."""
        most_rows = max(rows.sum() for rows in self.rows.values())
        objections: dict[tuple[str, int], ValueError | None] = {}  # the check is costly, so methods share it
        errors = {}
        for name, options in self.options.items():
            method = self.to_fit[name].method
            inverts = ""
            if method.inverts:
                inverts = method.inverts(options)
            count = int(self.rows[name].sum())
            if (inverts, count) not in objections:
                objections[inverts, count] = self._objection(name, inverts)
            error = objections[inverts, count]
            if error is None:
                continue
            if count < most_rows:
                error = FewCompleteRows(f"it can use only the {count:,} complete row(s), and then: {error}")
            if count == 0 < len(self.values):
                error = FewCompleteRows("it can use only complete rows, and there are none.")
            errors[name] = error
        return errors

    def refusal(self, name: str) -> ValueError | None:
        """Return why a method of ours refuses data of this size with each of the `counts`, or None."""
        method = self.to_fit[name].method
        if method.version:  # a user's method has nothing to say before it is called
            return None
        errors = []
        for clusters in self.counts:
            try:
                method.build(self.options[name], self._problem(name, clusters))
            except ValueError as error:
                errors.append(error)
            else:
                return None
        return errors[0]

    def _problem(self, name: str, clusters: int) -> Problem:
        return Problem(clusters, len(self.columns), int(self.rows[name].sum()))

    def unused_options(self, name: str) -> list[str]:
        """Return a note on each option that was given to a method, and that cannot apply to these data."""
        reasons = unused_options(self.options[name], self._problem(name, max(self.counts)))
        given = self.to_fit[name].given
        return [f"The option {name}.{key} has no effect: {reasons[key]}" for key in given if key in reasons]
