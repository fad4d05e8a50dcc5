"""Check the units of new rows against the units of the fit."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, quote
from mixsim.readers.data.table import DataTable
from mixsim.readers.data.unit_names import usual_symbol


def _could_be_fractions(values: Floats) -> bool:
    """Return whether the known values all lie between -1 and 1, and are not all zero."""
    known = np.abs(values[np.isfinite(values)])
    return bool(known.any() and known.max() <= 1)


def check_units(table: DataTable, fit_units: list[str | None], means: Floats) -> list[str]:
    """Refuse a column in another unit than the fit's, and return a note for each that cannot be checked.

    `means` (K, p) are the fit's. They tell whether a fit that has no unit was made on fractions.
    """
    notes = []
    for position, name in enumerate(table.names):
        column = f"column {quote(name)}"
        new_unit = table.units[position]
        fit_unit = fit_units[position]
        if new_unit and fit_unit:
            if usual_symbol(new_unit) != usual_symbol(fit_unit):
                raise InputError(
                    f"{table.source}: {column} is in {quote(new_unit)}, but the fit was made in "
                    f"{quote(fit_unit)}. Convert the column to {quote(fit_unit)}."
                )
        elif fit_unit:
            if usual_symbol(fit_unit) == "%" and _could_be_fractions(table.values[:, position]):
                raise InputError(
                    f"{table.source}: {column} could hold fractions, but the fit was made in '%'. "
                    "Write the column as percentages with a % sign, such as 20% for 0.2."
                )
            notes.append(
                f"The {column} states no unit. It is taken to be in {quote(fit_unit)}, as the fit was."
            )
        elif new_unit:
            if usual_symbol(new_unit) == "%" and _could_be_fractions(means[:, position]):
                raise InputError(
                    f"{table.source}: {column} is in '%', but the fit may have been made on fractions. "
                    "Write the column on the fit's scale with no % sign, such as 0.2 for 20%."
                )
            notes.append(
                f"The {column} is in {quote(new_unit)}. The fit records no unit, so check that they agree."
            )
    return notes
