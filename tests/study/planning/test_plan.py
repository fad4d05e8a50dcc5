"""`mixsim plan` and `mixsim.plan`, through the engine."""

import json
import math
import re
import shlex
from pathlib import Path

import pytest
from scipy.special import ndtr
from support import SMALL, read, write_config

import mixsim

pytestmark = pytest.mark.usefixtures("draft_figures")

FOLDER = Path("results/study/plan")
QUICK = ["--max-n", 160, "--budget", 500]
BAYES = {"components": [{"mean": 0, "sd": 1}, {"mean": 5, "sd": 1}], "methods": ["bayes"]}
PLUGIN = """
from pathlib import Path

import numpy as np

import mixsim


@mixsim.measure("enough")
def enough(fit, sample):
    return len(sample.data) / int(Path("needed.txt").read_text())


@mixsim.register("picky")
def picky(data):
    if len(data) < 25:
        raise ValueError("too few")
    return data[:, 0] > 0


@mixsim.generator("pairs")
def pairs(n, rng):
    labels = np.tile([0, 1], n // 2)
    return 4 * labels - 2 + rng.standard_normal(len(labels)), labels
"""


def plan(config, measure, target, **options):
    return mixsim.plan(config, measure, target, **({"max_n": 160, "budget": 500, "jobs": 1} | options))


def files():
    return {path.name: path.read_bytes() for path in FOLDER.iterdir() if path.is_file()}


def computed(result):
    return sum(int(count.replace(",", "")) for count in re.findall(r"([\d,]+) computed", result.stderr))


def test_the_size_is_that_of_theory_and_its_estimate_is_that_of_a_study():
    config = BAYES | {"measures": [{"any": {"measure": "mcr", "above": 0}}]}
    row = plan(config, "any", 0.5, max_n=320, budget=10_000).plan.iloc[0]
    truth = math.ceil(math.log(0.5) / math.log(ndtr(2.5)))
    assert row.lower <= truth <= row.upper < 1.4 * row.lower
    summary = mixsim.run_study(config | {"n": int(row.n), "replicates": int(row.replicates)}, jobs=1).summary
    assert summary.set_index("measure").estimate["any"] == row.estimate


def test_files_are_the_same_for_any_jobs_and_when_resumed_or_repeated(run):
    write_config("study.yaml", methods=["kmeans"], only={"n": 40})
    asked = ["--measure", "rmse_mean_1", "--target", 0.5, *QUICK]
    first = run("plan", "study.yaml", *asked, "--jobs", 1)
    written = files()
    table = read(FOLDER / "plan.csv")
    assert list(table.columns[:7]) == ["eta", "method", "n", "lower", "upper", "estimate", "mcse"]
    assert list(table.eta) == [0.3, 0.5] and "curve.png" in written
    assert "takes the place of the config's n, only.n and replicates" in first.stdout

    assert computed(run("plan", "study.yaml", *asked, "--jobs", 2, "--fresh")) == computed(first) > 0
    assert files() == written
    assert computed(run("plan", "study.yaml", *asked, "--jobs", 1)) == 0
    assert files() == written
    command = re.search(r"<pre>mixsim (plan .*)</pre>", written["report.html"].decode())[1]
    run(*shlex.split(command), "--jobs", 1)
    assert Path("results/plan/plan/plan.csv").read_bytes() == written["plan.csv"]
    run("report", FOLDER)
    assert files()["curve.png"] == written["curve.png"]
    assert json.loads(written["run.json"])["plan"]["better"] == "lower"


def test_a_dry_run_writes_nothing(run):
    write_config("study.yaml", BAYES)
    shown = run("plan", "study.yaml", "--measure", "ari", "--target", 0.9, *QUICK, "--dry-run").stdout
    assert "250 fits, 0 already saved" in shown and not Path("results").exists()


@pytest.mark.parametrize(
    ("measure", "target", "outcome", "words"),
    [
        ("mcr", 0.001, "beyond the Bayes bound", "below the Bayes error of 0.00621"),
        ("mcr", 0.2, "met at the smallest n", "already at n = 10"),
        ("ari", 0.9999, "levels off", "unlikely to help"),
        ("right_clusters", 0.8, "K is given", "--set methods.em.clusters=1-4"),
        ("norms", 0.1, "not reached", "a larger --max-n may reach"),
    ],
)
def test_each_outcome_is_put_in_words(measure, target, outcome, words):
    result = plan(BAYES, measure, target)
    assert list(result.plan.outcome) == [outcome]
    assert words in result.markdown


