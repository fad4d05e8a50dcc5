"""The presenter of `readings` makes the finding, the design and the failures from a run's saved files."""

from mixsim.papers.qiu_tamhane.readings.tables import best_first
from mixsim.report.blocks import Block, Paragraph
from mixsim.report.presenter import Presenter
from mixsim.report.prose import compact
from mixsim.report.saved import Saved
from mixsim.report.text import counted, listed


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
