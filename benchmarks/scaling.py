"""Time and memory as the replicates grow tenfold."""

from collections.abc import Iterator
from itertools import pairwise

from benchmarks.measure import Row, at_most, mixsim_cost

ONE_CELL = ("simulate", "table1", "--set", "eta=0.5", "--set", "n=50", "--set", "methods=[kmeans]")


def rows() -> Iterator[Row]:
    mixsim_cost(*ONE_CELL, "--set", "replicates=2")  # compiles
    costs = {count: mixsim_cost(*ONE_CELL, "--set", f"replicates={count}") for count in (10**5, 10**6, 10**7)}
    for (few, small), (many, large) in pairwise(costs.items()):
        what = f"{many:,} replicates over {few:,}"
        yield at_most(
            f"{what}: time",
            f"{large.seconds:.1f} against {small.seconds:.1f} s",
            large.seconds / small.seconds,
            11,
        )
        detail = f"{large.megabytes:.0f} against {small.megabytes:.0f} MB"
        yield at_most(f"{what}: memory", detail, large.megabytes / small.megabytes, 1.5)
