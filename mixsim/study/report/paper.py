"""The places where a paper can add to the report of a study that reconstructs one of its tables."""

from typing import TYPE_CHECKING

from mixsim.report.blocks import Block

if TYPE_CHECKING:
    from mixsim.study.config.design import Study
    from mixsim.study.results.records import Key
    from mixsim.study.results.summary import StudySummary


class Paper:
    """A paper that adds nothing. A paper that needs code of its own has a subclass in `papers/`."""

    def printed_costs(self, design: "Study") -> "dict[Key, float]":
        """Return the averages that the paper prints, for the last row of the table of `compare`."""
        return {}

    def blocks(self, summary: "StudySummary") -> list[Block]:
        """Return the tables and paragraphs that set those averages against ours."""
        return []

    def sentence(self, summary: "StudySummary") -> str:
        """Return what the finding says of them."""
        return ""
