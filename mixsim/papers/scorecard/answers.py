"""This module answers "Do the printed numbers hold?" for each paper, from its checks alone."""

from collections.abc import Mapping, Sequence

from mixsim.papers.scorecard.tables import AUTHORS
from mixsim.papers.yuen import checks as yuen
from mixsim.report.blocks import Block, Paragraph
from mixsim.study.verdicts.checks import DIFFERS, Check
from mixsim.study.verdicts.columns import ColumnTest
from mixsim.study.verdicts.notes import verdict_counts
from mixsim.study.verdicts.study_columns import bias_sentences

REGRESSION_CHECK = "Regression check"


def _answer(checks: list[Check]) -> str:
    """Count one paper's verdicts. Values with a verdict as stated get a sentence of their own."""
    reread = [check for check in checks if check.as_stated]
    others = [check for check in checks if not check.as_stated]
    if not reread:
        return verdict_counts(checks, "printed value")
    answer = verdict_counts(reread, "simulated value")
    if others:
        answer += " " + verdict_counts(others, "other printed value")
    return answer


def overall_answer(checks: list[Check]) -> str:
    """Answer for all the papers together. A value that is judged in two ways counts once."""
    once = [check for check in checks if check.group not in (yuen.USUAL_NORMS, yuen.CORRECT_CLAIMS)]
    judged = [check for check in once if check.has_verdict]
    if not judged:
        return "None of the printed numbers could be checked."
    differing = sum(check.verdict == DIFFERS for check in judged)
    if not differing:
        opening = "They do, under our readings of the papers."
    elif 2 * differing < len(judged):
        opening = "Most do, under our readings of the papers."
    else:
        opening = "Many do not."
    answer = (
        f"{opening} Of the {len(judged)} numbers and claims that can be checked in the three papers, "
        f"we agree with {len(judged) - differing} and differ on {differing or 'none'}."
    )
    if differing:
        answer += " The differences are listed below, along with those from two stricter tests of Yuen's."
    return answer


def paper_answers(checks: list[Check], columns: Mapping[str, Sequence[ColumnTest]]) -> list[str]:
    """Return the overall answer, and then each paper's. `columns` holds the tests of each config."""
    answers = [overall_answer(checks)]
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
