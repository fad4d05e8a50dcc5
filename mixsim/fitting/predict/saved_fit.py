"""Read and check the fit.json that `mixsim fit` wrote."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np

from mixsim.core.errors import InputError
from mixsim.fitting.predict.new_rows import SavedMixture, saved_df, saved_rule, working_mixture
from mixsim.model.new_points import Rule
from mixsim.report.folder import FORMAT_VERSION
from mixsim.report.saved import Saved


@dataclass(frozen=True)
class SavedFit:
    """The parts of a fit.json that `predict` needs."""

    path: Path
    columns: list[str]
    units: list[str | None]  # None where the fitted file stated none
    rows_used: int
    methods: dict[str, Any]  # each method's entry, by name
    missing_codes: list[str]  # the values of --na

    @property
    def first_method(self) -> str:
        """Return the method whose labels fill the column `label`, and whose clusters judge far rows."""
        return next(iter(self.methods))


def read_saved_fit(results: Path) -> SavedFit:
    """Read a fit from its folder, or from its fit.json. Raises InputError if it is missing or damaged."""
    path = results
    if results.is_dir():
        path = results / "fit.json"
    if not path.is_file():
        for inner in sorted(results.glob("*/fit.json"))[:1]:
            raise InputError(
                f"{results}: there is no saved fit. Name a folder inside it, like {inner.parent}."
            )
        raise InputError(f"{results}: there is no saved fit. Name the folder that `mixsim fit` wrote.")
    record = Saved("", path=path.parent).record(path.name)
    try:
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: saved by a newer mixsim. Upgrade.")
        columns = list(map(str, record["columns"]))
        units = list(record.get("units", [None] * len(columns)))  # earlier releases recorded none
        codes = list(map(str, record.get("na", [])))
        fit = SavedFit(path, columns, units, int(record["rows_used"]), record["methods"], codes)
        if _is_whole(fit):
            return fit
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        pass  # a key is missing, or its value is of the wrong kind
    raise InputError(f"{path}: this is not a whole saved fit. Run `mixsim fit` again.")


def _is_whole(fit: SavedFit) -> bool:
    p = len(fit.columns)
    if not fit.methods or fit.rows_used <= 0:
        return False
    if len(fit.units) != p or not all(isinstance(unit, str | None) for unit in fit.units):
        return False
    if not all(saved_rule(name, record) in get_args(Rule) for name, record in fit.methods.items()):
        return False
    return all(_is_valid_method(record, p) for record in fit.methods.values())


def _is_valid_method(record: dict[str, Any], p: int) -> bool:
    mixture = working_mixture(record)
    df = saved_df(record)
    if df is not None and not (df.shape == mixture.weights.shape and (df > 0).all()):
        return False
    return _is_valid_mixture(mixture, p) and record.get("rows_used", 1) > 0


def _is_valid_mixture(mixture: SavedMixture, p: int) -> bool:
    clusters = len(mixture.weights)
    return bool(
        mixture.weights.shape == (clusters,)
        and mixture.means.shape == (clusters, p)
        and mixture.covariances.shape == (clusters, p, p)
        and all(np.isfinite(part).all() for part in mixture)
        and mixture.weights.min() >= 0
    )
