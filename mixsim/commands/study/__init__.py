"""`mixsim simulate` and `mixsim compare`."""
