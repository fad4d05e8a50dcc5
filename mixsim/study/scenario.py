"""One population at one sample size, and its samples."""

from dataclasses import dataclass

from mixsim.arrays import Floats, Ints
from mixsim.methods.base import Problem
from mixsim.mixture import Mixture, drawn_labels, fixed_labels, persistent_labels
from mixsim.study.streams import uniforms

_NUMBERS_PER_BLOCK = 2**17  # a block's arrays stay near the processor's cache
_MOST_REPLICATES_PER_BLOCK = 512  # slow methods still spread over cores and save often


@dataclass(frozen=True, eq=False)
class Scenario:
    key: str  # a digest of the seed and the cell's own parameters
    mixture: Mixture
    n: int
    fixed_sizes: bool
    persistence: float

    @property
    def problem(self) -> Problem:
        return Problem(self.mixture.clusters, self.mixture.dimension, self.n, self.mixture)

    @property
    def block_size(self) -> int:
        """Replicates are run, saved and summed in blocks of this many, whatever the number of cores."""
        return max(
            1, min(_NUMBERS_PER_BLOCK // (self.n * self.mixture.dimension), _MOST_REPLICATES_PER_BLOCK)
        )

    def sample(self, first: int, stop: int) -> tuple[Floats, Ints]:
        """Data (R, p, n) and true labels (R, n) of the replicates first..stop-1."""

        def draw(purpose: str, count: int) -> Floats:
            return uniforms([self.key, purpose], first, stop, count)

        labels = (fixed_labels if self.fixed_sizes else drawn_labels)(
            self.mixture.weights, draw("labels", self.n)
        )
        if self.persistence:
            labels = persistent_labels(labels, self.persistence, draw("persistence", self.n))
        return self.mixture.sample(labels, draw), labels
