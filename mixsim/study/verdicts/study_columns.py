"""Sort a study's verdicts into columns of independent cells, and test each column for a bias."""

from collections import defaultdict

from mixsim.report.text import counted, fixed
from mixsim.study.results.grid import describe
from mixsim.study.results.records import Key, Verdict
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.columns import ColumnTest, column_test
from mixsim.study.verdicts.value_names import listed_apart

_MOST_COLUMNS_LISTED = 8


def _column_name(summary: StudySummary, key: Key, shared: list[str]) -> str:
    """Name a column by its method and measure, and by its levels of the factors that share samples."""
    name = key.method
    if key.measure != "mcr":
        name += f" ({summary.short_title(key.measure)})"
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
            biased.append(f"{test.outcome} for {test.name}, with z = {fixed(test.z, 1)}")
    if not biased:
        return []
    return [f"Taken over all of a method's cells, {listed_apart(biased, _MOST_COLUMNS_LISTED)}."]


def column_notes(tests: list[ColumnTest]) -> list[str]:
    """Return a note that says how many columns were tested for a bias, or no note if none was."""
    if not tests:
        return []
    biased = sum(test.is_biased for test in tests)
    return [
        f"We tested {counted(len(tests), 'column')} for a small bias that runs through all the cells, "
        f"and found it in {biased or 'none'}. mixsim verify lists the tests."
    ]
