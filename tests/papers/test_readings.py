"""The committed readings. `make test` runs every reading on some cells, and CI then runs them on all."""

import pandas as pd
import pytest
from committed import assert_file_agrees, files_in
from support import ROOT, read

from mixsim.core.exact_csv import read_exactly
from mixsim.papers.qiu_tamhane.readings.report import scores

pytestmark = pytest.mark.usefixtures("blank_figures")

COMMITTED = ROOT / "results/readings"


@pytest.mark.slow
def test_each_reading_gives_its_committed_cells(run):
    run("readings", "--set", "set={only: {eta: [0.3], n: [50, 500]}}")
    keys = ["reading", "seed", "table", "cell"]
    ours = read("results/readings/cells.csv").query("seed == 2007").set_index(keys)
    assert len(ours) == 16 * 8
    committed = read(COMMITTED / "cells.csv").set_index(keys).loc[ours.index]
    pd.testing.assert_series_equal(ours.estimate, committed.estimate, rtol=1e-3, atol=2e-5)
    pd.testing.assert_series_equal(ours.z, committed.z, atol=0.05)


def test_the_committed_table_counts_the_committed_cells_and_repeats_the_best_reading():
    table = read(COMMITTED / "table.csv")
    counted = scores(read_exactly(COMMITTED / "cells.csv")).reset_index(drop=True)
    pd.testing.assert_frame_equal(counted, table, check_dtype=False)
    first, again = table[table.seed == 2007], table[table.seed == 2008]
    assert set(table.of) == {112}
    assert first.set_index("reading").cells[again.reading.iloc[0]] == first.cells.max()


@pytest.mark.slow
@pytest.mark.full_size
def test_the_committed_readings_are_what_the_code_gives(run, tmp_path):
    run("readings")
    for name in files_in(tmp_path / "results"):
        assert_file_agrees(name, tmp_path / "results")
