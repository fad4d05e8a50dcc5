"""`mixsim analytic`."""
