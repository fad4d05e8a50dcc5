from pathlib import Path

import pytest

from mixsim.readers.config.bundled import bundled_files
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design

pytestmark = pytest.mark.usefixtures("draft_figures")

GOOD = """\
seed: 1
components:
  - {mean: 0, sd: 1}
  - {mean: 3, sd: 2}
eta: [0.2, 0.5]
n: 50000
replicates: 2
methods:
  mm:
    method: em
    tolerance: 0.00001
"""
BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{b}: &{b} [{f'*{a}, ' * 9}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("replicates", "replicats", ":7: replicats: unknown key. Did you mean 'replicates'?"),
        ("tolerance", "tolerence", ":11: methods.mm.tolerence: unknown key. Did you mean 'tolerance'?"),
        ("sd: 2", "sdd: 2", ":4: components.1.sdd: unknown key. Did you mean 'sd'?"),
        ("seed: 1", "seed: 1\nseed: 2", ":2: duplicate key 'seed', first on line 1"),
        ("0.5]", "1.5]", ":5: eta.1: 1.5 is out of range. It must be at most 1."),
        ("0.5]", ".nan]", ":5: eta.1: nan is not usable"),
        ("0.5]", "0.2]", ":5: eta.1: 0.2 is listed twice"),
        ("eta: [0.2, 0.5]", "weights: [0.2, 0.5]", ":5: weights"),
        (
            "{mean: 3, sd: 2}",
            "{mean: [3, 3], cov: [[1, 2], [2, 1]]}",
            ":4: components.1.cov: the matrix is not positive definite",
        ),
        ("{mean: 3, sd: 2}", "{mean: [3, 3], sd: 1}", ":4: components.1.mean: the first mean has 1"),
        ("sd: 2", "sd: 0", ":4: components.1.sd: 0 is out of range"),
        ("seed: 1", "study: darwin", ":1: study: this is a config for darwin. Run it with `mixsim darwin`."),
        ("method: em", "method: kmean", "Did you mean 'kmeans'?"),
        ("method: em", "method: os.system", "Your own needs --plugin."),
        (
            "tolerance: 0.00001",
            "start: {means: [1, 2, 3]}",
            ":11: methods.mm.start.means: this does not fit 2 clusters",
        ),
        ("n: 50000", "n: 1e12", ":6: n: 1,000,000,000,000 is out of range"),
        ("n: 50000", "n: 50.5", ":6: n: 50.5 is not a whole number"),
        ("n: 50000", "n: true", ":6: n: True is not a number"),
        ("n: 50000\n", "", ": n: this key is required"),
        ("n: 50000", f"n: {list(range(2, 6000))}", "over the limit of 10,000"),
        ("replicates: 2", "replicates: {mcse: 0.1, total_observations: 9}", ":7: replicates: write one of"),
        ("seed: 1", "```yaml\nseed: 1", "Remove the backticks"),
        ("  mm:", "\tmm:", ":9: not valid YAML"),
        ("seed: 1", "seed: !!python/object/apply:os.mkdir [ran]", ":1: the tag"),
        ("seed: 1", "seed: " + "[" * 5000, "nested more than 20"),
        ("seed: 1", "seed: &a [*a]", "or loop"),
        ("seed: 1", BOMB, "once aliases are expanded"),
        ("seed: 1", "#" * 1_000_001, "larger than 1,000,000 bytes"),
        (GOOD, "", ":1: a config is lines of"),
    ],
    ids=lambda text: text[:25],
)
def test_a_bad_config_gets_one_message_before_any_work(run, old, new, told):
    Path("good.yaml").write_text(GOOD)
    Path("bad.yaml").write_text(GOOD.replace(old, new))
    message = run("simulate", "good.yaml", "bad.yaml", code=2).stderr
    assert message.startswith("error: bad.yaml")
    assert told in message
    assert message.count("\n") == 1
    assert {path.name for path in Path().iterdir()} == {"good.yaml", "bad.yaml"}


@pytest.mark.parametrize(
    "saved",
    [
        GOOD.replace("0.00001", "1e-5").replace("50000", "5e4").encode(),
        GOOD.replace("50000", "50_000").encode(),
        GOOD.replace("\n", "\r\n").encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-be"),
        ("# café\n" + GOOD.replace(": ", ":\xa0")).encode("cp1252"),
    ],
)
def test_configs_as_people_save_them_mean_the_same(tmp_path, caplog, saved):
    (tmp_path / "clean.yaml").write_text(GOOD)
    (tmp_path / "saved.yaml").write_bytes(saved)
    clean, other = (build_design(load(tmp_path / f"{name}.yaml"), "simulate") for name in ("clean", "saved"))
    assert [series.key for series in clean.series] == [series.key for series in other.series]
    assert ("save it as UTF-8" in caplog.text) == (b"caf\xe9" in saved)


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["simulate", "tabel2"], "Did you mean 'table2'?"),
        (["simulate", "table2", "--set", "n"], "key.path=value"),
        (["simulate", "table2", "--set", "components.5.sd=1"], "Use 0 to 1"),
        (["simulate", "table2", "--set", "eta=2"], "--set eta=2: eta: 2 is out of range"),
        (["simulate", "table2", "--out", "file"], "Choose another --out"),
        (["compare", "table2"], "`mixsim simulate`"),
        (["darwin", "analytic-equal"], "`mixsim analytic`"),
        (["analytic", "darwin"], "`mixsim darwin`"),
        (["readings", "--set", "readings.x.set.sizes=some"], "sizes"),
        (["configs", "table2", "file"], "File exists"),
    ],
)
def test_a_bad_command_line_names_its_remedy(run, arguments, told):
    Path("file").write_text("kept")
    assert told in run(*arguments, code=2).stderr
    assert Path("file").read_text() == "kept"


def test_bundled_configs_are_listed_and_copied_out(run):
    assert all(name in run("configs").stdout for name in bundled_files())
    run("configs", "table2", ".")
    assert load("table2.yaml").values == load("table2").values


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [path for path in bundled_files().values() if path.suffix == ".yaml"], ids=lambda path: path.stem
)
def test_every_bundled_config_runs(run, path):
    command = load(path).values["study"]
    flags = ["--set", "replicates=3", "--set", "n=50", "--plugin", bundled_files()["my_methods"]]
    if path.stem == "dalmaijer":
        flags = flags[:2]
    if path.stem.startswith("haslbeck"):
        flags = [*flags[:4], "--set", "only.p=2"]
    flags = {"simulate": flags, "compare": flags, "readings": ["--set", "set={n: 50, replicates: 3}"]}.get(
        command, []
    )
    printed = run(command, path.stem, *flags).stdout
    assert printed.count("\n|") > 3
    assert "nan" not in printed.split()
    assert "raised an error" not in printed
