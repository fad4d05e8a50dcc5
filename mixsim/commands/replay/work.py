"""`replay`: one replicate's sample and fits, rebuilt directly."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd

from mixsim.commands.replay.presenter import PRESENTER
from mixsim.core.errors import InputError, suggest
from mixsim.engine.design import Cell, Design
from mixsim.engine.tasks import first_error, run_trial, score
from mixsim.inputs.config.document import Document
from mixsim.inputs.design import build_design, study_kind
from mixsim.inputs.plugins import Catalogue
from mixsim.measures.adapters import matched_fit
from mixsim.measures.base import Samples, Trial
from mixsim.methods.base import ERROR, FLAGS
from mixsim.outputs.folder import open_folder, run_record
from mixsim.outputs.ownership import Origin
from mixsim.outputs.report import Printout, deliver
from mixsim.outputs.text import fixed, level, markdown_table, page
from mixsim.studies.summary import describe
from mixsim.verdicts.levels import matching_levels, require_one_level


def _choose_cell(design: Design, choices: tuple[str, ...]) -> Cell:
    cells = design.cells
    for choice in (part for text in choices for part in re.split(r",(?=[^,=]+=)", text)):
        name, _, text = (part.strip() for part in choice.partition("="))
        if name not in cells[0].factors:
            raise InputError(
                f"--cell {choice}: the design has no such factor. {suggest(name, cells[0].factors)}"
            )
        levels = ", ".join(dict.fromkeys(level(cell.factors[name]) for cell in cells))
        found = matching_levels(text, (cell.factors[name] for cell in design.cells))
        cells = [cell for cell in cells if cell.factors[name] in found]
        try:
            require_one_level(text, list(dict.fromkeys(cell.factors[name] for cell in cells)))
        except ValueError as error:
            raise InputError(f"--cell {choice}: {error}") from None
        if not cells:
            raise InputError(f"--cell {choice}: the design has no such level. Choose from: {levels}.")
    if len(cells) > 1:
        varying = [
            name for name in cells[0].factors if len({str(cell.factors[name]) for cell in design.cells}) > 1
        ]
        example = ",".join(f"{name}={level(cells[0].factors[name])}" for name in varying)
        raise InputError(f"{design.name}: {len(cells)} cells match. Choose one, such as --cell '{example}'.")
    return cells[0]


def _matched_labels(fitted: Trial) -> np.ndarray:
    """Fitted clusters renumbered as the true ones that they were matched to."""
    labels, matched = fitted.fits.labels[0], fitted.matching[0].tolist()
    order = matched + [k for k in range(labels.max() + 1) if k not in matched]
    return np.append(np.argsort(order), -1)[labels]


def _parameters(fitted: Trial) -> dict[str, object]:
    fit = matched_fit(fitted, 0)
    return {name: getattr(fit, name).tolist() for name in ("weights", "means", "covariances")}


def replay_replicate(
    document: Document,
    catalogue: Catalogue,
    choices: tuple[str, ...],
    replicate: int,
    out: Path,
    formats: tuple[str, ...],
) -> tuple[Printout, Path]:
    """Returns the table and the folder written."""
    design = build_design(document, study_kind(document), catalogue)
    cell = _choose_cell(design, choices)
    truth = Samples(cell.scenario, replicate - 1, replicate)
    data, names = truth.data[0], [f"x{a + 1}" for a in range(truth.data.shape[1])]
    columns, rows, notes, records = [("true cluster", truth.labels[0])], [], [], {}
    for method, series in cell.series.items():
        fitted = run_trial(series, truth)
        scores, bits = (
            dict(zip(series.columns, score(series, fitted)[:, 0].tolist(), strict=True)),
            fitted.fits.flags[0],
        )
        flags = [name for name, bit in (FLAGS | {"error": ERROR}).items() if bits & bit]
        rows.append(
            [
                method,
                fixed(scores["mcr"]),
                fixed(scores["norms"]),
                fixed(scores["iterations"], 0),
                " ".join(flags),
            ]
        )
        if error := first_error(fitted):
            notes.append(f"{method}: {error}")
        if bits & ERROR:
            continue
        columns.append((method, _matched_labels(fitted)))
        known = {name: value for name, value in scores.items() if math.isfinite(value)}
        records[method] = known | {"flags": flags} | _parameters(fitted)
    table = pd.DataFrame(data.T, columns=names)
    for position, (name, labels) in enumerate(columns):
        table.insert(len(table.columns), name if position else "truth", labels + 1, allow_duplicates=True)
    title = f"{design.name}, replicate {replicate} at {describe(cell.factors)}"
    markdown = page(
        title, markdown_table(["method", "mcr", "norms", "iterations", "flags"], rows, left=1), notes=notes
    )
    files = {
        "table.md": markdown,
        "data.csv": table,
        "fits.json": {"cell": cell.factors, "replicate": replicate, "methods": records},
        "run.json": run_record(
            design.resolved() | ({"published": None} if isinstance(design.config.published, str) else {}),
            plugins=design.plugins,
        ),
    }
    with open_folder(out / design.name / "replay") as folder:
        return deliver(folder, files, Origin.of("replay", document), PRESENTER, formats), folder.path
