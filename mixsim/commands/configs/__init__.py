"""`mixsim configs`."""
