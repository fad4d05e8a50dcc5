"""`report` rebuilds pages, LaTeX and figures from saved results."""
