import json
import os
import pty
import subprocess
import termios
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import MIXSIM, SMALL, read, write_config

import mixsim
from mixsim.report.text import with_error

pytestmark = pytest.mark.usefixtures("blank_figures")

EVERY_METHOD = ["em", "kmeans", "separation", "classification", "partition", "markov", "bayes"]
PLANE = [{"mean": [0, 0], "sd": 1}, {"mean": [3, 1], "cov": [[2, 0.5], [0.5, 1]]}]


def summary_bytes(out):
    return Path(out, "study/summary.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("replicates", [1100, {"mcse": 0.004, "max": 3000}])
def test_results_do_not_depend_on_jobs_or_backend(run, replicates):
    write_config("study.yaml", replicates=replicates)
    ways = [["--jobs", 1], ["--jobs", 3], ["--jobs", 2, "--backend", "processes"]]
    for out, way in enumerate(ways):
        run("simulate", "study.yaml", "--out", out, *way)
    assert summary_bytes("0") == summary_bytes("1") == summary_bytes("2")


def test_adding_or_reordering_cells_and_methods_moves_no_figure():
    before = mixsim.run_study(SMALL).summary
    after = mixsim.run_study(
        SMALL | {"eta": [0.5, 0.1, 0.3], "n": [25, 40], "methods": ["markov", "kmeans", "em"]}
    ).summary
    assert len(before.merge(after)) == len(before)
    assert not before.equals(mixsim.run_study(SMALL, seed=6).summary)


def test_summaries_are_those_of_the_replicates():
    config = SMALL | {"eta": 0.3, "n": 12, "replicates": 9000, "measures": ["ari", "bias", "rmse"]}
    result = mixsim.run_study(config, keep_replicates=True)
    ours, wide = (
        result.summary.set_index(["method", "measure"]),
        result.replicates.pivot(index="replicate", columns="method"),
    )
    for method in ("em", "kmeans"):
        for measure, column in {
            "mcr": "mcr",
            "ari": "ari",
            "norms": "norms",
            "bias_mean_2": "error_mean_2",
        }.items():
            values = wide[column, method]
            assert tuple(ours.loc[(method, measure), ["estimate", "mcse"]]) == pytest.approx(
                (values.mean(), values.sem())
            )
        assert ours.estimate[method, "rmse_weight_1"] == pytest.approx(
            np.sqrt((wide["error_weight_1", method] ** 2).mean())
        )
    (paired,) = result.differences.query("measure == 'mcr'").itertuples()
    em, kmeans = wide["mcr", "em"], wide["mcr", "kmeans"]
    assert (paired.estimate, paired.mcse) == pytest.approx(((em - kmeans).mean(), (em - kmeans).sem()))
    assert paired.ratio_mcse == pytest.approx((em - paired.ratio * kmeans).sem() / kmeans.mean())


def test_the_bayes_method_meets_the_bayes_bound_and_matching_can_be_off():
    swapped = {"method": "kmeans", "start": {"means": [3, 0]}}
    config = SMALL | {"n": 500, "replicates": 400, "methods": {"bayes": {}, "swapped": swapped}}
    matched, unmatched = (
        mixsim.run_study(config | {"matching": choice}).table for choice in ("best", "none")
    )
    assert ((matched.bayes - matched.bayes_emcr).abs() < 4 * matched.bayes_mcse).all()
    np.testing.assert_allclose(matched.swapped + unmatched.swapped, 1)


@pytest.mark.parametrize("command", ["simulate", "compare"])
@pytest.mark.parametrize("components", [SMALL["components"], PLANE])
def test_every_method_runs_in_both_commands_and_writes_every_file(run, command, components):
    write_config(
        "study.yaml", methods=EVERY_METHOD, components=components, replicates=12, separation=[3], eta=0.4
    )
    printed = run(command, "study.yaml").stdout
    summary = read("results/study/summary.csv")
    assert list(summary)[:8] == [
        "eta",
        "n",
        "method",
        "measure",
        "estimate",
        "mcse",
        "replicates",
        "failures",
    ]
    assert summary.query("measure == 'mcr'").estimate.between(0, 0.3).all()
    assert ("seconds" in set(summary.measure)) == (command == "compare")
    assert printed.strip() == Path("results/study/table.md").read_text().strip()
    assert len(read("results/study/replicates.csv")) == 12 * len(EVERY_METHOD)
    header = Path("results/study/table.csv").read_text().split("\n")[0].split(",")
    assert len(set(header)) == len(header)


def test_compare_leaves_out_and_counts_runs_that_do_not_converge():
    config = SMALL | {
        "study": "compare",
        "eta": 0.5,
        "methods": {"em": {"start": "split", "max_iterations": 60}},
    }
    result = mixsim.run_study(config, keep_replicates=True)
    fits, summary = result.replicates, result.summary.set_index("measure")
    assert 0 < fits.not_converged.sum() == summary.failures["norms"] < 60
    assert summary.estimate["norms"] == pytest.approx(fits.norms[fits.not_converged == 0].mean())
    assert summary.estimate["not_converged"] == pytest.approx(fits.not_converged.mean())
    assert list(result.table.experiment) == [*map(str, range(51, 61)), "sum", "average", "mcse"]


def test_precision_is_met_or_the_shortfall_is_told():
    config = SMALL | {"n": [20, 2000], "eta": 0.5}
    rates = mixsim.run_study(config | {"replicates": {"mcse": 0.003}}).summary.query("measure == 'mcr'")
    assert rates.mcse.max() <= 0.003
    assert set(rates.query("n == 2000").replicates) == {100}
    assert rates.query("n == 20").mcse.min() > 0.002
    assert (
        "4 of 4 estimates reached max = 120"
        in mixsim.run_study(config | {"replicates": {"mcse": 1e-6, "max": 120}}).markdown
    )


def test_a_swept_option_is_a_factor_on_the_same_samples():
    summary = mixsim.run_study(SMALL | {"eta": 0.5, "sweep": {"em.max_iterations": [2, 4]}}).summary
    assert list(summary.query("method == 'em' and measure == 'iterations'").estimate) == [2, 4]
    assert summary.query("method == 'kmeans' and measure == 'mcr'").estimate.nunique() == 1


@pytest.mark.slow
def test_only_new_work_is_computed(run):
    write_config("study.yaml")
    steps = [
        ([], "240 computed, 0 reused"),
        ([], "0 computed, 240 reused"),
        (["--set", "replicates=700"], "2,560 computed, 240 reused"),
        (["--set", "eta=[0.5,0.2]"], "120 computed, 120 reused"),
        (["--set", "methods=[bayes,em]"], "120 computed, 120 reused"),
        (["--set", "methods.em.tolerance=1e-3"], "120 computed, 120 reused"),
        (["--set", "components.1.sd=2"], "240 computed, 0 reused"),
        (["--set", "matching=none"], "240 computed, 0 reused"),
        (["--seed", 1], "240 computed, 0 reused"),
        (["--fresh"], "240 computed, 0 reused"),
    ]
    for step, (flags, told) in enumerate(steps):
        assert told in run("simulate", "study.yaml", *flags).stderr
        run("simulate", "study.yaml", *[flag for flag in flags if flag != "--fresh"], "--out", step)
        assert summary_bytes("results") == summary_bytes(str(step))


def test_a_dry_run_shows_the_design_and_writes_nothing(run):
    printed = run("simulate", write_config("study.yaml"), "--dry-run").stdout
    assert "2 cells, 240 fits" in printed
    assert "Estimated time" in printed
    assert not Path("results").exists()


def test_run_json_repeats_its_run(run):
    run("simulate", write_config("study.yaml", sweep={"em.restarts": [1, 2]}), "--seed", 9, "--set", "n=33")
    run("simulate", "results/study/run.json", "--out", "again")
    assert summary_bytes("results") == summary_bytes("again")


def test_replay_rebuilds_a_replicate_and_its_scores(run):
    write_config("study.yaml", components=PLANE, replicates=700)
    run("simulate", "study.yaml")
    run("replay", "study.yaml", "--replicate", 599, "--cell", "eta=0.3")
    row = (
        read("results/study/replicates.csv")
        .query("eta == 0.3 and replicate == 599 and method == 'em'")
        .iloc[0]
    )
    data, em = (
        read("results/study/replay/data.csv"),
        json.loads(Path("results/study/replay/fits.json").read_text())["methods"]["em"],
    )
    assert (em["mcr"], em["norms"], em["iterations"]) == (row.mcr, row.norms, row.iterations)
    assert (data.em != data.truth).mean() == row.mcr
    clusters = [group[["x1", "x2"]] for _, group in data.groupby("truth")]
    norms = [
        np.linalg.norm(mean - own.mean()) + np.linalg.norm(covariance - own.cov(), 2)
        for own, mean, covariance in zip(clusters, em["means"], np.array(em["covariances"]), strict=True)
    ]
    assert sum(norms) == pytest.approx(row.norms)
    assert "--cell 'eta=0.3'" in run("replay", "study.yaml", "--replicate", 1, code=2).stderr


def test_labels_stay_text_in_every_output(run):
    label = "=a|b $\\frac{ *c*"
    printed = run("simulate", write_config("study.yaml", methods={label: "kmeans"}, title="<b>")).stdout
    assert set(
        pd.concat([read(f"results/study/{name}.csv").method for name in ("summary", "replicates")])
    ) == {"'" + label}
    assert r"a\|b" in printed
    assert "<b>" not in printed


def test_printed_values_stand_only_beside_the_papers_scenario(run):
    small = ["--set", "n=50", "--set", "replicates=5"]
    assert "0.1789" in run("simulate", "table2", *small).stdout
    changed = run("simulate", "table2", *small, "--set", "components.1.sd=3").stdout
    assert "0.1789" not in changed
    assert "do not reflect: n=50; replicates=5; components.1.sd=3." in changed


@pytest.mark.slow
def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [*MIXSIM, "simulate", write_config(tmp_path / "study.yaml"), "--out", tmp_path]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    assert b"left" in os.read(ours, 10_000)


def test_help_loads_no_numerical_library():
    listed = subprocess.run(
        [MIXSIM[0], "-X", "importtime", *MIXSIM[1:], "--help"], capture_output=True, text=True
    )
    assert "simulate" in listed.stdout
    assert "numpy" not in listed.stderr


@pytest.mark.parametrize(
    ("error", "shown"),
    [
        (1.1e-5, "0.00023 (0.00001)"),
        (6e-5, "0.0002 (0.0001)"),
        (0.0, "0.0002 (0.0000)"),
        (1e-17, "0.0002 (0.0000)"),
        (np.nan, "0.0002 (n/a)"),
    ],
)
def test_a_real_standard_error_is_never_shown_as_zero(error, shown):
    assert with_error(0.000233, error) == shown
