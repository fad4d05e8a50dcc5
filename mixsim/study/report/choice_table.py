"""Build the table of `chose`, which has a row of shares for each cell and method."""

from mixsim.report.blocks import Table
from mixsim.report.text import level
from mixsim.study.report.marks import estimate_text, printed_text, table_decimals
from mixsim.study.results.grid import symbol
from mixsim.study.results.measure_names import CHOSE
from mixsim.study.results.records import Key, Margins
from mixsim.study.results.summary import StudySummary

_MOST_COLUMNS_WITH_ZEROS = 9


def _shares_shown(summary: StudySummary) -> list[str]:
    """Return the shares that get a column. Of many, those that are 0 throughout and not in print get none."""
    names = summary.rows_of(CHOSE)
    if len(names) <= _MOST_COLUMNS_WITH_ZEROS:
        return names
    wanted = {key.measure for key, estimate in summary.estimates.items() if estimate.value > 0}
    wanted.update(verdict.key.measure for verdict in summary.verdicts)
    return [name for name in names if name in wanted]


def choice_table(summary: StudySummary, table: StudySummary | Margins, *, repeat_levels: bool) -> Table:
    """Return each method's shares in each cell of `table`, with the paper's shares in a row beneath them."""
    names = _shares_shown(summary)
    factors = sorted(table.shown, key=lambda factor: factor in summary.sample_factors)
    header = [*map(symbol, factors), "method"]
    header += [f"K = {summary.names.clusters_chosen(name)}" for name in names]
    decimals = table_decimals(summary, table, names)
    rows = []
    for position, cell in enumerate(table.cells):
        levels = [level(cell[factor]) for factor in factors]
        for method in summary.methods:
            keys = [Key(position, method, name) for name in names]
            if not any(key in table.estimates for key in keys):
                continue
            rows.append([*levels, method, *(estimate_text(table, key, decimals) for key in keys)])
            if not repeat_levels:
                levels = [""] * len(levels)
            printed = [printed_text(table.in_print.get(key)) for key in keys]
            if any(printed):
                rows.append([*levels, f"{method}, {summary.theirs}", *printed])
    return Table(header, rows)
