"""Read the verdicts that a paper's values get when its design is run as stated.

Running both designs would double the time, so these verdicts are on record in the paper's as-stated.csv.
`make as-stated` writes that file from the results of `mixsim readings`.
"""

from dataclasses import replace
from functools import cache

from mixsim.core.exact_csv import read_exactly
from mixsim.readers.config.bundled import PAPERS
from mixsim.study.verdicts.checks import Check

AS_STATED_FILE = "as-stated.csv"


@cache
def _recorded_verdicts() -> dict[tuple[str, str, str], str]:
    """Return each verdict on record, by its paper, table and cell."""
    verdicts = {}
    for path in PAPERS.glob(f"*/{AS_STATED_FILE}"):
        for row in read_exactly(path, dtype=str).to_dict("records"):
            verdicts[path.parent.name, row["table"], row["cell"]] = row["verdict"]
    return verdicts


def with_verdict_as_stated(check: Check) -> Check:
    """Add to a check the verdict that its value gets as stated, if one is on record."""
    return replace(check, as_stated=_recorded_verdicts().get(check.key, ""))
