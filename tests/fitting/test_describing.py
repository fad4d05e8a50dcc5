"""A fit describes its clusters, in its report and in Python, and labels new rows alike in both."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mixsim
from mixsim.methods.description import cluster_table

pytestmark = pytest.mark.usefixtures("draft_figures")

ONE_CORE = ("--jobs", "1")


def two_clusters(p=3, seed=0):
    rng = np.random.default_rng(seed)
    values = np.vstack([rng.normal(0, 1, (90, p)), rng.normal(4, 2, (60, p))])
    values[:, 0] *= 30
    return pd.DataFrame(values, columns=[f"v{a + 1}" for a in range(p)])


def test_the_report_tabulates_the_clusters_and_keeps_every_estimate(run):
    data = two_clusters(30)
    data.to_csv("data.csv", index=False)
    printed = run("fit", "data.csv", "--method", "kmeans", "--scale", *ONE_CORE).stdout
    folder = Path("results/data")
    groups = data.groupby(pd.read_csv(folder / "labels.csv").label)
    first_row = next(line for line in printed.splitlines() if "60.0%" in line)
    assert first_row.count("(") == 30
    assert f"{groups.v1.mean()[1]:z.0f} ({groups.v1.std(ddof=0)[1]:.0f})" in first_row

    estimates = pd.read_csv(folder / "estimates.csv")
    for parameter, expected in {"mean": groups.mean(), "sd": groups.std(ddof=0)}.items():
        rows = estimates[estimates.parameter == parameter]
        found = rows.pivot(index="cluster", columns="variable", values="estimate")
        np.testing.assert_allclose(found[list(data)], expected)
    correlation = estimates.query("cluster == 2 and variable == 'v1' and second_variable == 'v2'").estimate
    assert correlation.item() == pytest.approx(groups.get_group(2).corr().v1.v2)
    assert (folder / "profiles.png").is_file()
    assert (folder / "report.html").read_text().count(">share<") > 1
    assert "Standard errors" not in (folder / "table.tex").read_text()


@pytest.mark.parametrize(
    ("flags", "is_fixed"),
    [
        ((), True),
        (("--covariance", "EEE,VVV"), True),
        (("--clusters", "1"), True),
        (("--clusters", "1-3"), False),
        (("--set", "em.clusters=1-3"), False),
    ],
)
def test_the_finding_says_whether_the_number_of_clusters_was_chosen(run, flags, is_fixed):
    two_clusters().to_csv("data.csv", index=False)
    finding = run("fit", "data.csv", "--method", "em", *flags, *ONE_CORE).stdout.split("Finding:")[1]
    assert ("not chosen from the data" in finding) == is_fixed
    assert ("--clusters 1-9" in finding) == is_fixed
    assert ("chooses 2 clusters" in finding) != is_fixed


@pytest.mark.parametrize(
    ("mean", "sd", "cell"),
    [
        (54.614, 5.871, "54.6 (5.9)"),
        (1e9 + 0.26, 1, "1000000000.3 (1.0)"),
        (3.14e-12, 2e-12, "3.1e-12 (2.0e-12)"),
    ],
)
def test_means_are_rounded_by_their_sds(mean, sd, cell):
    fit = mixsim.Fit(np.zeros(3, int), np.ones(1), np.array([[mean]]), np.array([[[sd**2]]]))
    assert cluster_table(fit, ["x"], 1).rows == [["1", "3", "100.0%", cell]]


@pytest.mark.parametrize(
    ("method", "options", "flags"),
    [
        ("em", {"tails": "t", "missing": "use"}, ["--tails", "t", "--missing", "use"]),
        ("em", {}, []),
        ("kmeans", {"scale": True}, ["--scale"]),
        ("ward", {}, []),
        ("classification", {}, []),
    ],
)
def test_python_predicts_as_the_command_does(run, method, options, flags):
    data = two_clusters()
    new = two_clusters(seed=1) * 0.7
    new.iloc[:9, 1] = np.nan
    data.to_csv("data.csv", index=False)
    new.to_csv("new.csv", index=False)
    run("fit", "data.csv", "--method", method, *flags, *ONE_CORE)
    run("predict", "results/data", "new.csv")
    expected = pd.read_csv("results/new/predictions.csv")
    fit = pickle.loads(pickle.dumps(mixsim.fit(data, method, **options)))
    shuffled = new[["v3", "v1", "v2"]].assign(name="text")
    assert (fit.predict(shuffled) + 1).tolist() == expected.label.fillna(0).tolist()
    assert (fit.predict(new.to_numpy()) == fit.predict(shuffled)).all()
    if method == "em":
        np.testing.assert_allclose(fit.predict_proba(shuffled)[:, 0], expected.probability_1, atol=1e-6)
        np.testing.assert_allclose(fit.predict_proba(data), fit.probabilities, atol=1e-6)


def test_bic_and_the_refusals_of_predict():
    data = two_clusters()
    fit = mixsim.fit(data)
    components = zip(fit.weights, fit.means, fit.covariances, strict=True)
    density = sum(weight * stats.multivariate_normal(mean, cov).pdf(data) for weight, mean, cov in components)
    assert fit.bic == pytest.approx(-2 * np.log(density).sum() + 19 * np.log(150))
    assert fit.predict({"v1": [0], "v2": [None], "v3": [0]}).tolist() == [-1]
    for bad, message in [
        (data[["v1", "v2"]], "v3"),
        ([[1, 2]], "shape"),
        (data.assign(v2="a"), "no numbers"),
    ]:
        with pytest.raises(mixsim.InputError, match=message):
            fit.predict(bad)
    kmeans = mixsim.fit(data, "kmeans")
    assert kmeans.bic is None
    with pytest.raises(mixsim.InputError, match="no probabilities"):
        kmeans.predict_proba(data)


def test_results_display_with_users_text_escaped():
    fit = mixsim.fit(two_clusters().rename(columns={"v1": "<b>"}))
    assert str(fit) == repr(fit) == fit.summary()
    assert f"BIC is {fit.bic:.2f}" in str(fit)
    assert "2 clusters in 3 rows" in repr(mixsim.Fit([0, 1, 1]))
    config = {"title": "<b>", "components": [{"mean": 0, "sd": 1}, {"mean": 5, "sd": 1}], "eta": 0.5}
    config |= {"n": 30, "replicates": 20, "methods": {"<b>": {"method": "kmeans"}}}
    planned = mixsim.plan(config, "mcr", 0.2, max_n=40, budget=500, jobs=1)
    for result in (fit, mixsim.run_study(config, jobs=1), planned):
        page = result._repr_html_()
        assert "<table" in page
        assert "&lt;b&gt;" in page
        assert "<b>" not in page


def test_a_users_ward_keeps_the_rule_for_users_methods(run):
    Path("own.py").write_text(
        "import mixsim\n\n@mixsim.register('ward')\ndef ward(data):\n    return data[:, 0] > 1\n"
    )
    pd.DataFrame({"x": [*np.linspace(-0.1, 0.1, 30), *np.linspace(2, 18, 30)]}).to_csv(
        "data.csv", index=False
    )
    Path("new.csv").write_text("x\n3\n0\n")  # 3 is nearer the narrow cluster, but likelier in the wide one

    def predicted():
        run("predict", "results/data", "new.csv")
        return pd.read_csv("results/new/predictions.csv").label.tolist()

    run("fit", "data.csv", "--method", "ward", *ONE_CORE)
    assert predicted() == [1, 1]
    run("fit", "data.csv", "--method", "ward", "--plugin", "own.py", *ONE_CORE)
    assert predicted() == [2, 1]
    path = Path("results/data/fit.json")
    record = json.loads(path.read_text())
    del record["methods"]["ward"]["rule"]  # as earlier releases wrote it
    path.write_text(json.dumps(record))
    assert predicted() == [2, 1]
