"""What `fit` was asked for."""

from dataclasses import asdict, dataclass
from pathlib import Path

from mixsim.core.errors import InputError
from mixsim.core.values import cluster_counts
from mixsim.inputs.config.document import Document
from mixsim.inputs.data.rows import ReadOptions


def reading_flags(reading: dict[str, object]) -> list[str]:
    words = []
    for name, value in reading.items():
        if name == "header" and value is not None:
            words.append("--header" if value else "--no-header")
        elif value is not None:
            words += [f"--{name}", str(value)]
    return words


@dataclass(frozen=True)
class FitRequest:
    path: Path
    reading: ReadOptions
    clusters: str
    covariance: tuple[str, ...]
    criterion: str | None
    methods: tuple[str, ...]
    overrides: tuple[str, ...]
    draws: int | None  # of the bootstrap test, if it is wanted
    interval_draws: int | None
    advise: bool
    truth: str | None
    seed: int
    plugins: tuple[Path, ...]

    @property
    def counts(self) -> list[int]:
        try:
            return cluster_counts(self.clusters)
        except ValueError as error:
            raise InputError(f"--clusters: {error}") from None

    def settings(self, source: str) -> Document:
        """The methods' options, from --set and from the flags that are EM's."""
        document, counts = Document(source, {}), self.counts
        flags = {
            "clusters": counts if len(counts) > 1 else None,
            "covariance": ",".join(self.covariance),
            "criterion": self.criterion,
        }
        for name, value in flags.items():
            if value:
                document.assign(f"em.{name}", value, f"{source}, --{name}")
        for assignment in self.overrides:
            document.override(assignment.removeprefix("methods."))
        return document

    def command(self) -> list[str]:
        """That repeats it, with files by their names alone."""
        repeated = {
            "covariance": self.covariance,
            "method": self.methods,
            "set": self.overrides,
            "plugin": [p.name for p in self.plugins],
        }
        single = {
            "clusters": self.clusters,
            "criterion": self.criterion,
            "truth": self.truth,
            "draws": self.draws or self.interval_draws,
            "seed": self.seed,
        }
        switches = {"test": self.draws, "intervals": self.interval_draws, "advise": self.advise}
        words = ["fit", self.path.name, *reading_flags(asdict(self.reading) | single)]
        words += [
            word for name, values in repeated.items() for value in values for word in (f"--{name}", value)
        ]
        return words + [f"--{name}" for name, is_on in switches.items() if is_on]
