"""`mixsim replay`."""
