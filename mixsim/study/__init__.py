"""A simulation study, from its config to its report. `run.py` is the way in."""
