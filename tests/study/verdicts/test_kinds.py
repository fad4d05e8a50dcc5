"""A verdict follows the kind of its measure, and none is given where none can be."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import read, write_config

import mixsim
from mixsim.study.printed.values import Printed
from mixsim.study.results.records import Estimate
from mixsim.study.verdicts.checks import CONSISTENT, DIFFERS, MISSING, NOT_COMPARABLE
from mixsim.study.verdicts.scoring import scoring_of
from mixsim.study.verdicts.simulated import FALSE_ALARM, judge
from mixsim.study.verdicts.z_tests import rare_events_z

pytestmark = pytest.mark.usefixtures("blank_figures")

# The Bayes rule never errs here.
APART = {
    "components": [{"mean": 0, "sd": 1}, {"mean": 30, "sd": 1}],
    "n": 100,
    "replicates": 100,
    "methods": ["bayes"],
    "published": "printed.csv",
}
PLUGIN = """
import mixsim

mixsim.measure("declared", lambda fit, sample: False, share=True)
mixsim.measure("undeclared", lambda fit, sample: False)

@mixsim.register("flaky")
def flaky(data, rng, chance=0.5):
    if rng.random() < chance:
        raise ValueError("no luck")
    return data[:, 0] > 15
"""


def check_of(measure, value, scores, n=100, rounding=1e-6, failures=0, **row):
    printed = Printed("", "m", measure, {}, value, rounding, **row)
    mcse = np.std(scores, ddof=1) / len(scores) ** 0.5
    scoring = scoring_of(measure, n)
    return judge(printed, "", np.mean(scores), mcse, len(scores), failures=failures, scoring=scoring)


@pytest.mark.parametrize("n", [20, 100, 5000])
@pytest.mark.parametrize("replicates", [10, 20, 100, 1000])
def test_no_errors_differ_from_one_in_ten(n, replicates):
    assert check_of("mcr", 0.1, np.zeros(replicates), n, rounding=0.01).verdict == DIFFERS


@pytest.mark.parametrize(
    ("measure", "ours", "printed", "verdict"),
    [
        ("mcr", 0, 0.0003, CONSISTENT),
        ("mcr", 0, 0.004, NOT_COMPARABLE),  # one fit in 100 that is 40% wrong
        ("test_error", 0, 0.05, DIFFERS),
        ("ari", 1, 0.999, CONSISTENT),
        ("ari", 1, 0.9, DIFFERS),
        ("clusters_found", 2, 2.02, CONSISTENT),
        ("clusters_found", 2, 1.98, CONSISTENT),
        ("clusters_found", 2, 2.3, DIFFERS),
        ("iterations", 1, 0.5, DIFFERS),
        ("bias_mean_1", 0, 0.05, DIFFERS),
        ("right_clusters", 1, 0.95, CONSISTENT),
        ("not_converged", 0, 0.05, CONSISTENT),
        ("not_converged", 0, 0.3, DIFFERS),
        ("own", 0, 0, CONSISTENT),
        ("own", 0, 0.05, NOT_COMPARABLE),
        ("own", 0, 0.5, DIFFERS),
        ("own", 2.5, 2.5, CONSISTENT),
        ("own", 2, 2.01, NOT_COMPARABLE),
    ],
)
def test_scores_that_do_not_vary(measure, ours, printed, verdict):
    assert check_of(measure, printed, np.full(100, float(ours))).verdict == verdict


def test_the_test_of_rare_events_is_the_binomial():
    row = Printed("", "", "", {}, 7 / 50, 0, replicates=50)
    tail = stats.binomtest(7, 10, 50 / 250, alternative="greater").pvalue
    assert rare_events_z(row, Estimate(3 / 200, 0, 200), 0, 1) == pytest.approx(stats.norm.ppf(tail))


@pytest.mark.parametrize(("theirs", "ours"), [(100, 1000), (100, 100), (1000, 20)])
@pytest.mark.parametrize(("measure", "trials", "chance"), [("mcr", 100, 1e-4), ("own", 1, 0.005)])
def test_rare_events_rarely_alarm(measure, trials, chance, theirs, ours):
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(2000):
        paper, scores = (rng.binomial(trials, chance, size) / trials for size in (theirs, ours))
        alarms += check_of(measure, paper.mean(), scores, replicates=theirs).verdict == DIFFERS
    assert alarms / 2000 <= 3 * FALSE_ALARM


@pytest.mark.parametrize(
    ("failures", "verdict", "has_caveat"), [(2, DIFFERS, False), (30, DIFFERS, True), (101, MISSING, True)]
)
def test_failures_qualify_a_verdict_and_then_prevent_it(failures, verdict, has_caveat):
    check = check_of("mcr", 0.3, np.linspace(0.1, 0.2, 100), failures=failures)
    assert (check.verdict, bool(check.caveat)) == (verdict, has_caveat)


def test_a_folder_remembers_its_shares_without_the_plugin(run):
    Path("own.py").write_text(PLUGIN)
    names = ["declared", "undeclared", "poor", "not_converged", "mcr"]
    Path("printed.csv").write_text("measure,printed,note\n" + "".join(f"{m},0.05,Known.\n" for m in names))
    measures = ["declared", "undeclared", {"poor": {"measure": "mcr", "above": 0.2}}]
    shown = run("simulate", write_config("study.yaml", APART, measures=measures), "--plugin", "own.py").stdout
    assert "3 agree with ours, 1 differs (see the notes), and 1 could not be checked" in shown
    assert "share=True" in shown
    table = read("results/study/verification.csv")
    assert table.verdict.tolist() == [CONSISTENT, NOT_COMPARABLE, CONSISTENT, CONSISTENT, DIFFERS]
    Path("own.py").unlink()
    run("verify", "results/study")
    assert read("results/study/verification.csv").equals(table)
    assert run("report", "results/study").stdout.count("share=True") == 1
    assert json.loads(Path("results/study/run.json").read_text())["shares"] == ["declared"]


def test_a_share_that_scores_a_half_is_told_so():
    @mixsim.measure("half", share=True)
    def half(fit, sample):
        return 0.5

    assert half(None, None) == 0.5
    result = mixsim.run_study(APART | {"published": None, "measures": ["half"]}, jobs=1)
    assert "a share must score 0 or 1, not 0.5" in result.markdown


def test_lost_fits_are_told_beside_the_verdict(run):
    Path("own.py").write_text(PLUGIN)
    methods = {"most": {"method": "flaky", "chance": 0.8}, "some": {"method": "flaky", "chance": 0.2}}
    config = write_config("study.yaml", APART, methods=methods)
    for note, code in (("", 1), ("It crashes.", 0)):
        Path("printed.csv").write_text(f"method,printed,note\nmost,0.20,{note}\nsome,0.00,\n")
        shown = run("simulate", config, "--plugin", "own.py", "--jobs", 1).stdout
        assert "1 agrees with ours, and 1 could not be checked. For 1 verdict, many fits failed" in shown
        assert "0.20 ‡" in shown
        assert "of 100 fits failed" in run("verify", "results/study", code=code).stdout
    table = read("results/study/verification.csv")
    assert table.verdict.tolist() == [MISSING, CONSISTENT]
    assert table.reason.str.contains("of 100 fits failed").all()
    assert r"$^\ddagger$ marks" in Path("results/study/table.tex").read_text()
    ways = write_config("ways.yaml", {"study": "readings", "configs": "study.yaml", "readings": {"one": {}}})
    assert "1 cell could not be checked" in run("readings", ways, "--plugin", "own.py", "--jobs", 1).stdout


@pytest.mark.parametrize(
    ("table", "told"),
    [
        ("measure,printed\nright_clusters,100", "write 100% or 1"),
        ("measure,printed\nnot_converged,2.5", "write 2.5% or 0.025"),
        ("measure,printed\npoor,12", "write 12%"),
        ("measure,printed\nmcr,15.9", "write 15.9%"),
        ("measure,printed\nmcr,150%", "between 0 and 1"),
        ("measure,printed\nmcr,-0.1", "between 0 and 1"),
        ("measure,printed\nari,85", "between -1 and 1"),
        ("measure,printed\nnorms,-1", "at least 0"),
        ("measure,printed,statistic\nmcr,0.1,mode", "'mode' is not a statistic that we estimate"),
        ("measure,printed,Stat\nmcr,-0.1,SD", "between 0 and 1"),
        ("measure,printed,statistic\nmcr,0.1,Q3", "Write q75 or q03"),
        ("measure,printed,statistic\nnot_converged,0.1,sd", "A flag has only its rate"),
        ("measure,printed,sd\nmcr,0.1,0.02", "the column 'sd'"),
        ("measure,printed,Std. Error\nmcr,0.1,0.02", "name it mcse"),
        ("measure,printed,printed_median\nmcr,0.1,0.02", "the column 'printed_median'"),
    ],
)
def test_what_cannot_be_checked_is_refused_before_the_run(run, table, told):
    Path("printed.csv").write_text(table + "\n")
    measures = ["right_clusters", "ari", {"poor": {"measure": "mcr", "above": 0.2}}]
    error = run("simulate", write_config("study.yaml", APART, measures=measures), code=2).stderr
    assert "printed.csv:2" in error
    assert told in error
    assert not Path("results").exists()


def test_means_blank_columns_and_factors_are_not_refused(run):
    Path("printed.csv").write_text("sd,statistic,se,printed\n1,Mean,,0.00\n1,,,0%\n")
    assert (
        "All 2 printed values agree"
        in run("simulate", write_config("study.yaml", APART, factors={"sd": 1})).stdout
    )


def test_a_stored_folder_opens_with_what_is_now_refused(run):
    Path("printed.csv").write_text("method,printed\nbayes,0.00\n")
    run("simulate", write_config("study.yaml", APART))
    Path("results/study/printed.csv").write_text("printed,statistic,sd\n0.00,,1\n100,,1\n0.00,median,1\n")
    assert "1 agrees with ours, and 2 could not be checked" in run("verify", "results/study").stdout
    run("report", "results/study")


def test_a_small_error_rate_differs_once_our_run_has_seen_enough_errors():
    scores = np.random.default_rng(0).binomial(100, 0.001, 1000) / 100
    assert check_of("mcr", 0.005, scores, replicates=100).verdict == DIFFERS
