"""Decide which methods run on one data set, and with which options."""

from mixsim.core.arrays import Floats
from mixsim.core.errors import suggest
from mixsim.core.values import Settings
from mixsim.inputs.config.document import Document
from mixsim.inputs.plugins import Catalogue
from mixsim.methods.base import Method
from mixsim.methods.checks import check_spread
from mixsim.methods.counting.choice import CountingOptions
from mixsim.methods.registry import BUILT_IN
from mixsim.methods.single import thorough_defaults


def default_methods(catalogue: Catalogue) -> list[str]:
    """List EM, the other built-in methods, and then the user's own.

    The Bayes rule needs true parameters, and Ward's method needs memory that grows as n².
    """
    others = [name for name in BUILT_IN if name not in ("em", "bayes", "ward")]
    return ["em", *others, *catalogue.methods.own]


def can_choose_clusters(method: Method) -> bool:
    """Whether the method has criteria of its own for the number of clusters, as k-means and Ward's do."""
    return issubclass(method.options, CountingOptions)


def method_options(
    document: Document, names: list[str], catalogue: Catalogue, points: Floats, counts: list[int]
) -> dict[str, Settings]:
    """Return the checked options of each named method, and of EM even if it is not named.

    `document` holds the options that the user gave, under each method's name. Each method that was given a
    criterion chooses among the `counts` of clusters. If none was, EM does.
    """
    names = list(dict.fromkeys([*names, "em"]))
    given = dict(document.values)
    if isinstance(given.get("methods"), dict):  # options may also be nested as they are in a config
        nested = given.pop("methods")
        given.update(nested)
    for name, value in given.items():
        if name not in names or not isinstance(value, dict):
            raise document.error((name,), f"write METHOD.OPTION=VALUE. {suggest(name, names)}")
    with document.blame():
        methods = {name: catalogue.methods[name] for name in names}
    able = [name for name in names if name == "em" or can_choose_clusters(methods[name])]
    choosers = [name for name in able if "criterion" in given.get(name, {})] or ["em"]
    options = {}
    for name, method in methods.items():
        values = given.get(name, {})
        if name in choosers and len(counts) > 1:
            values = {"clusters": counts} | values
        options[name] = document.validate(method.options, thorough_defaults(name, points, values), (name,))
    return options


def _matrices_inverted(method: Method, options: Settings) -> str:
    """Return "variances" or "covariances" if the method must invert them, and "" otherwise."""
    if method.inverts is None:
        return ""
    return method.inverts(options)


def check_suitable(method: Method, options: Settings, points: Floats, columns: list[str]) -> None:
    """Raise ValueError if the method would have to invert a singular matrix for these points."""
    check_spread(points, columns, _matrices_inverted(method, options))


def unsuitable_methods(
    points: Floats, columns: list[str], options: dict[str, Settings], catalogue: Catalogue
) -> dict[str, ValueError]:
    """Return the methods that cannot use these points, each with the error that says why."""
    needs = {name: _matrices_inverted(catalogue.methods[name], options[name]) for name in options}
    errors = {}
    for need in set(needs.values()):  # the check is costly, so methods with the same need share it
        try:
            check_spread(points, columns, need, " with --columns")
        except ValueError as error:
            errors[need] = error
    return {name: errors[need] for name, need in needs.items() if need in errors}