def test_a_falling_curve_is_reported_and_can_be_planned_the_other_way():
    config = BAYES | {"measures": [{"none": {"measure": "mcr", "below": 1e-9}}]}
    result = plan(config, "none", 0.6, max_n=640)
    assert result.plan.falls_from[0] < result.plan.falls_to[0]
    assert "not monotone" in result.markdown.split("Finding")[1]
    assert plan(config, "none", 0.6, max_n=640, better="lower").plan.outcome[0] == "reached"


def test_shares_of_k_and_statistics_can_be_planned():
    config = BAYES | {
        "methods": {"bic": {"method": "em", "clusters": "1-2", "covariance": "equal", "tolerance": 1e-3}}
    }
    right = plan(config, "right_clusters", 0.9, max_n=80)
    assert plan(config, "chose_2", 0.9, max_n=80).plan.equals(right.plan)
    spread = BAYES | {"measures": [{"spread": {"measure": "mcr", "statistic": "sd"}}]}
    truth = ndtr(2.5) * ndtr(-2.5) / 0.01**2  # the Bayes rule's errors are binomial
    assert plan(spread, "spread", 0.01, budget=4000).plan.n[0] == pytest.approx(truth, rel=0.2)


def test_own_code_failures_and_a_change_that_no_digest_sees(run):
    Path("own.py").write_text(PLUGIN)
    write_config("study.yaml", {"generator": "pairs", "methods": ["picky"]})
    asked = ["study.yaml", "--plugin", "own.py", "--measure", "enough", "--target", 1, "--max-n", 160]
    for needed, expected in ((70, 70), (51, 52), (5, 26)):  # the generator refuses an odd n
        Path("needed.txt").write_text(str(needed))
        result = run("plan", *asked, "--jobs", 1, "--budget", 1500)
        row = read(FOLDER / "plan.csv").iloc[0]
        assert row.lower <= expected == row.n == row.upper
    assert "raised an error and are left out" in result.stdout
    assert read(FOLDER / "curve.csv").set_index("n").failures[10] == 50


@pytest.mark.parametrize(
    ("changes", "measure", "target", "message"),
    [
        ({"n": None, "eta": None, "counts": [[5, 5]]}, "mcr", 0.1, "counts: these fix n.*sizes: fixed"),
        ({}, "right_cluster", 0.8, "measure: .*Did you mean 'right_clusters'"),
        ({}, "rmse", 0.1, "many values.*rmse_weight_1"),
        ({}, "rmse_mean_3", 0.1, "no cell has 'rmse_mean_3'"),
        ({}, "right_clusters", 80, "for 80%, write 0.8"),
        ({}, "mcr", math.nan, "not a finite number"),
        ({}, "entropy", 0.1, "Set better to higher or lower"),
        ({}, "bias_mean_1", -0.1, "target: this bounds the size of bias_mean_1"),
        ({"factors": {"lower": 1}}, "mcr", 0.1, "factors.lower: plan.csv has a column"),
    ],
)
def test_bad_questions_are_refused(changes, measure, target, message):
    with pytest.raises(mixsim.InputError, match=message):
        plan(SMALL | changes, measure, target)


def test_the_target_for_a_bias_bounds_its_size():
    """The variance of a cluster of n / 2 points has the bias -2 / n, which is within ±0.02 from n = 100."""
    config = {"components": [{"mean": 0, "sd": 1}, {"mean": 8, "sd": 1}], "methods": ["em"]}
    sized = mixsim.plan(config, "bias_variance_1", 0.02, max_n=640)
    assert 20 < sized.plan.lower[0] <= 100 <= sized.plan.upper[0]
    assert "to be within ±0.02, em needs" in sized.markdown
    assert "Warning" not in sized.markdown
    one_sided = mixsim.plan(config, "bias_variance_1", 0.02, better="lower", max_n=640, budget=500)
    assert one_sided.plan.outcome[0] == "met at the smallest n"
    assert "the sign of bias_variance_1 counts here" in one_sided.markdown.replace("\\", "")


def test_bad_limits_are_refused_by_their_flags(run):
    write_config("study.yaml")
    asked = ["plan", "study.yaml", "--measure", "mcr", "--target", 0.1]
    assert "--max-n: 5 is not above --min-n" in run(*asked, "--max-n", 5, code=2).stderr
    assert "--max-n: n: " in run(*asked, "--max-n", 10**9, code=2).stderr
    assert not Path("results").exists()
