"""The tables of `readings`, and how they are told."""

import pandas as pd

from mixsim.outputs.blocks import MARK
from mixsim.outputs.prose import compact
from mixsim.outputs.report import Presenter
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import counted, fixed, listed, markdown_table
from mixsim.verdicts.checks import CONSISTENT_Z

_TOTALS = ("reading", "seed", "cells", "of", "z_squared")
_HARDEST = 6


def scores(cells: pd.DataFrame) -> pd.DataFrame:
    """A row a reading and seed: its consistent cells, those of each method, and its sum of squared z."""
    consistent = cells.z.abs() <= CONSISTENT_Z
    by_method = {
        name + "_cells" * (name in _TOTALS): consistent & (cells.method == name)
        for name in cells.method.unique()
    }
    columns = {"cells": consistent, "of": 1, **by_method, "z_squared": cells.z**2}
    counts = pd.DataFrame({"reading": cells.reading, "seed": cells.seed} | columns)
    return counts.groupby(["reading", "seed"], sort=False, as_index=False).sum()


def best_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values(["cells", "z_squared"], ascending=[False, True], kind="stable")


def _names(cells: pd.DataFrame) -> pd.Series:
    prefix = cells.table.map(lambda table: f"Table {table}, " if isinstance(table, int) else f"{table}, ")
    return prefix + cells.cell if cells.table.nunique() > 1 else cells.cell


def readings_markdown(cells: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The tables, and the notes under them."""
    table, names = scores(cells), _names(cells)
    counts = [
        [name, seed, f"{good} of {total}", *rest, fixed(z, 0)]
        for name, seed, good, total, *rest, z in table.itertuples(index=False)
    ]
    parts = [
        markdown_table(
            ["Reading", "Seed", "Consistent cells", *cells.method.unique(), "Sum of z²"], counts, left=1
        )
    ]
    misses = (cells.z.abs() > CONSISTENT_Z).groupby(names, sort=False).sum()
    if hardest := list(misses[misses > 0].nlargest(_HARDEST).index):
        rows = [
            [
                *key,
                *(
                    fixed(z, 1) + f" {MARK}" * (abs(z) > CONSISTENT_Z)
                    for z in own.z.groupby(names).first().reindex(hardest)
                ),
            ]
            for key, own in cells.groupby(["reading", "seed"], sort=False)
        ]
        parts += [
            "z scores of the cells that most readings miss:",
            markdown_table(["Reading", "Seed", *hardest], rows, left=1),
        ]
    nearest = cells.z.abs().groupby(names, sort=False).min()
    unexplained = list(nearest.index[(nearest > CONSISTENT_Z) | nearest.isna()])
    notes = [
        f"{MARK} marks a cell that differs: ours is over {CONSISTENT_Z} standard errors from "
        "print, counting the "
        "noise of both studies. cells.csv has every estimate with its Monte Carlo standard error.",
        "The first reading and the best of the others run again on a fresh seed. That renews our noise "
        "but not the paper's, so a reading picked by its fit to print is evidence, not proof.",
        f"No reading explains: {'; '.join(unexplained[:20])}."
        if unexplained
        else "Each cell is explained by some reading.",
    ]
    for reading, own in cells[cells.z.isna()].groupby("reading", sort=False):
        notes.append(
            f"{reading}: {counted(names[own.index].nunique(), 'cell')} could not be checked, as when most "
            "fits fail, and so cannot count as consistent. Run the study itself to see why."
        )
    return parts, notes


def _finding(saved: Saved) -> str:
    table = saved.frame("table.csv")
    best = best_first(table[table.seed == saved.config["seed"]]).iloc[0]
    again = table[(table.reading == best.reading) & (table.seed != best.seed)].cells
    return (
        f'The best reading is "{best.reading}". It explains {best.cells} of {best.of} printed cells'
        + "".join(f", and {count} on a fresh seed" for count in again)
        + "."
    )


def _design(saved: Saved) -> dict[str, str]:
    config, cells = saved.config, saved.frame("cells.csv")
    studies = dict.fromkeys(
        name
        for reading in config["readings"].values()
        for name in reading.get("configs") or config["configs"]
    )
    return {
        "Aims": (
            f"To see which of {counted(len(config['readings']), 'reading')} of a paper explains most "
            "of its printed cells."
        ),
        "Data": f"As in the studies {listed(studies)}"
        + f", with {compact(config['set'])}" * bool(config["set"])
        + ".",
        "Methods": listed(cells.method.unique()) + ", as each reading sets them. run.json, below, has each.",
        "Measures": "The z score of each printed cell.",
        "Replicates": (
            f"{cells.replicates.min():,} to {cells.replicates.max():,} a cell, with seeds "
            f"{listed(cells.seed.unique())}."
        ),
    }


def _failures(saved: Saved) -> str:
    cells = saved.frame("cells.csv")
    return (
        f"{cells.failures.sum():,} of {(cells.failures + cells.replicates).sum():,} fits are left "
        "out. cells.csv counts them by cell."
    )


PRESENTER = Presenter(_finding, _design, failures=_failures)
