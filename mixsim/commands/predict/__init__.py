"""`mixsim predict` labels new rows by a saved fit."""
