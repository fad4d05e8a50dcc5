"""What each release offered and wrote must go on working. Never regenerate the files in stored/."""

import dataclasses
import json
import pickle
import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import interface
import numpy as np
import pandas as pd
import pytest
import sklearn
from pydantic import TypeAdapter
from ruamel.yaml import YAML
from support import ROOT, read

import mixsim
from mixsim.engine.checkpoint import open_checkpoint

STORED = ROOT / "tests/stored/format-1"  # what 13d3261 wrote
SECOND = ROOT / "tests/stored/a4e08d1"
LATEST = ROOT / "tests/stored/d125819"
RELEASES = [STORED, SECOND, LATEST]
COMMANDS = [
    pytest.param(release, command, id=f"{release.name} {command}")
    for release in RELEASES
    for command in (release / "commands.txt").read_text().splitlines()
]
RUNS = [path.parent for release in RELEASES for path in sorted(release.glob("results/*/run.json"))]
PICKLED = json.loads((LATEST / "pickles/expected.json").read_text())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def run_id(folder):
    return f"{folder.parents[1].name} {folder.name}"


def interface_of(release):
    return json.loads((release / "interface.json").read_text())


def study_of(folder):
    return json.loads((folder / "run.json").read_text())["config"]["study"]


def broken(old, new, path=()):
    """What `new` lacks of `old`. It may add names and choices, and stop requiring something."""
    if isinstance(old, dict):
        for key, value in old.items():
            if key not in new:
                yield (*path, key)
            elif not (key == "required" and value):
                yield from broken(value, new[key], (*path, key))
        added = (key for key in new.keys() - old.keys() if isinstance(new[key], dict))
        # A required key within an optional new one asks nothing of an old config.
        yield from ((*path, key) for key in added if new[key].get("required") and "." not in key)
    elif isinstance(old, list):
        # A config key's choices are tried instead, since a registry may hold them.
        yield from ((*path, item) for item in old if item not in new and path[0] != "keys")
    elif old != new and old is not None:
        yield path


@each_release
def test_every_released_name_is_still_offered(release):
    assert list(broken(interface_of(release), interface.describe())) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda now: now["commands"]["fit"].pop("--draws"),
        lambda now: now["commands"]["simulate"]["--backend"]["choices"].pop(),
        lambda now: now["keys"]["method em"]["restarts"].update(default=6),
        lambda now: now["keys"]["study"].update(new={"required": True}),
        lambda now: now["python"]["fit"]["method"].update(position=2),
        lambda now: now["bundled"].update(table2="moved/table2.yaml"),
        lambda now: now["estimator"]["names"].remove("precisions_"),
    ],
)
def test_a_broken_promise_is_noticed(change):
    change(now := interface.describe())
    assert len(list(broken(interface_of(LATEST), now))) == 1


@each_release
def test_every_released_choice_is_still_taken(release):
    for name, keys in interface_of(release)["keys"].items():
        fields = dict(interface.fields_of(interface.schemas()[name]))
        for key, about in keys.items():
            for choice in about["choices"]:
                taken = TypeAdapter(fields[key].rebuild_annotation()).validate_python(choice)
                assert taken in (choice, [choice])


def assert_holds(old, new):
    """Every stored file is written again, with its columns in their places and its figures."""
    for path in old.iterdir():
        again = new / path.name
        if path.is_file():
            assert again.is_file()
        if path.suffix == ".json":
            assert json.loads(path.read_text()).keys() <= json.loads(again.read_text()).keys()
        elif path.suffix == ".csv":
            then, now = read(path), read(again)
            assert list(now)[: then.shape[1]] == list(then)
            # A z score now allows for rounding, and for an sd from few replicates.
            kept = [name for name in then if "seconds" not in name and name not in ("z", "z_squared")]
            if path.name == "models.csv":  # a model that the data cannot support now gains a note
                for frame in (then, now):
                    notes = frame.note.astype(object).fillna("").astype(str)
                    frame["note"] = notes.mask(notes.str.startswith("the data cannot support it"), "")
            if "measure" in then:
                names = set(then.measure) - {"seconds"}
                then, now = (f[f.measure.isin(names)].reset_index(drop=True) for f in (then, now))
            pd.testing.assert_frame_equal(now[kept], then[kept], rtol=1e-6, atol=1e-7, obj=str(path))


def ask_for_the_earlier_starts():
    """Follow docs/upgrading.md in the configs whose estimates the start `auto` moves."""
    moved = {"three.yaml": ["em", "markov"], "choice.yaml": ["bic"], "heavy.yaml": ["em", "t"]}
    for name, labels in moved.items():
        path = Path("inputs", name)
        if path.exists():
            config = YAML(typ="safe").load(path)
            for label in labels:
                config["methods"][label]["start"] = "kmeans"
            path.write_text(json.dumps(config))


def remove_tables(folder):
    """A folder is compared with the one that it was copied from, so a run that wrote nothing would pass."""
    tables = [path for path in folder.glob("*.csv") if path.name != "printed.csv"]  # that one is an input
    assert tables
    for path in tables:
        path.unlink()


