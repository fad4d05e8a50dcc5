"""This module answers "Do the printed numbers hold?" for each paper, from its checks alone."""

from collections.abc import Mapping, Sequence

from mixsim.commands.verify import yuen
from mixsim.commands.verify.tables import AUTHORS
from mixsim.outputs.blocks import Block, Paragraph
from mixsim.outputs.text import counted
from mixsim.studies.columns import bias_sentences
from mixsim.studies.verdict_notes import verdict_counts
from mixsim.verdicts.checks import Check
from mixsim.verdicts.columns import ColumnTest

REGRESSION_CHECK = "Regression check"


def _answer(checks: list[Check]) -> str:
    """Count one paper's verdicts. Values with a verdict as stated get a sentence of their own."""
    reread = [check for check in checks if check.as_stated]
    others = [check for check in checks if not check.as_stated]
    if not reread:
        return f"Of {counted(len(checks), 'printed value')}, {verdict_counts(checks)}."
    answer = f"Of {counted(len(reread), 'simulated value')}, {verdict_counts(reread)}."
    if others:
        answer += f" Of {counted(len(others), 'other printed value')}, {verdict_counts(others)}."
    return answer


def paper_answers(checks: list[Check], columns: Mapping[str, Sequence[ColumnTest]]) -> list[str]:
    """Return the answer for each of the three papers. `columns` holds the tests of each bundled config."""
    answers = []
    for paper, authors in AUTHORS.items():
        own_checks = [check for check in checks if check.paper == paper]
        if not own_checks:
            continue
        own_columns: list[ColumnTest] = []
        for config in dict.fromkeys(check.config for check in own_checks):
            own_columns += columns.get(config, [])
        answer = yuen.answer(own_checks) or _answer(own_checks)
        answers.append(" ".join([f"{authors}:", answer, *bias_sentences(own_columns)]))
    return answers


def regression_check(status: str) -> list[Block]:
    """Return the outcome of the regression check, after a paragraph that says what it does not show."""
    explanation = (
        "This check asks whether our own results are complete and agree with our record of them. "
        "It passes even where a paper's numbers do not hold."
    )
    return [Paragraph(explanation), Paragraph(status)]
