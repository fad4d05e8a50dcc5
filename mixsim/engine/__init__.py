"""The Monte Carlo engine. It knows no scenario, method, measure or paper by name."""
