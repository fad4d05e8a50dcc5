"""Symons' Table 2, for the priors of a config that are his."""

from mixsim.inputs.config.bundled import bundled_files
from mixsim.inputs.config.darwin import DarwinConfig
from mixsim.inputs.config.document import load
from mixsim.inputs.printed import printed

SYMONS_COLUMNS = {2: "two_outliers", 1: "one_outlier", 0: "no_outlier"}


def printed_partitions(config: DarwinConfig) -> dict[tuple[int, int], float]:
    """By the prior's position and the number of outliers."""
    if not config.published:
        return {}
    papers = DarwinConfig.model_validate(load(bundled_files()["darwin"]).values)
    if sorted(config.data) != papers.data or config.h != papers.h:
        return {}
    return {
        (position, count): float(printed("symons")[column][papers.priors.index(prior)])
        for position, prior in enumerate(config.priors)
        if prior in papers.priors
        for count, column in SYMONS_COLUMNS.items()
    }
