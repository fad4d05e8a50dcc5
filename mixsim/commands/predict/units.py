"""The units of new rows, checked against the units of the fit."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.table import DataTable
from mixsim.inputs.data.unit_names import usual_symbol


def _could_be_fractions(values: Floats) -> bool:
    known = np.abs(values[np.isfinite(values)])
    return bool(known.any() and known.max() <= 1)


def check_units(table: DataTable, fit_units: list[str | None], means: Floats) -> list[str]:
    """Refuse a column in another unit than the fit's, and return a note for each that cannot be checked.

    `means` (K, p) are the fit's. They tell whether a fit that has no unit was made on fractions.
    """
    notes = []
    for position, (name, new, fitted) in enumerate(zip(table.names, table.units, fit_units, strict=True)):
        column = f"column {quote(name)}"
        if new and fitted:
            if usual_symbol(new) != usual_symbol(fitted):
                raise InputError(
                    f"{table.source}: {column} is in {quote(new)}, but the fit was made in {quote(fitted)}. "
                    f"Convert the column to {quote(fitted)}."
                )
        elif fitted:
            if usual_symbol(fitted) == "%" and _could_be_fractions(table.values[:, position]):
                raise InputError(
                    f"{table.source}: {column} could hold fractions, but the fit was made in '%'. "
                    "Write the column as percentages with a % sign, such as 20% for 0.2."
                )
            notes.append(
                f"The {column} states no unit. It is taken to be in {quote(fitted)}, as the fit was."
            )
        elif new:
            if usual_symbol(new) == "%" and _could_be_fractions(means[:, position]):
                raise InputError(
                    f"{table.source}: {column} is in '%', but the fit may have been made on fractions. "
                    "Write the column on the fit's scale with no % sign, such as 0.2 for 20%."
                )
            notes.append(
                f"The {column} is in {quote(new)}. The fit records no unit, so check that they agree."
            )
    return notes
