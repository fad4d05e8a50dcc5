"""`mixsim replay` rebuilds one replicate of a study."""
