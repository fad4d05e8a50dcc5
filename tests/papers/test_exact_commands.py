from pathlib import Path

import numpy as np
import pytest
from support import blobs, read, write_config

pytestmark = pytest.mark.usefixtures("draft_figures")

DARWIN = {
    "study": "darwin",
    "data": [8, -67, 6, -48, 14],
    "priors": [{"means": [16, -16], "beta": [9.5, 0.5]}],
}


def test_analytic_writes_the_stated_columns_and_every_root(run):
    run("analytic", "three-fixed-points")
    table = read("results/three-fixed-points/table.csv").set_index("eta")
    assert list(table)[:6] == [
        "bayes_emcr",
        "bayes_lower",
        "bayes_upper",
        "kmeans_threshold",
        "kmeans_emcr",
        "kmeans_fixed_points",
    ]
    assert table.kmeans_fixed_points[0.97] == 3
    assert read("results/three-fixed-points/fixed_points.csv").query("eta == 0.97").optimal.tolist() == [
        False,
        False,
        True,
    ]


@pytest.mark.slow
@pytest.mark.parametrize("second", [(0, 1), (0, 3), (-2, 0.5), (40, 1), (60, 1.5), (2, 1 + 1e-12), (1e-9, 1)])
def test_analytic_serves_any_pair(run, second):
    components = [{"mean": 0, "sd": 1}, {"mean": second[0], "sd": second[1]}]
    run("analytic", write_config("pair.yaml", {"components": components, "eta": [0, 0.3, 1]}))
    table = read("results/pair/table.csv")
    assert (table.bayes_emcr <= table.kmeans_emcr * (1 + 1e-9)).all()


def test_analytic_reads_a_simulate_config_and_keeps_its_tables(run):
    run("simulate", write_config("study.yaml"))
    run("analytic", "study.yaml")
    assert read("results/study/analytic/table.csv").bayes_emcr.equals(
        read("results/study/table.csv").bayes_emcr
    )


def test_the_printed_exponent_misses_the_printed_table(run):
    run("darwin", "darwin", "darwin-printed-exponent")
    right, wrong = (
        read(f"results/{name}/table.csv").iloc[0, -3:] for name in ("darwin", "darwin-printed-exponent")
    )
    assert list(right) == pytest.approx([1, 0.195, 0.524], abs=5e-4)
    assert list(wrong) == pytest.approx([0.410, 0.197, 1], abs=5e-4)
    fifth = read("results/darwin/partitions.csv").query("prior == 5").set_index("partition").relative
    assert fifth[[222111111111111, 221211111111111]].tolist() == pytest.approx([0.027, 0.020], abs=5e-4)


def test_observations_keep_the_inputs_order_from_a_list_a_file_or_standard_input(run):
    run("darwin", write_config("list.yaml", DARWIN))
    Path("own").mkdir()
    Path("own/x.csv").write_text("plant;gain\na;8\nb;−67\nc;6,0\nd;-48\ne;14\nf;NA\n")
    assert "1 of 6 rows" in run("darwin", write_config("own/file.yaml", DARWIN, data="x.csv")).stderr
    run("darwin", "list.yaml", "--data", "-", stdin="8\n-67\n6\n-48\n14")
    listed, filed, piped = (read(f"results/{name}/observations.csv") for name in ("list", "file", "stdin"))
    assert listed.value.tolist() == DARWIN["data"]
    assert listed.outlier_probability.nlargest(2).index.tolist() == [1, 3]
    assert listed.equals(filed.dropna())
    assert listed.equals(piped)


@pytest.mark.parametrize(
    ("n", "p", "told"), [(22, 1, "exact, by enumeration"), (23, 1, "Gibbs"), (40, 2, "not guaranteed")]
)
def test_the_output_says_how_it_was_computed(run, n, p, told):
    assert told in run("darwin", write_config("d.yaml", {"data": blobs(1, n, p).tolist()})).stdout
    assert np.all(np.diff(read("results/d/partitions.csv").relative) <= 1e-12)


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"data": [1]}, "too few"),
        ({"data": []}, "too few"),
        ({"data": [1, 2, 1e300]}, "data.2"),
        ({"data": [2, 2, 2]}, "all observations are equal"),
        ({"data": "absent.csv"}, "no file"),
        ({"h": 0.5}, "h: 0.5 is out of range"),
        ({"priors": [{"means": [0, 1], "strength": -1}]}, "priors.0.strength"),
        ({"priors": [{"means": [0, 1], "correlation": 1}]}, "priors.0.correlation"),
        ({"priors": [{"means": [0, 1], "beta": [0, 1]}]}, "priors.0.beta"),
        ({"priors": [{"means": [[0, 0], [1, 1]]}]}, "1 variable(s)"),
    ],
)
def test_bad_data_or_priors_are_refused(run, changes, told):
    assert told in run("darwin", write_config("d.yaml", DARWIN, **changes), code=2).stderr
