"""`simulate` and `compare` run Monte Carlo studies. Their work is in mixsim/studies/."""
