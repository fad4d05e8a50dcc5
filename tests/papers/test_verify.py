"""Every table is regenerated at full size. verify must pass it, and must fail each planted fault."""

import json
import shutil
from pathlib import Path

import pytest
import yaml
from committed import assert_file_agrees, files_in
from support import ROOT, read

from mixsim.papers.scorecard.checks import all_checks
from mixsim.papers.scorecard.guard import known_differences, recorded
from mixsim.readers.config.bundled import bundled_files
from mixsim.study.verdicts.checks import CONSISTENT_Z, z_between

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("regenerated"),  # so that one worker regenerates
    pytest.mark.usefixtures("blank_figures"),
]

NO_WEIGHTS = """
import numpy as np
import mixsim

@mixsim.register("no-weights")
def em_without_weights(data):
    x, means, variance = data[:, 0], np.array([0.5, 4]), data.var()
    for _ in range(30):
        second = 1 / (1 + np.exp((means[0] - means[1]) * (x - means.mean()) / variance))
        shares = np.array([1 - second, second])
        means = shares @ x / shares.sum(axis=1)
        variance = (shares * (x - means[:, None]) ** 2).sum() / x.size
    return second > 0.5
"""
TENTH = ("--set", "replicates.total_observations=100000")


@pytest.fixture
def results(regenerated, run):
    return Path(
        shutil.copytree(regenerated, "results", ignore=shutil.ignore_patterns(".mixsim", "replicates.csv"))
    )


def test_every_printed_number_has_a_verdict(regenerated):
    table = read(regenerated / "verification.csv")
    assert list(table)[:7] == ["paper", "table", "cell", "published", "ours", "z", "verdict"]
    assert table[["published", "ours"]].notna().all(axis=None)
    assert list(table[table.paper == "symons"].verdict) == ["matches"] * 15
    assert list(table[table.cell.str.startswith("bayes")].verdict) == ["matches"] * 14
    assert table.cell.str.contains(" n=").sum() == 112
    assert table[table.verdict == "differs"].reason.notna().all()
    norms = table[(table.paper == "yuen") & table.cell.str.endswith(" norms")]
    is_correct_em = norms.cell == "mixture norms"  # which the paper did not run
    assert list(norms[is_correct_em].verdict) == ["not comparable"] * 6
    norms = norms[~is_correct_em]
    assert len(norms) == 18
    assert (norms.verdict == "consistent").sum() >= 14
    assert norms.reason.str.contains("Eight numbers were fitted").all()


def test_the_committed_results_are_what_the_code_gives(regenerated):
    names = files_in(regenerated)
    assert names <= files_in(ROOT / "results")
    for name in names:
        assert_file_agrees(name, regenerated)


def test_the_committed_report_is_what_the_committed_results_give(run):
    shutil.copytree(ROOT / "results", "results", ignore=shutil.ignore_patterns(".mixsim", "replicates.csv"))
    scorecard = next(block for block in run("verify").stdout.split("\n\n") if block.startswith("|"))
    assert Path("results/README.md").read_bytes() == (ROOT / "results/README.md").read_bytes()
    assert scorecard in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_record_cannot_hide_a_difference(regenerated):
    """A cell that our pooled seeds put away from print must be listed as known, and no other."""
    checks = all_checks(regenerated)
    assert known_differences().keys() <= {check.key for check in checks} & recorded().keys()
    for check in filter(lambda check: check.paper_replicates, checks):
        record = recorded()[check.key]
        z = z_between(record.mean - check.published, record.sd, record.replicates, check.paper_replicates)
        assert (abs(z) > CONSISTENT_Z) == bool(check.reason), check.key


def test_it_catches_a_variance_used_as_a_standard_deviation(run, results):
    run("simulate", "table2", "--set", "components.1.sd=4", *TENTH)
    told = run("verify", code=1).stderr
    for cell in ("bayes eta=0.5", "kmeans eta=0.5 n=500"):
        assert any(cell in line and "moved away from the printed" in line for line in told.splitlines())


def test_it_catches_an_em_without_weights(run, results):
    Path("own.py").write_text(NO_WEIGHTS)
    run("simulate", "table1", "--plugin", "own.py", "--set", "methods.mm=no-weights", *TENTH)
    faults = [line for line in run("verify", code=1).stderr.splitlines() if "has moved" in line]
    assert len(faults) >= 12
    assert all("qiu-tamhane, 1, mm" in fault for fault in faults)


def test_it_catches_the_printed_exponent(run, results):
    run("darwin", "--set", "exponent=printed")
    assert "symons, 2, prior=1 221111111111111: 0.41" in run("verify", code=1).stderr


def test_it_catches_a_known_difference_that_moves_even_towards_print(run, results):
    run("simulate", "table1", "--set", "methods.mm.start.weights=[0.1, 0.9]", *TENTH)
    faults = run("verify", code=1).stderr.splitlines()
    assert any("mm eta=0.1 n=50" in line and "from our recorded" in line for line in faults)


def test_it_guards_yuens_reconstruction(run, results):
    run("compare", "compare-table3", "--set", "separation=4.3")
    assert "yuen, 3, proposed norms" in run("verify", code=1).stderr


@pytest.mark.parametrize("file", ["summary.csv", "table.csv", "table.md"])
def test_it_catches_an_edited_cell(run, results, file):
    value, path = float(read(results / "table1/table.csv").mm[4]), results / "table1" / file
    old, new = (f"{number:.4f}" if file == "table.md" else repr(number) for number in (value, value + 0.001))
    path.write_text(path.read_text().replace(old, new))
    assert "results/table1/table." in run("verify", code=1).stderr


