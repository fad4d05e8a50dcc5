"""Every method by name."""

from collections.abc import Collection, Iterable
from typing import Any

from mixsim.methods.base import Method
from mixsim.methods.bayes import BAYES
from mixsim.methods.classification import CLASSIFICATION
from mixsim.methods.em.method import EM
from mixsim.methods.kmeans.method import KMEANS
from mixsim.methods.markov import MARKOV
from mixsim.methods.partition.method import PARTITION
from mixsim.methods.separation import SEPARATION
from mixsim.methods.ward import WARD

BUILT_IN: dict[str, Method] = {
    "kmeans": KMEANS,
    "em": EM,
    "separation": SEPARATION,
    "classification": CLASSIFICATION,
    "partition": PARTITION,
    "markov": MARKOV,
    "ward": WARD,
    "bayes": BAYES,
}
# Users could register these names before we did, so their own method still takes the place of ours.
OPEN_NAMES = frozenset({"ward"})


def is_built_in(name: str, stored_options: dict[str, Any]) -> bool:
    """Say whether a stored run used our method of this name. Ours store every one of their options."""
    if name in OPEN_NAMES:
        return {"criterion", "reference"} <= stored_options.keys()
    return name in BUILT_IN


def without_series_methods(names: Iterable[str], kept: Collection[str]) -> list[str]:
    """Leave out the methods of ours that take the rows as a series in time, unless they are to be `kept`."""
    return [
        name for name in names if name in kept or not (name in BUILT_IN and BUILT_IN[name].uses_row_order)
    ]
