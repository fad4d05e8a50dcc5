"""The committed results/ against regenerated ones, times aside."""

import json
import re

import numpy as np
import pandas as pd
from support import ROOT

_NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?")


def untimed(path, dtype=str):
    frame = pd.read_csv(path, dtype=dtype)
    names = frame.get("measure", frame.get("cell", pd.Series("", frame.index)))
    return frame.loc[~names.str.contains("seconds"), ~frame.columns.str.endswith("seconds")]


def _markdown(path):
    """Its words, and its numbers with a unit of each one's last place."""
    cells = []
    for block in path.read_text(encoding="utf-8").split("\n\n"):
        rows = [line.split("|") for line in block.splitlines() if "--:" not in line]
        times = [i for i, heading in enumerate(rows[0]) if "Time (ms)" in heading]
        cells += [cell for row in rows for i, cell in enumerate(row) if i not in times]
    text = " ".join(cells)
    numbers = _NUMBER.findall(text)
    units = [10.0 ** -len(number.partition(".")[2]) for number in numbers]
    return (
        _NUMBER.sub("#", text).split(),
        np.array([float(n.replace(",", "")) for n in numbers]),
        np.array(units),
    )


def assert_file_agrees(name, regenerated):
    """Another processor rounds differently, which may tip a few of the million simulated fits."""
    old, new = ROOT / "results" / name, regenerated / name
    remedy = (
        f"results/{name} is out of date. Run `make readings all-tables`, review the change and commit it."
    )
    relative, absolute = (1e-8, 1e-9) if name.startswith(("analytic", "darwin")) else (1e-3, 2e-5)
    if old.suffix == ".csv":
        frames = untimed(old, None), untimed(new, None)
        if "z" in frames[0]:
            np.testing.assert_allclose(*(frame.pop("z") for frame in frames), atol=0.05, err_msg=remedy)
        pd.testing.assert_frame_equal(*frames, rtol=relative, atol=absolute, obj=remedy)
    elif old.name == "table.md":
        (words, numbers, units), (new_words, new_numbers, _) = _markdown(old), _markdown(new)
        assert words == new_words, remedy
        assert (
            np.abs(numbers - new_numbers) <= relative * np.abs(numbers) + 1.1 * units * (relative > 1e-8)
        ).all(), remedy
    elif old.name == "run.json":
        assert json.loads(old.read_text())["config"] == json.loads(new.read_text())["config"], remedy


def files_in(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    too_large = "replicates.csv"
    return {path.as_posix() for path in paths if ".mixsim" not in path.parts and path.name != too_large}