@pytest.mark.parametrize("name", ["table2", "analytic-equal", "darwin", "compare-table6"])
def test_it_catches_a_missing_table(run, results, name):
    shutil.rmtree(results / name)
    assert f"{name} --out results`" in run("verify", code=1).stderr
    assert "Verification failed" in (results / "README.md").read_text()


@pytest.mark.parametrize("content", ["", "a,b\n1,2", "eta,n,method,measure,estimate\n0.1,50,mm,mcr,x"])
def test_a_damaged_file_is_a_missing_result(run, results, content):
    for name in ("table1", "compare-table1"):
        (results / name / "summary.csv").write_text(content)
    assert "summary.csv" in run("verify", code=1).stderr


@pytest.mark.parametrize("name", ["table1", "compare-table1"])
def test_it_catches_a_second_value_for_one_estimate(run, results, name):
    path = results / name / "summary.csv"
    header, *rows = path.read_text().splitlines()
    cells = rows[0].split(",")
    cells[header.split(",").index("estimate")] = "0.5"
    path.write_text("\n".join([header, ",".join(cells), *rows]) + "\n")
    assert f"{name}/summary.csv: two rows give different values" in run("verify", code=1).stderr


def date_back(folder):
    """Make a run look like one that mixsim 0.1 stored."""
    record = json.loads((folder / "run.json").read_text())
    record["versions"]["mixsim"] = "0.1.0"
    (folder / "run.json").write_text(json.dumps(record))


def test_results_of_the_earlier_readings_verify(run, results):
    """As those that mixsim 0.1 stored do. From today's release, the same results are an altered run."""
    configs = {
        "table1": ("simulate", "true-weight-table1"),
        "table2": ("simulate", "true-weight-table2"),
        "compare-table4": ("compare", "spherical-table4"),
    }
    for name, (command, config) in configs.items():
        values = yaml.safe_load(bundled_files()[config].read_text())
        if command == "simulate":
            values["replicates"] = {"total_observations": 100_000}
        Path(f"{name}.yaml").write_text(yaml.safe_dump(values, sort_keys=False))
        run(command, f"{name}.yaml")
    assert "0.0508" in (results / "compare-table4/table.md").read_text()
    assert "has moved" in run("verify", code=1).stderr
    for name in configs:
        date_back(results / name)
    assert "An earlier release made table1, table2 and compare-table4" in run("verify").stdout


@pytest.fixture
def earlier_table(run, results):
    """An earlier release's compare-table3 has other clusters, fewer methods, and those in another order."""
    config = yaml.safe_load(bundled_files()["spherical-table3"].read_text())
    config["methods"] = {label: config["methods"][label] for label in ("mixture", "proposed")}
    Path("compare-table3.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    run("compare", "compare-table3.yaml")
    date_back(results / "compare-table3")
    return results / "compare-table3"


def test_an_earlier_table_needs_neither_todays_methods_nor_its_reasons(run, results, earlier_table):
    run("verify")
    table = read(results / "verification.csv").query("paper == 'yuen' and table == '3'").set_index("cell")
    assert table.verdict["norms: proposed < separation"] == "not comparable"
    assert "had no method separation" in table.reason["norms: proposed < separation"]
    assert table.verdict["norms: proposed < mixture"] == "differs"
    assert "from mixsim 0.1.0" in table.reason["norms: proposed < mixture"]


@pytest.mark.parametrize(
    ("file", "column"), [("summary.csv", "estimate"), ("differences.csv", "ratio"), ("summary.csv", None)]
)
def test_an_earlier_table_must_hold_what_its_run_json_gives(run, earlier_table, file, column):
    frame = read(earlier_table / file)
    if column is None:
        frame = frame.drop(columns="measure")
    else:
        frame.loc[frame.measure == "mcr", column] *= 1.5
    frame.to_csv(earlier_table / file, index=False)
    told = run("verify", code=1).stderr
    assert f"compare-table3/{file}" in told
    assert ("but run.json now gives" in told) == (column is not None)


def test_an_earlier_release_may_have_counted_a_diagnostic_flag_differently(run, earlier_table):
    """mixsim 0.1 never raised empty_cluster for EM."""
    frame = read(earlier_table / "summary.csv")
    assert (frame.measure == "empty_cluster").any()
    frame.loc[frame.measure == "empty_cluster", "estimate"] = 0.5
    frame.to_csv(earlier_table / "summary.csv", index=False)
    run("verify")


def test_report_does_not_run_an_earlier_table_again(run, results, earlier_table):
    for folder in results.iterdir():
        if folder.is_dir() and folder != earlier_table:
            shutil.rmtree(folder)
    assert "run again" not in run("report", results).stderr
    assert "That leaves out compare-table3" in (results / "index.html").read_text()


def test_an_earlier_release_does_not_excuse_an_altered_run(run, results):
    run("compare", "compare-table3", "--set", "separation=4.3")
    date_back(results / "compare-table3")
    assert "yuen, 3, proposed norms" in run("verify", code=1).stderr


def test_it_replaces_no_readme_but_its_own(run, results):
    run("verify", "elsewhere", code=1)
    (results / "README.md").write_text("My notes")
    run("verify", code=2)
    assert (results / "README.md").read_text() == "My notes"
