"""`mixsim fit`."""
