"""The Monte Carlo engine runs a design. It knows no scenario, method, measure or paper by name."""
