"""Symons' Table 2, for the priors of a config that are his."""

from mixsim.inputs.config.bundled import bundled_files
from mixsim.inputs.config.darwin import DarwinConfig
from mixsim.inputs.config.document import load
from mixsim.inputs.printed import paper_table


def printed_partitions(config: DarwinConfig) -> dict[tuple[int, int], float]:
    """By the prior's position and the number of outliers."""
    if not config.published:
        return {}
    papers = DarwinConfig.model_validate(load(bundled_files()["darwin"]).values)
    if sorted(config.data) != papers.data or config.h != papers.h:
        return {}
    return {
        (position, str(row["column"]).count("2")): float(row["printed"])
        for position, prior in enumerate(config.priors)
        for row in paper_table("symons", "exact").to_dict("records")
        if prior in papers.priors and row["row"] == f"prior={papers.priors.index(prior) + 1}"
    }
