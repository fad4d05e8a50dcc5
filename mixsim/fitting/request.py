"""What `fit` was asked to do, and the command line that would ask for it again."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path

from mixsim.core.errors import InputError
from mixsim.core.values import cluster_counts
from mixsim.fitting.method_options import can_choose_clusters
from mixsim.methods.base import Method
from mixsim.methods.counting.choice import COUNTING_CRITERIA
from mixsim.methods.registry import BUILT_IN
from mixsim.readers.config.document import Document
from mixsim.readers.data.rows import ReadOptions


@dataclass(frozen=True)
class FitRequest:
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

    def _choosers(self, methods: dict[str, Method]) -> list[str]:
        """Name the methods that --criterion is for."""
        if not self.criterion:
            return []
        if self.criterion not in COUNTING_CRITERIA:
            return ["em"]
        names = [name for name, method in methods.items() if can_choose_clusters(method)]
        if not names:
            raise InputError(f"--criterion: {self.criterion} serves kmeans and ward. Add one with --method.")
        return names

    def given_options(self, source: str, methods: dict[str, Method]) -> Document:
        """Collect the options of these methods and of EM, from the flags and then from --set."""
        document = Document(source, {})
        if self.scale:
            for name, method in (methods | {"em": BUILT_IN["em"]}).items():
                if "scale" not in method.claims:
                    document.values[name] = {"scale": True}
        covariance = ",".join(self.covariance)
        if covariance:
            document.assign("em.covariance", covariance, f"{source}, --covariance")
        for name in self._choosers(methods):
            document.assign(f"{name}.criterion", self.criterion, f"{source}, --criterion")
        for option, value in {"like": self.like, "tails": self.tails, "missing": self.missing}.items():
            if value:
                document.assign(f"em.{option}", value, f"{source}, --{option}")
        for assignment in self.overrides:
            document.override(assignment.removeprefix("methods."))
        return document

    def command(self) -> list[str]:
        """Return the arguments that repeat this request. Files are named without their folders."""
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


def as_flags(values: dict[str, object]) -> list[str]:
    """Write values as the words of a command line, leaving out those that are None."""
    words = []
    for name, value in values.items():
        if value is None:
            continue
        if isinstance(value, tuple | list):
            for item in value:
                words += [f"--{name}", str(item)]
        elif name != "header":
            words += [f"--{name}", str(value)]
        elif value:
            words.append("--header")
        else:
            words.append("--no-header")
    return words


def compared_methods(methods: Iterable[str], command: list[str]) -> list[str]:
    """List the methods that the finding and the advice compare.

    A method that uses the order of the rows is among them only if the command names it.
    """
    named = set()
    for flag, value in pairwise(command):
        if flag == "--method":
            named.add(value)
        elif flag == "--set":
            method, _, _ = value.removeprefix("methods.").partition(".")
            named.add(method)
    uses_row_order = {name for name, method in BUILT_IN.items() if method.uses_row_order}
    return [name for name in methods if name in named or name not in uses_row_order]
