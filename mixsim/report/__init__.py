"""From the blocks of a report to its files: markdown, HTML, LaTeX, figures and the results folder.

What a report says is decided elsewhere, in the `report/` of `study/` or `fitting/`, or in `papers/`.
"""
