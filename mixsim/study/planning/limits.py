"""Bound the sample sizes and the effort of a search. `mixsim --help` imports this, so it stays light."""

from typing import NamedTuple

NEARER_ZERO = "nearer-zero"  # the target then bounds the size of an estimate, whatever its sign
DIRECTIONS = ("higher", "lower", NEARER_ZERO)
LEAST_BUDGET = 500
MOST_BUDGET = 10**8


class Limits(NamedTuple):
    """A search tries sizes from `min_n` to `max_n`, and spends `budget` replicates near the target."""

    min_n: int = 10
    max_n: int = 5000
    budget: int = 4000
