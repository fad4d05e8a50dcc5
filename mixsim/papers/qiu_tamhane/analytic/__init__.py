"""`analytic`: the exact errors and thresholds of Figures 1 to 5."""
