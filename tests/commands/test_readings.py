import pytest
from committed import assert_file_agrees, files_in
from support import read


@pytest.mark.slow
def test_the_committed_readings_are_what_the_code_gives(run, tmp_path):
    run("readings")
    for name in files_in(tmp_path / "results"):
        assert_file_agrees(name, tmp_path / "results")
    table = read("results/readings/table.csv")
    first, again = table[table.seed == 2007], table[table.seed == 2008]
    assert set(table.of) == {112}
    assert first.set_index("reading").cells[again.reading.iloc[0]] == first.cells.max()
