"""`mixsim verify`."""
