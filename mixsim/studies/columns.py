"""Sort a study's verdicts into columns of independent cells, and test each column for a bias."""

from collections import defaultdict

from mixsim.outputs.text import fixed, listed
from mixsim.studies.grid import describe
from mixsim.studies.records import Key, Verdict
from mixsim.studies.summary import StudySummary
from mixsim.verdicts.columns import ColumnTest, column_test

COLUMNS_NOTE = "Whole columns, tested for a bias common to their cells: "
_MOST_COLUMNS_LISTED = 8


def _column_name(summary: StudySummary, key: Key, shared: list[str]) -> str:
    """Name a column by its method and measure, and by its levels of the factors that share samples."""
    name = key.method
    if key.measure != "mcr":
        name += f" {key.measure}"
    levels = describe({factor: summary.cells[key.cell][factor] for factor in shared})
    if levels:
        name += f" at {levels}"
    return name


def column_tests(summary: StudySummary) -> list[ColumnTest]:
    """Test each column that is long enough. Of several values from the same samples, the first is used."""
    shared = summary.factors_on_shared_samples
    columns: dict[str, dict[str, Verdict]] = defaultdict(dict)
    for verdict in summary.verdicts:
        if verdict.printed.over:  # a mean over cells is not independent of them
            continue
        column = columns[_column_name(summary, verdict.key, shared)]
        column.setdefault(summary.samples[verdict.key.cell], verdict)
    tests = []
    for name, column in columns.items():
        test = column_test(name, [(verdict.printed, verdict.check) for verdict in column.values()])
        if test is not None:
            tests.append(test)
    return tests


def bias_sentences(tests: list[ColumnTest]) -> list[str]:
    """Return a sentence that names the biased columns, or no sentence if there are none."""
    biased = []
    for test in tests:
        if test.is_biased:
            biased.append(f"{test.name} ({test.outcome}, z = {fixed(test.z, 1)})")
    if not biased:
        return []
    return [f"Taken as a whole column, there is a bias in {listed(biased, _MOST_COLUMNS_LISTED)}."]


def column_notes(tests: list[ColumnTest]) -> list[str]:
    """Return a note with the outcome for each column, the most biased first, or no note if there is none."""
    if not tests:
        return []
    outcomes = []
    for test in sorted(tests, key=lambda test: abs(test.z), reverse=True)[:_MOST_COLUMNS_LISTED]:
        outcomes.append(f"{test.name}, {test.outcome} (z = {fixed(test.z, 1)} over {test.cells} cells)")
    if len(tests) > _MOST_COLUMNS_LISTED:
        outcomes.append(f"{len(tests) - _MOST_COLUMNS_LISTED} more, which mixsim verify lists")
    return [COLUMNS_NOTE + "; ".join(outcomes) + "."]
