"""Only the address that pickles from mixsim 0.3 name. See `fitted_columns.py`."""
