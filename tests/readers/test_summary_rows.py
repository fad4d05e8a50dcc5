import numpy as np
import pandas as pd
import pytest
from support import CASES, read

from mixsim import InputError

CLEAN = read(CASES / "clean.csv")
ROWS = [f"s{i},{length},{width}" for i, (length, width) in enumerate(CLEAN.to_numpy())]


def line(label, values):
    return ",".join([label, *(f"{value:.2f}" for value in values)])


def lines(*rows):
    return "\n".join(["site,length,width", *rows])


@pytest.mark.parametrize("label", ["Mittelwert", "x̄", "", None])
@pytest.mark.parametrize(
    "rows",
    [["mean"], ["sum"], ["std"], ["min", "median", "max", "mean"], ["count", "mean", "std", "min", "max"]],
)
def test_summary_rows_are_left_out_however_labelled(table, label, rows):
    clean = read(CASES / "clean.csv")
    frame = pd.concat([clean, clean.agg(rows).round(2)])
    frame.index = [f"s{i}" for i in range(60)] + [label or ""] * len(rows)
    assert np.array_equal(table(frame.to_csv(index=label is not None)).values, clean)
    assert len(table(frame.to_csv(index=label is not None), footer=0).values) == len(frame)


@pytest.mark.slow
def test_observations_are_never_dropped_as_summaries_or_headers(table):
    """The reader may ask about a few random tables, but it must never change one silently."""
    rng = np.random.default_rng(0)
    doubts = 0
    for case in range(600):
        values = np.round(rng.normal(10, 3, (rng.integers(8, 60), 1 + case % 3)), case % 4)
        if case % 5 == 0:
            values = np.sort(values, axis=0)
        try:
            read_back = table(
                "\n".join("\t".join(f"{v:g}" for v in row) for row in values),
                columns=["1", "2", "3"][: values.shape[1]],
            )
        except InputError:
            doubts += 1
        else:
            assert np.array_equal(read_back.values, values)
    assert doubts <= 3


@pytest.mark.parametrize("copies", [3, 4, 10, 13])
@pytest.mark.parametrize("n", [100, 30_000])
def test_closing_copies_of_the_largest_value_are_data(table, n, copies):
    values = [*np.random.default_rng(2).normal(size=n).tolist(), *[10.0] * copies]
    assert len(table("x\n" + "\n".join(map(str, values))).values) == n + copies


FIRST, SECOND = CLEAN[:30], CLEAN[30:]
SUMMARISED = {
    "subtotals": lines(
        *ROWS[:30],
        line("North subtotal", FIRST.sum()),
        *ROWS[30:],
        line("South subtotal", SECOND.sum()),
        line("Grand total", CLEAN.sum()),
    ),
    "means above groups": lines(
        line("Mean", FIRST.mean()), *ROWS[:30], line("Mean", SECOND.mean()), *ROWS[30:]
    ),
    "one subtotal": lines(*ROWS[:30], line("Subtotal", FIRST.sum()), *ROWS[30:]),
    "a total on top": lines(line("Total", CLEAN.sum()), *ROWS),
    "a source": lines(*ROWS, line("Mean", CLEAN.mean()), "Mean ± SD,12.1 ± 2.3,22.4 ± 2.6"),
    "describe": lines(*ROWS) + "\n" + CLEAN.describe().to_csv(header=False),
}


@pytest.mark.parametrize("form", SUMMARISED)
def test_summaries_are_left_out_wherever_they_stand(table, form):
    read = table(SUMMARISED[form])
    assert np.array_equal(read.values, CLEAN)
    assert "--footer 0 keeps them" in " ".join(read.notes)


@pytest.mark.parametrize(
    "closing",
    [
        [line("Mean", CLEAN.mean()), line("Lower", CLEAN.mean() - 0.6), line("Upper", CLEAN.mean() + 0.6)],
        [line("Mean", CLEAN.mean()), line("Skewness", CLEAN.skew())],
        [line("Trimmed mean", CLEAN[5:].mean())],
        [line("Average", [11, 21])],
    ],
    ids=range(4),
)
def test_a_summary_that_cannot_be_checked_names_the_flag_that_settles_it(table, closing):
    with pytest.raises(InputError, match=f"--footer {len(closing)} to leave out"):
        table(lines(*ROWS, *closing))
    assert np.array_equal(table(lines(*ROWS, *closing), footer=len(closing)).values, CLEAN)


def test_an_observation_with_such_a_word_is_kept_aloud(table):
    read = table(lines(*ROWS).replace("s20,", "Total Energies,"))
    assert np.array_equal(read.values, CLEAN)
    assert "kept as data, first on line 22" in " ".join(read.notes)


def test_a_numbered_row_needs_more_evidence_than_a_chance_match(table):
    def rows_read(last):
        return len(table(lines(*ROWS, last)).values)

    mean = CLEAN.mean().round(1)
    assert rows_read("s60," + ",".join(map(str, mean))) == 61
    assert rows_read(line("s60", CLEAN.sum())) == 60
