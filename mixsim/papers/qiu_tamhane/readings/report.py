"""The tables, the finding and the design in the report of `readings`.

Each takes `cells`, the frame of cells.csv, which has a row for each printed value, reading and seed.
"""

import pandas as pd

from mixsim.report.blocks import MARK, Block, Paragraph, Table
from mixsim.report.presenter import Presenter
from mixsim.report.prose import compact
from mixsim.report.saved import Saved
from mixsim.report.text import counted, fixed, listed
from mixsim.study.verdicts.checks import CONSISTENT_Z
from mixsim.study.verdicts.value_names import value_in_words

_OWN_COLUMNS = ("reading", "seed", "cells", "of", "z_squared")  # of table.csv; the others are methods
_MOST_MISSED_SHOWN = 6
_MOST_UNEXPLAINED_LISTED = 20


def _method_column(method: str) -> str:
    """Name a method's column in table.csv so that it replaces none of our own columns."""
    if method in _OWN_COLUMNS:
        return f"{method}_cells"
    return method


def scores(cells: pd.DataFrame) -> pd.DataFrame:
    """Count each reading's consistent cells on each seed, in all and by method, and sum its squared z."""
    is_consistent = cells.z.abs() <= CONSISTENT_Z
    columns = {"reading": cells.reading, "seed": cells.seed, "cells": is_consistent, "of": 1}
    for method in cells.method.unique():
        columns[_method_column(method)] = is_consistent & (cells.method == method)
    columns["z_squared"] = cells.z**2
    return pd.DataFrame(columns).groupby(["reading", "seed"], sort=False, as_index=False).sum()


def best_first(table: pd.DataFrame) -> pd.DataFrame:
    """Sort scores by their consistent cells, and break ties by the sum of squared z."""
    return table.sort_values(["cells", "z_squared"], ascending=[False, True], kind="stable")


def _table_name(table: int | str) -> str:
    if isinstance(table, int):
        return f"Table {table}"
    return str(table)


def _cell_names(cells: pd.DataFrame) -> pd.Series:
    """Name each row's printed cell, with its table if there are several tables."""
    if cells.table.nunique() > 1:
        return cells.table.map(_table_name) + ", " + cells.cell.map(value_in_words)
    return cells.cell.map(value_in_words)


def _scores_table(cells: pd.DataFrame) -> Table:
    methods = list(cells.method.unique())
    rows = []
    for score in scores(cells).to_dict("records"):
        consistent = f"{score['cells']} of {score['of']}"
        by_method = [score[_method_column(method)] for method in methods]
        rows.append([score["reading"], score["seed"], consistent, *by_method, fixed(score["z_squared"], 0)])
    caption = "Printed cells that are consistent with each reading"
    return Table(
        ["Reading", "Seed", "Consistent cells", *methods, "Sum of z²"], rows, left=1, caption=caption
    )


def _marked_z(z: float) -> str:
    if abs(z) > CONSISTENT_Z:
        return f"{fixed(z, 1)} {MARK}"
    return fixed(z, 1)


def _most_missed_blocks(cells: pd.DataFrame) -> list[Block]:
    """Show each reading's z scores for the cells that the most readings miss, if any are missed."""
    names = _cell_names(cells)
    misses = (cells.z.abs() > CONSISTENT_Z).groupby(names, sort=False).sum()
    most_missed = list(misses[misses > 0].nlargest(_MOST_MISSED_SHOWN).index)
    if not most_missed:
        return []
    rows = []
    for (reading, seed), own_cells in cells.groupby(["reading", "seed"], sort=False):
        z_scores = own_cells.z.groupby(names).first().reindex(most_missed)
        rows.append([reading, seed, *map(_marked_z, z_scores)])
    return [
        Paragraph("z scores of the cells that most readings miss:"),
        Table(["Reading", "Seed", *most_missed], rows, left=1),
    ]


def report_body(cells: pd.DataFrame) -> list[Block]:
    """Return the table of scores, and the table of the cells that are most often missed."""
    return [_scores_table(cells), *_most_missed_blocks(cells)]


def report_notes(cells: pd.DataFrame) -> list[str]:
    """Explain the tables, and name the cells that no reading explains or that could not be checked."""
    notes = [
        f"{MARK} marks a cell that differs: ours is over {CONSISTENT_Z} standard errors from print, counting "
        "the noise of both studies. cells.csv has every estimate with its Monte Carlo standard error.",
        "The first reading and the best of the others run again on a fresh seed. That renews our noise "
        "but not the paper's, so a reading picked by its fit to print is evidence, not proof.",
    ]
    names = _cell_names(cells)
    smallest_z = cells.z.abs().groupby(names, sort=False).min()
    unexplained = list(smallest_z.index[(smallest_z > CONSISTENT_Z) | smallest_z.isna()])
    if unexplained:
        notes.append(f"No reading explains: {'; '.join(unexplained[:_MOST_UNEXPLAINED_LISTED])}.")
    else:
        notes.append("Each cell is explained by some reading.")
    for reading, unchecked in cells[cells.z.isna()].groupby("reading", sort=False):
        count = names[unchecked.index].nunique()
        notes.append(
            f"{reading}: {counted(count, 'cell')} could not be checked, as when most "
            "fits fail, and so cannot count as consistent. Run the study itself to see why."
        )
    return notes


def _finding(saved: Saved) -> str:
    """Name the best reading on the config's seed, and say how it did on the fresh seed."""
    table = saved.frame("table.csv")
    best = best_first(table[table.seed == saved.config["seed"]]).iloc[0]
    finding = f'The best reading is "{best.reading}". It explains {best.cells} of {best.of} printed cells'
    again = table[(table.reading == best.reading) & (table.seed != best.seed)]
    if not again.empty:
        finding += f", and {again.cells.iloc[0]} on a fresh seed"
    return finding + "."


def _design(saved: Saved) -> dict[str, str]:
    config = saved.config
    cells = saved.frame("cells.csv")
    studies = []
    for reading in config["readings"].values():
        studies += reading.get("configs") or config["configs"]
    data = f"As in the studies {listed(dict.fromkeys(studies))}"
    if config["set"]:
        data += f", with {compact(config['set'])}"
    return {
        "Aims": (
            f"To see which of {counted(len(config['readings']), 'reading')} of a paper explains most "
            "of its printed cells."
        ),
        "Data": f"{data}.",
        "Methods": listed(cells.method.unique()) + ", as each reading sets them. run.json, below, has each.",
        "Measures": "The z score of each printed cell.",
        "Replicates": (
            f"{cells.replicates.min():,} to {cells.replicates.max():,} a cell, with seeds "
            f"{listed(cells.seed.unique())}."
        ),
    }


def _failures(saved: Saved) -> list[Block]:
    cells = saved.frame("cells.csv")
    left_out = cells.failures.sum()
    fits = left_out + cells.replicates.sum()
    return [Paragraph(f"{left_out:,} of {fits:,} fits are left out. cells.csv counts them by cell.")]


PRESENTER = Presenter(_finding, _design, failures=_failures)
