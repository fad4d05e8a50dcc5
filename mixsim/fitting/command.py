"""The flags of the command `fit`: the request that they make, and the arguments that would repeat it."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from mixsim.core.errors import InputError, suggest_key
from mixsim.core.other_names import is_method_option, our_names
from mixsim.core.values import cluster_counts
from mixsim.engine.workers import Workers
from mixsim.fitting.request import FitRequest, MethodRequest, can_choose_clusters
from mixsim.methods.base import Method
from mixsim.methods.counting.choice import COUNTING_CRITERIA
from mixsim.methods.registry import BUILT_IN, without_series_methods
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document
from mixsim.readers.data.rows import ReadOptions
from mixsim.readers.data.table import DataTable
from mixsim.report.text import as_flags


def _default_methods(catalogue: Catalogue) -> list[str]:
    """List EM, the other built-in methods, and then the user's own.

    The Bayes rule needs true parameters, and Ward's method needs memory that grows as n².
    """
    others = [name for name in BUILT_IN if name not in ("em", "bayes", "ward")]
    return ["em", *others, *catalogue.methods.own]


def _advice_on_method(name: str, methods: list[str]) -> str:
    """Return advice on a word that stands where a method's name should, and that may be an option's name."""
    for ours in our_names(name):
        if is_method_option(ours):
            return f"Did you mean 'em.{ours}'?"
    return suggest_key(name, methods)


@dataclass(frozen=True)
class FitCommand:
    """The flags of one `fit` command that affect its results."""

    path: Path
    reading: ReadOptions
    clusters: str  # a number, or a range such as "1-9"
    covariance: tuple[str, ...]
    criterion: str | None
    methods: tuple[str, ...]  # empty for every method that applies
    overrides: tuple[str, ...]  # the values of --set
    test_draws: int | None  # None if the bootstrap test is not wanted
    interval_draws: int | None  # None if intervals are not wanted
    advise: bool
    truth: str | None  # the column of known classes
    seed: int
    plugins: tuple[Path, ...]
    like: str | None = None  # the program whose defaults EM takes
    scale: bool = False
    tails: str | None = None  # such as "t" or "normal,t"
    missing: str | None = None

    @property
    def counts(self) -> list[int]:
        """Return the numbers of clusters to choose from."""
        try:
            return cluster_counts(self.clusters)
        except ValueError as error:
            raise InputError(f"--clusters: {error}") from None

    def _methods_for_criterion(self, methods: dict[str, Method]) -> list[str]:
        """Name the methods that --criterion is for."""
        if not self.criterion:
            return []
        if self.criterion not in COUNTING_CRITERIA:
            return ["em"]
        names = [name for name, method in methods.items() if can_choose_clusters(method)]
        if not names:
            raise InputError(f"--criterion: {self.criterion} serves kmeans and ward. Add one with --method.")
        return names

    def _given_options(self, source: str, methods: dict[str, Method]) -> Document:
        """Collect the options of these methods and of EM, from the flags and then from --set."""
        document = Document(source, {})
        if self.scale:
            for name, method in (methods | {"em": BUILT_IN["em"]}).items():
                if "scale" not in method.claims:
                    document.values[name] = {"scale": True}
        covariance = ",".join(self.covariance)
        if covariance:
            document.assign("em.covariance", covariance, f"{source}, --covariance")
        for name in self._methods_for_criterion(methods):
            document.assign(f"{name}.criterion", self.criterion, f"{source}, --criterion")
        for option, value in {"like": self.like, "tails": self.tails, "missing": self.missing}.items():
            if value:
                document.assign(f"em.{option}", value, f"{source}, --{option}")
        for assignment in self.overrides:
            document.override(assignment.removeprefix("methods."))
        return document

    def _method_requests(
        self, source: str, catalogue: Catalogue
    ) -> tuple[list[str], dict[str, MethodRequest]]:
        """Return the names of the methods to report, and the request for each of those and for EM."""
        names = list(dict.fromkeys(self.methods)) or _default_methods(catalogue)
        with Document(source, {}).blame():
            methods = {name: catalogue.methods[name] for name in names}
        document = self._given_options(source, methods)
        methods.setdefault("em", BUILT_IN["em"])
        given = dict(document.values)
        if isinstance(given.get("methods"), dict):  # the options may also be nested as they are in a config
            given.update(given.pop("methods"))
        for name, value in given.items():
            if name not in methods or not isinstance(value, dict):
                advice = _advice_on_method(name, list(methods))
                raise document.error((name,), f"write METHOD.OPTION=VALUE. {advice}")
        requests = {}
        for name, method in methods.items():
            requests[name] = MethodRequest(method, given.get(name, {}), document, (name,))
        return names, requests

    def request_for(self, table: DataTable, catalogue: Catalogue, workers: Workers) -> FitRequest:
        """Return the request to fit a table. EM is always fitted, since BIC and the advice rest on it."""
        names, requests = self._method_requests(table.source, catalogue)
        return FitRequest(
            table.values,
            table.names,
            self.counts,
            {name: requests[name] for name in names},
            self.seed,
            workers,
            extra_em=requests["em"],
            shows_progress=True,
            column_flag="--columns",
        )

    def compared(self, methods: Iterable[str]) -> list[str]:
        """List those of the methods that the finding and the advice compare.

        A method that uses the order of the rows is among them only if --method or --set names it.
        """
        named = set(self.methods)
        named |= {assignment.removeprefix("methods.").partition(".")[0] for assignment in self.overrides}
        return without_series_methods(methods, kept=named)

    def arguments(self) -> list[str]:
        """Return the arguments that repeat this command. Files are named without their folders."""
        single_flags = {
            "clusters": self.clusters,
            "criterion": self.criterion,
            "like": self.like,
            "tails": self.tails,
            "missing": self.missing,
            "truth": self.truth,
            "draws": self.test_draws or self.interval_draws,
            "seed": self.seed,
        }
        words = ["fit", self.path.name, *as_flags(asdict(self.reading) | single_flags)]
        repeated_flags = {
            "--covariance": self.covariance,
            "--method": self.methods,
            "--set": self.overrides,
            "--plugin": [plugin.name for plugin in self.plugins],
        }
        for flag, values in repeated_flags.items():
            for value in values:
                words += [flag, value]
        if self.test_draws:
            words.append("--test")
        if self.interval_draws:
            words.append("--intervals")
        if self.scale:
            words.append("--scale")
        if self.advise:
            words.append("--advise")
        return words
