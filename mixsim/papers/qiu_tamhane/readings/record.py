"""Record which of Qiu & Tamhane's cells hold as stated, from the folder that `mixsim readings` wrote.

Usage: python -m mixsim.papers.qiu_tamhane.readings.record results/readings
"""

import sys
from pathlib import Path

from mixsim.core.exact_csv import read_exactly
from mixsim.readers.config.bundled import PAPERS
from mixsim.study.printed.as_stated import AS_STATED_FILE
from mixsim.study.verdicts.checks import CONSISTENT, CONSISTENT_Z, DIFFERS

RECORD = PAPERS / "qiu-tamhane" / AS_STATED_FILE
_READING = "as stated"  # its name in readings.yaml


def record_text(folder: Path) -> str:
    """Return as-stated.csv, which has the verdict on each cell under the reading "as stated"."""
    cells = read_exactly(folder / "cells.csv")
    cells = cells[(cells.reading == _READING) & (cells.seed == cells.seed.min())]
    verdicts = (cells.z.abs() <= CONSISTENT_Z).map({True: CONSISTENT, False: DIFFERS})
    return cells[["table", "cell"]].assign(verdict=verdicts).to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    RECORD.write_text(record_text(Path(sys.argv[1])), encoding="utf-8")
