"""A `mixsim.Fit` that version 0.3 pickled looks for this class here."""

from mixsim.fitting.predict.fitted_columns import FittedColumns

__all__ = ["FittedColumns"]
