"""Work out which replicates are still to be run, block by block."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from mixsim.engine.checkpoint import Checkpoint
from mixsim.engine.design import Design, Series
from mixsim.engine.tasks import Piece


@dataclass
class Plan:
    """A plan holds the number of replicates that each series should have, and the number that is saved."""

    design: Design
    wanted: dict[str, int]  # by the series' key
    saved: dict[str, dict[int, int]]  # by the series' key, and then by block

    @classmethod
    def first(cls, design: Design, checkpoint: Checkpoint) -> "Plan":
        """Return the plan for the first round of replicates."""
        wanted = {series.key: design.replicates.first_count(series.scenario.n) for series in design.series}
        return cls(design, wanted, {key: checkpoint.counts(key) for key in wanted})

    def already_saved(self, series: Series) -> int:
        """Return how many of the wanted replicates are saved. An earlier run may have saved others too."""
        total = 0
        for block, count in self.saved[series.key].items():
            wanted_from_here = self.wanted[series.key] - block * series.scenario.block_size
            total += max(0, min(count, wanted_from_here))
        return total

    def missing(self, series: Series) -> int:
        """Return how many of the wanted replicates are not yet saved."""
        return self.wanted[series.key] - self.already_saved(series)

    def _unsaved_piece(self, series: Series, block: int) -> Piece:
        """Return the wanted replicates of a block that are not saved. The piece may be empty."""
        size = series.scenario.block_size
        first = block * size + self.saved[series.key].get(block, 0)
        stop = min((block + 1) * size, self.wanted[series.key])
        return Piece(series, first, stop)

    def unsaved_blocks(self) -> Iterator[list[Piece]]:
        """Yield the pieces of each unfinished block of each scenario, whose methods share the samples."""
        by_scenario = defaultdict(list)
        for series in self.design.series:
            by_scenario[series.scenario].append(series)
        for scenario, group in by_scenario.items():
            most = max(self.wanted[series.key] for series in group)
            for block in range(math.ceil(most / scenario.block_size)):
                pieces = [self._unsaved_piece(series, block) for series in group]
                pieces = [piece for piece in pieces if piece.first < piece.stop]
                if pieces:
                    yield pieces
