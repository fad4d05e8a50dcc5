"""From a study's config to its design, which is a list of cells. `design.py` is the way in."""
