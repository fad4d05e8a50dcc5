"""Decide which methods run on one data set, and with which options."""

from typing import Any

from mixsim.core.arrays import Bools, Floats
from mixsim.core.errors import suggest_key
from mixsim.core.other_names import is_method_option, our_names
from mixsim.core.values import Settings
from mixsim.fitting.rows import points_in, usable_rows
from mixsim.methods.base import Method, Problem, takes_incomplete_rows, unused_options
from mixsim.methods.checks import check_points, check_spread
from mixsim.methods.counting.choice import CountingOptions
from mixsim.methods.registry import BUILT_IN
from mixsim.methods.single import thorough_defaults
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document


class FewCompleteRows(ValueError):
    """A method drops the incomplete rows, and cannot use the rows that are left."""


def default_methods(catalogue: Catalogue) -> list[str]:
    """List EM, the other built-in methods, and then the user's own.

    The Bayes rule needs true parameters, and Ward's method needs memory that grows as n².
    """
    others = [name for name in BUILT_IN if name not in ("em", "bayes", "ward")]
    return ["em", *others, *catalogue.methods.own]


def can_choose_clusters(method: Method) -> bool:
    """Whether the method has criteria of its own for the number of clusters, as k-means and Ward's do."""
    return issubclass(method.options, CountingOptions)


def rows_for(method: Method, options: Settings, values: Floats) -> Bools:
    """Mark the rows of the (n, p) values that the method uses, with these options."""
    return usable_rows(values, takes_incomplete_rows(method, options))


def with_thorough_defaults(name: str, values: Floats, given: dict[str, Any]) -> dict[str, Any]:
    """Add the options of a careful search, to suit the rows that the `given` options will use."""
    if name != "em":
        return given
    points = points_in(values, usable_rows(values, given.get("missing") == "use"))
    if not len(points):  # such data are refused once the options are known
        return given
    return thorough_defaults(name, points, given)


def _advice_on_method(name: str, methods: list[str]) -> str:
    """Return advice on a word that stands where a method's name should, and that may be an option's name."""
    for ours in our_names(name):
        if is_method_option(ours):
            return f"Did you mean 'em.{ours}'?"
    return suggest_key(name, methods)


def unused_option_notes(
    name: str, given: dict[str, Any], options: Settings, values: Floats, counts: list[int]
) -> list[str]:
    """Name each option that was `given` to a method, and that cannot apply to the (n, p) values."""
    n, p = values.shape
    reasons = unused_options(options, Problem(max(counts), p, n, is_users_data=True))
    return [f"The option {name}.{key} has no effect: {reasons[key]}" for key in given if key in reasons]


def given_by_method(document: Document) -> dict[str, Any]:
    """Return the options that the user gave, by method. They may also be nested as they are in a config."""
    given = dict(document.values)
    if isinstance(given.get("methods"), dict):
        nested = given.pop("methods")
        given.update(nested)
    return given


def method_options(
    document: Document, names: list[str], catalogue: Catalogue, values: Floats, counts: list[int]
) -> dict[str, Settings]:
    """Return the checked options of each named method, and of EM even if it is not named.

    `document` holds the options that the user gave, under each method's name. Each method that was given a
    criterion chooses among the `counts` of clusters. If none was, EM does.
    """
    names = list(dict.fromkeys([*names, "em"]))
    given = given_by_method(document)
    for name, value in given.items():
        if name not in names or not isinstance(value, dict):
            raise document.error((name,), f"write METHOD.OPTION=VALUE. {_advice_on_method(name, names)}")
    with document.blame():
        methods = {name: catalogue.methods[name] for name in names}
    able = [name for name in names if name == "em" or can_choose_clusters(methods[name])]
    choosers = [name for name in able if "criterion" in given.get(name, {})] or ["em"]
    options = {}
    for name, method in methods.items():
        own = given.get(name, {})
        if name in choosers and len(counts) > 1:
            own = {"clusters": counts} | own
        options[name] = document.validate(method.options, with_thorough_defaults(name, values, own), (name,))
    return options


def _matrices_inverted(method: Method, options: Settings) -> str:
    """Return "variances" or "covariances" if the method must invert them, and "" otherwise."""
    if method.inverts is None:
        return ""
    return method.inverts(options)


def check_suitable(method: Method, options: Settings, points: Floats, columns: list[str]) -> None:
    """Raise ValueError if the method would have to invert a singular matrix for these points."""
    check_spread(points, columns, _matrices_inverted(method, options))


def refusal(
    method: Method, options: Settings, shape: tuple[int, ...], counts: list[int]
) -> ValueError | None:
    """Return why a method of ours refuses data of this (n, p) shape with each of the `counts`, or None."""
    if method.version:  # a user's method has nothing to say before it is called
        return None
    n, p = shape
    errors = []
    for clusters in counts:
        try:
            method.build(options, Problem(clusters, p, n, is_users_data=True))
        except ValueError as error:
            errors.append(error)
        else:
            return None
    return errors[0]


def _objection(points: Floats, columns: list[str], need: str, clusters: int) -> ValueError | None:
    try:
        check_points(points, clusters)
        check_spread(points, columns, need, " with --columns")
    except ValueError as error:
        return error
    return None


def unsuitable_methods(
    values: Floats, columns: list[str], options: dict[str, Settings], catalogue: Catalogue, clusters: int
) -> dict[str, ValueError]:
    """Return the methods that cannot make so many clusters of their rows, each with the reason."""
    em_rows = rows_for(catalogue.methods["em"], options["em"], values).sum()
    objections: dict[tuple[str, int], ValueError | None] = {}  # the check is costly, so methods share it
    errors = {}
    for name, own in options.items():
        method = catalogue.methods[name]
        need = _matrices_inverted(method, own)
        rows = rows_for(method, own, values)
        count = int(rows.sum())
        if (need, count) not in objections:
            objections[need, count] = _objection(points_in(values, rows), columns, need, clusters)
        error = objections[need, count]
        if error is None:
            continue
        if count < em_rows:
            error = FewCompleteRows(f"it can use only the {count:,} complete row(s), and then: {error}")
        if count == 0:
            error = FewCompleteRows("it can use only complete rows, and there are none.")
        errors[name] = error
    return errors
