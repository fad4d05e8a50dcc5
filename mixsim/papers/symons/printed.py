"""Find the values of Symons' Table 2 that apply to a config."""

from typing import NamedTuple

from mixsim.papers.scorecard.results import paper_table
from mixsim.papers.symons.config import DarwinConfig
from mixsim.readers.config.bundled import bundled_files
from mixsim.readers.config.document import load
from mixsim.report.text import fixed

PRINTED_DECIMALS = 3


class TablePosition(NamedTuple):
    """An entry of Table 2 belongs to one prior and one partition."""

    prior: int  # the position among the config's priors
    outliers: int  # the partition sets this many of the lowest observations apart


def printed_values(config: DarwinConfig) -> dict[TablePosition, float]:
    """Return Symons' value for each entry that has his data, his h and one of his priors."""
    if not config.published:
        return {}
    symons = DarwinConfig.model_validate(load(bundled_files()["darwin"]).values)
    if sorted(config.data) != symons.data or config.h != symons.h:
        return {}
    table = paper_table("symons", "exact")
    values = {}
    for position, prior in enumerate(config.priors):
        if prior not in symons.priors:
            continue
        number = symons.priors.index(prior) + 1
        for row in table[table["row"] == f"prior={number}"].to_dict("records"):
            partition = str(row["column"])
            values[TablePosition(position, outliers=partition.count("2"))] = float(row["printed"])
    return values


def matches_print(ours: float, printed: float) -> bool:
    """Say whether our value rounds to the printed digits."""
    return fixed(ours, PRINTED_DECIMALS) == fixed(printed, PRINTED_DECIMALS)
