"""Checks of the data and of a fit, whose results are warnings."""
