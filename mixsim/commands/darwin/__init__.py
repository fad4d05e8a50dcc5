"""`mixsim darwin`."""
