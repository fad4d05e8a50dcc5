"""`scenarios: FILE`, a table with one row a component, as the mapping that a config could hold."""

import re
from typing import Any

from mixsim.core.errors import InputError
from mixsim.inputs.config.document import Document
from mixsim.inputs.data.records import Records

_SINGLE = ("scenario", "component", "weight", "count", "n", "covariance", "correlation")


def _vectors(records: Records, stem: str) -> tuple[list[str], list[list[float]]]:
    """From the columns `mean`, or `mean1, mean2, ...`, or `mean_x, mean_y, ...`. Blanks may end a row."""
    names = [
        name for name in records.names if re.fullmatch(rf"{stem}([ _.]?\d+|[_.]\w+)?", name, re.IGNORECASE)
    ]
    if all(re.search(r"\d$", name) for name in names):
        names.sort(key=lambda name: int(re.findall(r"\d+", name)[-1]))
    rows: list[list[float]] = [] if names else [[] for _ in records.places]
    for place, values in zip(records.places, zip(*map(records.numbers, names), strict=True), strict=False):
        rows.append([value for value in values if value is not None])
        if None in values[: len(rows[-1])]:
            raise InputError(
                f"{place}: {names[values.index(None)]} is blank, and a later one is not. Fill it in."
            )
    return names, rows


def _factor_levels(records: Records, name: str) -> list[Any]:
    """Read a column as numbers, unless that would drop the zeros of 007, or make 1.1 and 1.10 one level."""
    cells, levels = records.texts(name), records.levels(name)
    spellings = {cell: level for cell, level in zip(cells, levels, strict=True) if level != ""}
    has_leading_zero = any(re.match(r"0\d", cell) for cell in spellings)
    if has_leading_zero or len(set(spellings.values())) < len(spellings):
        return [cell if cell in spellings else "" for cell in cells]
    return levels


def _component(
    place: str, mean: list[float], sd: list[float], variance: list[float], shared: dict[str, float | None]
) -> dict[str, Any]:
    p = len(mean)
    if bool(sd) == bool(variance) or len(sd or variance) not in (1, p) or not p or min(sd or variance) <= 0:
        raise InputError(
            f"{place}: a component needs a mean, and a positive sd or variance: one, or one a variable."
        )
    variances = (variance or [value * value for value in sd]) * (p // len(sd or variance))
    if sd and not any(shared.values()):
        return {"mean": mean, "sd": sd}

    def entry(a: int, b: int) -> float:
        return (
            variances[a]
            if a == b
            else shared["covariance"] or (shared["correlation"] or 0) * (variances[a] * variances[b]) ** 0.5
        )

    return {"mean": mean, "cov": [[entry(a, b) for b in range(p)] for a in range(p)]}


def inline_scenarios(document: Document) -> None:
    """Rows that share a `scenario`, or else all their further columns, make one. Those are its factors."""
    if not (path := document.file("scenarios")).is_file():
        raise document.error(
            ("scenarios",),
            f"there is no file {path}. Name a CSV file beside the config, or list the scenarios here.",
        )
    records = Records(path)
    own = {name: records.find(name) for name in _SINGLE}
    (mean_names, means), (sd_names, sds), (variance_names, variances) = (
        _vectors(records, s) for s in ("mean", "sd", "variance")
    )
    known = {"", *own.values(), *mean_names, *sd_names, *variance_names}
    factors = {name: _factor_levels(records, name) for name in records.names if name not in known}
    numbers, names = (
        {name: records.numbers(own[name]) for name in _SINGLE[2:]},
        records.texts(own["scenario"]),
    )
    scenarios: dict[str, dict[str, Any]] = {}
    for i, place in enumerate(records.places):
        levels = {name: column[i] for name, column in factors.items() if column[i] != ""}
        keys = {"factors": levels} | ({} if numbers["n"][i] is None else {"n": numbers["n"][i]})
        name = names[i] or " ".join(f"{factor}={value}" for factor, value in levels.items()) or "1"
        scenario = scenarios.setdefault(name, keys | {"components": []})
        document.places.setdefault(("scenarios", name), place)
        if any(scenario.get(key) != keys.get(key) for key in ("factors", "n")):
            raise InputError(
                f"{place}: this row's factors or n are not those of the first row of "
                f"{name}. Make them the same."
            )
        document.places["scenarios", name, "components", len(scenario["components"])] = place
        shared = {key: numbers[key][i] for key in ("covariance", "correlation")}
        scenario["components"].append(_component(place, means[i], sds[i], variances[i], shared))
        for key in ("weight", "count"):
            if numbers[key][i] is not None:
                scenario.setdefault(f"{key}s", []).append(numbers[key][i])
    for scenario in scenarios.values():
        if abs((total := sum(scenario.get("weights", [0]))) - 1) < 0.011:  # as 0.33 three times
            scenario["weights"] = [weight / total for weight in scenario["weights"]]
    document.values["scenarios"] = scenarios
