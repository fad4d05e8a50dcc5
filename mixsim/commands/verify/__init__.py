"""`mixsim verify` gives a verdict on every printed number."""