@pytest.mark.slow
@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize(("release", "command"), COMMANDS)
def test_a_released_command_writes_the_same_files_and_draws_the_same_samples(run, release, command):
    shutil.copytree(release / "inputs", "inputs")
    ask_for_the_earlier_starts()
    for step in command.split(" && "):
        run(*shlex.split(step))
    folders = {
        path.parent for name in ("table.md", "predictions.csv") for path in Path("results").rglob(name)
    }
    assert folders
    for folder in folders:
        assert_holds(release / folder, folder)


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("stored", [folder for folder in RUNS if study_of(folder) != "fit"], ids=run_id)
def test_a_stored_run_json_runs_again_in_its_own_folder(run, stored):
    folder = Path(shutil.copytree(stored, Path("results", stored.name)))
    before = set(Path("results").rglob("*"))
    remove_tables(folder)
    told = run(study_of(stored), folder / "run.json").stderr
    assert_holds(stored, folder)
    assert before <= set(Path("results").rglob("*"))
    assert "moved" not in told


@pytest.mark.slow
@pytest.mark.parametrize("stored", RUNS, ids=run_id)
def test_a_stored_folder_gives_a_report_and_keeps_its_tables(run, stored):
    folder = Path(shutil.copytree(stored, Path("results", stored.name)))
    assert "Finding: " in run("report", folder).stdout
    for path in [*stored.glob("*.csv"), stored / "table.md"]:
        assert (folder / path.name).read_bytes() == path.read_bytes()


def test_stored_verdicts_are_reached_again(run):
    shutil.copytree(SECOND / "results/choice", "choice")
    run("verify", "choice")
    then, now = read(SECOND / "results/choice/verification.csv"), read("choice/verification.csv")
    pd.testing.assert_frame_equal(now[list(then)], then)


@pytest.mark.parametrize(("release", "name"), [(SECOND, "shells"), (LATEST, "birds")])
def test_a_stored_fit_predicts_as_it_did(run, release, name):
    run("predict", release / "results" / name, release / f"inputs/new-{name}.csv")
    assert_holds(release / f"results/new-{name}", Path(f"results/new-{name}"))


@pytest.mark.parametrize("name", PICKLED)
def test_a_pickled_fit_opens_whole_and_predicts_as_it_did(name):
    model = pickle.loads((LATEST / f"pickles/{name}.pickle").read_bytes())
    then = PICKLED[name]
    new_rows = read(LATEST / "inputs/new-birds.csv")
    for opened in (model, pickle.loads(pickle.dumps(model))):
        assert set(then["fields"]) <= vars(opened).keys()
        assert opened.predict(new_rows).tolist() == then["labels"]
        if "probabilities" in then:
            np.testing.assert_allclose(opened.predict_proba(new_rows), then["probabilities"], atol=1e-9)
    if isinstance(model, mixsim.Fit):
        assert f"{model.clusters} clusters" in dataclasses.replace(model).summary()
    else:
        assert sklearn.clone(model).get_params() == model.get_params()


def test_a_stored_plan_gives_a_report_and_is_resumed_in_its_own_folder(run):
    shutil.copytree(LATEST / "inputs", "inputs")
    stored = LATEST / "results/size/plan"
    folder = Path(shutil.copytree(stored, "results/size/plan"))
    assert "Finding: " in run("report", folder).stdout
    (command,) = [line for line in (LATEST / "commands.txt").read_text().splitlines() if "plan" in line]
    remove_tables(folder)
    run(*shlex.split(command))
    assert_holds(stored, folder)


def test_a_stored_fit_keeps_its_keys_and_estimates(run):
    run("fit", STORED / "inputs/lengths.csv")
    then, now = (json.loads((root / "results/lengths/fit.json").read_text()) for root in (STORED, Path()))
    assert now["bic"] == pytest.approx(then["bic"])
    for name, fit in then["methods"].items():
        assert fit.keys() <= now["methods"][name].keys()
        assert now["methods"][name]["weights"] == pytest.approx(fit["weights"], abs=1e-6)


def test_the_verdicts_keep_their_columns_and_cells():
    then, now = read(STORED / "results/verify/verification.csv"), read(ROOT / "results/verification.csv")
    assert list(now)[: then.shape[1]] == list(then)
    assert len(then.merge(now, on=["paper", "table", "cell", "published"])) == len(then)


def test_a_stored_scenario_runs():
    advice = json.loads((STORED / "results/lengths/fit.json").read_text())["advice"]
    table = mixsim.run_study(STORED / "results/lengths/scenario.yaml").table
    assert table.separation[0] == pytest.approx(advice["methods"]["separation"]["mcr"])


@pytest.mark.parametrize("name", ["study.yaml", "run.json"])
def test_a_stored_config_gives_its_stored_figures(name):
    stored = read(STORED / "summary.csv")
    pd.testing.assert_frame_equal(mixsim.run_study(STORED / name).summary[list(stored)], stored, rtol=1e-6)


def test_stored_work_opens_whole(tmp_path):
    path = tmp_path / "checkpoint.sqlite"
    shutil.copy(STORED / path.name, path)
    with closing(sqlite3.connect(path)) as connection:
        keys = [key for (key,) in connection.execute("SELECT series FROM blocks ORDER BY rowid")]
    with open_checkpoint(path) as checkpoint:
        assert [checkpoint.counts(key) for key in keys] == [{0: 20}] * 2
        rates = [checkpoint.read(key, 0)[0][1].mean() for key in keys]
    assert rates == pytest.approx(list(read(STORED / "summary.csv").query("measure == 'mcr'").estimate))
