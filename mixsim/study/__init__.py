"""The Monte Carlo engine behind `simulate` and `compare`."""
